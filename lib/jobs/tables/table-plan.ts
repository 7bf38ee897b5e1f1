import { resolveLimits } from '../../core/limits.js'
import type { TableDestination } from '../../destinations/destination.js'
import type { TablePathOptions } from '../../records/events/path-tree.js'
import type { LayoutPolicy } from '../../schema/layout.js'
import type { Schema } from '../../schema/schema.js'
import type { Storage, ValueOptions } from '../../schema/types.js'
import type { GathererOptions } from '../../shred/fact-gatherer.js'
import type { ShredOptions } from '../../shred/shredder.js'
import type { EventConsumerOptions } from './event-consumer.js'

/** The options that every job for tables may have. */
export interface TableOptions
  extends EventConsumerOptions, Omit<TablePathOptions, 'preset'>, Pick<ShredOptions, 'markup' | keyof ValueOptions> {
  onDrift?: 'extend' | 'fail'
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
export function policyFor(
  options: TableOptions,
  destination: TableDestination,
  storage: Storage | undefined,
): TablePlan['policy'] {
  return {
    ...options,
    preset: storage ? 'document' : 'records',
    storage,
    isNarrowed: storage !== undefined && options.select !== undefined,
    maxTextSize: resolveLimits(options).maxRecordSize,
    lastIds: destination.stored?.lastIds,
  }
}
