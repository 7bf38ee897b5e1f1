import { setImmediate as nextTurn } from 'node:timers/promises'
import { leastBusy } from '../../core/thread.js'
import type { UnmatchedPaths } from '../../records/unmatched-paths.js'
import { RangeMerger } from './range-merger.js'
import type { Range } from './range.js'
import { SplitPointFinder, type SplittableFile } from './split-points.js'
import type { TaskResult } from './tasks.js'
import { PART_SIZE, type ThreadPool } from './thread-pool.js'

const MAX_PARTS = 2
/** About the memory that a problem takes while it waits. */
const EVENT_SIZE = 640
const LEAST_RANGES_PER_THREAD = 4
/** Each worker has one range in hand and two waiting. */
const TASKS_PER_WORKER = 3
/** How many ranges may be under way or wait for an earlier one, for each thread. */
const RANGES_PER_THREAD = 4

interface Pending {
  range: Range
  memory: SharedArrayBuffer
  result: Promise<TaskResult | undefined>
  isDone: boolean
}

/** How many parts like this range's give about one part's size of output. Each range costs 2 ms to set up. */
function partsPerRange({ start, stop }: Range, result: TaskResult | undefined): number {
  if (result === undefined) return 1
  const size = result.blocks.reduce((sum, { length }) => sum + length, result.events.length * EVENT_SIZE)
  return Math.max(Math.min(Math.floor((stop - start) / size), MAX_PARTS), 1)
}

/**
 * Converts one file in ranges on all the threads, with the result that one would give. The main thread is one of them: it
 * takes a short range whenever it has no output to write, which saves starting a worker and compiling the hot code again.
 */
export async function convertRanges(file: SplittableFile, pool: ThreadPool): Promise<UnmatchedPaths> {
  const { run, transforms, outputWriter } = pool
  const { jobs = 1 } = pool.settings
  const workers = pool.start(jobs - 1)
  const merger = new RangeMerger(run)
  const splitPoints = new SplitPointFinder(file, await merger.convertUpTo(0, file, transforms, outputWriter))
  const count = Math.max(Math.ceil(file.size / PART_SIZE), jobs * LEAST_RANGES_PER_THREAD)
  const pending: Pending[] = []
  let start = merger.offset
  for (let index = 0, parts = 1; merger.offset < file.size && (index < count || pending.length > 0);) {
    const worker = leastBusy(workers).load < TASKS_PER_WORKER ? leastBusy(workers) : undefined
    if (index < count && pending.length < jobs * RANGES_PER_THREAD && (worker || !pending[0]?.isDone)) {
      // Short ranges at the end let the threads finish together.
      index += worker ? Math.min(parts, Math.ceil((count - index) / (4 * jobs))) : 1
      const stop = await splitPoints.cut(index, count)
      if (stop <= start) continue
      const [range, memory] = [{ start, context: merger.context, stop }, pool.takeMemory()]
      const task = { range, path: file.path, name: file.name, known: outputWriter.columns, memory }
      const result = worker ? worker.run(task) : Promise.resolve(pool.runner.attempt(task))
      const entry = { range, memory, result, isDone: false }
      void result.then(() => (entry.isDone = true))
      pending.push(entry)
      start = stop
      await nextTurn()
      continue
    }
    const { range, memory, result: promise } = pending.shift() as Pending
    const result = await pool.receive(promise)
    if (result && merger.meets(range)) await pool.accept(memory, result, merger)
    else if (merger.offset < range.stop) await merger.convertUpTo(range.stop, file, transforms, outputWriter)
    pool.freeMemory(memory)
    parts = partsPerRange(range, result)
  }
  return merger.unmatchedPaths
}
