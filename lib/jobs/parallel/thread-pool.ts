import { Thread } from '../../core/thread.js'
import { abortable } from '../../io/input.js'
import type { Settings } from '../pipeline/convert-options.js'
import type { ElementTransforms } from '../pipeline/element-transforms.js'
import type { OutputWriter } from '../pipeline/output-writer.js'
import type { Run } from '../pipeline/run.js'
import type { RangeMerger } from './range-merger.js'
import { portable } from './range.js'
import { TaskRunner, type Task, type TaskResult } from './tasks.js'

/** The file is cut into parts of this size. A range is one part, or several while they give little output. */
export const PART_SIZE = 8 * 1024 * 1024
/** Room for a task's output. Pages that are never written cost nothing. */
const OUTPUT_SIZE = 4 * PART_SIZE

/** A thread of `convert`. */
export type ConvertThread = Thread<Task, TaskResult>

/** The threads of one conversion, each started once, and the memory for their output. */
export class ThreadPool {
  /** Does tasks on the main thread. */
  readonly runner: TaskRunner
  private readonly threads: ConvertThread[] = []
  private readonly free: SharedArrayBuffer[] = []

  constructor(
    readonly run: Run,
    readonly settings: Settings & { select: string },
    readonly transforms: ElementTransforms,
    readonly outputWriter: OutputWriter,
  ) {
    this.runner = new TaskRunner(portable(settings), transforms)
  }

  /** So many threads. */
  start(count: number): ConvertThread[] {
    while (this.threads.length < count) this.threads.push(new Thread('convert', portable(this.settings)))
    return this.threads.slice(0, count)
  }

  takeMemory(): SharedArrayBuffer {
    return this.free.pop() ?? new SharedArrayBuffer(OUTPUT_SIZE)
  }

  freeMemory(memory: SharedArrayBuffer): void {
    this.free.push(memory)
  }

  /** Waits for a result, and throws if a thread has met an unexpected error. */
  async receive(promise: Promise<TaskResult | undefined>): Promise<TaskResult | undefined> {
    const result = await abortable(promise, this.settings.signal)
    for (const thread of this.threads) thread.check()
    return result
  }

  /** Adds a task's problems and output to the job's. */
  async accept(memory: SharedArrayBuffer, result: TaskResult, merger: RangeMerger): Promise<void> {
    for (const event of result.events) merger.report(event)
    let start = 0
    for (const { length, width } of result.blocks) {
      await this.outputWriter.add({ bytes: Buffer.from(memory, start, length), width }, result.names)
      start += length
    }
    merger.pass(result.outcome)
  }

  async close(): Promise<void> {
    await Promise.all(this.threads.map((thread) => thread.close()))
  }
}
