import { renameSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import type { CsvFindings } from '../../../formats/csv/table-csv-encoder.js'
import type { TableFile, TableWriter } from '../../../formats/table-writer.js'
import type { FolderOutput } from '../../../io/folder.js'
import type { RowBatch } from '../../../records/row-batch.js'
import type { Schema } from '../../schema/schema.js'
import { allParts, type TablePart, type WidthLimit } from '../../schema/table-parts.js'
import type { Storage } from '../../../types/types.js'

/** What differs between the formats of a folder. */
export interface FolderFormat {
  widthLimit: WidthLimit
  storage: Storage
  /** Whether its writers have `addCsv`. */
  isCsv?: boolean
  /** The writers together hold about this many bytes. */
  bufferSize: number
  /** How many a single table may hold, if that is fewer. */
  flushSize?: number
  createWriter(table: TablePart, file: TableFile): TableWriter
  /** Writes any further files, and gives what a later run that appends needs to know. */
  finish?(tables: readonly TablePart[]): unknown
}

/** The files that one run writes, one for each table. */
export class TableFiles {
  tables: readonly TablePart[] = []
  private readonly writers = new Map<string, TableWriter>()
  private buffered = 0

  /** With `continuesStored`, a file starts with the rows that the folder has under its name. */
  constructor(
    private readonly output: FolderOutput,
    private readonly format: FolderFormat,
    readonly fileOf: (table: string) => string,
    private readonly continuesStored: boolean,
  ) {}

  migrate(before: Schema, after: Schema): void {
    const { output, format } = this
    const widths = new Map(allParts(before).map(({ name, columns }) => [name, columns.length]))
    this.tables = allParts(after)
    for (const table of this.tables) {
      const writer = this.writers.get(table.name)
      const width = writer || this.continuesStored ? widths.get(table.name) : undefined
      if (writer && width === table.columns.length) continue
      const name = this.fileOf(table.name)
      const path = output.pathFor(name)
      const source = writer ? `${path}.earlier` : join(output.folder, name)
      output.attempt(name, () => {
        writer?.end()
        if (writer) renameSync(path, source)
        const earlier = width === undefined ? undefined : { path: source, width }
        this.writers.set(table.name, format.createWriter(table, { path, columns: table.columns, earlier }))
        if (writer) rmSync(source)
      })
    }
  }

  write({ name }: TablePart, batch: RowBatch): void {
    const writer = this.writers.get(name) as TableWriter
    this.buffered -= writer.bufferedBytes
    writer.add(batch)
    if (writer.bufferedBytes > (this.format.flushSize ?? Infinity))
      this.output.attempt(this.fileOf(name), () => writer.flush())
    this.buffered += writer.bufferedBytes
    if (this.buffered > this.format.bufferSize) this.flushLargest()
  }

  writeCsv({ name }: TablePart, bytes: Buffer, findings: CsvFindings): void {
    const writer = this.writers.get(name) as TableWriter
    this.buffered -= writer.bufferedBytes
    this.output.attempt(this.fileOf(name), () => writer.addCsv?.(bytes, findings))
  }

  end(): void {
    for (const [name, writer] of this.writers) this.output.attempt(this.fileOf(name), () => writer.end())
  }

  /** Writes out the largest buffers, until half of the room is free. */
  private flushLargest(): void {
    const writers = [...this.writers].sort(([, left], [, right]) => right.bufferedBytes - left.bufferedBytes)
    this.buffered = writers.reduce((sum, [, writer]) => sum + writer.bufferedBytes, 0)
    for (const [name, writer] of writers) {
      if (this.buffered <= this.format.bufferSize / 2) return
      this.buffered -= writer.bufferedBytes
      this.output.attempt(this.fileOf(name), () => writer.flush())
    }
  }
}
