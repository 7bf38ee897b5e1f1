import { XmlError } from '../../core/errors.js'
import type { NumberStorage } from '../../records/mapping/value-stats.js'
import type { RowBatch } from '../../records/row-batch.js'
import type { MappingFile } from '../mapping-file.js'
import type { MappingOptions } from '../mapping.js'
import type { SqlTable, WidthLimit } from '../sql-table.js'

/** What a target holds from earlier runs. */
export interface StoredTables {
  mapping: MappingFile
  /** The last `_id` of each table, by its name. */
  lastIds: Map<string, number>
}

/** Where tables go. Nothing changes under its name until `publish`. */
export interface TableTarget {
  readonly widthLimit: WidthLimit
  readonly storage: NumberStorage
  /** Present if rows are appended to it. */
  readonly stored: StoredTables | undefined
  readonly files: string[]
  /** Gets ready for rows. It is called again if tables or columns are added. `earlier` are those that it had before. */
  begin(tables: readonly SqlTable[], earlier: readonly SqlTable[]): void
  write(table: SqlTable, batch: RowBatch): void
  /** Writes out everything. A target that has no `mapping` cannot be appended to. */
  finish(mapping: MappingFile | undefined): Promise<void>
  publish(): void
  /** Removes whatever has not been published. */
  close(): void
}

/** How a target is opened. */
export interface TargetOptions {
  path: string
  append: boolean
  /** The files that must not be overwritten. */
  inputs: readonly string[]
  preset: MappingOptions['preset']
}

/** The error for a target that cannot take the tables. */
export function badTarget(path: string, reason: string): XmlError {
  return new XmlError('BAD_TARGET', `${path} ${reason}`)
}
