// SQLite as Node has it, or as a package with the same interface has it for older versions of Node.
import { UsageError } from '../../../core/errors.js'
import { findPackage, importPackage } from '../../../core/unbundled.js'

const PACKAGE = '@photostructure/sqlite'

/** A value in a statement or a row. */
export type SqliteValue = string | number | bigint | null

/** A prepared statement. */
export interface Statement {
  run(...values: SqliteValue[]): { changes: number | bigint }
  run(named: Record<string, SqliteValue>): unknown
  all(...values: SqliteValue[]): unknown[]
  iterate(): Iterator<unknown>
}

/** A connection. */
export interface Database {
  exec(sql: string): void
  prepare(sql: string): Statement

  close(): void
}

/** The part of `node:sqlite` that is used. */
export interface SqliteLibrary {
  DatabaseSync: new (path: string, options: { enableForeignKeyConstraints: boolean }) => Database
}

/** Node 22.5 to 22.12 have it only behind a flag, and without functions or iterators. */
function builtInLibrary(): SqliteLibrary | undefined {
  const emitWarning = process.emitWarning as (...parts: unknown[]) => void
  process.emitWarning = (warning: unknown, ...rest: unknown[]): void => {
    if (!String(warning).includes('SQLite is an experimental feature')) emitWarning.call(process, warning, ...rest)
  }
  try {
    const library = process.getBuiltinModule('node:sqlite') as SqliteLibrary | undefined
    return library && 'function' in library.DatabaseSync.prototype ? library : undefined
  } finally {
    process.emitWarning = emitWarning
  }
}

/** Loads SQLite. */
export async function loadSqlite(): Promise<SqliteLibrary> {
  const builtIn = builtInLibrary()
  if (builtIn) return builtIn
  if (findPackage(PACKAGE) !== undefined) return importPackage<SqliteLibrary>(PACKAGE, 'Writing SQLite')
  throw new UsageError(
    `Writing SQLite with Node ${process.versions.node} needs the package ${PACKAGE}. ` +
      `Install it with: npm install ${PACKAGE}@1. Node 22.13 and later need nothing.`,
  )
}
