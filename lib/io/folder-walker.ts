// Lists the files in folders.
import { isUtf8 } from 'node:buffer'
import { fstatSync, readdirSync, type Dirent, type Stats } from 'node:fs'
import { sep } from 'node:path'
import type { Entry } from './entry.js'
import { statOf } from './files.js'
import type { Source } from './input.js'
import { realTarget } from './partial-file.js'

/** One of a job's inputs, with its folders and patterns expanded. */
export interface InputFile extends Omit<Entry, 'open' | 'readWhole'> {
  source: Source
  /** The path on disk, if that is not UTF-8 and so no string can name it. */
  rawPath?: Buffer
  /** Why a folder could not be listed. */
  error?: unknown
  /** For a compressed file: the one beside it that it may be a copy of. */
  namesake?: InputFile
}

/** The files and folders that a job writes. A number is a descriptor. */
export interface OwnOutputs {
  outputs?: readonly (string | number)[]
  /** Matches the real paths of numbered parts. */
  parts?: RegExp
}

/** A file or a folder. The paths of a folder are empty or end in a slash. */
interface Place {
  path: string
  innerPath: string
  rawPath?: Buffer
  /** Whether the way to it from the first folder has a symbolic link. */
  isLinked: boolean
}

/** An inode number may have lost digits in a double, so then the times have to agree too. */
const identityOf = ({ dev, ino, ctimeMs }: Stats): string => `${dev}:${ino}:${ino < 2 ** 53 ? '' : ctimeMs}`
const statAt = ({ path, rawPath }: Place): Stats | undefined => statOf(rawPath ?? (path || '.'))
const percentEncoded = (name: Buffer): string =>
  name.toString('latin1').replace(/[%\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`)

function placeIn(folder: Place, entry: Dirent<string | Buffer>): Place {
  const isText = typeof entry.name === 'string' || isUtf8(entry.name)
  const name = isText ? entry.name.toString() : percentEncoded(entry.name as Buffer)
  const place: Place = {
    path: folder.path + name,
    innerPath: folder.innerPath + name,
    isLinked: folder.isLinked || entry.isSymbolicLink(),
  }
  if (folder.rawPath || !isText)
    place.rawPath = Buffer.concat([folder.rawPath ?? Buffer.from(folder.path), Buffer.from(entry.name)])
  const isFolder = entry.isDirectory() || (entry.isSymbolicLink() && statAt(place)?.isDirectory())
  if (!isFolder) return place
  const rawPath = place.rawPath && Buffer.concat([place.rawPath, Buffer.from('/')])
  return { ...place, path: `${place.path}/`, innerPath: `${place.innerPath}/`, rawPath }
}

function placesIn(folder: Place): Place[] {
  const path = folder.rawPath ?? (folder.path || '.')
  let entries: Dirent<string | Buffer>[] = readdirSync(path, { withFileTypes: true })
  if (entries.some(({ name }) => name.includes('\ufffd')))
    entries = readdirSync(path, { withFileTypes: true, encoding: 'buffer' })
  return entries.map((entry) => placeIn(folder, entry)).sort((left, right) => (left.path < right.path ? -1 : 1))
}

/** Gathers the files of one source. A file that is reached both directly and through links counts once. */
export class FolderWalker {
  private readonly found = new Map<string, { file: InputFile; identity: string | undefined; isLinked: boolean }>()
  private readonly outputs: Set<string>
  /** The folders that are being listed, so that a link to one of them is not followed for ever. */
  private readonly open = new Set<string>()
  private readonly listedWhole = new Set<string>()

  constructor(private readonly own: OwnOutputs) {
    const stats = (own.outputs ?? []).flatMap((one) => (typeof one === 'number' ? fstatSync(one) : (statOf(one) ?? [])))
    this.outputs = new Set(stats.map(identityOf))
  }

  get files(): InputFile[] {
    const found = [...this.found.values()]
    const taken = new Set(found.flatMap(({ identity, isLinked }) => (isLinked ? [] : identity)))
    return found.map(({ file, identity, isLinked }) => {
      if (!isLinked || identity === undefined) return file
      const isRepeat = taken.has(identity)
      taken.add(identity)
      return isRepeat ? { ...file, isExcluded: true } : file
    })
  }

  /** Lists a folder in the order of the whole paths. Only what `matches` counts, down to `depth` levels. */
  addFolder(folder: string, matches?: (path: string) => boolean, depth = Infinity): void {
    const path = folder === '' || folder.endsWith('/') || folder.endsWith(sep) ? folder : `${folder}/`
    this.walk({ path, innerPath: '', isLinked: false }, matches, depth)
  }

  /** Adds one file, if it is there. */
  addFile(path: string, innerPath: string): void {
    if (statOf(path)) this.add({ path, innerPath, isLinked: false })
  }

  private walk(folder: Place, matches: ((path: string) => boolean) | undefined, depth: number): void {
    const stats = statAt(folder)
    if (!stats?.isDirectory()) return
    const identity = identityOf(stats)
    const isOwn = folder.innerPath !== '' && this.isOutput(folder.path, stats)
    if (isOwn || this.open.has(identity) || (folder.isLinked && this.listedWhole.has(identity))) return
    let places: Place[]
    try {
      places = placesIn(folder)
    } catch (error) {
      const file = { source: folder.path, name: folder.path, innerPath: folder.innerPath, error }
      return void this.found.set(folder.path, { file, identity: undefined, isLinked: false })
    }
    this.open.add(identity)
    if (!matches) this.listedWhole.add(identity)
    for (const place of places) {
      const isMatch = matches?.(place.innerPath.replace(/\/$/, '')) ?? true
      if (!place.path.endsWith('/')) {
        if (isMatch) this.add(place)
      } else if (isMatch) this.walk(place, undefined, Infinity)
      else if (depth > 1) this.walk(place, matches, depth - 1)
    }
    this.open.delete(identity)
  }

  private add(place: Place): void {
    const { path, innerPath, rawPath, isLinked } = place
    const stats = statAt(place)
    const file: InputFile = { source: path, name: path, innerPath, size: stats?.size ?? 0 }
    if (stats === undefined) file.isUnreadable = isLinked
    else file.isExcluded = !stats.isFile() || this.isOutput(path, stats)
    if (rawPath) file.rawPath = rawPath
    else if (stats) file.path = path
    this.found.set(path, { file, identity: stats && identityOf(stats), isLinked })
  }

  private isOutput(path: string, stats: Stats): boolean {
    const { parts } = this.own
    return this.outputs.has(identityOf(stats)) || (!!parts && /-\d{5}/.test(path) && parts.test(realTarget(path)))
  }
}
