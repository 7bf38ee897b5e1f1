import { copyFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { TextRow } from '../../../formats/table-writer.js'
import { statOf } from '../../../io/files.js'
import { recoverFolder } from '../../../io/folder-commit.js'
import { FolderOutput } from '../../../io/folder.js'
import { randomSuffix } from '../../../io/temporary.js'
import type { RowBatch } from '../../../formats/row-batch.js'
import type { Schema } from '../../schema/schema.js'
import type { PartColumn, TablePart, WidthLimit } from '../../schema/table-parts.js'
import type { Storage, ValueOptions } from '../../../types/types.js'
import type { DestinationOptions, TableDestination, TargetState } from '../destination.js'
import { fromStoredState, toStoredState } from '../stored-state.js'
import { FolderLog } from './folder-log.js'
import {
  earlierFiles,
  FOLDER_MAPPING_FILE,
  formatFolderMapping,
  guardFolder,
  readFolderMapping,
  refuseUsersFiles,
  watchForChange,
  type FolderMapping,
} from './folder-mapping.js'
import { TableFiles, type FileLayout, type FolderFormat } from './table-files.js'

/** A folder that is ready to be written. */
export interface OpenedFolder {
  options: DestinationOptions
  output: FolderOutput
  /** Present if rows are appended. */
  mapping: FolderMapping | undefined
  /** Throws if rows are appended, and the folder has changed since it was opened. */
  checkUnchanged(): void
}

/** The start of the names of the files with the log of documents. */
export const LOG_NAME = '_documents'

/** Tables in the files of a folder. A subclass says where they lie, and how they join or replace the files that are there. */
export abstract class FolderDestination implements TableDestination {
  readonly name: string
  readonly widthLimit: WidthLimit
  readonly storage: Storage
  readonly isKept = true
  readonly stored: TargetState | undefined
  readonly documents: FolderLog
  protected tableFiles: TableFiles
  /** The size of each file that the folder has, if rows are added to it. */
  protected readonly storedSizes: Record<string, number>
  /** Present from `finish` on. */
  protected state: TargetState | undefined

  /** `logFile` is where this run's documents are noted. If the folder has it already, it is continued. */
  constructor(
    protected readonly opened: OpenedFolder,
    private readonly createFormat: () => FolderFormat,
    layout: FileLayout,
    private readonly logFile: string,
  ) {
    const { options, output, mapping } = opened
    this.tableFiles = new TableFiles(output, createFormat(), layout, options.thread)
    this.name = options.target
    this.widthLimit = this.tableFiles.format.widthLimit
    this.storage = this.tableFiles.storage
    this.storedSizes = mapping?.folder.sizes ?? {}
    this.stored = mapping && fromStoredState(mapping, mapping.folder, this)
    const logs = this.storedLogs.map((name) => join(output.folder, name))
    this.documents = new FolderLog(options.append ? logs : undefined, (lines) => this.addToLog(lines))
  }

  get files(): string[] {
    return this.opened.options.dryRun ? [] : this.opened.output.files
  }

  readRows(part: TablePart, columns: readonly PartColumn[]): AsyncIterable<TextRow[]> {
    return this.tableFiles.readRows(part, columns)
  }

  async migrate(before: Schema, after: Schema, options: ValueOptions): Promise<void> {
    if (!this.opened.options.dryRun) await this.tableFiles.migrate(before, after, options)
  }

  write(table: TablePart, batch: RowBatch): void {
    if (!this.opened.options.dryRun) this.tableFiles.write(table, batch)
  }

  drain(): Promise<void> | undefined {
    return this.opened.options.thread?.drain()
  }

  async discardRows(): Promise<void> {
    const { output, options } = this.opened
    await options.thread?.drain(0)
    for (const name of output.names) if (name !== this.logFile) output.remove(name)
    this.tableFiles = new TableFiles(output, this.createFormat(), this.tableFiles.layout, options.thread)
  }

  async finish(state: TargetState): Promise<void> {
    this.state = state
    await this.tableFiles.end()
    this.documents.flush()
    await this.finishFiles(state)
    this.checkTarget()
  }

  abstract commit(): Promise<void>

  async close(): Promise<void> {
    await this.opened.options.thread?.close()
    this.opened.output.close()
  }

  protected abstract finishFiles(state: TargetState): Promise<void>

  /** The size of each earlier file that stays as it is. */
  protected get keptSizes(): Record<string, number> {
    const names = [...this.tableFiles.kept, ...this.storedLogs.filter((name) => !this.opened.output.names.has(name))]
    return Object.fromEntries(names.map((name) => [name, this.storedSizes[name]]))
  }

  /** Refuses to harm what the folder has. A commit asks again under the folder's lock. */
  protected checkTarget(): void {
    const { options, output, checkUnchanged } = this.opened
    checkUnchanged()
    guardFolder(options, this.state)
    refuseUsersFiles(options, output.names)
  }

  private get storedLogs(): string[] {
    return Object.keys(this.storedSizes).filter((name) => name.startsWith(LOG_NAME))
  }

  private addToLog(lines: string): void {
    const { output } = this.opened
    const { logFile } = this
    if (logFile in this.storedSizes && !output.names.has(logFile))
      copyFileSync(join(output.folder, logFile), output.pathFor(logFile))
    output.append(logFile, lines)
  }
}

/** A folder with one file for each table. Appending makes new, longer files. */
class FilePerTable extends FolderDestination {
  constructor(
    opened: OpenedFolder,
    createFormat: () => FolderFormat,
    private readonly extension: string,
  ) {
    const fileOf = (table: string): string => `${table}.${extension}`
    super(opened, createFormat, { fileOf, storedFilesOf: (table) => [fileOf(table)] }, `${LOG_NAME}.jsonl`)
  }

  protected async finishFiles(state: TargetState): Promise<void> {
    const { output } = this.opened
    const formatState = this.tableFiles.format.finish?.(this.tableFiles.tables)
    const sizes = { ...this.keptSizes, ...output.sizes }
    const folder = { format: this.extension, ...toStoredState(state), sizes, state: formatState }
    output.append(FOLDER_MAPPING_FILE, formatFolderMapping(state, folder))
    await output.finish()
  }

  commit(): Promise<void> {
    const { output } = this.opened
    return output.publish(() => {
      this.checkTarget()
      const { keptSizes } = this
      return earlierFiles(output.folder).filter((name) => !Object.hasOwn(keptSizes, name))
    })
  }
}

/** Opens a folder for tables in the named format. */
export async function openFolder(
  options: DestinationOptions,
  format: string,
  createDestination: (opened: OpenedFolder) => TableDestination,
): Promise<TableDestination> {
  const { target, inputs, signal, dryRun } = options
  await recoverFolder(target, signal)
  guardFolder(options)
  // A dry run must not make the folders on the way to its target.
  const output = new FolderOutput(dryRun && !statOf(target) ? join(tmpdir(), randomSuffix()) : target, inputs)
  try {
    const checkUnchanged = watchForChange(options)
    return createDestination({ options, output, checkUnchanged, mapping: readFolderMapping(options, format) })
  } catch (error) {
    output.close()
    throw error
  }
}

/** Opens a folder whose files have an extension, which is also the name of their format. */
export function openFilePerTable(
  options: DestinationOptions,
  extension: string,
  createFormat: (output: FolderOutput, stored: FolderMapping | undefined) => FolderFormat,
): Promise<TableDestination> {
  const create = (opened: OpenedFolder): TableDestination =>
    new FilePerTable(opened, () => createFormat(opened.output, opened.mapping), extension)
  return openFolder(options, extension, create)
}
