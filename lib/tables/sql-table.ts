import { INLINE_BYTES } from '../formats/csv/table-csv.js'
import type { ValueType } from '../records/row-batch.js'
import type { Column, Mapping, Table } from './mapping.js'

/** A table as it is written. One that is too wide for its database is written as several, which share their `_id`. */
export interface SqlTable {
  name: string
  table: Table
  columns: Column[]
}

/** How wide a table may be. */
export interface WidthLimit {
  columns: number
  /** For a row whose long values are stored elsewhere. */
  bytes: number
}

/** The limits of each database. A row of PostgreSQL has to fit a page of 8 KiB, along with its header. */
export const WIDTH_LIMITS = {
  none: { columns: Infinity, bytes: Infinity },
  sqlite: { columns: 2000, bytes: Infinity },
  postgres: { columns: 1600, bytes: 7900 },
} satisfies Record<string, WidthLimit>

const widthOf = ({ type }: Column): number => (type === 'text' || type === 'decimal' ? INLINE_BYTES + 3 : 8)

/** Cuts tables to a limit. Columns that are added later never move an earlier one. */
export function sqlTablesOf(tables: readonly Table[], limit: WidthLimit): SqlTable[] {
  return tables.flatMap((table) => {
    const parts: SqlTable[] = [{ name: table.name, table, columns: [] }]
    let bytes = 0
    for (const column of table.columns) {
      if (parts[parts.length - 1].columns.length === limit.columns || bytes + widthOf(column) > limit.bytes) {
        const id = { ...table.columns[0], references: table }
        parts.push({ name: `${table.name}__${parts.length + 1}`, table, columns: [id] })
        bytes = widthOf(id)
      }
      parts[parts.length - 1].columns.push(column)
      bytes += widthOf(column)
    }
    return parts
  })
}

/** A table that was written. */
export interface TableSummary {
  name: string
  /** The path of its elements: from the root, or for `writeTables` from the record's own name. */
  path: string
  /** The table that `_parent_id` refers to. For the continuation of a wide table, the one that `_id` refers to. */
  parent: string | undefined
  columns: string[]
  /** How many rows this run wrote. */
  rows: number
}

/** A table of a whole document. */
export interface TypedTableSummary extends TableSummary {
  /** The type of each column. */
  types: ValueType[]
  /** The columns that hold the `_id` of another row, each with the name of that row's table. */
  references: Record<string, string>
}

/** Describes a table for a summary. */
export function describeTable({ name, table, columns }: SqlTable, mapping: Mapping): TypedTableSummary {
  return {
    name,
    path: mapping.pathOf(table.node),
    parent: (columns[0].references ?? table.parent)?.name,
    columns: columns.map((column) => column.name),
    types: columns.map(({ type }) => type),
    references: Object.fromEntries(columns.flatMap((one) => (one.references ? [[one.name, one.references.name]] : []))),
    rows: table.rows,
  }
}
