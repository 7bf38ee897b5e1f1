import type { RowSink } from '../destinations/destination.js'
import type { EventBatch } from '../../records/events/event-buffer.js'
import type { PathTree } from '../../records/events/path-tree.js'
import type { Shredder } from '../walker/shredder.js'
import type { Run } from '../../jobs/pipeline/run.js'
import type { EventConsumer } from './event-consumer.js'
import { RowWriter } from './row-writer.js'
import type { TablePlan } from './table-plan.js'

/** Does the two passes of a job for tables, on one thread or on several. */
export interface TableWorkers {
  /** Present if `jobs` asked for more. */
  readonly oneThreadBecause?: string | undefined
  /** As `EventConsumer.read`. */
  read(consumer: EventConsumer): AsyncGenerator<EventBatch>
  createWriter(shredder: Shredder, destination: RowSink): RowWriter
  close(): Promise<void>
}

function oneThread(oneThreadBecause?: string): TableWorkers {
  return {
    oneThreadBecause,
    read: (consumer) => consumer.read(),
    createWriter: (shredder, destination) => new RowWriter(shredder, destination),
    close: () => Promise.resolve(),
  }
}

/** The workers that a plan's `jobs` asks for. */
export async function openWorkers(run: Run, plan: TablePlan, tree: PathTree): Promise<TableWorkers> {
  if ((plan.options.jobs ?? 1) === 1) return oneThread()
  const { TableThreads } = await import('../../jobs/parallel/table-threads.js')
  const { ThreadedReader } = await import('../../jobs/parallel/threaded-reader.js')
  const { ThreadedRowWriter } = await import('../../jobs/parallel/threaded-row-writer.js')
  const threads = await TableThreads.open(run, plan, tree)
  if (typeof threads === 'string') return oneThread(threads)
  return {
    read: (consumer) => consumer.read(new ThreadedReader(run, threads, consumer).read()),
    createWriter: (shredder, destination) => new ThreadedRowWriter(shredder, destination, threads),
    close: () => threads.close(),
  }
}
