import type { TextRow } from '../../formats/table-writer.js'
import type { RowBatch } from '../../formats/row-batch.js'
import type { Schema } from '../schema/schema.js'
import type { PartColumn, TablePart, WidthLimit } from '../schema/table-parts.js'
import type { Storage, ValueOptions } from '../../types/types.js'
import type { DocumentLog } from './document-log.js'
import { WritingThread } from './writing-thread.js'

/** What a target keeps from one run to the next, beside its rows. */
export interface TargetState {
  schema: Schema
  options: Record<string, unknown>
  /** The last `_id` that each table has ever had, by its name. */
  lastIds: ReadonlyMap<string, number>
  /** Whether all its rows come from one run that neither appended nor was a shard. Releases up to 0.3.0 did not store it. */
  isOneLoad?: boolean
  /** Present once `syncTables` has written to it: its options, beside those of the mapping. */
  syncOptions?: Record<string, unknown> | undefined
  /** Present if the last run was a snapshot: a hash of the names and the contents of its documents. */
  lastSnapshot?: string | undefined
}

/** What can read its stored rows. */
export interface RowSource {
  readonly storage: Storage
  /** The cells of some columns of a table's part, for some rows at a time. All parts give their rows in the same order. */
  readRows(part: TablePart, columns: readonly PartColumn[]): AsyncIterable<TextRow[]> | Iterable<TextRow[]>
}

/** Where tables go. Nothing changes for anyone else until `commit`. */
export interface TableDestination extends RowSource {
  /** The target as messages show it. */
  readonly name: string
  readonly widthLimit: WidthLimit
  /** Whether a later run can add to it, and what earlier ones have left if this one does. */
  readonly isKept: boolean
  readonly stored: TargetState | undefined
  readonly documents: DocumentLog
  readonly files: string[]
  /** Present if `jobs` asked for more threads than it uses. */
  oneThreadBecause?: string | undefined
  /** For a shard, after `finish`: the other shards that the target still lacks. */
  readonly missingShards?: number[] | undefined
  /** Makes the stored tables those of a later schema, and ready for rows. */
  migrate(before: Schema, after: Schema, options: ValueOptions): Promise<void> | void
  /** Takes rows at once, since the batch does not last. */
  write(part: TablePart, batch: RowBatch): void
  /** Waits until few of the rows that it has taken are left to write. */
  drain?(): Promise<void> | void
  /** Present if that is cheap: undoes `migrate` and `write`. */
  discardRows?(): Promise<void> | void
  /** Writes out everything. */
  finish(state: TargetState): Promise<void>
  commit(summary: object): Promise<void>
  /** Undoes whatever has not been committed, and frees the target. */
  close(): Promise<void> | void
}

/** One of several runs that fill a dataset. Those of one load have the same fingerprint. */
export interface DatasetShard {
  index: number
  count: number
  fingerprint: string
}

/** How a destination is opened. */
export interface DestinationOptions {
  /** A path, or the URL of a server. */
  target: string
  /** Whether the rows of earlier runs stay. */
  append: boolean
  /** Whether the tables of earlier runs go, whatever wrote them. */
  replace?: boolean
  /** The files that must not be overwritten. */
  inputs: readonly string[]
  /** How many seconds to wait for another writer of a database. */
  lockTimeout?: number
  dbSchema?: string
  /** Whether a SQLite file may have tables although none is ours. */
  mayShare?: boolean
  /** Whether nothing will be committed, so that rows need not be written. */
  dryRun?: boolean
  shard?: DatasetShard
  /** How many threads may be used, and how many bytes the input has if that is known. */
  jobs?: number
  inputSize?: number | undefined
  /** Present if another thread writes. The destination closes it. */
  thread?: WritingThread | undefined
  signal?: AbortSignal
}

/** How many seconds `loadTables` waits for another writer. */
export const DEFAULT_LOCK_TIMEOUT = 10
