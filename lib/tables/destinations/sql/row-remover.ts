import { addToCounts } from '../../../core/objects.js'
import type { Schema } from '../../schema/schema.js'
import { allParts, type TablePart } from '../../schema/table-parts.js'
import { foreignKeysOf, quoted } from './ddl.js'
import type { Parameter, SqlDriver } from './sql-driver.js'

const MARKED = 'marked rows'

/** Some rows of one table that are marked for removal. */
export interface MarkedRows {
  table: string
  set: number
  count: number
}

/** Removes rows with all the rows within them. The database does the work in sets, so no id is ever held in memory. */
export class RowRemover {
  /** How many rows have gone from each table. */
  readonly removed = new Map<string, number>()
  private readonly parts: TablePart[]
  private sets = 0

  constructor(
    private readonly driver: SqlDriver,
    schema: Schema,
    /** For each table whose new rows wait in another: that one. */
    private readonly staging: ReadonlyMap<string, string>,
  ) {
    this.parts = allParts(schema)
  }

  /** Notes the rows whose `_id` a query gives. Nothing changes until they are given to `remove`. */
  async mark(table: string, query: string, ...parameters: Parameter[]): Promise<MarkedRows> {
    const { driver } = this
    if (this.sets++ === 0) {
      await driver.run(`CREATE TEMP TABLE "${MARKED}" ("set" INTEGER, "id" BIGINT)`)
      await driver.run(`CREATE INDEX "${MARKED} set" ON "${MARKED}" ("set")`)
    }
    const count = await driver.run(
      `INSERT INTO "${MARKED}" SELECT ${this.sets}, "ids".* FROM (${query}) AS "ids"`,
      ...parameters,
    )
    return { table, set: this.sets, count }
  }

  async remove(...marked: MarkedRows[]): Promise<void> {
    const { driver, parts } = this
    // The list grows as the rows within are found.
    for (const { table, set, count } of marked) {
      if (count === 0) continue
      const ids = `(SELECT "id" FROM "${MARKED}" WHERE "set" = ${set})`
      await driver.analyze?.(MARKED)
      for (const { name } of parts.filter((part) => part.table.name === table)) {
        for (const place of this.placesOf(name)) {
          const removed = await driver.run(`DELETE FROM ${quoted(place)} WHERE "_id" IN ${ids}`)
          if (name === table) addToCounts(this.removed, table, removed)
        }
      }
      for (const part of parts) {
        const links = foreignKeysOf(part).filter(({ references }) => references === table)
        const queries = links.flatMap(({ name }) =>
          this.placesOf(part.name).map((place) => `SELECT "_id" FROM ${quoted(place)} WHERE ${quoted(name)} IN ${ids}`),
        )
        for (const query of queries) marked.push(await this.mark(part.table.name, query))
      }
    }
  }

  private placesOf(table: string): string[] {
    return [table, this.staging.get(table)].filter((name) => name !== undefined)
  }
}
