import { ThreadPool } from '../../core/scheduler.js'
import { whyNoThreads } from '../../core/thread.js'
import type { NodeEntry, PathTree } from '../../records/events/path-tree.js'
import { ElementTransforms } from '../pipeline/element-transforms.js'
import type { Run } from '../pipeline/run.js'
import type { TablePlan } from '../../tables/job/table-plan.js'
import { Pace } from './pace.js'
import { whyNotApart } from './split-points.js'
import { packPlan, share, TableTaskRunner, type SharedValue, type TableAnswer, type TableTask } from './table-tasks.js'
import { TASK_MEMORY } from './task-memory.js'

/** With less reading left than this many milliseconds, threads cost more than they gained. */
const LEAST_WORK = { file: 1000, documents: 3000 }

/** The threads of one run of `load` or `sync`. They start once the run has proved long enough. */
export class TableThreads {
  readonly pool: ThreadPool<TableTask, TableAnswer>
  /** Does tasks on the main thread. */
  readonly runner: TableTaskRunner
  private readonly pace = new Pace()
  private sharedPaths: SharedValue<NodeEntry[]> | undefined

  private constructor(
    private readonly run: Run,
    plan: TablePlan,
    private readonly tree: PathTree,
    private readonly transforms: ElementTransforms,
  ) {
    const { jobs = 1, signal } = plan.options
    const setup = packPlan(plan)
    this.runner = new TableTaskRunner({ ...plan, options: setup.options }, transforms)
    this.pool = new ThreadPool({
      role: 'tables',
      setup,
      threads: jobs - 1,
      memorySize: TASK_MEMORY,
      runHere: (task) => this.runner.attempt(task),
      signal,
    })
  }

  /** Gives the threads for a plan, or the reason why it can have none. */
  static async open(run: Run, plan: TablePlan, tree: PathTree): Promise<TableThreads | string> {
    const obstacle = whyNotApart(plan.options) ?? whyNoThreads()
    return obstacle ?? new TableThreads(run, plan, tree, await new ElementTransforms(plan.options).open())
  }

  /** The paths that the main thread has met so far. */
  get paths(): SharedValue<NodeEntry[]> {
    const { length } = this.tree.nodes
    if (this.sharedPaths?.version !== length) this.sharedPaths = share(this.tree.entries, length)
    return this.sharedPaths
  }

  /** Starts the threads if the rest of the input pays for that, and tells whether one is ready. */
  areReadyToRead(kind: keyof typeof LEAST_WORK): boolean {
    const { pool, run } = this
    if (this.pace.hasWorkLeft(LEAST_WORK[kind], run.bytesRead, run.totalBytes)) pool.start()
    return pool.isReady
  }

  async close(): Promise<void> {
    this.transforms.close()
    await this.pool.close()
  }
}
