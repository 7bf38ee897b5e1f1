// Shares the event loop among everything that parses in this process. Each turn of the loop runs one task, so the loop never
// stalls for long. The oldest job goes first, so that few hold a parser's memory at once.
import { setImmediate } from 'node:timers'
import { CHUNK_SIZE, LONG_CHUNK_SIZE } from './stage-logic.js'

/** A job goes to the back of the queue after this many bytes, so that a long one cannot starve the others. */
const BYTES_PER_RANK = 1024 * 1024
/** Without a queue, tasks run at once until they have had this many bytes in one turn. */
const DIRECT_BYTES = 256 * 1024
const BYTES_PER_TASK = 1024
/** A task may hand this much on to later stages in its own turn. Chunks that waited at each stage outlived V8's young generation. */
const HANDED_BYTES = 4 * LONG_CHUNK_SIZE

/** In descending order of rank. */
const queue: { rank: number; taker: TurnTaker; task: () => void }[] = []
let lastRank = 0
let directBytes = 0
let handedBytes = 0
let isScheduled = false
let running: TurnTaker | undefined

function runNext(): void {
  isScheduled = false
  directBytes = handedBytes = 0
  const next = queue.pop()
  if (queue.length > 0) schedule()
  running = next?.taker
  try {
    next?.task()
  } finally {
    running = undefined
  }
}

function schedule(): void {
  if (!isScheduled) setImmediate(runNext)
  isScheduled = true
}

/** One stage's or job's place in the queue. */
export class TurnTaker {
  private rank = ++lastRank
  private bytes = 0

  /** Runs a task on so many bytes, now or in a later turn. */
  run(size: number, task: () => void): void {
    if ((this.bytes += size) > BYTES_PER_RANK) {
      this.rank = ++lastRank
      this.bytes = 0
    }
    if (running !== undefined && running !== this && (handedBytes += size) <= HANDED_BYTES) return task()
    schedule()
    // Waiting a turn also lets a file start on its next read, which then runs beside this work.
    if (queue.length === 0 && size < CHUNK_SIZE && (directBytes += size + BYTES_PER_TASK) < DIRECT_BYTES) return task()
    const { rank } = this
    queue.splice(queue.findLastIndex((other) => other.rank > rank) + 1, 0, { rank, taker: this, task })
  }

  /** Waits until work on so many bytes may start. */
  wait(size: number): Promise<void> {
    return new Promise((resolve) => this.run(size, resolve))
  }
}
