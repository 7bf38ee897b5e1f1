// The one scheduler of threads. A task is a guess that may be declined, so whoever gives one can also do its work without it.
import { setImmediate as nextTurn } from 'node:timers/promises'
import { abortable } from './abortable.js'
import { Thread, type ThreadData } from './thread.js'

/** A thread has one task in hand and two waiting. */
const TASKS_PER_THREAD = 3
/** How many tasks may be under way or wait for an earlier one, for each thread. */
const QUEUE_PER_THREAD = 4

/** The options of a `ThreadPool`. */
export interface ThreadPoolOptions<Task, Answer> {
  role: ThreadData<unknown>['role']
  /** What each thread starts with. */
  setup: unknown
  /** How many threads to start. */
  threads: number
  /** The size of each task's shared memory. Pages that are never written cost nothing. */
  memorySize: number
  /** If present, the main thread does a task whenever no other has room for it, so that starting them costs no time. */
  runHere?(task: Task): Answer | undefined
  signal?: AbortSignal | undefined
}

/** The threads of one job, and the memory that they share with it. */
export class ThreadPool<Task, Answer> {
  private threads: Thread<Task, Answer>[] | undefined
  private readonly ready: Thread<Task, Answer>[] = []
  private readonly spareMemory: SharedArrayBuffer[] = []

  constructor(readonly options: ThreadPoolOptions<Task, Answer>) {}

  get hasStarted(): boolean {
    return this.threads !== undefined
  }

  /** Whether a thread takes tasks by now. */
  get isReady(): boolean {
    return this.ready.length > 0
  }

  /** The thread with the fewest tasks, if it has room for another. */
  get freeThread(): Thread<Task, Answer> | undefined {
    const [least] = this.ready.toSorted((left, right) => left.load - right.load)
    return least && (least.load < TASKS_PER_THREAD || !this.options.runHere) ? least : undefined
  }

  /** Starts the threads, unless that has been done. */
  start(): void {
    const { role, setup, threads, runHere } = this.options
    if (this.threads) return
    this.threads = Array.from({ length: threads }, () => new Thread(role, setup))
    for (const thread of this.threads) {
      if (runHere) void thread.run(null).then(() => this.ready.push(thread))
      else this.ready.push(thread)
    }
  }

  takeMemory(): SharedArrayBuffer {
    return this.spareMemory.pop() ?? new SharedArrayBuffer(this.options.memorySize)
  }

  freeMemory(memory: SharedArrayBuffer): void {
    this.spareMemory.push(memory)
  }

  /** Throws if a thread has met an unexpected error. */
  check(): void {
    for (const thread of this.threads ?? []) thread.check()
  }

  async close(): Promise<void> {
    await Promise.all((this.threads ?? []).map((thread) => thread.close()))
  }
}

/** An item whose turn has come. Its memory lasts until the next is asked for. */
export interface Scheduled<Item, Answer> {
  item: Item
  memory: SharedArrayBuffer
  /** Undefined if its task was declined or not run, so that the work has to be done in place. */
  answer: Answer | undefined
  isDeclined: boolean
}

interface Pending<Item, Answer> {
  item: Item
  memory: SharedArrayBuffer
  /** Undefined if no task was run. */
  answer: Promise<Answer | undefined> | undefined
  isDone: boolean
}

/** Shares the tasks for some items out among a pool's threads, and gives the items back in their order. */
export class TaskQueue<Item, Task, Answer> {
  private readonly pending: Pending<Item, Answer>[] = []
  private nextMemory: SharedArrayBuffer | undefined

  constructor(private readonly pool: ThreadPool<Task, Answer>) {}

  /** The memory of the item that is added next. */
  get memory(): SharedArrayBuffer {
    return (this.nextMemory ??= this.pool.takeMemory())
  }

  get isFull(): boolean {
    return this.pending.length >= QUEUE_PER_THREAD * (this.pool.options.threads + 1)
  }

  add(item: Item, task: Task | undefined): void {
    const answer = task === undefined ? undefined : this.run(task)
    const entry = { item, memory: this.memory, answer, isDone: answer === undefined }
    void answer?.then(() => (entry.isDone = true))
    this.nextMemory = undefined
    this.pending.push(entry)
  }

  /** Gives the items that are done, and waits only for as many as make room for another. */
  async *due(): AsyncGenerator<Scheduled<Item, Answer>> {
    // Answers come in only when the event loop turns.
    if (this.pool.hasStarted) await nextTurn()
    yield* this.while(() => this.pending[0].isDone || this.isFull)
  }

  /** Gives back the memory that it holds for a further item. */
  close(): void {
    if (this.nextMemory) this.pool.freeMemory(this.nextMemory)
    this.nextMemory = undefined
  }

  /** Gives all the items. */
  rest(): AsyncGenerator<Scheduled<Item, Answer>> {
    return this.while(() => true)
  }

  /** Gives the items for as long as the first is wanted. */
  async *while(isWanted: (first: Item) => boolean): AsyncGenerator<Scheduled<Item, Answer>> {
    const { pool, pending } = this
    while (pending.length > 0 && isWanted(pending[0].item)) {
      const { item, memory, answer: promise } = pending.shift() as Pending<Item, Answer>
      const answer = promise && (await abortable(promise, pool.options.signal))
      pool.check()
      yield { item, memory, answer, isDeclined: promise !== undefined && answer === undefined }
      pool.freeMemory(memory)
    }
  }

  /** With nothing before it, the main thread does better to work in place. */
  private run(task: Task): Promise<Answer | undefined> | undefined {
    const { freeThread, options } = this.pool
    if (freeThread) return freeThread.run(task)
    return this.pending.length > 0 ? Promise.resolve(options.runHere?.(task)) : undefined
  }
}
