import { readdirSync, readFileSync, renameSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import type { TableFile, TableWriter } from '../../formats/table-writer.js'
import { statOf, versionOf } from '../../io/files.js'
import { recoverFolder } from '../../io/folder-commit.js'
import { FolderOutput } from '../../io/folder.js'
import { readJsonFile } from '../../io/json-file.js'
import type { RowBatch } from '../../records/row-batch.js'
import { formatMapping, toMappingFile, type MappingFile } from '../../schema/mapping-file.js'
import { checkMappingFile, fromMappingFile } from '../../schema/mapping-reader.js'
import type { Schema } from '../../schema/schema.js'
import { allParts, withParts, type TablePart, type WidthLimit } from '../../schema/table-parts.js'
import type { Storage } from '../../schema/types.js'
import { badTarget, type DestinationOptions, type TableDestination, type TargetState } from '../destination.js'

/** What differs between the formats of a folder. */
export interface FolderFormat {
  widthLimit: WidthLimit
  storage: Storage
  /** The writers together hold about this many bytes. */
  bufferSize: number
  /** How many a single table may hold, if that is fewer. */
  flushSize?: number
  createWriter(table: TablePart, file: TableFile): TableWriter
  /** Writes any further files, and gives what a later run that appends needs to know. */
  finish?(tables: readonly TablePart[]): unknown
}

/** The file in which a folder keeps its mapping, and what appending needs. */
export const FOLDER_MAPPING_FILE = '_mapping.json'

/** The contents of that file. */
export interface FolderMapping extends MappingFile {
  folder: { format: string; lastIds: Record<string, number>; sizes: Record<string, number>; state?: unknown }
}

/** The mapping of a folder that is appended to, after a check that its files are as they were left. */
function readFolderMapping({ target: path, append }: DestinationOptions, format: string): FolderMapping | undefined {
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
class FolderDestination implements TableDestination {
  readonly widthLimit: WidthLimit
  readonly storage: Storage
  private readonly writers = new Map<string, TableWriter>()
  private parts: readonly TablePart[] = []
  private buffered = 0

  constructor(
    readonly name: string,
    private readonly output: FolderOutput,
    private readonly extension: string,
    private readonly format: FolderFormat,
    readonly stored: TargetState | undefined,
    /** If rows are appended: that of the folder's mapping file when it was read. */
    private readonly version: string | undefined,
  ) {
    this.widthLimit = format.widthLimit
    this.storage = format.storage
  }

  get files(): string[] {
    return this.output.files
  }

  migrate(before: Schema, after: Schema): void {
    const { output, format } = this
    const widths = new Map(allParts(before).map(({ name, columns }) => [name, columns.length]))
    this.parts = allParts(after)
    for (const table of this.parts) {
      const [width, writer] = [widths.get(table.name), this.writers.get(table.name)]
      if (writer && width === table.columns.length) continue
      const name = `${table.name}.${this.extension}`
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

  write({ name }: TablePart, batch: RowBatch): void {
    const writer = this.writers.get(name) as TableWriter
    this.buffered -= writer.bufferedBytes
    writer.add(batch)
    if (writer.bufferedBytes > (this.format.flushSize ?? Infinity))
      this.output.attempt(`${name}.${this.extension}`, () => writer.flush())
    this.buffered += writer.bufferedBytes
    if (this.buffered > this.format.bufferSize) this.flushLargest()
  }

  async finish(state: TargetState | undefined): Promise<void> {
    const { output, format, extension } = this
    for (const [name, writer] of this.writers) output.attempt(`${name}.${extension}`, () => writer.end())
    const formatState = format.finish?.(this.parts)
    if (state) {
      const lastIds = Object.fromEntries(state.lastIds)
      const folder = { format: extension, lastIds, sizes: output.sizes, state: formatState }
      output.append(FOLDER_MAPPING_FILE, formatMapping({ ...toMappingFile(state.schema, state.options), folder }))
    }
    await output.finish()
  }

  commit(): Promise<void> {
    const { output, version } = this
    return output.publish(() => {
      if (version !== undefined && versionOf(join(output.folder, FOLDER_MAPPING_FILE)) !== version)
        throw badTarget(this.name, 'was changed by another run meanwhile', 'Nothing was appended. Run it again.')
      // Tables left by an earlier run would pass for part of this one.
      return [FOLDER_MAPPING_FILE, ...earlierFiles(output.folder), ...tablesInScript(output.folder)]
    })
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
      this.output.attempt(`${name}.${this.extension}`, () => writer.flush())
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

/** Opens a folder whose files have an extension, which is also the name of their format. */
export async function openFolder(
  options: DestinationOptions,
  extension: string,
  createFormat: (output: FolderOutput, stored: FolderMapping | undefined) => FolderFormat,
): Promise<TableDestination> {
  const { target, append, inputs, signal } = options
  await recoverFolder(target, signal)
  const output = new FolderOutput(target, inputs)
  try {
    const version = append ? versionOf(join(output.folder, FOLDER_MAPPING_FILE)) : undefined
    const file = readFolderMapping(options, extension)
    const format = createFormat(output, file)
    const stored = file && {
      schema: withParts(fromMappingFile(file, `The mapping in ${target}`), format.widthLimit),
      options: file.options ?? {},
      lastIds: new Map(Object.entries(file.folder.lastIds)),
    }
    return new FolderDestination(target, output, extension, format, stored, version)
  } catch (error) {
    output.close()
    throw error
  }
}
