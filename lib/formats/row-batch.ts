import { ByteBuilder } from '../core/byte-builder.js'
import { WasmArena } from '../core/wasm.js'
import type { TypeSpec } from '../types/types.js'

/** What a writer needs to know of a column. */
export interface ColumnSpec extends TypeSpec {
  name: string
  /** The place of its cell in each row of a batch. */
  index: number
  /** As in `ColumnType`. */
  minScale?: number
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
  /** Present if it lies in the memory of a kernel. Taking more of that replaces `bytes` and `cells`. */
  arena?: WasmArena
  /** The same for the batches of several tables that share their `bytes`. */
  group?: object
}

/** A batch of rows of equal length, given the text of each cell. */
export function batchOf(rows: readonly (readonly (string | null | undefined)[])[]): RowBatch {
  const texts = new ByteBuilder()
  const stride = 2 * (rows[0]?.length ?? 0)
  const cells = new Int32Array(rows.length * stride).fill(NULL_CELL)
  let at = 0
  for (const row of rows) {
    for (const text of row) {
      if (typeof text === 'string') {
        cells[at] = texts.size
        texts.addText(text)
        cells[at + 1] = texts.size
      }
      at += 2
    }
  }
  return { bytes: texts.view, cells, stride, rows: rows.length }
}
