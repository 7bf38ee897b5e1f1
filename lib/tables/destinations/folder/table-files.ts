// The files of a folder's tables during a run: those that stay, those that are continued, and those that are written anew.
import { join } from 'node:path'
import { batchOf, type RowBatch } from '../../../formats/row-batch.js'
import { BufferedWriters, type TableWriters, type TextRow, type WriterSetup } from '../../../formats/table-writer.js'
import { FolderOutput } from '../../../io/folder.js'
import type { Storage, ValueOptions } from '../../../types/types.js'
import { needsNewCells, planMigration, type TableMigration } from '../../schema/migration-plan.js'
import type { Schema } from '../../schema/schema.js'
import { allParts, partsOf, type PartColumn, type TablePart, type WidthLimit } from '../../schema/table-parts.js'
import type { RowSource } from '../destination.js'
import { inPages, RowMigrator } from '../stored-rows.js'
import { WritingThread } from '../writing-thread.js'

/** What differs between the formats of a folder. */
export interface FolderFormat extends WriterSetup {
  widthLimit: WidthLimit
  storage: Storage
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

/** Writers of Parquet that are on another thread. They take the place of any that it has. */
function writersOn(thread: WritingThread): TableWriters {
  thread.send('openParquet', [])
  return {
    open: (name, file) => thread.send('open', [name, file]),
    add: (name, batch) => thread.send('add', [name], batch),
    end: (name) => thread.send('end', [name]),
  }
}

/** The files that one run writes. */
export class TableFiles implements RowSource {
  tables: readonly TablePart[] = []
  /** The earlier files of tables that stay as they are. */
  readonly kept = new Set<string>()
  readonly storage: Storage
  private readonly writers: TableWriters
  /** The files that are being written. */
  private readonly unfinished = new Set<string>()

  constructor(
    private readonly output: FolderOutput,
    readonly format: FolderFormat,
    readonly layout: FileLayout,
    private readonly thread: WritingThread | undefined,
  ) {
    this.writers = thread ? writersOn(thread) : new BufferedWriters(format)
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
        else this.open(part, this.layout.fileOf(part.name))
      }
      if (canKeep || !migration.from) continue
      for await (const rows of inPages(new RowMigrator(this, before, migration, options).rows())) {
        for (const part of parts) this.write(part, batchOf(rows))
        await this.thread?.drain()
      }
    }
  }

  write(part: TablePart, batch: RowBatch): void {
    const file = this.layout.fileOf(part.name)
    if (!this.unfinished.has(file)) this.open(part, file, this.kept.has(file) ? part.columns.length : undefined)
    this.writers.add(file, batch)
  }

  async end(): Promise<void> {
    for (const file of this.unfinished) this.writers.end(file)
    await this.thread?.drain(0)
  }

  /** Keeps the files of a part, or gives each the columns that it lacks. */
  private keep(part: TablePart, width: number): void {
    for (const file of this.layout.storedFilesOf(part.name)) {
      if (width === part.columns.length) this.kept.add(file)
      else this.open(part, file, width)
    }
  }

  /** With `width`, the file starts with the rows that the folder has under its name, which have so many columns. */
  private open({ name, columns }: TablePart, file: string, width?: number): void {
    const { output } = this
    const earlier = width === undefined ? undefined : { path: join(output.folder, file), width }
    this.kept.delete(file)
    this.unfinished.add(file)
    const path = output.attempt(file, () => output.pathFor(file))
    this.writers.open(file, { table: name, path, shownPath: output.shownPath(file), columns, earlier })
  }
}
