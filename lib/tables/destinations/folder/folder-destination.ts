import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { statOf } from '../../../io/files.js'
import { recoverFolder } from '../../../io/folder-commit.js'
import { FolderOutput } from '../../../io/folder.js'
import { randomSuffix } from '../../../io/temporary.js'
import type { RowBatch } from '../../../records/row-batch.js'
import type { Schema } from '../../schema/schema.js'
import type { TablePart, WidthLimit } from '../../schema/table-parts.js'
import type { Storage } from '../../../types/types.js'
import type { DestinationOptions, TableDestination, TargetState } from '../destination.js'
import {
  earlierFiles,
  FOLDER_MAPPING_FILE,
  formatFolderMapping,
  guardFolder,
  readFolderMapping,
  refuseUsersFiles,
  storedState,
  watchForChange,
  type FolderMapping,
} from './folder-mapping.js'
import { TableFiles, type FolderFormat } from './table-files.js'

/** A folder that is ready to be written. */
export interface OpenedFolder {
  options: DestinationOptions
  output: FolderOutput
  /** Present if rows are appended. */
  mapping: FolderMapping | undefined
  /** Throws if rows are appended, and the folder has changed since it was opened. */
  checkUnchanged(): void
}

/** Tables in the files of a folder. A subclass says how they join or replace the files that are there. */
export abstract class FolderDestination implements TableDestination {
  readonly name: string
  readonly widthLimit: WidthLimit
  readonly storage: Storage
  readonly stored: TargetState | undefined
  readonly writeCsv: TableDestination['writeCsv']
  /** Present from `finish` on. */
  protected state: TargetState | undefined

  constructor(
    protected readonly opened: OpenedFolder,
    protected readonly format: FolderFormat,
    protected readonly tableFiles: TableFiles,
  ) {
    this.name = opened.options.target
    this.widthLimit = format.widthLimit
    this.storage = format.storage
    this.stored = opened.mapping && storedState(opened.mapping, this.name, format.widthLimit)
    if (format.isCsv && !opened.options.dryRun) this.writeCsv = tableFiles.writeCsv.bind(tableFiles)
  }

  get files(): string[] {
    return this.opened.options.dryRun ? [] : this.opened.output.files
  }

  migrate(before: Schema, after: Schema): void {
    if (!this.opened.options.dryRun) this.tableFiles.migrate(before, after)
  }

  write(table: TablePart, batch: RowBatch): void {
    if (!this.opened.options.dryRun) this.tableFiles.write(table, batch)
  }

  async finish(state: TargetState): Promise<void> {
    this.state = state
    this.tableFiles.end()
    await this.finishFiles(state)
    this.checkTarget()
  }

  abstract commit(): Promise<void>

  protected abstract finishFiles(state: TargetState): Promise<void>

  /** Refuses to harm what the folder has. A commit asks again under the folder's lock. */
  protected checkTarget(): void {
    const { options, output, checkUnchanged } = this.opened
    checkUnchanged()
    guardFolder(options, this.state)
    refuseUsersFiles(options, output.names)
  }

  close(): void {
    this.opened.output.close()
  }
}

/** A folder with one file for each table. Appending makes new, longer files. */
class FilePerTable extends FolderDestination {
  constructor(
    opened: OpenedFolder,
    format: FolderFormat,
    private readonly extension: string,
  ) {
    super(opened, format, new TableFiles(opened.output, format, (table) => `${table}.${extension}`, true))
  }

  protected async finishFiles(state: TargetState): Promise<void> {
    const { output } = this.opened
    const formatState = this.format.finish?.(this.tableFiles.tables)
    const lastIds = Object.fromEntries(state.lastIds)
    const folder = {
      format: this.extension,
      lastIds,
      isOneLoad: state.isOneLoad,
      sizes: output.sizes,
      state: formatState,
    }
    output.append(FOLDER_MAPPING_FILE, formatFolderMapping(state, folder))
    await output.finish()
  }

  commit(): Promise<void> {
    const { output } = this.opened
    return output.publish(() => {
      this.checkTarget()
      return earlierFiles(output.folder)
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
    new FilePerTable(opened, createFormat(opened.output, opened.mapping), extension)
  return openFolder(options, extension, create)
}
