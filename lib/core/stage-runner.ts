// Runs a stage's logic for a stream: one call at a time, and only as fast as the output is read.
import type { Transform } from 'node:stream'
import type { Chunk } from './chunks.js'
import { ListenerCalls } from './listener-calls.js'
import { Pause, waitFor } from './pause.js'
import { destroyAfterDelivery, failAfterDelivery, fieldsBefore, readAhead, soleStageAfter } from './pipes.js'
import {
  IDLE_MILLISECONDS,
  NOTHING,
  type KnownFields,
  type Outputs,
  type PipedStage,
  type StageContext,
  type StageDescriptor,
  type StageLogic,
} from './stage-logic.js'
import { TurnTaker } from './turns.js'

type Done = (error?: Error | null) => void
type Logic = StageLogic<unknown, unknown>

const isOneItem = (outputs: Outputs<unknown>): outputs is [unknown] =>
  Array.isArray(outputs) && outputs.length === 1 && !(outputs[0] instanceof Pause)

const LARGEST_REST = 16 * 1024 * 1024
const MOST_DROPPED = 256 * 1024
const LEAST_INPUT_SIZE = 64

/** Connects a descriptor's logic to the hooks of a Transform. */
export class StageRunner implements StageContext, PipedStage {
  stream!: Transform
  /** Whether something else runs the descriptor. */
  isTaken = false
  private made: Logic | undefined
  private started: Logic | undefined
  /** Resolves the latest `perform`. */
  private performed: (() => void) | undefined
  private hasFailed = false
  private isEnding = false
  /** Whether its output has ended before its input, and how much of that it has dropped since. */
  private isComplete = false
  private dropped = 0
  /** What follows its own error is little, and must not wait for a reader who may never come. */
  private ignoresBackpressure = false
  /** Whether a call's outputs are being drawn, and the calls that wait for that. */
  private isBusy = false
  private readonly waiting: (() => void)[] = []
  private isWaking = false
  /** Goes on drawing outputs, once the reader wants more. */
  private proceed: (() => void) | undefined
  private idleTimer: NodeJS.Timeout | undefined
  private aborter: AbortController | undefined
  private readonly listeners = new ListenerCalls()
  private readonly turnTaker = new TurnTaker()

  constructor(readonly descriptor: StageDescriptor) {}

  get hasStarted(): boolean {
    return this.started !== undefined
  }

  get logic(): Logic {
    return (this.made ??= this.descriptor.makeLogic(this) as Logic)
  }

  get hasListenerCalls(): boolean {
    return this.listeners.needsSettling
  }

  get signal(): AbortSignal {
    return (this.aborter ??= new AbortController()).signal
  }

  readonly upstream = (): KnownFields | undefined => fieldsBefore(this.stream)

  readonly watch = <Options extends object>(options: Options): Options => this.listeners.watch(options)

  readonly wake = (): void => {
    if (this.isWaking) return
    this.isWaking = true
    const resume = (logic: Logic): Outputs<unknown> => {
      this.isWaking = false
      this.armIdleTimer()
      return logic.resume?.() ?? NOTHING
    }
    queueMicrotask(() => this.isEnding || this.run(resume, (error) => error && this.stream.destroy(error)))
  }

  readAhead(): void {
    process.nextTick(readAhead, this.stream)
  }

  nextStage(): PipedStage | undefined {
    return soleStageAfter(this.stream)
  }

  perform(call: (logic: Logic) => Outputs<unknown>): Promise<void> {
    return new Promise((resolve) => {
      if (this.stream.destroyed) return resolve()
      this.performed = resolve
      this.run(call, (error) => (error ? this.stream.destroy(error) : resolve()))
      this.armIdleTimer()
    })
  }

  write(input: unknown, encoding: BufferEncoding, done: Done): void {
    if (this.isComplete) return this.drop(input, done)
    if (this.descriptor.takes !== 'bytes') return this.take(input, done)
    const chunk = typeof input === 'string' && !/^utf-?8$/i.test(encoding) ? Buffer.from(input, encoding) : input
    this.turnTaker.run((chunk as Chunk).length, () => this.take(chunk, done))
  }

  end(done: Done): void {
    this.isEnding = true
    // The scanner goes back to the pool now, and not only once the output has been read.
    this.run(
      (logic) => logic.end(),
      (error) => (this.started?.close?.(), done(error)),
    )
  }

  read(): void {
    const { proceed } = this
    this.proceed = undefined
    proceed?.()
  }

  close(): void {
    clearTimeout(this.idleTimer)
    this.aborter?.abort()
    this.performed?.()
    if (this.made) this.made.close?.()
    else if (!this.isTaken) this.descriptor.discard?.()
  }

  /** Hands on what the logic holds, because a stage before this one is about to fail. */
  flushBeforeError(): Promise<void> {
    const { stream } = this
    if (stream.destroyed || stream.writableEnded || !this.started) return Promise.resolve()
    return new Promise((resolve) => {
      stream.once('close', resolve)
      this.run(
        (logic) => ((this.hasFailed = true), restOf(logic)),
        () => resolve(),
      )
    })
  }

  /** The same when it is being destroyed. One chunk, since a destination that is about to go starts no second write. */
  pushRest(): void {
    const { stream, started, descriptor } = this
    if (!started || this.isBusy || this.hasFailed || descriptor.gives !== 'bytes' || !stream.readableFlowing) return
    const parts: Buffer[] = []
    let size = 0
    try {
      for (const bytes of restOf(started))
        if (!Buffer.isBuffer(bytes) || (parts.push(bytes) && (size += bytes.length) > LARGEST_REST)) break
    } catch {
      // The error that is ending the pipeline matters more.
    }
    if (size > 0) stream.push(Buffer.concat(parts))
  }

  private take(input: unknown, done: Done): void {
    this.run((logic) => logic.write(input), done)
    this.armIdleTimer()
  }

  private armIdleTimer(): void {
    if (!this.started?.flushWhenIdle || this.idleTimer) return
    const flush = (logic: Logic): Outputs<unknown> => {
      this.idleTimer = undefined
      return logic.flushWhenIdle?.() ?? NOTHING
    }
    const onIdle = (): unknown => this.isEnding || this.run(flush, (error) => error && this.stream.destroy(error))
    this.idleTimer = setTimeout(onIdle, IDLE_MILLISECONDS).unref()
  }

  private run(call: (logic: Logic) => Outputs<unknown>, done: Done): void {
    if (this.stream.destroyed || this.hasFailed) return
    if (this.isComplete) return done()
    if (this.isBusy) {
      this.waiting.push(() => this.run(call, done))
      return
    }
    this.isBusy = true
    let outputs: Outputs<unknown>
    try {
      outputs = this.started ? call(this.started) : this.startWith(call)
    } catch (error) {
      return this.fail(error, done)
    }
    if (outputs === NOTHING) this.complete(done)
    else if (isOneItem(outputs)) this.pushOne(outputs[0], done)
    else
      this.draw(
        outputs[Symbol.iterator](),
        () => this.complete(done),
        (error) => this.fail(error, done),
      )
  }

  /** What `draw` does for the usual answer to an object, without an iterator and two closures. */
  private pushOne(output: unknown, done: Done): void {
    if (this.stream.destroyed) return
    if (!this.stream.push(output)) this.proceed = () => this.complete(done)
    else if (!this.stream.destroyed) this.complete(done)
  }

  private *startWith(call: (logic: Logic) => Outputs<unknown>): Generator<unknown> {
    const logic = (this.started = this.logic)
    if (logic.start) yield* logic.start()
    yield* call(logic)
  }

  private draw(outputs: Iterator<unknown>, onEnd: () => void, onError: (error: unknown) => void): void {
    while (!this.stream.destroyed) {
      let next: IteratorResult<unknown>
      try {
        next = outputs.next()
      } catch (error) {
        return onError(error)
      }
      if (next.done) return onEnd()
      if (next.value instanceof Pause) {
        void next.value.settled.then(() => this.draw(outputs, onEnd, onError))
        return
      }
      if (!this.stream.push(next.value) && !this.ignoresBackpressure) {
        this.proceed = () => this.draw(outputs, onEnd, onError)
        return
      }
    }
  }

  private complete(done: Done): void {
    if (this.listeners.needsSettling)
      return this.draw(
        waitFor(this.listeners.settle()),
        () => this.complete(done),
        (error) => this.fail(error, done),
      )
    if (this.started?.isComplete && !this.isEnding && !this.isComplete) this.endEarly()
    this.isBusy = false
    // `done` may start the next write at once, so whatever has waited goes first.
    this.waiting.shift()?.()
    done()
  }

  private endEarly(): void {
    this.isComplete = true
    this.stream.push(null)
    destroyAfterDelivery(this.stream)
  }

  /** Passes over input that nothing needs. A little is taken, so that a small input still comes to its end. */
  private drop(input: unknown, done: Done): void {
    this.dropped += Math.max((input as Chunk).length || 0, LEAST_INPUT_SIZE)
    if (this.dropped <= MOST_DROPPED) done()
  }

  private fail(error: unknown, done: Done): void {
    this.hasFailed = this.ignoresBackpressure = true
    const finish = (): void => failAfterDelivery(this.stream, error, done)
    const flushed = function* (logic?: Logic): Generator<unknown> {
      yield* logic?.flushWhenIdle?.() ?? NOTHING
    }
    this.draw(flushed(this.started), finish, finish)
  }
}

/** All that a logic holds, for when an earlier stage has failed. */
export function restOf<Output>(logic: StageLogic<never, Output>, error?: unknown): Outputs<Output> {
  return logic.flushBeforeError?.(error) ?? logic.flushWhenIdle?.() ?? NOTHING
}
