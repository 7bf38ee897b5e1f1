// The options of the jobs for tables.
import type { Shard } from '../jobs/pipeline/convert-options.js'
import type { ReadingOptions } from '../jobs/pipeline/read-source.js'
import type { SummaryOptions } from '../jobs/pipeline/run.js'
import type { RecordOptions } from '../records/record.js'
import type { DeclaredType, ValueLocale } from '../text/typed.js'
import type { InferenceOptions } from '../types/types.js'
import type { MappingFile } from './schema/mapping-file.js'
import type { KeyOptions } from './sync/key-rules.js'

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
  /** A mapping file, or its contents: the tables to start from. In a target that is added to, it renames and retypes what is stored. */
  mapping?: string | MappingFile
  /** A file for the mapping. */
  saveMapping?: string
  /** Adds the documents that the target has not had, and changes its tables to fit. */
  append?: boolean
  /** Replaces the target's tables whatever wrote them. Without it, only those of one plain load of the same root element are. */
  replace?: boolean
  /** Reads everything and leaves the target as it is. With `saveMapping`, it makes a mapping for later runs. */
  dryRun?: boolean
  /** Loads one share of the documents into a Parquet dataset that other shards fill too. It needs a `mapping`. */
  shard?: Shard
  /** What happens when the input departs from the mapping: `'extend'` (the default) changes the tables to fit. */
  onDrift?: 'extend' | 'fail'
  /** What a cell holds of mixed content: its readable `'text'` (the default), or with `'keep'` its inner XML. */
  markup?: 'text' | 'keep'
  /** Whether names that differ only in their namespace share their tables and columns. */
  ignoreNamespaces?: boolean
  /** How many seconds to wait for another writer of a database. Default: 10, and 600 for `syncTables`. */
  lockTimeout?: number
  /** The schema for the tables in PostgreSQL. It is made if need be. Default: the connection's current schema. */
  dbSchema?: string
  /** With more than 1, another thread writes Parquet or SQLite. The tables, ids and problems are the same. Default: 1. */
  jobs?: number
  /** Where input that is not a plain file waits, in case it has to be read again. Default: the system's temporary folder. */
  tempDir?: string
}

/** The options of `syncTables`. */
export interface SyncOptions
  extends Omit<LoadOptions, 'append' | 'replace' | 'offset' | 'limit' | 'shard'>, KeyOptions {
  /** What becomes of a known name with new content. Default: `'fail'`, but `'append'` with a `primaryKey`. */
  onChanged?: 'fail' | 'replace' | 'append'
  /** Says that the sources are the whole truth: the records with a primary key that they lack are removed. */
  snapshot?: boolean
  /**
   * How many records of a table, or which share such as `'10%'`, a snapshot and `hardDelete` may remove. By default a snapshot may
   * remove half, or 100.
   */
  maxDeletes?: number | `${number}%`
  /** Orders all documents by their names, by their files' times, or as they arrive. By default, a run that is in doubt is refused. */
  order?: 'name' | 'time' | 'arrival'
}

/** Those of either. */
export type JobOptions = LoadOptions & SyncOptions

/** What a run does. A load replaces the target's documents, and the other two keep them. */
export type JobKind = 'load' | 'append' | 'sync'
