// The tables in which a database notes the documents that it has had.
import { resolve } from 'node:path'
import { batchOf } from '../../../records/row-batch.js'
import type { Schema } from '../../schema/schema.js'
import { quoted } from './ddl.js'
import type { SqlDriver } from './sql-driver.js'

/** Has a row for each document that was loaded. */
export const DOCUMENTS_TABLE = '_documents'

/** Has a row for each file whose documents have all been had, with its size and its times. Only `syncTables` makes it. */
export const FILES_TABLE = '_files'

/** A document that was loaded. */
export interface LoggedDocument {
  name: string | undefined
  /** Of its content after decompression. Absent if only a part of it was loaded. */
  sha256: string | undefined
}

/** A row of the log. */
export interface EarlierDocument {
  id: number
  name: string | null
  sha256: string | null
}

const COLUMNS = (['id', 'name', 'path', 'sha256', 'loaded_at'] as const).map(
  (name, index) => ({ name, index, type: name === 'id' ? 'integer' : 'text' }) as const,
)

const wholeName = (name: string): string => (/^https?:\/\//.test(name) ? name : resolve(name))

/** The log of the documents. */
export class DocumentLog {
  lastId = 0
  private readonly time = new Date().toISOString()

  constructor(private readonly driver: SqlDriver) {}

  /** Goes on with the log that the database has. */
  async resume(): Promise<void> {
    const [{ id }] = await this.driver.query<{ id: unknown }>(`SELECT max("id") AS "id" FROM "${DOCUMENTS_TABLE}"`)
    this.lastId = Number(id)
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
      name && wholeName(name),
      sha256,
      this.time,
    ])
    if (rows.length > 0) await this.driver.insert(DOCUMENTS_TABLE, COLUMNS, batchOf(rows))
    return this.lastId
  }

  /** How many runs have added documents. */
  async countRuns(): Promise<number> {
    const [{ runs }] = await this.driver.query<{ runs: unknown }>(
      `SELECT count(*) AS "runs" FROM (SELECT DISTINCT "loaded_at" FROM "${DOCUMENTS_TABLE}") AS "times"`,
    )
    return Number(runs)
  }

  /** A name is known also if it is another way to the same file. */
  async latestWithName(name: string | undefined): Promise<EarlierDocument | undefined> {
    const latest = (condition: string): string => `SELECT max("id") FROM "${DOCUMENTS_TABLE}" WHERE ${condition}`
    if (name === undefined) return (await this.select(`"id" = (${latest('"name" IS NULL')})`))[0]
    return (
      await this.select(`"id" IN ((${latest('"name" = ?')}), (${latest('"path" = ?')}))`, name, wholeName(name))
    ).at(-1)
  }

  allWithName(name: string): Promise<EarlierDocument[]> {
    return this.select('"name" = ? OR "path" = ?', name, wholeName(name))
  }

  withHash(sha256: string): Promise<EarlierDocument[]> {
    return this.select('"sha256" = ?', sha256)
  }

  async remove(ids: readonly number[]): Promise<void> {
    if (ids.length > 0) await this.driver.run(`DELETE FROM "${DOCUMENTS_TABLE}" WHERE "id" IN (${ids.join()})`)
  }

  async removeAfter(id: number): Promise<void> {
    await this.driver.run(`DELETE FROM "${DOCUMENTS_TABLE}" WHERE "id" > ${id}`)
  }

  private async select(condition: string, ...parameters: string[]): Promise<EarlierDocument[]> {
    const query = `SELECT "id", "name", "sha256" FROM "${DOCUMENTS_TABLE}" WHERE ${condition} ORDER BY "id"`
    return (await this.driver.query<EarlierDocument>(query, ...parameters)).map((row) => ({
      ...row,
      id: Number(row.id),
    }))
  }
}
