// The tasks of the threads of `load` and `sync`. Each thread has a copy of the main thread's paths, so all give them the same ids.
import { deserialize, serialize } from 'node:v8'
import { XmlError } from '../../core/errors.js'
import { Reporter } from '../../core/reporter.js'
import { readXsd } from '../../elements/xsd-files.js'
import { EventBuffer } from '../../records/events/event-buffer.js'
import { UnknownPath, type NodeEntry } from '../../records/events/path-tree.js'
import { DeclaredTypes } from '../../types/declared-types.js'
import type { Schema } from '../../tables/schema/schema.js'
import { parseKeyRules } from '../../tables/walker/key-rules.js'
import type { ElementTransforms } from '../pipeline/element-transforms.js'
import type { PlanOptions } from '../../tables/job/plan-load.js'
import { createPathTree, type TablePlan } from '../../tables/job/table-plan.js'
import { portable } from './range.js'
import { TaskReader, type ReadAnswer, type ReadTask, type ReadTools } from './read-tasks.js'
import { TaskShredder, type ShredAnswer, type ShredTask } from './shred-tasks.js'
import { copyInto, TaskDeclined } from './task-memory.js'

/** A plan as plain data. */
export interface TableSetup extends TablePlan {
  options: PlanOptions
}

/** A value that many tasks need. A thread decodes it only when its version has changed. */
export interface SharedValue<Value> {
  version: number
  bytes: SharedArrayBuffer
  /** Only for its type. */
  value?: Value
}

/** A task of either pass. */
export type TableTask = { memory: SharedArrayBuffer; paths: SharedValue<NodeEntry[]> } & (
  { read: ReadTask; select: string | undefined } | { shred: ShredTask; schema: SharedValue<Schema> }
)

/** The answer to one. */
export type TableAnswer = ReadAnswer | ShredAnswer

/** Puts a value into shared memory. */
export function share<Value>(value: Value, version: number): SharedValue<Value> {
  const serialized = serialize(value)
  const bytes = new SharedArrayBuffer(serialized.length)
  copyInto(bytes, 0, serialized)
  return { version, bytes }
}

const decode = <Value>({ bytes }: SharedValue<Value>): Value => deserialize(Buffer.from(bytes)) as Value

/** Leaves out of a plan what cannot go to a thread. */
export function packPlan({ options, policy, previous }: TablePlan): TableSetup {
  const plain = { ...options, ...policy, declaredTypes: undefined, declarations: undefined, isKeyed: undefined }
  return { options: portable(options), policy: portable(plain), previous }
}

/** Makes again what `packPlan` has left out, as far as a thread needs it. The main thread has reported on the XSD. */
export function unpackPlan({ options, policy, previous }: TableSetup): TablePlan {
  const { xsd, ignoreNamespaces = false, types } = options
  const declarations = xsd ? readXsd(xsd, ignoreNamespaces, new Reporter({ onProblem: () => undefined })) : undefined
  return { options, previous, policy: { ...policy, declaredTypes: new DeclaredTypes(types), declarations } }
}

/** Does the tasks of one job. */
export class TableTaskRunner {
  private readonly tools: ReadTools
  private shredder: { version: number; tasks: TaskShredder } | undefined

  constructor(plan: TablePlan, transforms: ElementTransforms) {
    const keyRules = plan.policy.evolves ? parseKeyRules(plan.options) : []
    this.tools = { plan, keyRules, transforms, tree: createPathTree(plan), events: new EventBuffer() }
  }

  /** Whatever goes wrong in the input is left to the main thread, which knows its place. Any other error ends the run. */
  attempt(task: TableTask): TableAnswer | undefined {
    try {
      if ('shred' in task) return this.shredderFor(task).answer(task.shred, task.memory)
      this.follow(task.paths)
      return new TaskReader(task.read, task.select, task.memory, this.tools).read()
    } catch (error) {
      if ('shred' in task) this.shredder = undefined
      if (error instanceof XmlError || error instanceof TaskDeclined || error instanceof UnknownPath) return undefined
      throw error
    }
  }

  shredderFor({ paths, schema }: Extract<TableTask, { shred: ShredTask }>): TaskShredder {
    const { tree, plan } = this.tools
    this.follow(paths)
    if (this.shredder?.version !== schema.version)
      this.shredder = { version: schema.version, tasks: new TaskShredder(tree, plan.policy, decode(schema)) }
    return this.shredder.tasks
  }

  /** The version of the paths is their number. */
  private follow(paths: SharedValue<NodeEntry[]>): void {
    const { tree } = this.tools
    tree.follow(paths.version > tree.nodes.length ? decode(paths) : [])
  }
}
