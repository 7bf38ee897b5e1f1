// Shares the event loop among everything that parses in this process. Each turn of the loop runs one task, so the loop never
// stalls for long. The oldest job goes first, so that few hold a parser's memory at once.
import { setImmediate } from 'node:timers'
import { CHUNK_SIZE } from './stage-logic.js'

/** A job goes to the back of the queue after this many bytes, so that a long one cannot starve the others. */
const BYTES_PER_RANK = 1024 * 1024
/** Without a queue, tasks run at once until they have had this many bytes in one turn. */
const DIRECT_BYTES = 256 * 1024
const BYTES_PER_TASK = 1024

/** In descending order of rank. */
const queue: { rank: number; task: () => void }[] = []
let lastRank = 0
let directBytes = 0
let isScheduled = false

function schedule(): void {
  if (isScheduled) return
  isScheduled = true
  setImmediate(() => {
    isScheduled = false
    directBytes = 0
    const next = queue.pop()
    if (queue.length > 0) schedule()
    next?.task()
  })
}

/** One stage's or job's place in the queue. */
export class TurnTaker {
  private rank = ++lastRank
  private bytes = 0

  /** Runs a task on so many bytes, now or in a later turn. */
  run(size: number, task: () => void): void {
    if ((this.bytes += size) > BYTES_PER_RANK) [this.rank, this.bytes] = [++lastRank, 0]
    schedule()
    // Waiting a turn also lets a file start on its next read, which then runs beside this work.
    if (queue.length === 0 && size < CHUNK_SIZE && (directBytes += size + BYTES_PER_TASK) < DIRECT_BYTES) return task()
    const { rank } = this
    queue.splice(queue.findLastIndex((other) => other.rank > rank) + 1, 0, { rank, task })
  }

  /** Waits until work on so many bytes may start. */
  wait(size: number): Promise<void> {
    return new Promise((resolve) => this.run(size, resolve))
  }
}
