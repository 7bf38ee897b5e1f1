/** The type of a column. A cell holds its value as text: `true` or `false`, and ISO 8601 for times. */
export type ValueType = 'text' | 'integer' | 'decimal' | 'double' | 'boolean' | 'date' | 'timestamp' | 'timestamptz'

/** A type, with the digits of a decimal. */
export interface TypeSpec {
  type: ValueType
  /** How many digits a decimal may have, in all and after its point. */
  precision?: number
  scale?: number
}

/** What a writer needs to know of a column. */
export interface ColumnSpec extends TypeSpec {
  name: string
  /** The place of its cell in each row of a batch. */
  index: number
}

/** The start of a cell that is null. */
export const NULL_CELL = -1

/** Rows of one table, with no string or object for a value. A batch lasts until the call that is given it returns. */
export interface RowBatch {
  /** UTF-8. */
  bytes: Buffer
  /** For each row, and in it for each column: the start and the end of the cell in `bytes`. */
  cells: Int32Array
  /** How many entries of `cells` a row has. */
  stride: number
  rows: number
}
