// The one wrapper: it makes a Transform of a stage's descriptor.
import { Transform, type Readable, type TransformOptions } from 'node:stream'
import dependencies from '../text/dependencies.cjs'
import { UsageError, XmlError } from './errors.js'
import { trackStage } from './pipes.js'
import { ReadyIterator } from './ready-iterator.js'
import { CHUNK_SIZE, type StageContext, type StageDescriptor } from './stage-logic.js'
import { StageRunner } from './stage-runner.js'
import type { Stage } from './stage-types.js'

const runners = new WeakMap<object, StageRunner>()

/** Lets a logic check its options, and say nothing. */
const CHECKING: StageContext = {
  upstream: () => undefined,
  wake: () => undefined,
  watch: (options) =>
    'onProblem' in options || 'xsd' in options ? { ...options, onProblem: () => undefined } : options,
  get signal() {
    return new AbortController().signal
  },
}

const usedAgain = (name: string): UsageError =>
  new UsageError(`This ${name}() stage has been used already. A stage serves one input, so make a new one for each`)

/** The error for an object that is given to a stage which takes bytes. */
export function notBytes(name: string, input: object): UsageError {
  const given = input.constructor?.name === 'XmlElement' ? 'elements' : 'objects'
  return new UsageError(`${name} takes bytes, and the stream before it gives ${given}. Check the order of the stages`)
}

function makeTransform({ takes, gives }: StageDescriptor, runner: StageRunner): Transform {
  const options: TransformOptions = {
    decodeStrings: false,
    writableObjectMode: takes !== 'bytes',
    readableObjectMode: gives !== 'bytes',
    ...(takes === 'bytes' && { writableHighWaterMark: 2 * CHUNK_SIZE }),
    // Transform's own write pauses only between inputs, and one input here can make any amount of output.
    write: (input, encoding, done) => runner.write(input, encoding, done),
    read: () => runner.read(),
    flush: (done) => runner.end(done),
    destroy: (error, done) => (runner.close(), done(error)),
  }
  const isThrough2 = gives === 'elements' && (takes === 'elements' || takes === 'records')
  return isThrough2 ? (dependencies.through2().objectTransform(options) as Transform) : new Transform(options)
}

/** Adds the checks that Node leaves out, or makes where nobody can catch their errors. */
function guard(stream: Transform, { name, takes }: StageDescriptor, runner: StageRunner): void {
  const { write, destroy } = stream
  const isUsed = (): boolean => runner.isTaken || (stream.writableFinished && stream.destroyed)
  function guardedWrite(input: unknown, encoding?: unknown, done?: unknown): boolean {
    if (stream.destroyed && isUsed()) throw usedAgain(name)
    if (takes !== 'bytes' || typeof input !== 'object' || input === null || ArrayBuffer.isView(input))
      return write.call(stream, input, encoding as never, done as never)
    stream.destroy(notBytes(name, input))
    return false
  }
  // A pipeline destroys its streams in order, so a writer can still hand on what it holds, if no stage has asked it to.
  function flushingDestroy(error?: Error, ...rest: []): Transform {
    if (error instanceof XmlError && !stream.destroyed) runner.pushRest()
    return destroy.call(stream, error, ...rest)
  }
  for (const [key, value] of Object.entries({ write: guardedWrite, destroy: flushingDestroy }))
    Object.defineProperty(stream, key, { value, configurable: true, writable: true })
  stream.on('pipe', (source: Readable) => {
    if (!isUsed() && !(stream.destroyed && runner.hasStarted)) return
    source.unpipe?.(stream)
    throw usedAgain(name)
  })
}

/** Node's own iterator, woken only when there is nothing to read. */
function iterate(this: Transform): AsyncGenerator<unknown> {
  const items = Transform.prototype[Symbol.asyncIterator].call(this) as AsyncGenerator<unknown, void, undefined>
  return new ReadyIterator(items, () => (this.destroyed ? undefined : ((this.read() as unknown) ?? undefined)))
}

/**
 * The stream for a descriptor. Its logic is made once now, so that wrong options throw, and again at the first input, so
 * that a stage which is waiting holds no scanner.
 */
export function createStage<Input, Output>(descriptor: StageDescriptor<Input, Output>): Stage<Input, Output> {
  if (!descriptor.steps) descriptor.makeLogic(CHECKING).close?.()
  const runner = new StageRunner(descriptor)
  const stream = (runner.stream = makeTransform(descriptor, runner))
  runners.set(stream, runner)
  guard(stream, descriptor, runner)
  if (descriptor.gives !== 'bytes')
    Object.defineProperty(stream, Symbol.asyncIterator, { value: iterate, writable: true })
  trackStage(stream, runner)
  return stream as Stage<Input, Output>
}

/** Starts a stage's logic without any input. */
export function wakeStage(stream: object): void {
  runners.get(stream)?.wake()
}

/**
 * The descriptor of one of our stages, for a caller that runs its logic itself. The stream is then used up. Undefined for any
 * other stream, and for a stage that has been given input or listeners for its output.
 */
export function takeDescriptor(stream: object): StageDescriptor | undefined {
  const runner = runners.get(stream)
  if (runner === undefined) return undefined
  const { descriptor, stream: transform } = runner
  if (transform.destroyed) throw usedAgain(descriptor.name)
  const isObserved = ['data', 'readable', 'end', 'finish'].some((event) => transform.listenerCount(event) > 0)
  if (runner.hasStarted || transform.writableLength > 0 || transform.writableEnded || isObserved) return undefined
  runner.isTaken = true
  transform.destroy()
  return descriptor
}
