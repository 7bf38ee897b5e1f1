import type { TableTarget, TargetOptions } from './table-target.js'

/** How the target for each format is opened. Each loads its code only when it is used. */
export const TABLE_FORMATS = {
  csv: async (options) => (await import('./csv-folder.js')).openCsvFolder(options),
  parquet: async (options) => (await import('./parquet-folder.js')).openParquetFolder(options),
  sqlite: async (options) => (await import('./sqlite-target.js')).openSqlite(options),
} satisfies Record<string, (options: TargetOptions) => Promise<TableTarget>>
