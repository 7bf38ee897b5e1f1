// The files of a folder's tables during a run: those that stay, those that are continued, and those that are written anew.
import { join } from 'node:path'
import { getOrMake } from '../../../core/objects.js'
import type { TableFile, TableWriter, TextRow } from '../../../formats/table-writer.js'
import { FolderOutput } from '../../../io/folder.js'
import { batchOf, type RowBatch } from '../../../records/row-batch.js'
import type { Storage, ValueOptions } from '../../../types/types.js'
import { needsNewCells, planMigration, type TableMigration } from '../../schema/migration-plan.js'
import type { Schema } from '../../schema/schema.js'
import { allParts, partsOf, type PartColumn, type TablePart, type WidthLimit } from '../../schema/table-parts.js'
import { inPages, RowMigrator, type RowSource } from '../stored-rows.js'

/** What differs between the formats of a folder. */
export interface FolderFormat {
  widthLimit: WidthLimit
  storage: Storage
  /** The writers together hold about this many bytes. */
  bufferSize: number
  /** How many a single table may hold, if that is fewer. */
  flushSize?: number
  createWriter(table: TablePart, file: TableFile): TableWriter
  readRows(path: string, columns: readonly PartColumn[]): AsyncIterable<TextRow[]> | Iterable<TextRow[]>
  /** Writes any further files, and gives what a later run that appends needs to know. */
  finish?(tables: readonly TablePart[]): unknown
}

/** Where the rows of each table lie. */
export interface FileLayout {
  /** The file that this run writes. If the folder has it already, it is continued. */
  fileOf(table: string): string
  /** Those that the folder has, in order. */
  storedFilesOf(table: string): string[]
}

/** Whether the earlier files of a table have the first columns of each of its parts, as they stand. */
function onlyGrows({ table, from, isMoved, sources }: TableMigration, storage: Storage): boolean {
  if (!from || isMoved || from.name !== table.name) return false
  return from.columns.every((column, index) => {
    const later = table.columns[index]
    return (
      later && sources.get(later) === column && later.name === column.name && !needsNewCells(column, later, storage)
    )
  })
}

/** The files that one run writes. */
export class TableFiles implements RowSource {
  tables: readonly TablePart[] = []
  /** The earlier files of tables that stay as they are. */
  readonly kept = new Set<string>()
  readonly storage: Storage
  private readonly writers = new Map<string, TableWriter>()
  private buffered = 0

  constructor(
    private readonly output: FolderOutput,
    readonly format: FolderFormat,
    readonly layout: FileLayout,
  ) {
    this.storage = format.storage
  }

  async *readRows({ name }: TablePart, columns: readonly PartColumn[]): AsyncGenerator<TextRow[]> {
    for (const file of this.layout.storedFilesOf(name))
      yield* this.format.readRows(join(this.output.folder, file), columns)
  }

  /** Rewrites just the tables whose shape changes. */
  async migrate(before: Schema, after: Schema, options: ValueOptions): Promise<void> {
    const widths = new Map(allParts(before).map(({ name, columns }) => [name, columns.length]))
    this.tables = allParts(after)
    for (const migration of planMigration(before, after)) {
      const parts = partsOf(migration.table)
      const isGrown = onlyGrows(migration, this.storage)
      const canKeep = isGrown && parts.every(({ name }) => widths.has(name))
      for (const part of parts) {
        if (canKeep) this.keep(part, widths.get(part.name) as number)
        else this.writers.set(part.name, this.createWriter(part, this.layout.fileOf(part.name)))
      }
      if (canKeep || !migration.from) continue
      for await (const rows of inPages(new RowMigrator(this, before, migration, options).rows()))
        for (const part of parts) this.write(part, batchOf(rows))
    }
  }

  write(part: TablePart, batch: RowBatch): void {
    const file = this.layout.fileOf(part.name)
    const width = this.kept.has(file) ? part.columns.length : undefined
    const writer = getOrMake(this.writers, part.name, () => this.createWriter(part, file, width))
    this.buffered -= writer.bufferedBytes
    this.output.attempt(file, () => {
      writer.add(batch)
      if (writer.bufferedBytes > (this.format.flushSize ?? Infinity)) writer.flush()
    })
    this.buffered += writer.bufferedBytes
    if (this.buffered > this.format.bufferSize) this.flushLargest()
  }

  end(): void {
    for (const [name, writer] of this.writers) this.output.attempt(this.layout.fileOf(name), () => writer.end())
  }

  /** Keeps the files of a part, or gives each the columns that it lacks. */
  private keep(part: TablePart, width: number): void {
    for (const file of this.layout.storedFilesOf(part.name)) {
      if (width === part.columns.length) this.kept.add(file)
      else if (file === this.layout.fileOf(part.name)) this.writers.set(part.name, this.createWriter(part, file, width))
      else this.output.attempt(file, () => this.createWriter(part, file, width).end())
    }
  }

  /** With `width`, the file starts with the rows that the folder has under its name, which have so many columns. */
  private createWriter(part: TablePart, file: string, width?: number): TableWriter {
    const { output } = this
    const earlier = width === undefined ? undefined : { path: join(output.folder, file), width }
    this.kept.delete(file)
    return output.attempt(file, () =>
      this.format.createWriter(part, { path: output.pathFor(file), columns: part.columns, earlier }),
    )
  }

  /** Writes out the largest buffers, until half of the room is free. */
  private flushLargest(): void {
    const writers = [...this.writers].sort(([, left], [, right]) => right.bufferedBytes - left.bufferedBytes)
    this.buffered = writers.reduce((sum, [, writer]) => sum + writer.bufferedBytes, 0)
    for (const [name, writer] of writers) {
      if (this.buffered <= this.format.bufferSize / 2) return
      this.buffered -= writer.bufferedBytes
      this.output.attempt(this.layout.fileOf(name), () => writer.flush())
    }
  }
}
