// What a folder of tables says of itself: its mapping, its files, and what appending needs.
import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { statOf, versionOf } from '../../../io/files.js'
import { readJsonFile } from '../../../io/json-file.js'
import { STORAGE } from '../../../types/types.js'
import { formatMapping, toMappingFile, type MappingFile } from '../../schema/mapping-file.js'
import { checkMappingFile } from '../../schema/mapping-reader.js'
import { WIDTH_LIMITS } from '../../schema/table-parts.js'
import { type DestinationOptions, type TargetState } from '../destination.js'
import { refuseHistory, refuseOtherRoot, REPLACE_HINT } from '../replacing.js'
import { fromStoredState, type StoredState } from '../stored-state.js'
import { badTarget } from '../target-errors.js'

/** The file in which a folder keeps its mapping. */
export const FOLDER_MAPPING_FILE = '_mapping.json'

/** The contents of that file. */
export interface FolderMapping extends MappingFile {
  folder: StoredState & {
    format: string
    sizes: Record<string, number>
    state?: unknown
  }
}

/** What a folder's mapping says of the folder, unchecked, if it has one that can be read. */
export function peekFolder(folder: string): FolderMapping['folder'] | undefined {
  try {
    return (readJsonFile(join(folder, FOLDER_MAPPING_FILE)) as FolderMapping).folder
  } catch {
    return undefined
  }
}

/** The mapping of a folder that is appended to, after a check that its files are as they were left. */
export function readFolderMapping(
  { target: path, append }: DestinationOptions,
  format: string,
): FolderMapping | undefined {
  const file = join(path, FOLDER_MAPPING_FILE)
  if (!append || !statOf(path)?.isDirectory()) return undefined
  if (!statOf(file)) {
    if (!readdirSync(path).some((name) => name.endsWith(`.${format}`) || name.endsWith('.parquet'))) return undefined
    throw badTarget(path, `has no ${FOLDER_MAPPING_FILE}, so it cannot be appended to`)
  }
  const stored = checkMappingFile(readJsonFile(file), file) as FolderMapping
  if (stored.folder?.format !== format) throw badTarget(path, `holds ${stored.folder?.format} tables, not ${format}`)
  for (const [name, size] of Object.entries(stored.folder.sizes))
    if (statOf(join(path, name))?.size !== size) throw badTarget(join(path, name), 'has changed since it was written')
  return stored
}

/** The text of a folder's mapping file. */
export function formatFolderMapping({ schema, options }: TargetState, folder: FolderMapping['folder']): string {
  return formatMapping({ ...toMappingFile(schema, options), folder })
}

/** Gives a check that throws if rows are appended, and another run has changed the folder since this call. */
export function watchForChange({ target, append }: DestinationOptions): () => void {
  const currentVersion = (): string | undefined => (append ? versionOf(join(target, FOLDER_MAPPING_FILE)) : undefined)
  const version = currentVersion()
  return () => {
    if (currentVersion() !== version)
      throw badTarget(target, 'was changed by another run meanwhile', 'Nothing was appended. Run it again.')
  }
}

/** The files that earlier runs say they wrote. Left beside a new load, they would pass for part of it. */
export function earlierFiles(folder: string): string[] {
  const contents = peekFolder(folder)
  return contents ? [FOLDER_MAPPING_FILE, ...Object.keys(contents.sizes ?? {})] : []
}

/** Refuses to write over a file that no earlier run has written. */
export function refuseUsersFiles({ target }: DestinationOptions, names: Iterable<string>): void {
  const ours = new Set(earlierFiles(target))
  for (const name of names) {
    if (ours.has(name) || !statOf(join(target, name))) continue
    throw badTarget(
      join(target, name),
      'was not written by load, and would be overwritten',
      'Move it away, or choose another folder.',
    )
  }
}

/** Refuses a plain load over tables that it may not replace. Their root element is checked once the `next` state is known. */
export function guardFolder({ target, append, replace, shard }: DestinationOptions, next?: TargetState): void {
  if (append || replace || shard || !peekFolder(target)) return
  const file = join(target, FOLDER_MAPPING_FILE)
  const mapping = checkMappingFile(readJsonFile(file), file) as FolderMapping
  const earlier = fromStoredState(mapping, mapping.folder, {
    name: target,
    storage: STORAGE.csv,
    widthLimit: WIDTH_LIMITS.none,
  })
  refuseHistory(target, earlier)
  for (const [name, size] of Object.entries(mapping.folder.sizes)) {
    if ((statOf(join(target, name))?.size ?? size) !== size)
      throw badTarget(join(target, name), 'has changed since it was written', REPLACE_HINT)
  }
  if (next) refuseOtherRoot(target, earlier, next)
}
