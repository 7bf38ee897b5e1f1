import { checkOptions, SYNC_OPTIONS } from '../core/options.js'
import type { Source } from '../io/input.js'
import { targetText } from './destinations/open-destination.js'
import { fillTarget } from './job/fill-target.js'
import type { LoadSummary } from './job/load-summary.js'
import type { SchemaChange } from './job/report-migration.js'
import type { SyncOptions } from './options.js'
import type { RecordCounts } from './sync/versions.js'

/** What `syncTables` did, or with `dryRun` would do. */
export interface SyncSummary extends LoadSummary, RecordCounts {
  /** How many documents were passed over, because the target has had them. */
  alreadyLoaded: number
  migration: SchemaChange[]
}

/** A run waits this many seconds for its turn. */
const LOCK_TIMEOUT = 600

/**
 * Keeps a database or a folder up to date from a feed. It loads the documents that the target has not had, and changes the
 * tables to fit them. In a database, a `primaryKey` replaces and deletes records, in whatever order their documents come.
 *
 * @example
 * const { inserted, replaced } = await syncTables('incoming', 'shop.sqlite', { primaryKey: 'order=@id' })
 */
export async function syncTables(
  source: Source | readonly Source[],
  target: string | URL,
  options: SyncOptions = {},
): Promise<SyncSummary> {
  checkOptions('syncTables', options, SYNC_OPTIONS)
  const given = { ...options, lockTimeout: options.lockTimeout ?? LOCK_TIMEOUT }
  return (await fillTarget(source, targetText(target, 'syncTables'), given, 'sync')) as SyncSummary
}
