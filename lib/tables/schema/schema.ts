// What was decided: tables, columns, types and keys. A schema is plain data, and is never changed.
import type { Path } from '../../paths/element-path.js'
import type { ColumnType } from '../../types/types.js'
import type { ValueStats } from '../../types/value-stats.js'

/** A column of a table. */
export interface Column extends Readonly<ColumnType> {
  readonly name: string
  /**
   * - `value`: the values of a path.
   * - `mismatch`: as text, those values of a path that do not fit its `value` column. Only releases up to 0.3.0 made any.
   * - `link`: for a path whose elements are rows of a table that has another path, the row that each lies in.
   */
  readonly role: keyof typeof LIBRARY_COLUMNS | 'value' | 'mismatch' | 'link'
  /** Present for the last three roles. */
  readonly path?: Path
  /** The table whose `_id` it holds. */
  readonly references?: string
  /** Whether it leaves out the text of the element's children, as the path `#text` in a mapping says. */
  readonly isOwnText?: boolean
  /** Whether its path has prose, so that an element with nothing but formatted text is prose too. */
  readonly isMixed?: boolean
  readonly comment?: string
  /** What its values so far have in common, where the target keeps that. */
  readonly stats?: ValueStats
  /** Whether a release up to 0.3.0 may have stored a value without its spelling. */
  readonly lacksSpellings?: boolean
  /** The part of a wide table that it lies in, from 1, once that is fixed. */
  readonly part?: number
}

/** A table: one row for each element at a path. */
export interface Table {
  readonly name: string
  readonly path: Path
  /** The table that `_parent_id` refers to. */
  readonly parent?: string
  readonly columns: readonly Column[]
  /** The columns that have no cells: those that the user has dropped, and links from above a root element. */
  readonly droppedColumns: readonly Column[]
  readonly comment?: string
  /** The columns that identify a record from one delivery to the next. */
  readonly primaryKey?: readonly string[]
}

/** The tables for some documents. */
export interface Schema {
  /** A table comes after its parent. */
  readonly tables: readonly Table[]
  /** Tables that the user or `select` has dropped, with everything inside them. */
  readonly droppedTables: readonly Table[]
}

/** The schema without tables. */
export const EMPTY_SCHEMA: Schema = { tables: [], droppedTables: [] }

/** The columns that the library fills. */
export const LIBRARY_COLUMNS = {
  id: { name: '_id', type: 'integer', comment: 'The number of the row' },
  parent: { name: '_parent_id', type: 'integer', comment: 'The _id of the row around it' },
  position: { name: '_position', type: 'integer', comment: 'Its place among the children of its parent' },
  source: { name: '_source', type: 'text', comment: 'The document that it came from' },
  spellings: { name: '_spellings', type: 'text', comment: 'As JSON, the values that were written otherwise' },
  document: { name: '_document_id', type: 'integer', comment: 'The row of _documents that last wrote it' },
  version: { name: '_version', type: 'text', comment: 'How new it is, as a text that sorts' },
  ancestorKey: { name: '_key', type: 'text', comment: 'A part of its key that an element around it has' },
} as const

/** A column that the library fills. */
export function keyColumn(role: keyof typeof LIBRARY_COLUMNS, references?: string): Column {
  const { name, type } = LIBRARY_COLUMNS[role]
  return { name, role, type, references }
}

/** The column of a table that has a role. */
export function columnFor({ columns }: Pick<Table, 'columns'>, role: Column['role']): Column | undefined {
  return columns.find((column) => column.role === role)
}

/** A schema without the columns that only the database of a feed has. */
export function withoutFeedColumns(schema: Schema): Schema {
  const isOfFeed = ({ role }: Column): boolean => role === 'document' || role === 'version' || role === 'ancestorKey'
  const strip = (table: Table): Table => ({ ...table, columns: table.columns.filter((column) => !isOfFeed(column)) })
  return { ...schema, tables: schema.tables.map(strip) }
}

/** The columns with which a table starts. */
export function keyColumns(parent: string | undefined): Column[] {
  const columns = [keyColumn('id'), ...(parent === undefined ? [] : [keyColumn('parent', parent)])]
  return [...columns, keyColumn(parent === undefined ? 'source' : 'position')]
}

/** Appends a column. The rows of a root table have no position until they can lie within others. */
export function appendColumn(columns: Column[], column: Column): void {
  if (column.role === 'link' && !columns.some(({ role }) => role === 'position')) columns.push(keyColumn('position'))
  columns.push(column)
}

/** A schema with each column of its tables changed. */
export function mapColumns(schema: Schema, change: (column: Column, table: Table) => Column): Schema {
  const changeTable = (table: Table): Table => ({ ...table, columns: table.columns.map((one) => change(one, table)) })
  return { ...schema, tables: schema.tables.map(changeTable) }
}

/** Tables in their order, except that each comes after its parent. */
export function parentsFirst<One extends Pick<Table, 'name' | 'parent'>>(tables: readonly One[]): One[] {
  const byName = new Map(tables.map((table) => [table.name, table]))
  const sorted = new Set<One>()
  const add = (table: One | undefined): void => {
    if (!table || sorted.has(table)) return
    if (table.parent !== undefined) add(byName.get(table.parent))
    sorted.add(table)
  }
  tables.forEach(add)
  return [...sorted]
}
