import { Worker } from 'node:worker_threads'
import { abortable, type Source } from '../../io/input.js'
import type { UnmatchedPaths } from '../../records/unmatched-paths.js'
import type { Settings } from '../pipeline/convert-options.js'
import type { ElementTransforms } from '../pipeline/element-transforms.js'
import type { OutputWriter } from '../pipeline/output-writer.js'
import type { Run } from '../pipeline/run.js'
import { RangeMerger } from './range-merger.js'
import { portable, type Range } from './range.js'
import { prepareSplit, SplitPointFinder, type SplittableFile } from './split-points.js'
import type { Task, TaskResult, WorkerData } from './worker.js'

/** The file is cut into parts of this size. A range is one part, or several while they give little output. */
const PART_SIZE = 8 * 1024 * 1024
const MAX_PARTS = 4
/** Room for a range's output. Pages that are never written cost nothing. */
const OUTPUT_SIZE = 4 * PART_SIZE
/** About the memory that a problem takes while it waits. */
const EVENT_SIZE = 640
const LEAST_RANGES_PER_THREAD = 4
/** Each thread has one range in hand and one waiting, and may be one ahead of a slower thread. */
const TASKS_PER_THREAD = 3
/** Errors of the environment, which the main thread can work around. */
const CANNOT_RUN = /^ERR_WORKER_|MODULE_NOT_FOUND$/

/** A worker, whose answers come in the order of its tasks. */
class Thread {
  /** The unexpected error that ended it. */
  failure: Error | undefined
  private readonly worker: Worker
  private readonly waiting: ((result: TaskResult | undefined) => void)[] = []
  private readonly closing = new Int32Array(new SharedArrayBuffer(4))
  private hasExited = false

  constructor(file: SplittableFile) {
    const workerData: WorkerData = { file: { ...file, settings: portable(file.settings) }, closing: this.closing }
    this.worker = new Worker(new URL('worker.cjs', import.meta.url), { workerData, execArgv: [] })
    this.worker.on('message', (result: TaskResult | undefined) => this.waiting.shift()?.(result))
    this.worker.on('error', (error: NodeJS.ErrnoException) => {
      if (!CANNOT_RUN.test(error.code ?? '')) this.failure = error
      else process.emitWarning(`A thread cannot run, so the main thread does its work: ${error.message}`)
    })
    this.worker.on('exit', () => {
      this.hasExited = true
      for (const resolve of this.waiting.splice(0)) resolve(undefined)
    })
  }

  /** How many tasks it has not answered. */
  get load(): number {
    return this.waiting.length
  }

  /** Resolves to undefined if the main thread has to convert the range. */
  convert(task: Task | null): Promise<TaskResult | undefined> {
    if (this.hasExited) return Promise.resolve(undefined)
    this.worker.postMessage(task)
    return new Promise((resolve) => this.waiting.push(resolve))
  }

  /** A worker that is terminated while it opens a file leaks the descriptor, so it first has to answer an empty task. */
  async close(): Promise<void> {
    Atomics.store(this.closing, 0, 1)
    await this.convert(null)
    await this.worker.terminate()
  }
}

/** The parts of a conversion that threads share. */
export interface Conversion {
  run: Run
  settings: Settings
  transforms: ElementTransforms
  outputWriter: OutputWriter
}

async function accept(
  { memory }: Task,
  result: TaskResult,
  merger: RangeMerger,
  outputWriter: OutputWriter,
): Promise<void> {
  for (const event of result.events) merger.report(event)
  let start = 0
  for (const { length, width } of result.blocks) {
    await outputWriter.add({ bytes: Buffer.from(memory, start, length), width }, result.names)
    start += length
  }
  merger.pass(result.outcome)
}

/** How many parts like this range's give about one part's size of output. Each range costs 2 ms to set up. */
function partsPerRange({ start, stop }: Range, result: TaskResult | undefined): number {
  if (result === undefined) return 1
  const size = result.blocks.reduce((sum, { length }) => sum + length, result.events.length * EVENT_SIZE)
  return Math.max(Math.min(Math.floor((stop - start) / size), MAX_PARTS), 1)
}

async function convertRanges(
  file: SplittableFile,
  threads: Thread[],
  { run, transforms, outputWriter }: Conversion,
): Promise<UnmatchedPaths> {
  const merger = new RangeMerger(run)
  const splitPoints = new SplitPointFinder(file, await merger.convertUpTo(0, file, transforms, outputWriter))
  const count = Math.max(Math.ceil(file.size / PART_SIZE), threads.length * LEAST_RANGES_PER_THREAD)
  const free = Array.from({ length: threads.length * TASKS_PER_THREAD }, () => new SharedArrayBuffer(OUTPUT_SIZE))
  const pending: { task: Task; result: Promise<TaskResult | undefined> }[] = []
  let start = merger.offset
  for (let index = 0, parts = 1; merger.offset < file.size && (index < count || pending.length > 0);) {
    if (index < count && free.length > 0) {
      // Short ranges at the end let the threads finish together.
      index += Math.min(parts, Math.ceil((count - index) / (2 * threads.length)))
      const stop = await splitPoints.cut(index, count)
      if (stop <= start) continue
      const task = {
        range: { start, context: merger.context, stop },
        known: outputWriter.columns,
        memory: free.pop() as SharedArrayBuffer,
      }
      const thread = threads.reduce((least, other) => (other.load < least.load ? other : least))
      pending.push({ task, result: thread.convert(task) })
      start = stop
      continue
    }
    const { task, result: promise } = pending.shift() as (typeof pending)[number]
    const result = await abortable(promise, file.settings.signal)
    for (const { failure } of threads) if (failure) throw failure
    if (result && merger.meets(task.range)) await accept(task, result, merger, outputWriter)
    else if (merger.offset < task.range.stop) await merger.convertUpTo(task.range.stop, file, transforms, outputWriter)
    free.push(task.memory)
    parts = partsPerRange(task.range, result)
  }
  return merger.unmatchedPaths
}

/** Converts a source on several threads, with the result that one would give. If it cannot be cut, says why. */
export async function convertInThreads(source: Source, conversion: Conversion): Promise<UnmatchedPaths | string> {
  const { run, settings } = conversion
  const file = await prepareSplit(source, settings, run)
  if (typeof file === 'string') return file
  const threads = Array.from({ length: settings.jobs ?? 1 }, () => new Thread(file))
  try {
    return await convertRanges(file, threads, conversion)
  } finally {
    await Promise.all(threads.map((thread) => thread.close()))
  }
}
