// A folder for each table, which holds only part files. An append or a shard adds parts, and rewrites none.
import { mkdirSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { statOf } from '../../../io/files.js'
import type { RowBatch } from '../../../records/row-batch.js'
import { allParts, type TablePart } from '../../schema/table-parts.js'
import { truncate } from '../../../text/printable.js'
import { badTarget, type DestinationOptions, type TableDestination, type TargetState } from '../destination.js'
import { FolderDestination, openFolder, type OpenedFolder } from './folder-destination.js'
import {
  earlierFiles,
  FOLDER_MAPPING_FILE,
  formatFolderMapping,
  peekFolder,
  refuseUsersFiles,
  type FolderMapping,
} from './folder-mapping.js'
import { parquetFormat } from './parquet-folder.js'
import { TableFiles } from './table-files.js'

type Contents = FolderMapping['folder']

/** What a dataset keeps in its mapping file. */
interface DatasetState {
  datasetFormat: number
  /** The number of the last part, or while shards are missing the number that it will have. */
  lastPart: number
  /** Present if shards wrote the dataset, and nothing was appended since. */
  shards?: { count: number; fingerprint: string; missing: number[] }
}

const FORMAT = 'parquet-dataset'
const DATASET_FORMAT = 1
/** The mark of a complete dataset, as Hadoop and Spark write it. */
const SUCCESS_FILE = '_SUCCESS'

const partName = (number: number): string => `part-${String(number).padStart(5, '0')}.parquet`

function stateOf(contents: Contents | undefined, target: string): DatasetState | undefined {
  if (contents?.format !== FORMAT) return undefined
  const state = contents.state as DatasetState | undefined
  if (state?.datasetFormat === DATASET_FORMAT) return state
  throw badTarget(target, `has datasetFormat ${state?.datasetFormat}, which this version cannot add to`)
}

/** The number of the parts that a run writes. */
function partNumber({ options: { target, shard }, mapping }: OpenedFolder): number {
  const state = stateOf(mapping?.folder, target)
  const missing = state?.shards?.missing ?? []
  if (missing.length > 0)
    throw badTarget(target, `still lacks shard ${truncate(missing.join(', '), 200)}`, 'Run those before you append.')
  return shard?.index ?? (state?.lastPart ?? 0) + 1
}

class ParquetDataset extends FolderDestination {
  missingShards: number[] | undefined
  private readonly part: number
  private readonly tablesWithRows = new Set<string>()

  constructor(opened: OpenedFolder) {
    const [format, part] = [parquetFormat(), partNumber(opened)]
    super(opened, format, new TableFiles(opened.output, format, (table) => `${table}/${partName(part)}`, false))
    this.part = part
    // A shard in the wrong folder is refused before it reads, too.
    this.keptContents()
  }

  override write(table: TablePart, batch: RowBatch): void {
    this.tablesWithRows.add(table.name)
    super.write(table, batch)
  }

  protected async finishFiles(): Promise<void> {
    const { tableFiles, stored } = this
    // A part without rows is only of use to show a table's columns.
    const widths = new Map(stored && allParts(stored.schema).map(({ name, columns }) => [name, columns.length]))
    for (const { name, columns } of tableFiles.tables) {
      if (!this.tablesWithRows.has(name) && widths.get(name) === columns.length)
        this.opened.output.remove(tableFiles.fileOf(name))
    }
    await this.opened.output.finish()
    this.missingShards = this.nextState(this.keptContents()).shards?.missing
  }

  /** The mapping file is made under the folder's lock, since other shards change it too. */
  commit(): Promise<void> {
    const { output, options } = this.opened
    mkdirSync(output.folder, { recursive: true })
    return output.publish(() => {
      this.checkTarget()
      refuseUsersFiles(options, [FOLDER_MAPPING_FILE, SUCCESS_FILE])
      const kept = this.keptContents()
      const earlier = earlierFiles(output.folder)
      this.refuseOtherFiles(new Set(earlier))
      this.describe(kept)
      return kept ? [] : earlier
    })
  }

  /** What the folder has, if this run adds to that. */
  private keptContents(): Contents | undefined {
    const { options, mapping } = this.opened
    if (!options.shard) return mapping?.folder
    const contents = peekFolder(this.name)
    const shards = stateOf(contents, this.name)?.shards
    if (!contents || (shards?.count === options.shard.count && shards.fingerprint === options.shard.fingerprint))
      return contents
    const hint = 'Give every shard the same input, mapping, options and count, and each load a new folder.'
    throw badTarget(this.name, 'holds the tables of another load', hint)
  }

  /** Readers take every file in a table's folder for a part, unless its name starts with `.` or `_`. */
  private refuseOtherFiles(ours: ReadonlySet<string>): void {
    for (const { name: table } of this.tableFiles.tables) {
      const folder = join(this.name, table)
      const names = statOf(folder) ? readdirSync(folder) : []
      const other = names.find((name) => !/^[._]/.test(name) && !ours.has(`${table}/${name}`))
      if (other !== undefined)
        throw badTarget(join(folder, other), 'is not a part of this dataset, but would be read as one', 'Move it away.')
    }
  }

  private nextState(kept: Contents | undefined): DatasetState {
    const { shard } = this.opened.options
    if (!shard) return { datasetFormat: DATASET_FORMAT, lastPart: this.part }
    const { index, count, fingerprint } = shard
    const before = stateOf(kept, this.name)?.shards?.missing ?? Array.from({ length: count }, (_, one) => one + 1)
    const missing = before.filter((one) => one !== index)
    return { datasetFormat: DATASET_FORMAT, lastPart: count, shards: { count, fingerprint, missing } }
  }

  private describe(kept: Contents | undefined): void {
    const { output } = this.opened
    const target = this.state as TargetState
    const state = this.nextState(kept)
    const lastIds = new Map(Object.entries(kept?.lastIds ?? {}))
    for (const [table, id] of target.lastIds) lastIds.set(table, Math.max(id, lastIds.get(table) ?? 0))
    if (!state.shards?.missing.length) output.append(SUCCESS_FILE, '', { flush: true })
    const sizes = { ...kept?.sizes, ...output.sizes }
    const contents = { format: FORMAT, lastIds: Object.fromEntries(lastIds), isOneLoad: target.isOneLoad, sizes, state }
    const text = formatFolderMapping(target, contents)
    output.append(FOLDER_MAPPING_FILE, text, { flush: true })
  }
}

/** Opens a Parquet dataset. */
export function openParquetDataset(options: DestinationOptions): Promise<TableDestination> {
  return openFolder(options, FORMAT, (opened) => new ParquetDataset(opened))
}
