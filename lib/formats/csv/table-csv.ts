import { appendFileSync, closeSync, constants, copyFileSync, openSync, readSync } from 'node:fs'
import type { ByteBuilder } from '../../core/byte-builder.js'
import { CHUNK_SIZE } from '../../core/stage-logic.js'
import type { RowBatch } from '../../records/row-batch.js'
import { Byte } from '../../text/ascii.js'
import type { TableFile, TableWriter } from '../table-writer.js'
import { RowEnds } from './csv-reshape.js'
import { TableCsvEncoder, type CsvFindings } from './table-csv-encoder.js'

/** What an import of a CSV file has to put right. */
export interface CsvTraits {
  /** The columns that have had a null, and those that have had an empty text. */
  nulls: Set<string>
  empties: Set<string>
  /** Whether a value has a line that is only `\.`, at which psql stops reading. */
  hasEndMarker: boolean
}

/** The bytes of a file. Each chunk lasts until the next is asked for. */
export function* chunksOf(path: string): Generator<Buffer> {
  const descriptor = openSync(path, 'r')
  const buffer = Buffer.allocUnsafe(4 * CHUNK_SIZE)
  try {
    for (let size; (size = readSync(descriptor, buffer)) > 0;) yield buffer.subarray(0, size)
  } finally {
    closeSync(descriptor)
  }
}

/** Writes a table as a CSV file. */
export class TableCsv implements TableWriter {
  /** Called with the column and the `_id` of each empty text. */
  onEmpty: ((column: string, id: number) => void) | undefined
  private readonly encoder: TableCsvEncoder
  private readonly out: ByteBuilder
  private readonly hasNull: Uint8Array

  constructor(
    private readonly file: TableFile,
    readonly traits: CsvTraits,
  ) {
    const { path, columns, earlier } = file
    this.encoder = new TableCsvEncoder(columns)
    this.out = this.encoder.out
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
    this.note(this.encoder.add(batch))
  }

  addCsv(bytes: Buffer, findings: CsvFindings): void {
    if (this.out.size > 0) this.flush()
    appendFileSync(this.file.path, bytes)
    this.note(findings)
  }

  flush(): void {
    appendFileSync(this.file.path, this.out.view)
    this.out.clear(CHUNK_SIZE * 8)
  }

  end(): void {
    this.flush()
    this.file.columns.forEach(({ name }, column) => this.hasNull[column] && this.traits.nulls.add(name))
  }

  private note({ hasNull, emptyCells, hasEndMarker }: CsvFindings): void {
    const { traits } = this
    for (let column = 0; column < hasNull.length; column++) this.hasNull[column] |= hasNull[column]
    for (let at = 0; at < emptyCells.length; at += 2) {
      const { name } = this.file.columns[emptyCells[at]]
      traits.empties.add(name)
      this.onEmpty?.(name, emptyCells[at + 1])
    }
    traits.hasEndMarker ||= hasEndMarker
  }

  /** Copies the rows of an earlier file, without its header, and with nulls in the new columns. */
  private copyWidened(path: string, width: number): void {
    const rowEnds = new RowEnds(Byte.Lf, true)
    const ending = Buffer.from(`${','.repeat(this.file.columns.length - width)}\n`)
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
