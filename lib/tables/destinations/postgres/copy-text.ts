// Rows in the text format of PostgreSQL's `COPY`.
import type { ByteBuilder } from '../../../core/byte-builder.js'
import { NULL_CELL, type ColumnSpec, type RowBatch } from '../../../records/row-batch.js'
import { Byte } from '../../../text/ascii.js'

/** The letter after the backslash, for each byte that needs one. */
const ESCAPES = new Uint8Array(256)
for (const [byte, letter] of ['\\\\', '\tt', '\nn', '\rr']) ESCAPES[byte.charCodeAt(0)] = letter.charCodeAt(0)
const NULL_LETTER = 'N'.charCodeAt(0)

/** Appends some columns of a batch. */
export function addCopyRows(
  out: ByteBuilder,
  columns: readonly ColumnSpec[],
  { bytes, cells, stride, rows }: RowBatch,
): void {
  for (let row = 0; row < rows * stride; row += stride) {
    for (const { index } of columns) {
      const start = cells[row + 2 * index]
      const end = start === NULL_CELL ? start : cells[row + 2 * index + 1]
      const target = out.reserve(2 * (end - start) + 3)
      let { size } = out
      if (start === NULL_CELL) {
        target[size++] = Byte.Backslash
        target[size++] = NULL_LETTER
      }
      for (let at = start; at < end; at++) {
        const letter = ESCAPES[bytes[at]]
        if (letter !== 0) target[size++] = Byte.Backslash
        target[size++] = letter || bytes[at]
      }
      target[size++] = Byte.Tab
      out.size = size
    }
    out.bytes[out.size - 1] = Byte.Lf
  }
}
