import { leastBusy } from '../../core/thread.js'
import type { SmallDocument } from '../../io/documents.js'
import type { UnmatchedPaths } from '../../records/unmatched-paths.js'
import type { DocumentBatch } from '../pipeline/read-source.js'
import { RangeMerger } from './range-merger.js'
import { type TaskResult } from './tasks.js'
import type { ConvertThread, ThreadPool } from './thread-pool.js'

/** A thread has one batch in hand and two waiting. */
const BATCHES_PER_THREAD = 3
/** How many batches may wait for an earlier one, for each thread. */
const QUEUE_PER_THREAD = 8

/** A thread has to compile the hot code again, which on less work than this many milliseconds cost more than it gained. */
const LEAST_WORK = 3000

interface Pending {
  documents: SmallDocument[]
  memory: SharedArrayBuffer
  result: Promise<TaskResult | undefined>
  isDone: boolean
}

/**
 * Shares batches of small documents out among threads, and writes their output in order. The main thread is one of them: it
 * converts a batch whenever no other is ready for it, so that starting the others costs no time.
 */
export class BatchSharer {
  private readonly merger: RangeMerger
  private readonly queue: Pending[] = []
  private readonly ready: ConvertThread[] = []
  private readonly began = performance.now()
  private hasStarted = false

  constructor(
    private readonly pool: ThreadPool,
    private readonly convertHere: (batch: DocumentBatch) => Promise<void>,
  ) {
    this.merger = new RangeMerger(pool.run)
  }

  /** The paths that matched in none of the batches that were shared out. Undefined if none was. */
  get unmatchedPaths(): UnmatchedPaths | undefined {
    return this.merger.hasPassed ? this.merger.unmatchedPaths : undefined
  }

  async add(documents: SmallDocument[]): Promise<void> {
    const { pool, queue, ready } = this
    const { jobs = 1 } = pool.settings
    if (!this.hasStarted && (this.hasStarted = this.isWorthThreads()))
      for (const thread of pool.start(jobs - 1)) void thread.run(null).then(() => ready.push(thread))

    while (queue[0]?.isDone || queue.length >= jobs * QUEUE_PER_THREAD) await this.writeFirst()
    const thread = ready.length > 0 && leastBusy(ready).load < BATCHES_PER_THREAD ? leastBusy(ready) : undefined
    if (!thread && queue.length === 0) return this.convertHere(documents)
    let size = 0
    const ends = documents.map(({ bytes }) => (size += bytes.length))
    const bytes = new Uint8Array(size)
    documents.forEach((document, index) => bytes.set(document.bytes, ends[index - 1] ?? 0))
    const memory = pool.takeMemory()
    const task = { names: documents.map(({ name }) => name), ends, bytes, known: pool.outputWriter.columns, memory }
    const result = thread ? thread.run(task, [bytes.buffer]) : Promise.resolve(pool.runner.attempt(task))
    const pending = { documents, memory, result, isDone: false }
    void result.then(() => (pending.isDone = true))
    queue.push(pending)
  }

  /** Writes every batch that is under way. */
  async drain(): Promise<void> {
    while (this.queue.length > 0) await this.writeFirst()
  }

  /** Whether the work that is left, going by the pace so far, pays for starting threads. */
  isWorthThreads(): boolean {
    const { bytesRead, totalBytes } = this.pool.run
    const elapsed = performance.now() - this.began
    const left = totalBytes === undefined ? elapsed : (elapsed * (totalBytes - bytesRead)) / bytesRead
    return elapsed > LEAST_WORK / 5 && left > LEAST_WORK
  }

  private async writeFirst(): Promise<void> {
    const { pool } = this
    const { documents, memory, result: promise } = this.queue.shift() as Pending
    const result = await pool.receive(promise)
    pool.run.reporter.file = undefined
    await (result ? pool.accept(memory, result, this.merger) : this.convertHere(documents))
    pool.freeMemory(memory)
  }
}
