import { ByteBuilder } from '../core/byte-builder.js'
import type { TypeSpec } from '../types/types.js'

/** What a writer needs to know of a column. */
export interface ColumnSpec extends TypeSpec {
  name: string
  /** The place of its cell in each row of a batch. */
  index: number
}

/** The start of a cell that is null. */
export const NULL_CELL = -1

/** Rows of one table, with no string or object for a value. A batch lasts until the next is asked for. */
export interface RowBatch {
  /** UTF-8. */
  bytes: Buffer
  /** For each row, and in it for each column: the start and the end of the cell in `bytes`. */
  cells: Int32Array
  /** How many entries of `cells` a row has. */
  stride: number
  rows: number
}

/** A batch of rows of equal length, given the text of each cell. */
export function batchOf(rows: readonly (readonly (string | undefined)[])[]): RowBatch {
  const texts = new ByteBuilder()
  const cells = rows.flat().flatMap((text) => {
    if (text === undefined) return [NULL_CELL, NULL_CELL]
    const start = texts.size
    texts.addText(text)
    return [start, texts.size]
  })
  return { bytes: texts.view, cells: Int32Array.from(cells), stride: cells.length / rows.length, rows: rows.length }
}
