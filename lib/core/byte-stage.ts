// Puts a stream around the plain logic of a stage.
import { Transform, type TransformCallback, type TransformOptions } from 'node:stream'
import type { Chunk } from './chunks.js'
import { failAfterDelivery, FLUSH_BEFORE_ERROR, trackPipes } from './error-delivery.js'
import { CHUNK_SIZE, NOTHING, type Outputs, type StageLogic } from './stage-logic.js'
import { drainAfterEach, type Stepper } from './steps.js'

const IDLE_MILLISECONDS = 100

class ByteStage<Input, Output> extends Transform {
  private proceed: (() => void) | undefined
  private idleTimer: NodeJS.Timeout | undefined

  constructor(
    private readonly logic: StageLogic<Input, Output>,
    options: TransformOptions,
  ) {
    super({
      decodeStrings: false,
      ...(!options.writableObjectMode && { writableHighWaterMark: 2 * CHUNK_SIZE }),
      ...options,
    })
  }

  // Transform's own _write pauses only between inputs, and one input here can make any amount of output.
  override _write(input: Input, encoding: BufferEncoding, done: TransformCallback): void {
    const isCoded = typeof input === 'string' && !this.writableObjectMode && !/^utf-?8$/i.test(encoding)
    const start = (): void =>
      this.run(() => this.logic.write(isCoded ? (Buffer.from(input, encoding) as Input) : input), done)
    // Waiting a turn lets a file start on its next read, which then runs beside this work.
    if (input instanceof Uint8Array && input.length >= CHUNK_SIZE) setImmediate(start)
    else start()
    if (this.logic.flushWhenIdle) this.idleTimer ??= setTimeout(() => this.flushIdle(), IDLE_MILLISECONDS).unref()
  }

  override _flush(done: TransformCallback): void {
    this.run(() => this.logic.end(), done)
  }

  override _read(): void {
    const proceed = this.proceed
    this.proceed = undefined
    proceed?.()
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    clearTimeout(this.idleTimer)
    this.logic.close?.()
    done(error)
  }

  [FLUSH_BEFORE_ERROR](): Promise<void> {
    if (this.destroyed || this.writableEnded) return Promise.resolve()
    return new Promise((resolve) => {
      this.once('close', resolve)
      this.run(
        () => this.logic.flushBeforeError?.() ?? this.logic.flushWhenIdle?.() ?? NOTHING,
        () => resolve(),
      )
    })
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
    const finish = (): void => failAfterDelivery(this, error, done)
    try {
      this.pump((this.logic.flushWhenIdle?.() ?? NOTHING)[Symbol.iterator](), finish, false)
    } catch {
      finish()
    }
  }
}

/** A stage with bytes on at least one side. */
export function byteStage<Input, Output>(logic: StageLogic<Input, Output>, options: TransformOptions = {}): Transform {
  return trackPipes(new ByteStage(logic, options))
}

/** A stage from bytes to the objects that a stepper puts in a queue. */
export function queueStage<Item>(stepper: Stepper, queue: Item[]): Transform {
  const write = (chunk: Chunk): Iterable<Item> => drainAfterEach(stepper.write(chunk), queue)
  const end = (): Iterable<Item> => drainAfterEach(stepper.end(), queue)
  return byteStage({ write, end, close: () => stepper.close?.() }, { readableObjectMode: true })
}
