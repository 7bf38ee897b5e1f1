// A folder for each table, which holds only part files. A run adds parts, and rewrites only those of a table that changes.
import { mkdirSync, readdirSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { getOrMake, getOwn } from '../../../core/objects.js'
import { statOf } from '../../../io/files.js'
import { truncate } from '../../../text/printable.js'
import { type DestinationOptions, type TableDestination, type TargetState } from '../destination.js'
import { toStoredState } from '../stored-state.js'
import { badTarget } from '../target-errors.js'
import { FolderDestination, LOG_NAME, openFolder, type OpenedFolder } from './folder-destination.js'
import {
  earlierFiles,
  FOLDER_MAPPING_FILE,
  formatFolderMapping,
  peekFolder,
  refuseUsersFiles,
  type FolderMapping,
} from './folder-mapping.js'
import { parquetFormat } from './parquet-folder.js'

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

const partName = (number: number): string => `part-${String(number).padStart(5, '0')}`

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

  constructor(opened: OpenedFolder) {
    const part = partNumber(opened)
    const stored = new Map<string, string[]>()
    for (const name of Object.keys(opened.mapping?.folder.sizes ?? {}).sort())
      getOrMake(stored, dirname(name), () => []).push(name)
    const layout = {
      fileOf: (table: string) => `${table}/${partName(part)}.parquet`,
      storedFilesOf: (table: string) => stored.get(table) ?? [],
    }
    super(opened, parquetFormat, layout, `${LOG_NAME}/${partName(part)}.jsonl`)
    this.part = part
    // A shard in the wrong folder is refused before it reads, too.
    this.keptContents()
  }

  protected async finishFiles(): Promise<void> {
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
      // Those of other shards stay too.
      const keptSizes = options.shard ? (kept?.sizes ?? {}) : this.keptSizes
      this.describe(kept, keptSizes)
      return earlier.filter((name) => !Object.hasOwn(keptSizes, name))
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

  /** Spark takes every file in a table's folder for a part unless its name starts with `.` or `_`, and DuckDB any `*.parquet`. */
  private refuseOtherFiles(ours: ReadonlySet<string>): void {
    for (const { name: table } of this.tableFiles.tables) {
      const folder = join(this.name, table)
      const names = statOf(folder) ? readdirSync(folder) : []
      const other = names.find((name) => /^[^._]|^_.*\.parquet$/.test(name) && !ours.has(`${table}/${name}`))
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

  private describe(kept: Contents | undefined, keptSizes: Record<string, number>): void {
    const { output, options } = this.opened
    const target = this.state as TargetState
    const state = this.nextState(kept)
    const lastIds = new Map(
      [...target.lastIds].map(([table, id]) => [table, Math.max(id, getOwn(kept?.lastIds ?? {}, table) ?? 0)]),
    )
    if (!state.shards?.missing.length) output.append(SUCCESS_FILE, '', { flush: true })
    // A shard knows only its own values.
    const columns = options.shard && { columns: undefined }
    const contents = {
      format: FORMAT,
      ...toStoredState({ ...target, lastIds }),
      ...columns,
      sizes: { ...keptSizes, ...output.sizes },
      state,
    }
    const text = formatFolderMapping(target, contents)
    output.append(FOLDER_MAPPING_FILE, text, { flush: true })
  }
}

/** Opens a Parquet dataset. */
export function openParquetDataset(options: DestinationOptions): Promise<TableDestination> {
  return openFolder(options, FORMAT, (opened) => new ParquetDataset(opened))
}
