// Turns folders and patterns into the files that they stand for.
import { closeSync, fstatSync, openSync, readdirSync, readSync, type Stats } from 'node:fs'
import { sep } from 'node:path'
import dependencies from '../text/dependencies.cjs'
import { failing, SMALL_DOCUMENT, type Entry } from './entry.js'
import { statOf } from './files.js'
import { describeSource, openSource, pathOf, type ReadObserver, type Source } from './input.js'
import { realTarget } from './partial-file.js'

/** One of a job's inputs, with its folders and patterns expanded. */
export interface InputFile extends Pick<Entry, 'name' | 'innerPath' | 'size' | 'path' | 'isExcluded'> {
  source: Source
  /** Why a folder could not be listed. */
  error?: unknown
}

/** The files and folders that a job writes. A number is a descriptor. */
export interface OwnOutputs {
  outputs?: readonly (string | number)[]
  /** Matches the real paths of numbered parts. */
  parts?: RegExp
}

const identityOf = ({ dev, ino }: Stats): string => `${dev}:${ino}`

class FolderWalker {
  readonly files: InputFile[] = []
  private readonly outputs: Stats[]
  /** The folders that are being listed, so that a link to one of them is not followed for ever. */
  private readonly open = new Set<string>()

  constructor(private readonly own: OwnOutputs) {
    this.outputs = (own.outputs ?? []).flatMap((one) =>
      typeof one === 'number' ? fstatSync(one) : (statOf(one) ?? []),
    )
  }

  /** Lists a folder in the order of the whole paths. Only what `matches` counts, down to `depth` levels. */
  walk(folder: string, inner = '', matches?: (path: string) => boolean, depth = Infinity): void {
    const stats = statOf(folder || '.')
    if (!stats?.isDirectory() || this.open.has(identityOf(stats))) return
    const prefix = folder === '' || folder.endsWith('/') || folder.endsWith(sep) ? folder : `${folder}/`
    let names: string[]
    try {
      names = readdirSync(folder || '.', { withFileTypes: true }).map((entry) =>
        entry.isDirectory() || (entry.isSymbolicLink() && statOf(prefix + entry.name)?.isDirectory())
          ? `${entry.name}/`
          : entry.name,
      )
    } catch (error) {
      return void this.files.push({ source: folder, name: folder, innerPath: inner, error })
    }
    this.open.add(identityOf(stats))
    for (const name of names.sort()) {
      const isMatch = matches?.(inner + name.replace(/\/$/, '')) ?? true
      if (!name.endsWith('/')) {
        if (isMatch) this.add(prefix + name, inner + name)
      } else if ((isMatch || depth > 1) && !this.isOutput(prefix + name, statOf(prefix + name)))
        this.walk(prefix + name, inner + name, isMatch ? undefined : matches, depth - 1)
    }
    this.open.delete(identityOf(stats))
  }

  private add(path: string, innerPath: string): void {
    const stats = statOf(path)
    const isExcluded = stats !== undefined && (!stats.isFile() || this.isOutput(path, stats))
    this.files.push({ source: path, name: path, innerPath, size: stats?.size ?? 0, path: stats && path, isExcluded })
  }

  private isOutput(path: string, stats: Stats | undefined): boolean {
    const { parts } = this.own
    if (parts && /-\d{5}/.test(path) && parts.test(realTarget(path))) return true
    // An inode number may have lost digits in a double, so the times have to agree too.
    return this.outputs.some(
      ({ ino, dev, ctimeMs }) =>
        ino === stats?.ino && dev === stats.dev && (ino < 2 ** 53 || ctimeMs === stats.ctimeMs),
    )
  }
}

function expandPattern(text: string, own: OwnOutputs): InputFile[] {
  const picomatch = dependencies.picomatch()
  const { base, glob } = picomatch.scan(text.replaceAll(sep, '/'), { nonegate: true, unescape: true })
  if (glob === '') return []
  const walker = new FolderWalker(own)
  walker.walk(base, '', picomatch(glob, { nonegate: true }), glob.includes('**') ? Infinity : glob.split('/').length)
  return walker.files
}

function expand(source: Source, own: OwnOutputs): InputFile[] {
  const path = pathOf(source)
  if (path === undefined) return [{ source, name: undefined, ...describeSource(source as Exclude<Source, string>) }]
  const stats = statOf(path)
  if (stats?.isDirectory()) {
    const walker = new FolderWalker(own)
    walker.walk(path)
    return walker.files
  }
  const isPattern = !stats && typeof source === 'string' && /^[^<]*[*?[{]/.test(path)
  const matches = isPattern ? expandPattern(path, own) : []
  // A path that leads nowhere fails when its turn comes.
  return matches.length > 0 ? matches : [{ source, name: path, ...(stats?.isFile() && { path, size: stats.size }) }]
}

/** The inputs that some sources stand for. An existing file wins over a pattern. */
export function listFiles(sources: readonly Source[], own: OwnOutputs = {}): InputFile[] {
  return sources.flatMap((source) => expand(source, own))
}

/** Reads a small file without the event loop, which takes a tenth of the time. Undefined if its size has changed. */
function readSmallFile(path: string, size: number): Buffer | undefined {
  const bytes = Buffer.allocUnsafe(size + 1)
  const descriptor = openSync(path, 'r')
  try {
    return readSync(descriptor, bytes, 0, size + 1, null) === size ? bytes.subarray(0, size) : undefined
  } finally {
    closeSync(descriptor)
  }
}

/** An input as something to read. Only one of many is read whole. */
export function entryOf(file: InputFile, watch: ReadObserver, isOneOfMany: boolean): Entry {
  const { name, innerPath, size, path, isExcluded, source, error } = file
  const isSmall = isOneOfMany && path !== undefined && (size as number) <= SMALL_DOCUMENT
  return {
    name,
    innerPath,
    size,
    path,
    isExcluded,
    readWhole: () => (isSmall ? readSmallFile(path, size as number) : undefined),
    open: () => (error ? failing(error) : openSource(source, watch)),
  }
}
