import { readdirSync, readFileSync, renameSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import type { TableFile, TableWriter } from '../../formats/table-writer.js'
import { statOf, versionOf } from '../../io/files.js'
import type { FolderOutput } from '../../io/folder.js'
import { readJsonFile } from '../../io/json-file.js'
import type { NumberStorage } from '../../records/mapping/value-stats.js'
import type { RowBatch } from '../../records/row-batch.js'
import { checkMappingFile, formatMapping, type MappingFile } from '../mapping-file.js'
import type { SqlTable, WidthLimit } from '../sql-table.js'
import { badTarget, type StoredTables, type TableTarget, type TargetOptions } from './table-target.js'

/** What differs between the formats of a folder. */
export interface FolderFormat {
  /** The format's name, which is also its files' extension. */
  name: string
  widthLimit: WidthLimit
  storage: NumberStorage
  /** The writers together hold about this many bytes. */
  bufferSize: number
  /** How many a single table may hold, if that is fewer. */
  flushSize?: number
  createWriter(table: SqlTable, file: TableFile): TableWriter
  /** Writes any further files, and gives what a later run that appends needs to know. */
  finish?(tables: readonly SqlTable[]): unknown
}

/** The file in which a folder keeps its mapping, and what appending needs. */
export const FOLDER_MAPPING_FILE = '_mapping.json'

/** The contents of that file. */
export interface FolderMapping extends MappingFile {
  folder: { format: string; lastIds: Record<string, number>; sizes: Record<string, number>; state?: unknown }
}

/** The mapping of a folder that is appended to, after a check that its files are as they were left. */
export function readFolderMapping({ path, append }: TargetOptions, format: string): FolderMapping | undefined {
  const file = join(path, FOLDER_MAPPING_FILE)
  if (!append || !statOf(path)?.isDirectory()) return undefined
  if (!statOf(file)) {
    if (!readdirSync(path).some((name) => name.endsWith(`.${format}`))) return undefined
    throw badTarget(path, `has no ${FOLDER_MAPPING_FILE}, so it cannot be appended to`)
  }
  const stored = checkMappingFile(readJsonFile(file), file) as FolderMapping
  if (stored.folder?.format !== format) throw badTarget(path, `holds ${stored.folder?.format} tables, not ${format}`)
  for (const [name, size] of Object.entries(stored.folder.sizes))
    if (statOf(join(path, name))?.size !== size) throw badTarget(join(path, name), 'has changed since it was written')
  return stored
}

/** The files that an earlier run says it wrote. */
function earlierFiles(folder: string): string[] {
  try {
    return Object.keys((readJsonFile(join(folder, FOLDER_MAPPING_FILE)) as FolderMapping).folder.sizes)
  } catch {
    return []
  }
}

/** A folder with a file for each table. */
export class FolderTarget implements TableTarget {
  readonly widthLimit: WidthLimit
  readonly storage: NumberStorage
  readonly stored: StoredTables | undefined
  private readonly writers = new Map<string, TableWriter>()
  private tables: readonly SqlTable[] = []
  private buffered = 0
  private readonly version: string

  constructor(
    private readonly output: FolderOutput,
    private readonly format: FolderFormat,
    stored: FolderMapping | undefined,
  ) {
    this.widthLimit = format.widthLimit
    this.storage = format.storage
    this.stored = stored && { mapping: stored, lastIds: new Map(Object.entries(stored.folder.lastIds)) }
    this.version = versionOf(join(output.folder, FOLDER_MAPPING_FILE))
  }

  get files(): string[] {
    return this.output.files
  }

  begin(tables: readonly SqlTable[], earlier: readonly SqlTable[]): void {
    const { output, format } = this
    const widths = new Map(earlier.map(({ name, columns }) => [name, columns.length]))
    this.tables = tables
    for (const table of tables) {
      const [width, writer] = [widths.get(table.name), this.writers.get(table.name)]
      if (writer && width === table.columns.length) continue
      const name = `${table.name}.${format.name}`
      const path = output.pathFor(name)
      const source = writer ? `${path}.earlier` : join(output.folder, name)
      output.attempt(name, () => {
        writer?.end()
        if (writer) renameSync(path, source)
        const file = {
          path,
          columns: table.columns,
          earlier: width === undefined ? undefined : { path: source, width },
        }
        this.writers.set(table.name, format.createWriter(table, file))
        if (writer) rmSync(source)
      })
    }
  }

  write({ name }: SqlTable, batch: RowBatch): void {
    const writer = this.writers.get(name) as TableWriter
    this.buffered -= writer.bufferedBytes
    writer.add(batch)
    if (writer.bufferedBytes > (this.format.flushSize ?? Infinity))
      this.output.attempt(`${name}.${this.format.name}`, () => writer.flush())
    this.buffered += writer.bufferedBytes
    if (this.buffered > this.format.bufferSize) this.flushLargest()
  }

  async finish(mapping: MappingFile | undefined): Promise<void> {
    const { output, format, tables } = this
    for (const [name, writer] of this.writers) output.attempt(`${name}.${format.name}`, () => writer.end())
    const state = format.finish?.(tables)
    if (mapping) {
      const lastIds = Object.fromEntries(tables.map(({ table }) => [table.name, table.lastId]))
      const folder = { format: format.name, lastIds, sizes: output.sizes, state }
      output.append(FOLDER_MAPPING_FILE, formatMapping({ ...mapping, folder }))
    }
    await output.finish()
  }

  publish(): void {
    const { output } = this
    if (this.stored && versionOf(join(output.folder, FOLDER_MAPPING_FILE)) !== this.version)
      throw badTarget(output.folder, 'was changed by another run meanwhile')
    // Tables left by an earlier run would pass for part of this one.
    output.publish([...earlierFiles(output.folder), ...tablesInScript(output.folder), FOLDER_MAPPING_FILE])
  }

  close(): void {
    this.output.close()
  }

  /** Writes out the largest buffers, until half of the room is free. */
  private flushLargest(): void {
    const writers = [...this.writers].sort(([, left], [, right]) => right.bufferedBytes - left.bufferedBytes)
    this.buffered = writers.reduce((sum, [, writer]) => sum + writer.bufferedBytes, 0)
    for (const [name, writer] of writers) {
      if (this.buffered <= this.format.bufferSize / 2) return
      this.buffered -= writer.bufferedBytes
      this.output.attempt(`${name}.${this.format.name}`, () => writer.flush())
    }
  }
}

/** The CSV files that the load script in a folder names. `writeTables` leaves no other list of them. */
function tablesInScript(folder: string): string[] {
  const script = join(folder, 'load-sqlite.sql')
  if (!statOf(script)?.isFile()) return []
  return [...readFileSync(script, 'utf8').matchAll(/^\.import --csv --skip 1 (\S+)\.csv \1$/gm)].map(
    ([, name]) => `${name}.csv`,
  )
}
