// Many rows at once: reading them, inserting them, and changing their cells.
import type { TextRow } from '../../../formats/table-writer.js'
import { batchOf, type ColumnSpec } from '../../../formats/row-batch.js'
import type { ValueType } from '../../../types/types.js'
import type { Column, Table } from '../../schema/schema.js'
import { partsOf } from '../../schema/table-parts.js'
import type { RowSource } from '../destination.js'
import { inPages } from '../stored-rows.js'
import { quoted } from './ddl.js'
import type { SqlDriver } from './sql-driver.js'

/** Numbers the temporary tables and the cursors of a process. */
let serial = 0

/** The columns for rows of texts, by their names and types in order. */
export function columnsOf(types: Record<string, ValueType>): ColumnSpec[] {
  return Object.entries(types).map(([name, type], index) => ({ name, type, index }))
}

/** Makes a temporary table, and gives its name. With `hasKey`, the first column is its primary key. */
export async function createTemporary(
  driver: SqlDriver,
  columns: readonly ColumnSpec[],
  hasKey = false,
): Promise<string> {
  const { types, temporaryEnd } = driver.dialect
  const name = `xml-sluice ${++serial}`
  const definitions = columns.map(
    (column, index) => `${quoted(column.name)} ${types[column.type]}${hasKey && index === 0 ? ' PRIMARY KEY' : ''}`,
  )
  await driver.run(`CREATE TEMP TABLE ${quoted(name)} (${definitions.join(', ')})${temporaryEnd}`)
  return name
}

/** Inserts rows of texts. */
export async function insertRows(
  driver: SqlDriver,
  table: string,
  columns: readonly ColumnSpec[],
  rows: Parameters<typeof batchOf>[0],
): Promise<void> {
  if (rows.length > 0) driver.insert(table, columns, batchOf(rows))
  await driver.drain()
}

/** The rows of a query, some at a time. */
export async function* pagesOf<Row>(driver: SqlDriver, sql: string): AsyncGenerator<Row[]> {
  const cursor = `xml-sluice ${++serial}`
  await driver.openCursor(cursor, sql)
  for (let rows; (rows = await driver.fetch<Row>(cursor)).length > 0;) yield rows
}

/** The one value of a query, as a number. Null gives 0. */
export async function queryNumber(driver: SqlDriver, sql: string): Promise<number> {
  const [row = {}] = await driver.query<object>(sql)
  return Number(Object.values(row)[0] ?? 0)
}

/** Reads the rows that a database has. */
export function rowSourceOf(driver: SqlDriver): RowSource {
  return {
    storage: driver.dialect.storage,
    async *readRows({ name }, columns) {
      const cells = columns.map((column, index) => `${driver.dialect.toCell(column)} AS "${index}"`)
      const query = `SELECT ${cells.join(', ')} FROM ${quoted(name)} ORDER BY ${quoted(name)}."_id"`
      for await (const rows of pagesOf<Record<number, string | number | null>>(driver, query))
        yield rows.map((row) => columns.map((_, index) => (row[index] === null ? null : String(row[index]))))
    },
  }
}

/** New cells for some columns, which wait in temporary tables. */
export class CellUpdate {
  private readonly parts: { name: string; staged: string; columns: readonly ColumnSpec[] }[] = []

  private constructor(private readonly driver: SqlDriver) {}

  /** Each row has its `_id` and the new cells, at the indexes of their columns. */
  static async stage(
    driver: SqlDriver,
    table: Table,
    changing: readonly Column[],
    rows: AsyncIterable<TextRow>,
  ): Promise<CellUpdate> {
    const parts = partsOf(table).map(({ name, columns }) => ({
      name,
      columns: columns.filter(({ index }) => index === 0 || changing.includes(table.columns[index])),
    }))
    return CellUpdate.stageParts(
      driver,
      parts.filter(({ columns }) => columns.length > 1),
      inPages(rows),
    )
  }

  /** The first column of each part is its table's primary key. */
  static async stageParts(
    driver: SqlDriver,
    parts: readonly { name: string; columns: readonly ColumnSpec[] }[],
    pages: AsyncIterable<TextRow[]> | Iterable<TextRow[]>,
  ): Promise<CellUpdate> {
    const update = new CellUpdate(driver)
    for (const part of parts) update.parts.push({ ...part, staged: await createTemporary(driver, part.columns, true) })
    for await (const rows of pages)
      for (const { staged, columns } of update.parts) await insertRows(driver, staged, columns, rows)
    return update
  }

  /** Changes only the rows that differ, so that triggers and replicas hear of no others. */
  async apply(): Promise<void> {
    const { driver } = this
    for (const { name, staged, columns } of this.parts) {
      const [key, ...others] = columns.map((column) => quoted(column.name))
      const table = quoted(name)
      const settings = others.map((column) => `${column} = "new".${column}`).join(', ')
      const [stored, later] = [table, '"new"'].map(
        (owner) => `(${others.map((column) => `${owner}.${column}`).join(', ')})`,
      )
      await driver.analyze?.(staged)
      await driver.run(
        `UPDATE ${table} SET ${settings} FROM ${quoted(staged)} AS "new" WHERE ${table}.${key} = "new".${key} AND ${stored} IS DISTINCT FROM ${later}`,
      )
    }
  }
}
