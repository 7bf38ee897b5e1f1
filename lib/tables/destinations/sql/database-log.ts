// The tables in which a database notes the documents that it has had.
import type { TextRow } from '../../../formats/table-writer.js'
import { sha256Hasher } from '../../../io/hashes.js'
import type { ValueType } from '../../../types/types.js'
import type { TargetState } from '../destination.js'
import {
  wholeName,
  type DocumentLog,
  type EarlierDocument,
  type KnownFile,
  type LoggedDocument,
} from '../document-log.js'
import { columnsOf, insertRows, queryNumber } from './bulk.js'
import { DATABASE_FORMAT } from './database-state.js'
import { nameList, quoted } from './ddl.js'
import type { SqlDriver } from './sql-driver.js'

/** Has a row for each document that was loaded, or skipped. */
export const DOCUMENTS_TABLE = '_documents'
/** Has a row for each file whose documents have all been had, with its size and its times. */
const FILES_TABLE = '_files'

/** The columns of release 0.3.0, those that came with runs, and those that rank the documents of a feed with keys. */
const FIRST_COLUMNS = { id: 'integer', name: 'text', path: 'text', sha256: 'text', loaded_at: 'timestamptz' } as const
const RUN_COLUMNS = { status: 'text', run_id: 'integer' } as const
const ORDER_COLUMNS = {
  series: 'text',
  sort_name: 'text',
  place: 'integer',
  first_run: 'integer',
  modified_ms: 'integer',
} as const
const LATER_COLUMNS = { ...RUN_COLUMNS, ...ORDER_COLUMNS, records: 'integer', has_overruled: 'boolean' } as const
const ADDED_COLUMNS = columnsOf({ ...FIRST_COLUMNS, ...RUN_COLUMNS, ...ORDER_COLUMNS })
const FILE_COLUMNS = columnsOf({ path: 'text', version: 'text', documents: 'integer' })
const IS_LOADED = `coalesce("status", 'loaded') = 'loaded'`

/** What the log needs of its database. */
interface LoggingDatabase {
  readonly driver: SqlDriver
  readonly stored: TargetState | undefined
  readonly earlierFormat: number
  makeOwnTable(name: string, definitions: string): Promise<boolean>
}

/** The log of a database. */
export class DatabaseLog implements DocumentLog {
  lastId = 0
  readonly createHasher = sha256Hasher
  /** Present if runs are recorded: the id of this one. */
  runId: number | undefined
  /** Present if documents are ranked: gives the cells of `ORDER_COLUMNS` for one. */
  findPlace: ((document: LoggedDocument) => Promise<TextRow>) | undefined
  private readonly time = new Date().toISOString()
  private readonly driver: SqlDriver

  constructor(private readonly database: LoggingDatabase) {
    this.driver = database.driver
  }

  /** Makes the log, or goes on with the one that the database has. */
  async open(): Promise<void> {
    const { driver, database } = this
    const { stored } = database
    const definitions = (types: Record<string, ValueType>): string[] =>
      Object.entries(types).map(
        ([name, type]) => `${quoted(name)} ${driver.dialect.types[type]}${name === 'id' ? ' PRIMARY KEY' : ''}`,
      )
    const isNew = await database.makeOwnTable(
      DOCUMENTS_TABLE,
      definitions({ ...FIRST_COLUMNS, ...LATER_COLUMNS }).join(', '),
    )
    const isEarlier = !isNew && database.earlierFormat < DATABASE_FORMAT
    for (const definition of isEarlier ? definitions(LATER_COLUMNS) : [])
      await driver.run(`ALTER TABLE "${DOCUMENTS_TABLE}" ADD COLUMN ${definition}`)
    for (const columns of [
      ...(isNew ? [['name'], ['path'], ['sha256']] : []),
      ...(isNew || isEarlier ? [['series', 'sort_name']] : []),
    ])
      await driver.run(`CREATE INDEX "${DOCUMENTS_TABLE} ${columns[0]}" ON "${DOCUMENTS_TABLE}" (${nameList(columns)})`)
    if (!isNew && !stored) await driver.emptyTable(DOCUMENTS_TABLE)
    this.lastId = await queryNumber(driver, `SELECT max("id") FROM "${DOCUMENTS_TABLE}"`)
    // Release 0.2.0 kept only the names, in the tables of the roots.
    for (const { name } of isNew && stored ? stored.schema.tables.filter(({ parent }) => parent === undefined) : []) {
      const names = `SELECT DISTINCT "_source" FROM ${quoted(name)} WHERE "_source" IS NOT NULL`
      const numbered = `SELECT ${this.lastId} + row_number() OVER (), "_source" FROM (${names}) AS "names"`
      this.lastId += await driver.run(`INSERT INTO "${DOCUMENTS_TABLE}" ("id", "name") ${numbered}`)
    }
  }

  /** Call it before anything is asked about files. */
  async openFiles(): Promise<void> {
    await this.database.makeOwnTable(FILES_TABLE, '"path" TEXT PRIMARY KEY, "version" TEXT, "documents" INTEGER')
  }

  async add(documents: readonly LoggedDocument[]): Promise<void> {
    const rows: (string | null | undefined)[][] = []
    for (const document of documents) {
      const { id, name, hash } = document
      const place = (await this.findPlace?.(document)) ?? Object.keys(ORDER_COLUMNS).map(() => null)
      rows.push([
        String(id),
        name,
        name && wholeName(name),
        hash,
        this.time,
        'loaded',
        this.runId?.toString(),
        ...place,
      ])
    }
    await insertRows(this.driver, DOCUMENTS_TABLE, ADDED_COLUMNS, rows)
  }

  /** How many runs have added documents. */
  countRuns(): Promise<number> {
    return queryNumber(this.driver, `SELECT count(DISTINCT "loaded_at") FROM "${DOCUMENTS_TABLE}"`)
  }

  async latestWithName(name: string | undefined): Promise<EarlierDocument | undefined> {
    const latest = (condition: string): string =>
      `(SELECT max("id") FROM "${DOCUMENTS_TABLE}" WHERE ${condition} AND ${IS_LOADED})`
    if (name === undefined) return (await this.select(`"id" = ${latest('"name" IS NULL')}`))[0]
    return (await this.select(`"id" IN (${latest('"name" = ?')}, ${latest('"path" = ?')})`, name, wholeName(name))).at(
      -1,
    )
  }

  allWithName(name: string): Promise<EarlierDocument[]> {
    return this.select('"name" = ? OR "path" = ?', name, wholeName(name))
  }

  withHash(hash: string): Promise<EarlierDocument[]> {
    return this.select('"sha256" = ?', hash)
  }

  async setStatus(ids: readonly number[], status: string): Promise<void> {
    if (ids.length > 0)
      await this.driver.run(`UPDATE "${DOCUMENTS_TABLE}" SET "status" = ? WHERE "id" IN (${ids.join()})`, status)
  }

  async removeAfter(id: number): Promise<void> {
    await this.driver.run(`DELETE FROM "${DOCUMENTS_TABLE}" WHERE "id" > ${id}`)
  }

  async documentsIn(path: string, version: string): Promise<number | undefined> {
    const query = `SELECT "documents" FROM "${FILES_TABLE}" WHERE "path" = ? AND "version" = ?`
    const [same] = await this.driver.query<{ documents: unknown }>(query, path, version)
    return same && Number(same.documents)
  }

  async noteFiles(files: readonly KnownFile[]): Promise<void> {
    const paths = files.map(({ path }) => path)
    if (paths.length > 0)
      await this.driver.run(`DELETE FROM "${FILES_TABLE}" WHERE "path" IN (${paths.map(() => '?').join()})`, ...paths)
    await insertRows(
      this.driver,
      FILES_TABLE,
      FILE_COLUMNS,
      files.map(({ path, version, documents }) => [path, version, String(documents)]),
    )
  }

  async forgetFiles(): Promise<void> {
    await this.driver.run(`DELETE FROM "${FILES_TABLE}"`)
  }

  private async select(condition: string, ...parameters: string[]): Promise<EarlierDocument[]> {
    const query = `SELECT "id", "name", "sha256" AS "hash" FROM "${DOCUMENTS_TABLE}" WHERE (${condition}) AND ${IS_LOADED} ORDER BY "id"`
    return (await this.driver.query<EarlierDocument>(query, ...parameters)).map((row) => ({
      ...row,
      id: Number(row.id),
    }))
  }
}
