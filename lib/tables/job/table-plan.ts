import { resolveLimits } from '../../core/limits.js'
import type { TableDestination } from '../destinations/destination.js'
import { tablePathTree, type PathTree, type TablePathOptions } from '../../records/events/path-tree.js'
import type { LayoutPolicy } from '../schema/layout.js'
import { treeOf } from '../schema/schema-tree.js'
import type { Schema } from '../schema/schema.js'
import type { ValueOptions } from '../../types/types.js'
import type { GathererOptions } from '../walker/fact-gatherer.js'
import { KeyChecker } from '../walker/key-checker.js'
import type { KeyRule } from '../walker/key-rules.js'
import type { ShredOptions } from '../walker/shredder.js'
import { TypeChecker, type RecordCheck } from '../walker/type-checker.js'
import type { EventConsumerOptions } from './event-consumer.js'

/** The options that every job for tables may have. */
export interface TableOptions
  extends EventConsumerOptions, TablePathOptions, Pick<ShredOptions, 'markup' | keyof ValueOptions> {
  onDrift?: 'extend' | 'fail'
  jobs?: number
}

/** What a job for tables knows before it reads. */
export interface TablePlan {
  /** As the caller gave them or the target had them. */
  options: TableOptions
  /** The same, with all that follows from them and from the target. Every step takes what it needs from these. */
  policy: LayoutPolicy & GathererOptions & ShredOptions & TablePathOptions
  /** The tables that are stored or given. */
  previous: Schema
}

/** The policy for some options. */
export function policyFor(options: TableOptions, destination: TableDestination): TablePlan['policy'] {
  return {
    ...options,
    storage: destination.storage,
    isNarrowed: options.select !== undefined,
    maxTextSize: resolveLimits(options).maxRecordSize,
    lastIds: destination.stored?.lastIds,
  }
}

/** A tree that starts from the paths of the previous schema. Unless that evolves, its single children overflow. */
export function createPathTree({ policy, previous }: TablePlan): PathTree {
  const tree = tablePathTree(policy)
  tree.adopt(treeOf(previous), !policy.evolves)
  return tree
}

/** What each record has to pass. */
export function createChecks(
  { policy, previous }: TablePlan,
  tree: PathTree,
  keyRules: readonly KeyRule[],
): RecordCheck[] {
  const keepsCasts = policy.evolves && previous.tables.some(({ columns }) => columns.some(({ isCast }) => isCast))
  return [
    ...(keepsCasts || policy.declaredTypes?.isEmpty === false ? [new TypeChecker(tree, policy)] : []),
    // It comes last, since it follows the open elements and must not see a record that another check refuses.
    ...(keyRules.length > 0 ? [new KeyChecker(tree, keyRules)] : []),
  ]
}
