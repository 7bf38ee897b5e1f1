import { Worker } from 'node:worker_threads'
import { abortable, type Source } from '../io/input.js'
import type { Misses } from '../records/misses.js'
import type { Assembly } from './assembly.js'
import type { Settings } from './convert-options.js'
import { Cutter, examine, type Cuttable } from './cutting.js'
import { portable, type Range } from './range.js'
import type { Refiner } from './refiner.js'
import type { Run } from './run.js'
import { Stitcher } from './stitcher.js'
import type { Task, TaskResult, WorkerData } from './worker.js'

/** The file is cut into parts of this size. A range is one part, or several while they give little output. */
const PART_SIZE = 8 * 1024 * 1024
const MOST_PARTS = 4
/** Room for a range's output. Pages that are never written cost nothing. */
const OUTPUT_SIZE = 4 * PART_SIZE
/** About the memory that a problem takes while it waits. */
const EVENT_SIZE = 640
const LEAST_RANGES_PER_THREAD = 4
/** Each thread has one range in hand and one waiting, and may be one ahead of a slower thread. */
const TASKS_PER_THREAD = 3

/** A worker, whose answers come in the order of its tasks. */
class Thread {
  private readonly worker: Worker
  private readonly waiting: ((result: TaskResult | undefined) => void)[] = []
  private readonly closing = new Int32Array(new SharedArrayBuffer(4))
  private hasExited = false

  constructor(file: Cuttable) {
    const workerData: WorkerData = { file: { ...file, settings: portable(file.settings) }, closing: this.closing }
    this.worker = new Worker(new URL('worker.cjs', import.meta.url), { workerData, execArgv: [] })
    this.worker.on('message', (result: TaskResult | undefined) => this.waiting.shift()?.(result))
    this.worker.on('error', (error) =>
      process.emitWarning(`A thread failed, and the main thread does its work: ${error.message}`),
    )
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
  refiner: Refiner
  assembly: Assembly
}

async function accept({ memory }: Task, result: TaskResult, stitcher: Stitcher, assembly: Assembly): Promise<void> {
  for (const event of result.events) stitcher.report(event)
  let start = 0
  for (const { length, width } of result.blocks) {
    await assembly.add({ bytes: Buffer.from(memory, start, length), width }, result.names)
    start += length
  }
  stitcher.pass(result.outcome)
}

/** How many parts like this range's give about one part's size of output. Each range costs 2 ms to set up. */
function partsPerRange({ start, stop }: Range, result: TaskResult | undefined): number {
  if (result === undefined) return 1
  const size = result.blocks.reduce((sum, { length }) => sum + length, result.events.length * EVENT_SIZE)
  return Math.max(Math.min(Math.floor((stop - start) / size), MOST_PARTS), 1)
}

async function convertRanges(
  file: Cuttable,
  threads: Thread[],
  { run, refiner, assembly }: Conversion,
): Promise<Misses> {
  const stitcher = new Stitcher(run)
  const cutter = new Cutter(file, await stitcher.convertUpTo(0, file, refiner, assembly))
  const count = Math.max(Math.ceil(file.size / PART_SIZE), threads.length * LEAST_RANGES_PER_THREAD)
  const free = Array.from({ length: threads.length * TASKS_PER_THREAD }, () => new SharedArrayBuffer(OUTPUT_SIZE))
  const pending: { task: Task; result: Promise<TaskResult | undefined> }[] = []
  let start = stitcher.offset
  for (let index = 0, parts = 1; stitcher.offset < file.size && (index < count || pending.length > 0);) {
    if (index < count && free.length > 0) {
      // Short ranges at the end let the threads finish together.
      index += Math.min(parts, Math.ceil((count - index) / (2 * threads.length)))
      const stop = await cutter.cut(index, count)
      if (stop <= start) continue
      const task = {
        range: { start, context: stitcher.context, stop },
        known: assembly.columns,
        memory: free.pop() as SharedArrayBuffer,
      }
      const thread = threads.reduce((least, other) => (other.load < least.load ? other : least))
      pending.push({ task, result: thread.convert(task) })
      start = stop
      continue
    }
    const { task, result: promise } = pending.shift() as (typeof pending)[number]
    const result = await abortable(promise, file.settings.signal)
    if (result && stitcher.meets(task.range)) await accept(task, result, stitcher, assembly)
    else if (stitcher.offset < task.range.stop) await stitcher.convertUpTo(task.range.stop, file, refiner, assembly)
    free.push(task.memory)
    parts = partsPerRange(task.range, result)
  }
  return stitcher.misses
}

/** Converts a source on several threads, with the result that one would give. If it cannot be cut, says why. */
export async function convertInThreads(source: Source, conversion: Conversion): Promise<Misses | string> {
  const { run, settings } = conversion
  const file = await examine(source, settings, run.select)
  if (typeof file === 'string') return file
  run.select = file.settings.select
  const threads = Array.from({ length: settings.jobs ?? 1 }, () => new Thread(file))
  try {
    return await convertRanges(file, threads, conversion)
  } finally {
    await Promise.all(threads.map((thread) => thread.close()))
  }
}
