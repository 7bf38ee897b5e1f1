// The tables in which a database notes the documents that it has had.
import { resolve } from 'node:path'
import { batchOf } from '../../records/row-batch.js'
import type { Schema } from '../../schema/schema.js'
import { quoted } from './ddl.js'
import type { SqlDriver } from './sql-driver.js'

/** Has a row for each document that was loaded. */
export const DOCUMENTS_TABLE = '_documents'

/** A document that was loaded. */
export interface LoggedDocument {
  name: string | undefined
  /** Of its content after decompression. Absent if only a part of it was loaded. */
  sha256: string | undefined
}

const COLUMNS = (['id', 'name', 'path', 'sha256', 'loaded_at'] as const).map(
  (name, index) => ({ name, index, type: name === 'id' ? 'integer' : 'text' }) as const,
)

/** The log of the documents. */
export class DocumentLog {
  private lastId = 0
  private readonly time = new Date().toISOString()

  constructor(private readonly driver: SqlDriver) {}

  /** Goes on with the log that the database has. */
  async resume(): Promise<void> {
    const [{ id }] = await this.driver.query<{ id: unknown }>(`SELECT max("id") AS "id" FROM "${DOCUMENTS_TABLE}"`)
    this.lastId = Number(id)
  }

  /** Forgets all documents, since their rows are replaced. */
  async clear(): Promise<void> {
    await this.driver.run(`DELETE FROM "${DOCUMENTS_TABLE}"`)
  }

  /** Makes the log. It gets the names of the documents that the tables of a schema have had without one. */
  async create(earlier: Schema): Promise<void> {
    const { driver } = this
    const id = `"id" ${driver.dialect.types.integer} PRIMARY KEY`
    await driver.run(
      `CREATE TABLE "${DOCUMENTS_TABLE}" (${id}, "name" TEXT, "path" TEXT, "sha256" TEXT, "loaded_at" TIMESTAMPTZ)`,
    )
    for (const column of ['name', 'path', 'sha256'])
      await driver.run(`CREATE INDEX "${DOCUMENTS_TABLE} ${column}" ON "${DOCUMENTS_TABLE}" ("${column}")`)
    for (const { name } of earlier.tables.filter(({ parent }) => parent === undefined)) {
      const names = `SELECT DISTINCT "_source" FROM ${quoted(name)} WHERE "_source" IS NOT NULL`
      const numbered = `SELECT ${this.lastId} + row_number() OVER (), "_source" FROM (${names}) AS "names"`
      this.lastId += await driver.run(`INSERT INTO "${DOCUMENTS_TABLE}" ("id", "name") ${numbered}`)
    }
  }

  /** Adds documents, and gives the id of the last. */
  async add(documents: readonly LoggedDocument[]): Promise<number> {
    const rows = documents.map(({ name, sha256 }) => [
      String(++this.lastId),
      name,
      name && resolve(name),
      sha256,
      this.time,
    ])
    if (rows.length > 0) await this.driver.insert(DOCUMENTS_TABLE, COLUMNS, batchOf(rows))
    return this.lastId
  }
}
