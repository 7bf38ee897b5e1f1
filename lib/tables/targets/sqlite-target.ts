import { closeSync, constants, copyFileSync, openSync, readSync, writeFileSync } from 'node:fs'
import type * as Sqlite from 'node-sqlite3-wasm'
import { UsageError } from '../../core/errors.js'
import { importPackage } from '../../core/unbundled.js'
import { quoted, SqliteWriter } from '../../formats/sqlite/sqlite-writer.js'
import { statOf, versionOf } from '../../io/files.js'
import { parseJson } from '../../io/json-file.js'
import { PartialFile, syncPath } from '../../io/partial-file.js'
import { removeTemporary, trackTemporary } from '../../io/temporary.js'
import type { RowBatch } from '../../records/row-batch.js'
import { printable } from '../../text/printable.js'
import { checkMappingFile, formatMapping, type MappingFile } from '../mapping-file.js'
import { WIDTH_LIMITS, type SqlTable } from '../sql-table.js'
import { columnDefinition, createIndex, createTable, SQLITE_TYPES } from '../table-sql.js'
import { badTarget, type StoredTables, type TableTarget, type TargetOptions } from './table-target.js'

const MAPPING_TABLE = '_mapping'
const SQLITE_MAGIC = 'SQLite format 3\0'
/** The place in the header of the two bytes that are 2 in write-ahead mode. */
const JOURNAL_MODE_OFFSET = 18
const SQLITE_ERRORS: [RegExp, string][] = [
  [/disk is full/, 'ENOSPC'],
  [/disk I\/O error/, 'EIO'],
]

function readHeader(path: string): Buffer {
  const header = Buffer.alloc(JOURNAL_MODE_OFFSET + 2)
  const descriptor = openSync(path, 'r')
  try {
    return header.subarray(0, readSync(descriptor, header))
  } finally {
    closeSync(descriptor)
  }
}

/** A journal beside a database belongs to a program that is using it, and would be applied to the wrong file. */
function refuseIfInUse(path: string): void {
  const journal = ['-wal', '-journal'].find((suffix) => statOf(path + suffix)?.size)
  if (journal)
    throw badTarget(path, `is in use by another program, or was left unfinished: there is a ${journal} file beside it`)
}

/** A SQLite file. Rows go into a temporary copy, which then takes its place, so no crash can leave it half written. */
class SqliteTarget implements TableTarget {
  readonly widthLimit = WIDTH_LIMITS.sqlite
  readonly storage = 'sqlite'
  readonly files: string[]
  stored: StoredTables | undefined
  private readonly file: PartialFile
  private readonly version: string
  private database: Sqlite.Database | undefined
  private readonly writers = new Map<string, SqliteWriter>()

  constructor(
    private readonly options: TargetOptions,
    private readonly sqlite: typeof Sqlite,
  ) {
    this.files = [options.path]
    this.version = versionOf(options.path)
    this.file = new PartialFile(options.path)
    // The driver locks a database with a folder beside it.
    trackTemporary(`${this.file.partial}.lock`)
  }

  open(): void {
    const { path, append } = this.options
    refuseIfInUse(this.file.target)
    const header = statOf(path) ? readHeader(path) : Buffer.alloc(0)
    const isDatabase = header.toString('latin1').startsWith(SQLITE_MAGIC)
    if (append && header.length > 0 && !isDatabase) throw badTarget(path, 'is not a SQLite database')
    closeSync(this.file.create())
    if (isDatabase) this.openCopy()
    if (!this.stored) {
      this.database?.close()
      writeFileSync(this.file.partial, '')
      this.connect()
    }
    this.run('BEGIN')
  }

  begin(tables: readonly SqlTable[], earlier: readonly SqlTable[]): void {
    const widths = new Map(earlier.map(({ name, columns }) => [name, columns.length]))
    const dialect = { types: SQLITE_TYPES, names: new Set<string>(), canReference: () => true }
    for (const table of tables) {
      const { name, columns } = table
      if (!widths.has(name)) this.run(createTable(table, dialect))
      for (const column of columns.slice(widths.get(name) ?? Infinity))
        this.run(
          `ALTER TABLE ${quoted(name)} ADD COLUMN ${columnDefinition(name, column, dialect)}; ${createIndex(name, column)}`,
        )
      this.writers.get(name)?.close()
      this.writers.set(name, new SqliteWriter(this.database as Sqlite.Database, name, columns))
    }
  }

  write({ name }: SqlTable, batch: RowBatch): void {
    this.attempt(() => this.writers.get(name)?.add(batch))
  }

  async finish(mapping: MappingFile | undefined): Promise<void> {
    this.run(`CREATE TABLE IF NOT EXISTS "${MAPPING_TABLE}" ("json" TEXT); DELETE FROM "${MAPPING_TABLE}"`)
    if (mapping)
      this.attempt(() => this.database?.run(`INSERT INTO "${MAPPING_TABLE}" VALUES (?)`, formatMapping(mapping)))
    this.run('COMMIT')
    this.disconnect()
    await syncPath(this.file.partial)
  }

  publish(): void {
    const { path } = this.options
    if (this.stored && versionOf(path) !== this.version)
      throw badTarget(path, 'was changed by another program meanwhile')
    refuseIfInUse(this.file.target)
    this.file.publish()
  }

  close(): void {
    try {
      this.disconnect()
    } finally {
      removeTemporary(`${this.file.partial}.lock`)
      this.file.discard()
    }
  }

  /** Looks into the existing database, and keeps its contents if rows are appended. */
  private openCopy(): void {
    const { path, append } = this.options
    copyFileSync(path, this.file.partial, constants.COPYFILE_FICLONE)
    const database = this.connect()
    const names = this.attempt(() => database.all("SELECT name FROM sqlite_master WHERE type = 'table'")).map(
      ({ name }) => name,
    )
    if (names.length === 0) return
    if (!names.includes(MAPPING_TABLE)) throw badTarget(path, 'is a database that load did not write')
    if (!append) return
    const text = this.attempt(() => database.get(`SELECT "json" FROM "${MAPPING_TABLE}"`))?.json
    const mapping = checkMappingFile(parseJson(String(text), `The mapping in ${path}`), `The mapping in ${path}`)
    const lastIdOf = (name: string): number =>
      Number(this.attempt(() => database.get(`SELECT max("_id") AS id FROM ${quoted(name)}`))?.id)
    this.stored = {
      mapping,
      lastIds: new Map(mapping.tables.flatMap(({ name, drop }) => (drop ? [] : [[name, lastIdOf(name)]]))),
    }
  }

  private connect(): Sqlite.Database {
    this.database = this.attempt(() => new this.sqlite.Database(this.file.partial))
    // The copy is thrown away after any failure, so it needs no journal. Parents are written after their children.
    this.run(
      'PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA foreign_keys = OFF',
    )
    return this.database
  }

  private disconnect(): void {
    for (const writer of this.writers.values()) writer.close()
    if (this.database?.isOpen) this.database.close()
  }

  private run(sql: string): void {
    this.attempt(() => this.database?.exec(sql))
  }

  private attempt<Result>(work: () => Result): Result {
    try {
      return work()
    } catch (error) {
      if (!(error instanceof this.sqlite.SQLite3Error)) throw error
      const code = SQLITE_ERRORS.find(([pattern]) => pattern.test(error.message))?.[1]
      throw code
        ? Object.assign(error, { code, path: this.options.path })
        : badTarget(this.options.path, `cannot be written: ${error.message}`)
    }
  }
}

/** Opens a SQLite file for tables. */
export async function openSqlite(options: TargetOptions): Promise<TableTarget> {
  if (statOf(options.path)?.isFile() === false) throw new UsageError(`${printable(options.path)} is not a file`)
  const sqlite = await importPackage<typeof Sqlite>('node-sqlite3-wasm', 'Writing SQLite')
  const target = new SqliteTarget(options, sqlite)
  try {
    target.open()
    return target
  } catch (error) {
    target.close()
    throw error
  }
}
