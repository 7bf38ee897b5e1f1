import { ByteBuilder } from '../../core/byte-builder.js'
import { NULL_CELL, type ColumnSpec, type RowBatch } from '../../records/row-batch.js'
import { Byte } from '../../text/ascii.js'
import { FormatKernel } from '../format-kernel.js'
import { OVERRUN, Result } from '../kernel-layout.js'

/** What some rows have that an import has to put right. It is plain data. */
export interface CsvFindings {
  /** For each column, 1 if it has had a null. */
  hasNull: Uint8Array
  /** Each empty text: the index of its column, and then the `_id` of its row. */
  emptyCells: number[]
  /** Whether a value has a line that is only `\.`, at which psql stops reading. */
  hasEndMarker: boolean
}

const NEEDS_QUOTES = new Uint8Array(256)
for (const byte of [Byte.Quote, Byte.Comma, Byte.Lf, Byte.Cr]) NEEDS_QUOTES[byte] = 1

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
  add(batch: RowBatch): CsvFindings {
    const { bytes, cells, stride, rows } = batch
    const { length } = this.indexes
    this.findings = { hasNull: new Uint8Array(length), emptyCells: [], hasEndMarker: false }
    const isDone =
      FormatKernel.suits(batch, length) && FormatKernel.borrow((instance) => this.addInKernel(batch, instance))
    for (let row = 0; !isDone && row < rows * stride; row += stride) this.addRow(bytes, cells, row)

    return this.findings
  }

  /** Returns false if the kernel declines. */
  private addInKernel(batch: RowBatch, instance: FormatKernel): boolean {
    const { indexes, findings } = this
    const { arena } = instance
    const cellCount = batch.rows * indexes.length
    const { bytesAt, cellsAt, rowSize } = instance.loadBatch(batch)
    const input = [bytesAt, cellsAt, cellsAt + batch.rows * rowSize, rowSize, instance.load(indexes), indexes.length]
    const outSize = 2 * batch.bytes.length + 8 * cellCount + OVERRUN
    const [hasNull, empties, out] = [instance.load(findings.hasNull), arena.take(8 * cellCount), arena.take(outSize)]
    const end = instance.exports.encodeCsv(...input, hasNull, empties, out, out + outSize)
    if (end === 0) return false
    const { bytes, words } = arena
    this.out.addBytes(bytes.subarray(out, end))
    findings.hasNull.set(bytes.subarray(hasNull, hasNull + indexes.length))
    for (let at = empties >> 2; at < words[Result.End] >> 2; at += 2)
      this.noteEmpty(words[at], batch.bytes, batch.cells, words[at + 1])
    return true
  }

  private addRow(bytes: Buffer, cells: Int32Array, row: number): void {
    const { out, indexes } = this
    for (let column = 0; column < indexes.length; column++) {
      const [start, end] = [cells[row + indexes[column]], cells[row + indexes[column] + 1]]
      if (start === NULL_CELL) this.findings.hasNull[column] = 1
      else this.addCell(bytes, start, end)
      if (start !== NULL_CELL && start === end) this.noteEmpty(column, bytes, cells, row)
      out.addByte(column === indexes.length - 1 ? Byte.Lf : Byte.Comma)
    }
  }

  private addCell(bytes: Buffer, start: number, end: number): void {
    const { out } = this
    let plainEnd = start
    while (plainEnd < end && NEEDS_QUOTES[bytes[plainEnd]] === 0) plainEnd++
    if (plainEnd === end && start < end) return out.addRange(bytes, start, end)
    const target = out.reserve(2 * (end - start) + 2)
    let { size } = out
    target[size++] = Byte.Quote
    for (let at = start; at < end; at++) {
      const byte = (target[size++] = bytes[at])
      if (byte === Byte.Quote) target[size++] = byte
      else if (byte === Byte.Backslash && at > start)
        this.findings.hasEndMarker ||= END_MARKER.test(bytes.toString('latin1', at - 1, Math.min(at + 3, end)))
    }
    target[size++] = Byte.Quote
    out.size = size
  }

  private noteEmpty(column: number, bytes: Buffer, cells: Int32Array, row: number): void {
    let id = 0
    for (let at = cells[row]; at < cells[row + 1]; at++) id = 10 * id + (bytes[at] - Byte.Zero)
    this.findings.emptyCells.push(column, id)
  }
}
