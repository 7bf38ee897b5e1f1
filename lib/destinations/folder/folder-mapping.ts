// What a folder of tables says of itself: its mapping, its files, and what appending needs.
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { statOf, versionOf } from '../../io/files.js'
import { readJsonFile } from '../../io/json-file.js'
import { formatMapping, toMappingFile, type MappingFile } from '../../schema/mapping-file.js'
import { checkMappingFile, fromMappingFile } from '../../schema/mapping-reader.js'
import { withParts, type WidthLimit } from '../../schema/table-parts.js'
import { badTarget, type DestinationOptions, type TargetState } from '../destination.js'

/** The file in which a folder keeps its mapping. */
export const FOLDER_MAPPING_FILE = '_mapping.json'

/** The contents of that file. */
export interface FolderMapping extends MappingFile {
  folder: { format: string; lastIds: Record<string, number>; sizes: Record<string, number>; state?: unknown }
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
    if (!readdirSync(path).some((name) => name.endsWith(`.${format}`))) return undefined
    throw badTarget(path, `has no ${FOLDER_MAPPING_FILE}, so it cannot be appended to`)
  }
  const stored = checkMappingFile(readJsonFile(file), file) as FolderMapping
  if (stored.folder?.format !== format) throw badTarget(path, `holds ${stored.folder?.format} tables, not ${format}`)
  for (const [name, size] of Object.entries(stored.folder.sizes))
    if (statOf(join(path, name))?.size !== size) throw badTarget(join(path, name), 'has changed since it was written')
  return stored
}

/** What a run that appends starts from. */
export function storedState(file: FolderMapping, target: string, widthLimit: WidthLimit): TargetState {
  return {
    schema: withParts(fromMappingFile(file, `The mapping in ${target}`), widthLimit),
    options: file.options ?? {},
    lastIds: new Map(Object.entries(file.folder.lastIds)),
  }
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

/** The CSV files that the load script in a folder names. `writeTables` leaves no other list of them. */
function tablesInScript(folder: string): string[] {
  const script = join(folder, 'load-sqlite.sql')
  if (!statOf(script)?.isFile()) return []
  return [...readFileSync(script, 'utf8').matchAll(/^\.import --csv --skip 1 (\S+)\.csv \1$/gm)].map(
    ([, name]) => `${name}.csv`,
  )
}

/** The files that earlier runs say they wrote. Left beside a new load, they would pass for part of it. */
export function earlierFiles(folder: string): string[] {
  return [FOLDER_MAPPING_FILE, ...Object.keys(peekFolder(folder)?.sizes ?? {}), ...tablesInScript(folder)]
}
