// Puts a stream around the plain logic of a stage.
import { Transform, type TransformCallback, type TransformOptions } from 'node:stream'
import type { Chunk } from './chunks.js'
import { failAfterDelivery, FLUSH_BEFORE_ERROR } from './error-delivery.js'
import { UsageError, XmlError } from './errors.js'
import { trackPipes } from './pipes.js'
import { CHUNK_SIZE, NOTHING, type Outputs, type StageLogic } from './stage-logic.js'
import type { Stage } from './stage-types.js'
import { drainAfterEach, type Stepper } from './steps.js'
import { TurnTaker } from './turns.js'

const IDLE_MILLISECONDS = 100
const LARGEST_REST = 16 * 1024 * 1024

class ByteStage<Input, Output> extends Transform {
  private hasFailed = false
  private proceed: (() => void) | undefined
  private idleTimer: NodeJS.Timeout | undefined

  private readonly turnTaker = new TurnTaker()
  private started: StageLogic<Input, Output> | undefined

  constructor(
    private readonly stageName: string,
    private readonly makeLogic: () => StageLogic<Input, Output>,
    options: TransformOptions,
  ) {
    super({
      decodeStrings: false,
      ...(!options.writableObjectMode && { writableHighWaterMark: 2 * CHUNK_SIZE }),
      ...options,
    })
  }

  private get logic(): StageLogic<Input, Output> {
    return (this.started ??= this.makeLogic())
  }

  // Node's own check throws inside the stream before, where nobody can catch it.
  override write(input: unknown, encoding?: unknown, done?: unknown): boolean {
    if (this.writableObjectMode || typeof input !== 'object' || input === null || ArrayBuffer.isView(input))
      return super.write(input, encoding as never, done as never)
    const given = input.constructor?.name === 'XmlElement' ? 'elements' : 'objects'
    this.destroy(
      new UsageError(
        `${this.stageName} takes bytes, and the stream before it gives ${given}. Check the order of the stages`,
      ),
    )
    return false
  }

  // Transform's own _write pauses only between inputs, and one input here can make any amount of output.
  override _write(input: Input, encoding: BufferEncoding, done: TransformCallback): void {
    if (this.writableObjectMode) {
      this.run(() => this.logic.write(input), done)
      if (this.logic.flushWhenIdle) this.idleTimer ??= setTimeout(() => this.flushIdle(), IDLE_MILLISECONDS).unref()
      return
    }
    const chunk =
      typeof input === 'string' && !/^utf-?8$/i.test(encoding) ? (Buffer.from(input, encoding) as Input) : input
    this.turnTaker.run((chunk as Chunk).length, () => this.run(() => this.logic.write(chunk), done))
  }

  // A pipeline destroys its streams in order, so a writer can still hand on what it holds, if no stage has asked it to.
  override destroy(error?: Error): this {
    if (error instanceof XmlError && !this.destroyed && !this.proceed && !this.hasFailed && this.readableFlowing)
      this.pushRest()
    return super.destroy(error)
  }

  override _flush(done: TransformCallback): void {
    // The scanner goes back to the pool now, and not only once the output has been read.
    this.run(
      () => this.logic.end(),
      (error) => (this.started?.close?.(), done(error)),
    )
  }

  override _read(): void {
    const proceed = this.proceed
    this.proceed = undefined
    proceed?.()
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    clearTimeout(this.idleTimer)
    this.started?.close?.()
    done(error)
  }

  [FLUSH_BEFORE_ERROR](): Promise<void> {
    if (this.destroyed || this.writableEnded || !this.started) return Promise.resolve()
    this.hasFailed = true
    return new Promise((resolve) => {
      this.once('close', resolve)
      this.run(
        () => this.logic.flushBeforeError?.() ?? this.logic.flushWhenIdle?.() ?? NOTHING,
        () => resolve(),
      )
    })
  }

  /** One chunk, since a destination that is about to be destroyed starts no second write. */
  private pushRest(): void {
    const parts: Buffer[] = []
    let size = 0
    try {
      for (const bytes of (this.started?.flushBeforeError?.() ??
        this.started?.flushWhenIdle?.() ??
        NOTHING) as Iterable<Buffer>)
        if (parts.push(bytes) && (size += bytes.length) > LARGEST_REST) break
    } catch {
      // The error that is ending the pipeline matters more.
    }
    if (size > 0) this.push(Buffer.concat(parts))
  }

  private flushIdle(): void {
    this.idleTimer = undefined
    if (this.writableEnded || this.proceed) return
    this.run(
      () => this.logic.flushWhenIdle?.() ?? NOTHING,
      (error) => void (error && this.destroy(error)),
      false,
    )
  }

  private run(start: () => Outputs<Output>, done: TransformCallback, pauses = true): void {
    if (this.destroyed) return
    let outputs: Outputs<Output>
    try {
      outputs = start()
    } catch (error) {
      return this.fail(error, done)
    }
    if (outputs === NOTHING) done()
    else if (Symbol.iterator in outputs) this.pump(outputs[Symbol.iterator](), done, pauses)
    else
      this.pumpAsync(outputs).then(
        () => done(),
        (error: unknown) => this.fail(error, done),
      )
  }

  private pump(outputs: Iterator<Output>, done: TransformCallback, pauses: boolean): void {
    while (!this.destroyed) {
      let next: IteratorResult<Output>
      try {
        next = outputs.next()
      } catch (error) {
        return this.fail(error, done)
      }
      if (next.done) return done()
      if (!this.push(next.value) && pauses) {
        this.proceed = () => this.pump(outputs, done, pauses)
        return
      }
    }
  }

  private async pumpAsync(outputs: AsyncIterable<Output>): Promise<void> {
    for await (const output of outputs) {
      if (this.destroyed) return
      if (!this.push(output)) await new Promise<void>((resolve) => (this.proceed = resolve))
    }
  }

  private fail(error: unknown, done: TransformCallback): void {
    this.hasFailed = true
    const finish = (): void => failAfterDelivery(this, error, done)
    try {
      this.pump((this.logic.flushWhenIdle?.() ?? NOTHING)[Symbol.iterator](), finish, false)
    } catch {
      finish()
    }
  }
}

/** A stage with bytes on at least one side. */
export function byteStage<Input, Output>(
  name: string,
  logic: StageLogic<Input, Output>,
  options: TransformOptions = {},
): Stage<Input, Output> {
  return trackPipes(new ByteStage(name, () => logic, options), name) as Transform as Stage<Input, Output>
}

/**
 * A stage that scans its input. Its logic is made once now, so that wrong options throw, and again at the first chunk, so
 * that a stage which is waiting holds no scanner.
 */
export function scanningStage<Output>(
  name: string,
  makeLogic: () => StageLogic<Chunk, Output>,
  options: TransformOptions = {},
): Stage<Chunk, Output> {
  makeLogic().close?.()
  return trackPipes(new ByteStage(name, makeLogic, options), name) as Transform as Stage<Chunk, Output>
}

/** A stage from bytes to the objects that a stepper puts in a queue. */
export function queueStage<Item>(name: string, makeStepper: (queue: Item[]) => Stepper): Stage<Chunk, Item> {
  const makeLogic = (): StageLogic<Chunk, Item> => {
    const queue: Item[] = []
    const stepper = makeStepper(queue)
    return {
      write: (chunk) => drainAfterEach(stepper.write(chunk), queue),
      end: () => drainAfterEach(stepper.end(), queue),
      close: () => stepper.close?.(),
    }
  }
  return scanningStage(name, makeLogic, { readableObjectMode: true })
}
