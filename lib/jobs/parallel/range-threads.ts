import { leastBusy } from '../../core/thread.js'
import type { UnmatchedPaths } from '../../records/unmatched-paths.js'
import { RangeMerger } from './range-merger.js'
import type { Range } from './range.js'
import { SplitPointFinder, type SplittableFile } from './split-points.js'
import type { TaskResult } from './tasks.js'
import { PART_SIZE, type ThreadPool } from './thread-pool.js'

const MAX_PARTS = 4
/** About the memory that a problem takes while it waits. */
const EVENT_SIZE = 640
const LEAST_RANGES_PER_THREAD = 4
/** Each thread has one range in hand and one waiting, and may be one ahead of a slower thread. */
const TASKS_PER_THREAD = 3

/** How many parts like this range's give about one part's size of output. Each range costs 2 ms to set up. */
function partsPerRange({ start, stop }: Range, result: TaskResult | undefined): number {
  if (result === undefined) return 1
  const size = result.blocks.reduce((sum, { length }) => sum + length, result.events.length * EVENT_SIZE)
  return Math.max(Math.min(Math.floor((stop - start) / size), MAX_PARTS), 1)
}

/** Converts one file in ranges on all the threads, with the result that one would give. */
export async function convertRanges(file: SplittableFile, pool: ThreadPool): Promise<UnmatchedPaths> {
  const { run, transforms, outputWriter } = pool
  const threads = pool.start(pool.settings.jobs ?? 1)
  const merger = new RangeMerger(run)
  const splitPoints = new SplitPointFinder(file, await merger.convertUpTo(0, file, transforms, outputWriter))
  const count = Math.max(Math.ceil(file.size / PART_SIZE), threads.length * LEAST_RANGES_PER_THREAD)
  const pending: { range: Range; memory: SharedArrayBuffer; result: Promise<TaskResult | undefined> }[] = []
  let start = merger.offset
  for (let index = 0, parts = 1; merger.offset < file.size && (index < count || pending.length > 0);) {
    if (index < count && pending.length < threads.length * TASKS_PER_THREAD) {
      // Short ranges at the end let the threads finish together.
      index += Math.min(parts, Math.ceil((count - index) / (2 * threads.length)))
      const stop = await splitPoints.cut(index, count)
      if (stop <= start) continue
      const [range, memory] = [{ start, context: merger.context, stop }, pool.takeMemory()]
      const task = { range, path: file.path, name: file.name, known: outputWriter.columns, memory }
      pending.push({ range, memory, result: leastBusy(threads).run(task) })
      start = stop
      continue
    }
    const { range, memory, result: promise } = pending.shift() as (typeof pending)[number]
    const result = await pool.receive(promise)
    if (result && merger.meets(range)) await pool.accept(memory, result, merger)
    else if (merger.offset < range.stop) await merger.convertUpTo(range.stop, file, transforms, outputWriter)
    pool.freeMemory(memory)
    parts = partsPerRange(range, result)
  }
  return merger.unmatchedPaths
}
