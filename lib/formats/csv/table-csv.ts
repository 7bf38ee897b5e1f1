import { appendFileSync, constants, copyFileSync } from 'node:fs'
import { ByteBuilder } from '../../core/byte-builder.js'
import { CHUNK_SIZE } from '../../core/stage-logic.js'
import { readChunksSync } from '../../io/files.js'
import { Byte } from '../../text/ascii.js'
import { FormatKernel } from '../format-kernel.js'
import { OVERRUN, Result } from '../kernel-layout.js'
import { NULL_CELL, type RowBatch } from '../row-batch.js'
import type { TableFile, TableWriter, TextRow } from '../table-writer.js'
import { RowEnds } from './csv-reshape.js'

/** What an import of a CSV file has to put right. */
export interface CsvTraits {
  /** The columns that have had a null, and those that have had an empty text. */
  nulls: Set<string>
  empties: Set<string>
  /** Whether a value has a line that is only `\.`, at which psql stops reading. */
  hasEndMarker: boolean
}

const NEEDS_QUOTES = new Uint8Array(256)
for (const byte of [Byte.Quote, Byte.Comma, Byte.Lf, Byte.Cr]) NEEDS_QUOTES[byte] = 1

const END_MARKER = /[\r\n]\\\.[\r\n]/
/** Output of this size goes from the kernel straight to the file. */
const WRITTEN_AT_ONCE = 64 * 1024

/** Writes a table as CSV for a database: values are exact, null is nothing, and an empty text is `""`. */
export class TableCsv implements TableWriter {
  /** Called with the column and the `_id` of each empty text. */
  onEmpty: ((column: string, id: number) => void) | undefined
  private readonly out = new ByteBuilder()
  /** The entry of each column within a row of a batch. */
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

  add(batch: RowBatch): void {
    const { stride, rows, arena } = batch
    const suitsKernel = FormatKernel.suits(batch, this.indexes.length)
    if (suitsKernel && FormatKernel.borrow((instance) => this.addInKernel(batch, instance), arena)) return
    const { bytes, cells } = batch
    for (let row = 0; row < rows * stride; row += stride) this.addRow(bytes, cells, row)
  }

  flush(): void {
    appendFileSync(this.file.path, this.out.view)
    this.out.clear(CHUNK_SIZE * 8)
  }

  end(): void {
    this.flush()
    this.file.columns.forEach(({ name }, column) => this.hasNull[column] && this.traits.nulls.add(name))
  }

  /** Returns false if the kernel declines. */
  private addInKernel(batch: RowBatch, instance: FormatKernel): boolean {
    const { indexes } = this
    const { arena } = instance
    const cellCount = batch.rows * indexes.length
    const outSize = 2 * batch.bytes.length + 8 * cellCount + OVERRUN
    const { bytesAt, cellsAt, rowSize } = instance.loadBatch(batch)
    const input = [bytesAt, cellsAt, cellsAt + batch.rows * rowSize, rowSize, instance.load(indexes), indexes.length]
    const hasNull = instance.load(this.hasNull)
    const empties = arena.take(8 * cellCount)
    const out = arena.take(outSize)
    const end = instance.exports.encodeCsv(...input, hasNull, empties, out, out + outSize)
    if (end === 0) return false
    const { bytes, words } = arena
    if (end - out < WRITTEN_AT_ONCE) this.out.addBytes(bytes.subarray(out, end))
    else {
      if (this.out.size > 0) this.flush()
      appendFileSync(this.file.path, bytes.subarray(out, end))
    }
    this.hasNull.set(bytes.subarray(hasNull, hasNull + indexes.length))
    const { bytes: text, cells } = batch
    for (let at = empties >> 2; at < words[Result.End] >> 2; at += 2)
      this.noteEmpty(words[at], text, cells, words[at + 1])
    return true
  }

  private addRow(bytes: Buffer, cells: Int32Array, row: number): void {
    const { out, indexes } = this
    for (let column = 0; column < indexes.length; column++) {
      const start = cells[row + indexes[column]]
      const end = cells[row + indexes[column] + 1]
      if (start === NULL_CELL) this.hasNull[column] = 1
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
        this.traits.hasEndMarker ||= END_MARKER.test(bytes.toString('latin1', at - 1, Math.min(at + 3, end)))
    }
    target[size++] = Byte.Quote
    out.size = size
  }

  private noteEmpty(column: number, bytes: Buffer, cells: Int32Array, row: number): void {
    const { name } = this.file.columns[column]
    let id = 0
    for (let at = cells[row]; at < cells[row + 1]; at++) id = 10 * id + (bytes[at] - Byte.Zero)
    this.traits.empties.add(name)
    this.onEmpty?.(name, id)
  }

  /** Copies the rows of an earlier file, without its header, and with nulls in the new columns. */
  private copyWidened(path: string, width: number): void {
    const rowEnds = new RowEnds(Byte.Lf, true)
    const ending = Buffer.from(`${','.repeat(this.file.columns.length - width)}\n`)
    let isHeader = true
    this.hasNull.fill(1, width)
    for (const chunk of readChunksSync(path)) {
      let start = 0
      for (const end of rowEnds.in(chunk)) {
        if (!isHeader) this.out.addRange(chunk, start, end - 1)
        if (!isHeader) this.out.addBytes(ending)
        start = end
        isHeader = false
        if (this.out.size > 4 * CHUNK_SIZE) this.flush()
      }
      if (!isHeader) this.out.addRange(chunk, start, chunk.length)
    }
  }
}

function cellsOf(line: string): TextRow {
  const cells: TextRow = []
  for (let start = 0; start <= line.length;) {
    const isQuoted = line[start] === '"'
    let end = start
    // A quote that is doubled ends the quoted part and starts it again.
    while (line[end] === '"') end = line.indexOf('"', end + 1) + 1 || line.length
    if (!isQuoted) end = line.includes(',', start) ? line.indexOf(',', start) : line.length
    cells.push(isQuoted ? line.slice(start + 1, end - 1).replaceAll('""', '"') : line.slice(start, end) || null)
    start = end + 1
  }
  return cells
}

/** The rows of a table's file, some at a time, with the cells of the named columns. One that the file lacks is null. */
export function* readTableCsv(path: string, names: readonly string[]): Generator<TextRow[]> {
  const rowEnds = new RowEnds(Byte.Lf, true)
  const line = new ByteBuilder()
  let indexes: number[] | undefined
  for (const chunk of readChunksSync(path)) {
    const rows: TextRow[] = []
    let start = 0
    for (const end of rowEnds.in(chunk)) {
      line.addRange(chunk, start, end - 1)
      const cells = cellsOf(line.view.toString())
      if (indexes) rows.push(indexes.map((index) => cells[index] ?? null))
      indexes ??= names.map((name) => cells.indexOf(name))
      line.clear()
      start = end
    }
    line.addRange(chunk, start, chunk.length)
    yield rows
  }
}
