import { ByteBuilder } from '../../core/byte-builder.js'
import { NULL_CELL, type ColumnSpec, type RowBatch } from '../../records/row-batch.js'
import { INLINE_BYTES } from '../../schema/table-parts.js'
import { Byte } from '../../text/ascii.js'

/** What some rows have that an import has to put right. It is plain data. */
export interface CsvFindings {
  /** For each column, 1 if it has had a null. */
  hasNull: Uint8Array
  /** Each empty text: the index of its column, and then the `_id` of its row. */
  emptyCells: number[]
  /** Whether a value has a line that is only `\.`, at which psql stops reading. */
  hasEndMarker: boolean
  /** For a wide table: about how many bytes its largest row takes in PostgreSQL. */
  largestRow: number
}

const NEEDS_QUOTES = new Uint8Array(256)
for (const byte of [Byte.Quote, Byte.Comma, Byte.Lf, Byte.Cr, Byte.Backslash]) NEEDS_QUOTES[byte] = 1
/** What PostgreSQL keeps in a row for a value that is stored elsewhere. */
const POINTER_BYTES = 18
/** A row with no more columns than this always fits a page. */
const FEW_COLUMNS = 290
const END_MARKER = /[\r\n]\\\.[\r\n]/

/** Encodes rows as CSV for a database: values are exact, null is nothing, and an empty text is `""`. */
export class TableCsvEncoder {
  readonly out = new ByteBuilder()
  private readonly indexes: Int32Array
  private findings!: CsvFindings

  constructor(columns: readonly ColumnSpec[]) {
    this.indexes = Int32Array.from(columns, ({ index }) => 2 * index)
  }

  /** Appends the rows to `out`. */
  add({ bytes, cells, stride, rows }: RowBatch): CsvFindings {
    const { length } = this.indexes
    this.findings = { hasNull: new Uint8Array(length), emptyCells: [], hasEndMarker: false, largestRow: 0 }
    for (let row = 0; row < rows * stride; row += stride) {
      this.addRow(bytes, cells, row)
      if (length > FEW_COLUMNS) this.measure(cells, row)
    }
    return this.findings
  }

  private measure(cells: Int32Array, row: number): void {
    let size = this.indexes.length >> 3
    for (const index of this.indexes) {
      const length = cells[row + index + 1] - cells[row + index] + 1
      if (cells[row + index] !== NULL_CELL) size += length <= INLINE_BYTES ? length : POINTER_BYTES
    }
    this.findings.largestRow = Math.max(size, this.findings.largestRow)
  }

  /** Most cells are a few bytes, so the output's state stays in local variables for as long as they need no quotes. */
  private addRow(bytes: Buffer, cells: Int32Array, row: number): void {
    const { out, indexes } = this
    const { hasNull } = this.findings
    let { bytes: target, size } = out
    for (let column = 0; column < indexes.length; column++) {
      const start = cells[row + indexes[column]]
      const end = start === NULL_CELL ? start : cells[row + indexes[column] + 1]
      if (size + end - start >= target.length) {
        out.size = size
        target = out.reserve(end - start + 1)
      }
      let marks = 0
      for (let at = start; at < end; at++) marks |= NEEDS_QUOTES[(target[size++] = bytes[at])]
      if (start === NULL_CELL) hasNull[column] = 1
      else if (marks !== 0 || start === end) {
        out.size = size - (end - start)
        if (start < end) this.addMarked(bytes, start, end)
        else this.addEmpty(column, bytes.toString('latin1', cells[row], cells[row + 1]))
        target = out.reserve(1)
        size = out.size
      }
      target[size++] = Byte.Comma
    }
    target[size - 1] = Byte.Lf
    out.size = size
  }

  private addMarked(bytes: Buffer, start: number, end: number): void {
    const { out } = this
    const target = out.reserve(2 * (end - start) + 2)
    let size = out.size
    let isQuoted = false
    let hasBackslash = false
    target[size++] = Byte.Quote
    for (let at = start; at < end; at++) {
      const byte = (target[size++] = bytes[at])
      if (NEEDS_QUOTES[byte] === 0) continue
      if (byte === Byte.Quote) target[size++] = byte
      if (byte === Byte.Backslash) hasBackslash = true
      else isQuoted = true
    }
    target[size++] = Byte.Quote
    out.size = isQuoted ? size : out.size + end - start
    if (!isQuoted) bytes.copy(target, out.size - (end - start), start, end)
    else if (hasBackslash) this.findings.hasEndMarker ||= END_MARKER.test(bytes.toString('latin1', start, end))
  }

  private addEmpty(column: number, id: string): void {
    this.out.addByte(Byte.Quote)
    this.out.addByte(Byte.Quote)
    this.findings.emptyCells.push(column, Number(id))
  }
}
