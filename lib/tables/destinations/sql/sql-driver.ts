import type { ColumnSpec, RowBatch } from '../../../formats/row-batch.js'
import type { PartColumn, TablePart } from '../../schema/table-parts.js'
import type { SqlDialect } from './dialects.js'

/** The value for a `?` in a statement. */
export type Parameter = string | number | null

/** How the columns that a table has are to change. */
export interface TableChange {
  before: TablePart
  after: TablePart
  dropped: PartColumn[]
  /** Those whose type, constraint or foreign key changes. */
  changed: { from: PartColumn; to: PartColumn }[]
}

/** A connection that holds the database's lock, in a transaction. Its errors are those that a user should see. */
export interface SqlDriver {
  readonly dialect: SqlDialect
  /** The database as messages show it. */
  readonly name: string
  readonly files: string[]
  /** Returns how many rows the statement changed. */
  run(sql: string, ...parameters: Parameter[]): Promise<number>
  /** An integer may come as a number or as its digits. */
  query<Row>(sql: string, ...parameters: Parameter[]): Promise<Row[]>
  /** Begins a query whose rows `fetch` gives under a name, some at a time, and none after the last. */
  openCursor(name: string, sql: string): Promise<void>
  fetch<Row>(name: string): Promise<Row[]>
  /** The rows may wait in a buffer, but every later statement sees them. `drain` waits until few do. */
  insert(table: string, columns: readonly ColumnSpec[], batch: RowBatch): void
  drain(): Promise<void> | void
  /** Everything whose name a new table cannot have, with the kind of each, such as `table` or `view`. */
  listNames(): Promise<{ name: string; kind: string }[]>
  /** Whether two names stand for the same thing if they differ only in case. */
  readonly ignoresCase: boolean
  /** Empties a table, and gives it the columns of another with its name. Our indexes go, and what the user has made stays. */
  resetTable(before: TablePart, after: TablePart): Promise<void>
  /** Each of these refuses a change that would break or remove something of the user's. */
  dropTable(name: string): Promise<void>
  /** A value whose column changes its type is left for the caller to correct. */
  alterTable(change: TableChange): Promise<void>
  /** Renames a table, or one of its columns. */
  rename(table: string, column: string | undefined, name: string): Promise<void>
  /** Empties one of the library's own tables. */
  emptyTable(name: string): Promise<void>
  /** Notes the XML paths of a table and of some of its columns, if the database has comments. */
  comment?(part: TablePart, columns: readonly PartColumn[]): Promise<void>
  /** Has the query planner look at a table that has just been filled, or at some of its columns, if it needs that. */
  analyze?(table: string, columns?: readonly string[]): Promise<void>
  commit(): Promise<void>
  /** Rolls back, unless it has committed. */
  close(): Promise<void> | void
}
