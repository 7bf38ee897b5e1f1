// Lists the files in folders.
import { isUtf8 } from 'node:buffer'
import { fstatSync, readdirSync, type Dirent, type Stats } from 'node:fs'
import { sep } from 'node:path'
import { getOrMake } from '../core/objects.js'
import type { Entry } from './entry.js'
import { entriesIn, statOf } from './files.js'
import type { Source } from './input.js'
import { Listing } from './listing.js'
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

/** A folder with its entries. Those that are not ordinary files have their own `Place`. */
interface ListedFolder extends Place {
  listing: Listing
  others: Map<number, Place>
  isNamed: boolean
}

/** An ordinary file of a folder. Its paths are made when they are asked for. */
class ListedFile implements InputFile {
  constructor(
    private readonly folder: ListedFolder,
    private readonly place: number,
  ) {}

  get path(): string {
    return this.folder.path + this.folder.listing.nameAt(this.place)
  }

  get name(): string {
    return this.path
  }

  get source(): string {
    return this.path
  }

  get innerPath(): string {
    return this.folder.innerPath + this.folder.listing.nameAt(this.place)
  }

  get size(): number {
    return this.folder.listing.sizeAt(this.place)
  }

  get isNamed(): boolean {
    return this.folder.isNamed
  }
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

function list(folder: Place, isNamed: boolean, asBytes = false): ListedFolder {
  const path = folder.rawPath ?? (folder.path || '.')
  const listing = new Listing()
  const others = new Map<number, Place>()
  for (const entry of asBytes ? readdirSync(path, { withFileTypes: true, encoding: 'buffer' }) : entriesIn(path)) {
    const { name } = entry
    if (typeof name === 'string' && name.includes('\ufffd')) return list(folder, isNamed, true)
    if (typeof name === 'string' && entry.isFile() && !folder.rawPath) listing.add(name)
    else {
      const place = placeIn(folder, entry)
      others.set(listing.add(place.path.slice(folder.path.length)), place)
    }
  }
  return { ...folder, listing, others, isNamed }
}

/** Gathers the files of one source. A file that is reached both directly and through links counts once. */
export class FolderWalker {
  private readonly found: InputFile[] = []

  /** The identities of those that were reached through a link. */
  private readonly linked = new Map<InputFile, string>()
  private readonly outputs: Set<string>
  /** The folders that are being listed, so that a link to one of them is not followed for ever. */
  private readonly open = new Set<string>()
  private readonly listedWhole = new Set<string>()

  /** `isNamed` is for a pattern that asks for files of a kind. */
  constructor(
    private readonly own: OwnOutputs,
    private readonly isNamed = false,
  ) {
    const stats = (own.outputs ?? []).flatMap((one) => (typeof one === 'number' ? fstatSync(one) : (statOf(one) ?? [])))
    this.outputs = new Set(stats.map(identityOf))
  }

  get files(): InputFile[] {
    const { found, linked } = this
    if (linked.size === 0) return found
    const targets = new Set(linked.values())
    const taken = new Set<string>()
    for (const file of found) {
      const stats = linked.has(file) ? undefined : statOf(file.rawPath ?? (file.name as string))
      if (stats && targets.has(identityOf(stats))) taken.add(identityOf(stats))
    }
    const takenAs = new Map<string, string | undefined>()
    for (const [file, identity] of linked)
      file.isExcluded ||= taken.has(identity) || getOrMake(takenAs, identity, () => file.name) !== file.name
    return found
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
    let listed: ListedFolder
    try {
      listed = list(folder, this.isNamed)
    } catch (error) {
      this.found.push({ source: folder.path, name: folder.path, innerPath: folder.innerPath, error })
      return
    }
    this.open.add(identity)
    if (!matches) this.listedWhole.add(identity)
    for (const entry of listed.listing.sorted()) {
      const place = listed.others.get(entry)
      if (place === undefined) {
        this.addOrdinary(listed, entry, matches)
        continue
      }
      const isMatch = matches?.(place.innerPath.replace(/\/$/, '')) ?? true
      if (!place.path.endsWith('/')) {
        if (isMatch) this.add(place)
      } else if (isMatch) this.walk(place, undefined, Infinity)
      else if (depth > 1) this.walk(place, matches, depth - 1)
    }
    this.open.delete(identity)
  }

  private addOrdinary(folder: ListedFolder, entry: number, matches?: (path: string) => boolean): void {
    const { isLinked, listing } = folder
    const name = listing.nameAt(entry)
    const place = { path: folder.path + name, innerPath: folder.innerPath + name, isLinked }
    if (matches?.(place.innerPath) === false) return
    const stats = statAt(place)
    if (!stats?.isFile() || isLinked || this.isOutput(place.path, stats)) return this.add(place)
    listing.setSize(entry, stats.size)
    this.found.push(new ListedFile(folder, entry))
  }

  private add(place: Place): void {
    const { path, innerPath, rawPath, isLinked } = place
    const stats = statAt(place)
    const file: InputFile = { source: path, name: path, innerPath, size: stats?.size ?? 0, isNamed: this.isNamed }
    if (stats === undefined) file.isUnreadable = isLinked
    else file.isExcluded = !stats.isFile() || this.isOutput(path, stats)
    if (rawPath) file.rawPath = rawPath
    else if (stats) file.path = path
    this.found.push(file)
    if (isLinked && stats) this.linked.set(file, identityOf(stats))
  }

  private isOutput(path: string, stats: Stats): boolean {
    const { parts } = this.own
    return (
      (this.outputs.size > 0 && this.outputs.has(identityOf(stats))) ||
      (!!parts && /-\d{5}/.test(path) && parts.test(realTarget(path)))
    )
  }
}
