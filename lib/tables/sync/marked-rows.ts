// The rows that are to go, with all the rows within them. The database does the work in sets, so no id is held in memory.
import { columnsOf, createTemporary, insertRows } from '../destinations/sql/bulk.js'
import { foreignKeysOf, quoted } from '../destinations/sql/ddl.js'
import type { SqlDriver } from '../destinations/sql/sql-driver.js'
import type { Schema } from '../schema/schema.js'
import { allParts, partsOf, type TablePart } from '../schema/table-parts.js'
import { Mark } from './versions.js'

const COLUMNS = columnsOf({ id: 'integer', mark: 'integer', round: 'integer' })

/** Marks rows, and at last removes them. */
export class MarkedRows {
  /** For each table that has any: the temporary table with them. */
  private readonly lists = new Map<string, string>()
  /** The tables whose marks of this round have not been passed on to the rows within. */
  private readonly fresh = new Set<string>()
  private round = 0
  private removed = 0
  private readonly parts: TablePart[]

  constructor(
    private readonly driver: SqlDriver,
    schema: Schema,
    /** For each table whose new rows wait in another: that one. */
    private readonly staging: ReadonlyMap<string, string>,
  ) {
    this.parts = allParts(schema)
  }

  /** The temporary table with a table's marks, if it has any. */
  listOf(table: string): string | undefined {
    return this.lists.get(table)
  }

  /** Makes that. */
  async open(table: string): Promise<string> {
    if (!this.lists.has(table)) this.lists.set(table, await createTemporary(this.driver, COLUMNS, true))
    return this.lists.get(table) as string
  }

  /** Whether any rows can lie within those of a table. */
  holdsRows(table: string): boolean {
    return this.parts.some((part) => foreignKeysOf(part).some(({ references }) => references === table))
  }

  /** Marks rows that have no mark yet. The table's list must be open. */
  async addLosers(table: string, ids: readonly number[]): Promise<void> {
    const mark = String(Mark.Lost)
    const round = String(this.round)
    await insertRows(
      this.driver,
      this.lists.get(table) as string,
      COLUMNS,
      ids.map((id) => [String(id), mark, round]),
    )
    if (ids.length > 0) this.fresh.add(table)
  }

  /** Marks the rows of a table, or of its new rows, that meet a condition as lying within something that goes. */
  async addWithin(table: string, from: string, condition: string): Promise<boolean> {
    const rows = `SELECT "_id", ${Mark.Within}, ${this.round} FROM ${quoted(from)} WHERE ${condition}`
    const count = await this.driver.run(
      `INSERT INTO ${quoted(await this.open(table))} ${rows} ON CONFLICT ("id") DO UPDATE SET "mark" = ${Mark.Within}`,
    )
    if (count > 0) this.fresh.add(table)
    return count > 0
  }

  /** Marks the stored rows whose place new ones take, by the table that pairs them. */
  async addReplaced(table: string, pairs: string): Promise<void> {
    const rows = `SELECT "stored", ${Mark.Lost}, ${this.round} FROM ${quoted(pairs)} WHERE "document" IS NOT NULL`
    if (await this.driver.run(`INSERT INTO ${quoted(await this.open(table))} ${rows}`)) this.fresh.add(table)
  }

  /** Marks all that lies within the rows that were marked since the last call, or removes it if nothing depends on it. Gives the tables in which it has marked any. */
  async spread(): Promise<Set<string>> {
    const reached = new Set<string>()
    while (this.fresh.size > 0) {
      const holders = [...this.fresh]
      const round = this.round++
      this.fresh.clear()
      for (const holder of holders) {
        const list = this.lists.get(holder) as string
        await this.driver.analyze?.(list)
        for (const part of this.parts) {
          for (const { name } of foreignKeysOf(part).filter(({ references }) => references === holder)) {
            const condition = `${quoted(name)} IN (SELECT "id" FROM ${quoted(list)} WHERE "round" = ${round})`
            const needsMarks =
              part.table.primaryKey !== undefined || partsOf(part.table).length > 1 || this.holdsRows(part.table.name)
            for (const from of this.placesOf(part.name)) {
              if (!needsMarks) this.removed += await this.driver.run(`DELETE FROM ${quoted(from)} WHERE ${condition}`)
              else if (await this.addWithin(part.table.name, from, condition)) reached.add(part.table.name)
            }
          }
        }
      }
    }
    return reached
  }

  /** Removes the marked rows, and gives how many there were. */
  async remove(): Promise<number> {
    let count = this.removed
    for (const { name, table } of this.parts.toReversed()) {
      const list = this.lists.get(table.name)
      if (list === undefined) continue
      await this.driver.analyze?.(list)
      for (const place of this.placesOf(name)) {
        const removed = await this.driver.run(
          `DELETE FROM ${quoted(place)} WHERE "_id" IN (SELECT "id" FROM ${quoted(list)})`,
        )
        if (name === table.name) count += removed
      }
    }
    return count
  }

  private placesOf(table: string): string[] {
    return [table, this.staging.get(table)].filter((name) => name !== undefined)
  }
}
