// A table that is too wide for its target is written in several parts, which share their `_id`.
import { getOrMake } from '../../core/objects.js'
import { showPath } from '../../paths/element-path.js'
import type { Column, Schema, Table } from './schema.js'
import type { ValueType } from '../../types/types.js'

/** A column as it is written. */
export interface PartColumn extends Column {
  /** The place of its cell in each row of its table. */
  readonly index: number
}

/** A table as it is written, or a part of one. */
export interface TablePart {
  name: string
  table: Table
  columns: PartColumn[]
}

/** How wide a table may be. */
export interface WidthLimit {
  columns: number
  /** For a row whose long values are stored elsewhere. */
  bytes: number
}

/** The most that PostgreSQL keeps in a row for a value of variable length. */
const INLINE_BYTES = 24
/** A row of PostgreSQL has to fit a page of 8 KiB, along with its header. */
const PAGE_BYTES = 7900
const TEXT_BYTES = INLINE_BYTES + 3

/** The limits of each target. In a PostgreSQL server any column may widen to text, so each counts as that. */
export const WIDTH_LIMITS = {
  none: { columns: Infinity, bytes: Infinity },
  sqlite: { columns: 2000, bytes: Infinity },
  postgresScript: { columns: 1600, bytes: PAGE_BYTES },
  postgres: { columns: Math.floor(PAGE_BYTES / TEXT_BYTES), bytes: Infinity },
} satisfies Record<string, WidthLimit>

const widthOf = ({ type }: Column): number => (type === 'text' || type === 'decimal' ? TEXT_BYTES : 8)

/** Gives each column that has no part the last one, or a new one if that is full. No other column moves. */
function assignParts(table: Table, limit: WidthLimit): Table {
  const [id] = table.columns
  let part = table.columns.reduce((last, column) => Math.max(last, column.part ?? 1), 1)
  const present = table.columns.filter((column) => column.part === part || (column === id && part > 1))
  let count = present.length
  let bytes = present.reduce((sum, column) => sum + widthOf(column), 0)
  const columns = table.columns.map((column) => {
    if (column.part !== undefined) return column
    if (count >= limit.columns || bytes + widthOf(column) > limit.bytes) {
      part = part + 1
      count = 1
      bytes = widthOf(id)
    }
    count++
    bytes += widthOf(column)
    return { ...column, part }
  })
  return { ...table, columns }
}

/** A schema in which every column has its part. */
export function withParts(schema: Schema, limit: WidthLimit): Schema {
  return { ...schema, tables: schema.tables.map((table) => assignParts(table, limit)) }
}

/** The name of a table's part. */
export function partName(table: string, part = 1): string {
  return part === 1 ? table : `${table}__${part}`
}

const partsByTable = new WeakMap<Table, TablePart[]>()

/** The parts of a table. A column without a part lies in the first. */
export function partsOf(table: Table): TablePart[] {
  return getOrMake(partsByTable, table, () => {
    const id: PartColumn = { ...table.columns[0], references: table.name, index: 0 }
    const parts = new Map<number, TablePart>()
    table.columns.forEach((column, index) => {
      const { part = 1 } = column
      const begin = (): TablePart => ({ name: partName(table.name, part), table, columns: part === 1 ? [] : [id] })
      getOrMake(parts, part, begin).columns.push({ ...column, index })
    })
    return [...parts.values()]
  })
}

/** The parts of all tables. */
export function allParts({ tables }: Schema): TablePart[] {
  return tables.flatMap(partsOf)
}

/** A table that was written. */
export interface TableSummary {
  name: string
  /** The path of its elements, from the root. */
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

/** Describes the tables of a schema for a summary, given their numbers of rows. */
export function describeTables(schema: Schema, rows: ReadonlyMap<string, number>): TypedTableSummary[] {
  return allParts(schema).map(({ name, table, columns }) => ({
    name,
    path: showPath(table.path),
    parent: columns[0].references ?? table.parent,
    columns: columns.map((column) => column.name),
    types: columns.map(({ type }) => type),
    references: Object.fromEntries(columns.flatMap((one) => (one.references ? [[one.name, one.references]] : []))),
    rows: rows.get(table.name) ?? 0,
  }))
}
