import { basename } from 'node:path'
import { UsageError } from '../core/errors.js'
import { checkOptions, LOAD_OPTIONS } from '../core/options.js'
import { badTarget, type TableDestination } from './destinations/destination.js'
import { FOLDER_MAPPING_FILE } from './destinations/folder/folder-mapping.js'
import { formatOf, openDatabase, openTableFolder, targetText } from './destinations/open-destination.js'
import { recoverFolder } from '../io/folder-commit.js'
import type { Source } from '../io/input.js'
import type { RecordOptions } from '../records/record.js'
import type { MappingFile } from './schema/mapping-file.js'
import type { InferenceOptions } from '../types/types.js'
import type { DeclaredType, ValueLocale } from '../text/typed.js'
import type { Shard } from '../jobs/pipeline/convert-options.js'
import type { ReadingOptions } from '../jobs/pipeline/read-source.js'
import { listSources, Run, type SummaryOptions } from '../jobs/pipeline/run.js'
import { DocumentHasher } from './job/document-hasher.js'
import { fillTables } from './job/fill-tables.js'
import { explainInShard, planShard, refuseDrift, takeShard } from './job/load-shard.js'
import { publishTables, summarizeTables, type LoadSummary } from './job/load-summary.js'
import { planLoad } from './job/plan-load.js'

/** The options of `loadTables`. */
export interface LoadOptions
  extends
    ReadingOptions,
    SummaryOptions,
    ValueLocale,
    InferenceOptions,
    Pick<RecordOptions, 'trim' | 'pivot' | 'maxColumns'> {
  /** Default: `'sqlite'` if the target ends in `.sqlite`, `.sqlite3` or `.db`, and otherwise `'csv'`. */
  format?: 'sqlite' | 'csv' | 'parquet' | 'parquet-dataset'
  /** The elements and attributes to drop. A path starts at any depth, unless it starts with `/`. */
  exclude?: readonly string[]
  /** Types in place of the inferred ones. A key is the end of a path, such as `line/@qty`, or a column's name. */
  types?: Readonly<Record<string, Exclude<DeclaredType, 'base64'>>>
  /** A mapping file, or its contents. It fixes the tables, so that the input is read in a single pass. */
  mapping?: string | MappingFile
  /** A file for the mapping. */
  saveMapping?: string
  /** Adds the rows to those that the target has, by the mapping that is stored in it. */
  append?: boolean
  /** Replaces the target's tables whatever wrote them. Without it, only those of one plain load of the same root element are. */
  replace?: boolean
  /** Reads everything and leaves the target as it is. With `saveMapping`, it makes a mapping for later runs. */
  dryRun?: boolean
  /** Loads one share of the documents into a Parquet dataset that other shards fill too. It needs a `mapping`. */
  shard?: Shard
  /** What happens when the input departs from the mapping: `'extend'` (the default) adds columns and tables. */
  onDrift?: 'extend' | 'fail'
  /** What a cell holds of mixed content: its readable `'text'` (the default), or with `'keep'` its inner XML. */
  markup?: 'text' | 'keep'
  /** Whether names that differ only in their namespace share their tables and columns. */
  ignoreNamespaces?: boolean
  /** How many seconds to wait for another writer of a database. Default: 10, and 600 for `syncTables`. */
  lockTimeout?: number
  /** The schema for the tables in PostgreSQL. It is made if need be. Default: the connection's current schema. */
  dbSchema?: string
  /** How many threads to use. The tables, ids and problems are those of one. Default: 1. */
  jobs?: number
  /** Where values wait until the tables are known. Default: the system's temporary folder. */
  tempDir?: string
}

/** Reads a job's sources into a destination, and commits that. */
export async function load(
  run: Run,
  destination: TableDestination,
  given: LoadOptions,
  hasher?: DocumentHasher,
): Promise<LoadSummary> {
  if (destination.stored?.schema.tables.some(({ primaryKey }) => primaryKey))
    throw badTarget(
      destination.name,
      'has primary keys, which load does not keep to',
      'Use `xml-sluice sync` (syncTables).',
    )
  const { shard, dryRun } = given
  const whole = planLoad(run, destination, given)
  const plan = shard ? planShard(whole, shard) : whole
  const filled = await fillTables(run, destination, plan, hasher)
  const { schema, lastIds } = filled.writer
  if (shard) refuseDrift(plan.previous, schema)
  const report = summarizeTables(run, destination, plan, filled)
  const state = { schema, lastIds, options: { ...plan.options }, isOneLoad: !given.append && !shard }
  return publishTables(run, destination, state, report, dryRun)
}

/**
 * Loads whole documents into typed, linked tables: one for the root and one for each element that repeats. The target is a
 * SQLite file, a `postgres://` URL, or a folder of CSV or Parquet files. It changes only if the whole run succeeds.
 *
 * @example
 * const { tables } = await loadTables('orders.xml.gz', 'orders.sqlite')
 */
export async function loadTables(
  source: Source | readonly Source[],
  target: string | URL,
  options: LoadOptions = {},
): Promise<LoadSummary> {
  checkOptions('loadTables', options, LOAD_OPTIONS)
  if (options.replace && (options.append || options.shard))
    throw new UsageError('replace cannot be combined with append or shard')
  const text = targetText(target, 'loadTables')
  // The format of a folder shows only once a killed run's commit is complete.
  if (options.append) await recoverFolder(text, options.signal)
  const format = formatOf(text, options)
  if (options.shard && format !== 'parquet-dataset')
    throw new UsageError(`shard needs the format parquet-dataset, not ${format}`)
  const run = new Run(listSources(source), options, format === 'postgres' ? undefined : text)
  let destination: TableDestination | undefined
  try {
    // A folder's own mapping may be the one that is given.
    const inputs = run.inputs.filter((input) => input !== options.mapping || basename(input) !== FOLDER_MAPPING_FILE)
    const shard = options.shard && (await takeShard(run, options.shard, options))
    const opening = { ...options, target: text, append: options.append ?? false, inputs, shard }
    if (format !== 'sqlite' && format !== 'postgres')
      return await load(run, (destination = await openTableFolder(format, opening)), options)
    const database = (destination = await openDatabase(opening))
    return await load(run, database, options, new DocumentHasher(database.documents))
  } catch (error) {
    throw run.fail(run.explain(options.shard ? explainInShard(error) : error))
  } finally {
    await destination?.close()
    run.close()
  }
}
