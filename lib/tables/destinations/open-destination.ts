// Chooses the destination for a target. Each loads its code only when it is used.
import { fileURLToPath } from 'node:url'
import { UsageError } from '../../core/errors.js'
import { statOf } from '../../io/files.js'
import { checkOutputName, endingOf, formatNamedBy, refuseConnection } from '../../io/output-names.js'
import { printable } from '../../text/printable.js'
import type { DestinationOptions, TableDestination } from './destination.js'
import { peekFolder } from './folder/folder-mapping.js'
import { SqlDestination } from './sql/sql-destination.js'
import { WritingThread } from './writing-thread.js'

const FILE_FORMATS = ['csv', 'parquet', 'parquet-dataset', 'sqlite'] as const

/** The kinds of target. */
export type TargetFormat = (typeof FILE_FORMATS)[number] | 'postgres'

/** Whether a target is the URL of a PostgreSQL server. */
export function isPostgresUrl(target: string): boolean {
  return /^postgres(?:ql)?:\/\//i.test(target)
}

/** The path or the URL that a caller's target stands for. */
export function targetText(target: unknown, caller: string): string {
  const isUrl = target instanceof URL
  const text = isUrl ? (target.protocol === 'file:' ? fileURLToPath(target) : target.href) : target
  if (typeof text !== 'string' || text === '') throw new UsageError(`${caller} needs the path or the URL of a target`)
  // The rest of such a URL may hold a password.
  const scheme = /^([a-z][a-z\d+.:-]+):\/\//i.exec(text)?.[1]
  if (scheme && !isPostgresUrl(text))
    throw new UsageError(`${caller} cannot write to ${scheme}://; the URL of a target starts with postgres://`)
  if (!scheme) refuseConnection(text, 'The target')
  return text
}

/** The format that is named, or else the one that a target's name or files suggest. */
export function formatOf(
  target: string,
  options: { format?: string; append?: boolean; dbSchema?: string; shard?: object; needsFormat?: boolean },
): TargetFormat {
  const { format, append, dbSchema, shard, needsFormat } = options
  if (isPostgresUrl(target)) {
    if (format !== undefined) throw new UsageError('format does not apply to a PostgreSQL server')
    return 'postgres'
  }
  if (dbSchema !== undefined) throw new UsageError('dbSchema applies only to a PostgreSQL server')
  const named = FILE_FORMATS.find((one) => one === format)
  if (format !== named) throw new UsageError(`format must be one of ${FILE_FORMATS.join(', ')}, not ${format}`)
  if (named === 'sqlite' || (!named && formatNamedBy(target) === 'sqlite')) {
    checkOutputName(target, 'sqlite', false)
    return 'sqlite'
  }
  const isFolder = statOf(target)?.isDirectory()
  // Spark and its kin name a dataset's folder as one file.
  const isDataset = named === 'parquet-dataset' && endingOf(target) === 'parquet'
  if (!isFolder && !isDataset) checkOutputName(target, 'a folder with a file for each table', false)
  if (named) return named
  if (shard) return 'parquet-dataset'
  const stored = append ? FILE_FORMATS.find((one) => one === peekFolder(target)?.format) : undefined
  if (stored || !needsFormat) return stored ?? 'csv'
  throw new UsageError(
    `sync needs a file that ends in .sqlite or .db, a postgres:// URL, or for a new folder --format (format), not ${printable(target)}`,
  )
}

/** A destination, if it is a database. */
export function databaseOf(destination: TableDestination): SqlDestination | undefined {
  return 'driver' in destination ? (destination as SqlDestination) : undefined
}

/** Opens a target. A database's lock is waited for. */
export async function openDestination(format: TargetFormat, options: DestinationOptions): Promise<TableDestination> {
  const started = await startThread(format, options)
  const thread = typeof started === 'object' ? started : undefined
  try {
    const destination = await openFormat(format, { ...options, thread })
    if (typeof started === 'string') destination.oneThreadBecause = started
    return destination
  } catch (error) {
    await thread?.close()
    throw error
  }
}

/** The thread that writes, or else the reason why there is none if `jobs` asks for one. */
async function startThread(
  format: TargetFormat,
  options: DestinationOptions,
): Promise<WritingThread | string | undefined> {
  if ((options.jobs ?? 1) === 1) return undefined
  if (format !== 'sqlite' && !format.startsWith('parquet')) return 'only Parquet and SQLite gain from more'
  return (await import('./writing-thread.js')).WritingThread.start(options)
}

async function openFormat(format: TargetFormat, options: DestinationOptions): Promise<TableDestination> {
  if (format === 'postgres' || format === 'sqlite') {
    const { SqlDestination } = await import('./sql/sql-destination.js')
    const { thread } = options
    if (thread)
      return SqlDestination.open(
        await (await import('./sqlite/threaded-sqlite.js')).openThreadedSqlite(thread, options),
        options,
      )
    if (format === 'sqlite')
      return SqlDestination.open(await (await import('./sqlite/sqlite-driver.js')).SqliteDriver.open(options), options)
    const { PostgresDriver } = await import('./postgres/postgres-driver.js')
    return SqlDestination.open(await PostgresDriver.open(options), { ...options, mayShare: true })
  }
  if (format === 'csv') return (await import('./folder/csv-folder.js')).openCsvFolder(options)
  if (format === 'parquet') return (await import('./folder/parquet-folder.js')).openParquetFolder(options)
  return (await import('./folder/parquet-dataset.js')).openParquetDataset(options)
}
