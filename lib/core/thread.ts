import { parentPort, Worker } from 'node:worker_threads'
import { findThreadProgram } from './unbundled.js'

/** What a thread starts with. `closing` turns to 1 when its answers are no longer wanted. */
export interface ThreadData<Setup> {
  role: 'convert' | 'tables' | 'decompress'
  setup: Setup
  closing: Int32Array
}

/** Errors of the environment, which the main thread can work around. */
const CANNOT_RUN = /^ERR_WORKER_|^ERR_ACCESS_DENIED$|MODULE_NOT_FOUND$/

/** Why no thread can be started, if none can. */
export function whyNoThreads(): string | undefined {
  if ((process as { permission?: { has(scope: string): boolean } }).permission?.has('worker') === false)
    return "Node's permissions forbid threads"
  return findThreadProgram() ? undefined : 'the program for the threads is not there, as in a bundle'
}

/** A worker, whose answers come in the order of its tasks. */
export class Thread<Task, Answer> {
  private failure: Error | undefined
  private readonly worker: Worker
  private readonly waiting: ((answer: Answer | undefined) => void)[] = []
  private readonly closing = new Int32Array(new SharedArrayBuffer(4))
  private hasExited = false

  constructor(role: ThreadData<unknown>['role'], setup: unknown) {
    const workerData: ThreadData<unknown> = { role, setup, closing: this.closing }
    this.worker = new Worker(findThreadProgram() as string, { workerData, execArgv: [] })
    this.worker.on('message', (answer: Answer | undefined) => {
      this.waiting.shift()?.(answer)
      // A reader that is abandoned half way must not keep the process alive.
      if (this.waiting.length === 0) this.worker.unref()
    })
    this.worker.on('error', (error: NodeJS.ErrnoException) => {
      if (!CANNOT_RUN.test(error.code ?? '')) this.failure = error
      else process.emitWarning(`A thread cannot run, so the main thread does its work: ${error.message}`)
    })
    this.worker.on('exit', () => {
      this.hasExited = true
      for (const resolve of this.waiting.splice(0)) resolve(undefined)
    })
    this.worker.unref()
  }

  /** How many tasks it has not answered. */
  get load(): number {
    return this.waiting.length
  }

  /** Resolves to undefined if the main thread has to do the task. Call `check` then. */
  run(task: Task | null, transfer?: ArrayBuffer[]): Promise<Answer | undefined> {
    if (this.hasExited) return Promise.resolve(undefined)
    this.worker.ref()
    this.worker.postMessage(task, transfer)
    return new Promise((resolve) => this.waiting.push(resolve))
  }

  /** Throws the unexpected error that ended it, if one did. */
  check(): void {
    if (this.failure) throw this.failure
  }

  /** Tells it that the answers to its tasks are no longer wanted. */
  abandonTasks(): void {
    Atomics.store(this.closing, 0, 1)
  }

  /** A worker that is terminated while it opens a file leaks the descriptor, so it first has to answer an empty task. */
  async close(): Promise<void> {
    this.abandonTasks()
    await this.run(null)
    await this.worker.terminate()
  }
}

/** Answers the tasks of the thread that this code runs in. */
export function answerTasks<Task>({ closing }: ThreadData<unknown>, answer: (task: Task) => unknown): void {
  parentPort?.on('message', (task: Task | null) =>
    parentPort?.postMessage(task === null || Atomics.load(closing, 0) !== 0 ? undefined : answer(task)),
  )
}
