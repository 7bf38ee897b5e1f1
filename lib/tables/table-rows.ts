import { CsvDialect, type Cell } from '../formats/csv/csv-dialect.js'
import type { ShreddedRecord } from './shredder.js'
import { columnNames, type Table } from './table-layout.js'

/** The rows of one table that are not written yet. */
interface Pending {
  table: Table
  parent: Pending | undefined
  width: number
  count: number
  rows: Cell[][]
}

/** The second pass of `writeTables`: puts each value in its row. */
export class TableRows {
  /** About how many characters are waiting. */
  size = 0
  // An empty string is quoted, so that a database can tell it from null.
  private readonly dialect = new CsvDialect({ quote: 'empty' })
  private readonly pending = new Map<Table, Pending>()
  /** By shape: the table that it starts a row of, and the place of its value. */
  private readonly starts: (Pending | undefined)[] = []
  private readonly places: ({ pending: Pending; index: number } | undefined)[] = []

  constructor(tables: readonly Table[]) {
    for (const table of tables) {
      const header = columnNames(table)
      const pending = {
        table,
        parent: table.parent && this.pending.get(table.parent),
        width: header.length,
        count: 0,
        rows: [header],
      }
      this.pending.set(table, pending)
      this.starts[table.shape.id] = pending
      table.columns.forEach(
        ({ shape }, index) =>
          (this.places[shape.id] = { pending, index: header.length - table.columns.length + index }),
      )
    }
  }

  /** Adds a whole record. */
  add(shreds: ShreddedRecord): void {
    for (let at = 0; at < shreds.length; at += 2) {
      const id = shreds[at] as number
      const value = shreds[at + 1] as string | null
      const started = this.starts[id]
      if (started) {
        const row = new Array<Cell>(started.width).fill(null)
        row[0] = String(++started.count)
        if (started.parent) row[1] = String(started.parent.count)
        started.rows.push(row)
        this.size += 8 * started.width
      }
      const place = this.places[id]
      if (place === undefined || value === null) continue
      place.pending.rows[place.pending.rows.length - 1][place.index] = value
      this.size += value.length
    }
  }

  /** The CSV that is waiting, for each table that has any. */
  *take(): Generator<[Table, Buffer]> {
    this.size = 0
    for (const { table, rows } of this.pending.values())
      if (rows.length > 0) yield [table, this.dialect.encode(rows.splice(0))]
  }
}
