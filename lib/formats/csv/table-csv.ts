import { appendFileSync, closeSync, constants, copyFileSync, openSync, readSync } from 'node:fs'
import { ByteBuilder } from '../../core/byte-builder.js'
import { CHUNK_SIZE } from '../../core/stage-logic.js'
import { NULL_CELL, type RowBatch } from '../../records/row-batch.js'
import { INLINE_BYTES } from '../../schema/table-parts.js'
import { Byte } from '../../text/ascii.js'
import type { TableFile, TableWriter } from '../table-writer.js'
import { RowEnds } from './csv-reshape.js'

/** What an import of a CSV file has to put right. */
export interface CsvTraits {
  /** The columns that have had a null, and those that have had an empty text. */
  nulls: Set<string>
  empties: Set<string>
  /** Whether a value has a line that is only `\.`, at which psql stops reading. */
  hasEndMarker: boolean
  /** For a wide table: about how many bytes its largest row takes in PostgreSQL. */
  largestRow?: number
}

const NEEDS_QUOTES = new Uint8Array(256)
for (const byte of [Byte.Quote, Byte.Comma, Byte.Lf, Byte.Cr, Byte.Backslash]) NEEDS_QUOTES[byte] = 1
/** What PostgreSQL keeps in a row for a value that is stored elsewhere. */
const POINTER_BYTES = 18
/** A row with no more columns than this always fits a page. */
const FEW_COLUMNS = 290
const END_MARKER = /[\r\n]\\\.[\r\n]/

function* chunksOf(path: string): Generator<Buffer> {
  const descriptor = openSync(path, 'r')
  const buffer = Buffer.allocUnsafe(4 * CHUNK_SIZE)
  try {
    for (let size; (size = readSync(descriptor, buffer)) > 0;) yield buffer.subarray(0, size)
  } finally {
    closeSync(descriptor)
  }
}

/** Writes a table as CSV for a database: values are exact, null is nothing, and an empty text is `""`. */
export class TableCsv implements TableWriter {
  /** Called with the column and the `_id` of each empty text. */
  onEmpty: ((column: string, id: string) => void) | undefined
  private readonly out = new ByteBuilder()
  private readonly indexes: Int32Array
  private readonly hasNull: Uint8Array

  constructor(
    private readonly file: TableFile,
    readonly traits: CsvTraits,
  ) {
    const { path, columns, earlier } = file
    this.indexes = Int32Array.from(columns, ({ index }) => 2 * index)
    this.hasNull = new Uint8Array(columns.length)
    if (earlier?.width === columns.length) copyFileSync(earlier.path, path, constants.COPYFILE_FICLONE)
    else {
      this.out.addText(`${columns.map(({ name }) => name).join()}\n`)
      if (earlier) this.copyWidened(earlier.path, earlier.width)
    }
  }

  get bufferedBytes(): number {
    return this.out.size
  }

  add({ bytes, cells, stride, rows }: RowBatch): void {
    for (let row = 0; row < rows * stride; row += stride) {
      this.addRow(bytes, cells, row)
      if (this.indexes.length > FEW_COLUMNS) this.measure(cells, row)
    }
  }

  flush(): void {
    appendFileSync(this.file.path, this.out.view)
    this.out.clear(CHUNK_SIZE * 8)
  }

  end(): void {
    this.flush()
    this.file.columns.forEach(({ name }, column) => this.hasNull[column] && this.traits.nulls.add(name))
  }

  private measure(cells: Int32Array, row: number): void {
    let size = this.indexes.length >> 3
    for (const index of this.indexes) {
      const length = cells[row + index + 1] - cells[row + index] + 1
      if (cells[row + index] !== NULL_CELL) size += length <= INLINE_BYTES ? length : POINTER_BYTES
    }
    this.traits.largestRow = Math.max(size, this.traits.largestRow ?? 0)
  }

  /** Most cells are a few bytes, so the output's state stays in local variables for as long as they need no quotes. */
  private addRow(bytes: Buffer, cells: Int32Array, row: number): void {
    const { out, indexes, hasNull } = this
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
    else if (hasBackslash) this.traits.hasEndMarker ||= END_MARKER.test(bytes.toString('latin1', start, end))
  }

  private addEmpty(column: number, id: string): void {
    const { name } = this.file.columns[column]
    this.out.addByte(Byte.Quote)
    this.out.addByte(Byte.Quote)
    this.traits.empties.add(name)
    this.onEmpty?.(name, id)
  }

  /** Copies the rows of an earlier file, without its header, and with nulls in the new columns. */
  private copyWidened(path: string, width: number): void {
    const rowEnds = new RowEnds(Byte.Lf, true)
    const ending = Buffer.from(`${','.repeat(this.indexes.length - width)}\n`)
    let isHeader = true
    this.hasNull.fill(1, width)
    for (const chunk of chunksOf(path)) {
      let start = 0
      for (const end of rowEnds.in(chunk)) {
        if (!isHeader) this.out.addRange(chunk, start, end - 1)
        if (!isHeader) this.out.addBytes(ending)
        ;[start, isHeader] = [end, false]
        if (this.out.size > 4 * CHUNK_SIZE) this.flush()
      }
      if (!isHeader) this.out.addRange(chunk, start, chunk.length)
    }
  }
}
