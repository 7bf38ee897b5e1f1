// A thread that encodes and writes rows while the main one reads. It has one object, whose methods are called in order.
import { copyBytes, bytesOf } from '../../core/byte-builder.js'
import { UsageError, XmlError } from '../../core/errors.js'
import { Thread, whyNoThreads } from '../../core/thread.js'
import { forgetTemporary, trackTemporary } from '../../io/temporary.js'
import type { RowBatch } from '../../formats/row-batch.js'

/** A batch in shared memory: its cells, and after them its bytes, unless it shares those of the batch before it. */
export interface SharedBatch extends Pick<RowBatch, 'stride' | 'rows'> {
  memory: SharedArrayBuffer
  byteCount: number | undefined
}

/** A call of a method. A batch is its last argument. With `done`, the caller waits for that to turn to 1. */
export interface Call {
  method: string
  parameters: unknown[]
  batch?: SharedBatch
  done?: Int32Array
}

/** What a call gave or threw. A message keeps no property of an error, so they go beside it. */
export type Outcome = { result: unknown } | { error: Error; properties: Record<string, unknown> }

const LEAST_MEMORY = 2 * 1024 * 1024
/** How many batches may wait for the thread. */
const MOST_WAITING = 12
/** How many milliseconds a process that is ending gives the thread to undo its work. */
const CLOSING_TIME = 10_000

function errorOf({ error, properties }: Extract<Outcome, { error: Error }>): Error {
  if (properties.name === 'XmlError')
    return new XmlError(properties.code as XmlError['code'], properties.reason as string, properties)
  return properties.code === 'BAD_OPTION' ? new UsageError(error.message) : Object.assign(error, properties)
}

/** The main thread's end. */
export class WritingThread {
  /** With fewer bytes of input, starting it costs more than it gains. */
  private static readonly leastInput = 32 * 1024 * 1024
  private readonly thread = new Thread<Call, Outcome>('tables', undefined)
  private readonly spareMemory: SharedArrayBuffer[] = []
  private readonly waiting: Promise<void>[] = []
  private lastGroup: object | undefined
  private failure: { error: unknown } | undefined

  /** Gives the reason instead, if none should run or none can. */
  static async start({
    inputSize = Infinity,
    dryRun,
  }: {
    inputSize?: number | undefined
    dryRun?: boolean
  }): Promise<WritingThread | string> {
    if (dryRun) return 'a dry run gains nothing from more'
    const reason =
      whyNoThreads() ?? (inputSize < WritingThread.leastInput ? 'the input is too small to gain from more' : undefined)
    if (reason) return reason
    const started = new WritingThread()
    if (await started.thread.run({ method: 'greet', parameters: [] })) {
      trackTemporary(started.closeAtOnce)
      return started
    }
    started.thread.check()
    return 'no other could be started'
  }

  /** Calls a method, after all earlier calls. */
  async call<Result>(method: string, ...parameters: unknown[]): Promise<Result> {
    const outcome = await this.thread.run({ method, parameters })
    if (this.failure) throw this.failure.error
    return this.resultOf(outcome) as Result
  }

  /** The same without waiting. What it throws is thrown by the next `call` or `drain`. */
  send(method: string, parameters: unknown[], batch?: RowBatch): void {
    const shared = batch && this.share(batch)
    const noteOutcome = (outcome: Outcome | undefined): void => {
      if (shared) this.spareMemory.push(shared.memory)
      this.resultOf(outcome)
    }
    const done = this.thread.run({ method, parameters, batch: shared }).then(noteOutcome)
    this.waiting.push(
      done.catch((error: unknown) => {
        this.failure ??= { error }
      }),
    )
  }

  /** Waits until at most so many calls have not been made. */
  async drain(left = MOST_WAITING): Promise<void> {
    await Promise.all(this.waiting.splice(0, Math.max(this.waiting.length - left, 0)))
    if (this.failure) throw this.failure.error
  }

  /** Has the object undo what it has not committed, and ends the thread. */
  async close(): Promise<void> {
    this.thread.abandonTasks()
    await this.thread.run({ method: 'close', parameters: [] })
    forgetTemporary(this.closeAtOnce)
    await this.thread.close()
  }

  private readonly closeAtOnce = (): void => {
    const done = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT))
    this.thread.abandonTasks()
    void this.thread.run({ method: 'close', parameters: [], done })
    Atomics.wait(done, 0, 0, CLOSING_TIME)
  }

  private resultOf(outcome: Outcome | undefined): unknown {
    this.thread.check()
    if (outcome === undefined) throw new Error('The thread that writes has ended')
    if ('error' in outcome) throw errorOf(outcome)
    return outcome.result
  }

  private share({ bytes, cells, stride, rows, group }: RowBatch): SharedBatch {
    const cellBytes = bytesOf(cells.subarray(0, rows * stride))
    const byteCount = group !== undefined && group === this.lastGroup ? undefined : bytes.length
    const size = cellBytes.length + (byteCount ?? 0)
    const spare = this.spareMemory.pop()
    const memory = spare && spare.byteLength >= size ? spare : new SharedArrayBuffer(Math.max(size, LEAST_MEMORY))
    copyBytes(Buffer.from(memory), 0, cellBytes)
    if (byteCount !== undefined) copyBytes(Buffer.from(memory), cellBytes.length, bytes)
    this.lastGroup = group
    return { memory, byteCount, stride, rows }
  }
}
