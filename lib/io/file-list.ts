// Turns folders and patterns into the files that they stand for.
import { closeSync, openSync, readSync } from 'node:fs'
import { sep } from 'node:path'
import { markCopies } from './compressed-copies.js'
import { failing, SMALL_DOCUMENT, type Entry } from './entry.js'
import { expandBraces, hasRange, hasWildcard, matcherFor, withoutEscapes } from './file-pattern.js'
import { statOf } from './files.js'
import { FolderWalker, type InputFile, type OwnOutputs } from './folder-walker.js'
import { charsetIn, describeSource, openSource, pathOf, type ReadObserver, type Source } from './input.js'
import { readFile } from './read-file.js'

/** Takes the leading folders that exist off a pattern, since a real name wins over what it would match. */
function splitAtPattern(start: string, pattern: string): [folder: string, rest: string] {
  const names = pattern.split('/')
  let folder = start
  while (names.length > 1) {
    const [name] = names
    const readings = hasWildcard(name) ? [name] : [name, withoutEscapes(name)]
    const real = readings.find((one) => statOf(`${folder}${one}/`)?.isDirectory())
    if (real === undefined) break
    folder += `${real}/`
    names.shift()
  }
  return [folder, names.join('/')]
}

/** The files come in the order of their paths, but a range such as `{9..11}` keeps its own. */
function expandPattern(text: string, own: OwnOutputs): InputFile[] {
  const [base, pattern] = splitAtPattern('', text.replaceAll(sep, '/'))
  const namesEnding = /\.[^/]*[^/*]$/.test(pattern)
  const walker = new FolderWalker(own, namesEnding)
  const alternatives = expandBraces(pattern)
  for (const alternative of alternatives) {
    const [folder, rest] = splitAtPattern(base, alternative)
    const depth = rest.includes('**') ? Infinity : rest.split('/').length
    const name = withoutEscapes(rest)
    if (hasWildcard(rest)) walker.addFolder(folder, matcherFor([rest.replace(/\/$/, '/**')]), depth)
    else if (statOf(folder + name)?.isDirectory()) walker.addFolder(folder + name)
    else walker.addFile(folder + name, name)
  }
  const files =
    alternatives.length > 1 ? [...new Map(walker.files.map((file) => [file.name, file])).values()] : walker.files

  return hasRange(pattern) ? files : inOrderOfNames(files)
}

/** Some files in the order of their names. Those of a folder are so already, and sorting would make each name many times. */
export function inOrderOfNames<Files extends readonly InputFile[]>(files: Files): Files | InputFile[] {
  const byName = (left: InputFile, right: InputFile): number =>
    (left.name as string) < (right.name as string) ? -1 : 1
  return files.every((file, index) => index === 0 || byName(files[index - 1], file) < 0)
    ? files
    : files.toSorted(byName)
}

function expand(source: Source, own: OwnOutputs): InputFile[] {
  const path = pathOf(source)
  if (path === undefined) return [{ source, name: undefined, ...describeSource(source as Exclude<Source, string>) }]
  const stats = statOf(path)
  if (stats?.isDirectory()) {
    const walker = new FolderWalker(own)
    walker.addFolder(path)
    return walker.files
  }
  const isPattern = !stats && typeof source === 'string' && /^[^<]*[*?[{(]/.test(path)
  const matches = isPattern ? expandPattern(path, own) : []
  // A path that leads nowhere fails when its turn comes.
  return matches.length > 0 ? matches : [{ source, name: path, ...(stats?.isFile() && { path, size: stats.size }) }]
}

/** The inputs that some sources stand for. An existing file wins over a pattern. */
export function listFiles(sources: readonly Source[], own: OwnOutputs = {}): InputFile[] {
  return sources.flatMap((source) => markCopies(expand(source, own)))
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
  const { source, name, innerPath, path, size, rawPath, error, isExcluded, isUnreadable, isNamed, namesake } = file
  const isSmall = isOneOfMany && path !== undefined && (size as number) <= SMALL_DOCUMENT
  const onContentType = (type: unknown): void => {
    entry.charset = charsetIn(type)
  }
  const entry: Entry & Pick<InputFile, 'namesake'> = {
    name,
    innerPath,
    path,
    size,
    isExcluded,
    isUnreadable,
    isNamed,
    namesake,
    charset: file.charset,
    canReopen: (path ?? rawPath) !== undefined || source instanceof Uint8Array,
    readWhole: () => (isSmall ? readSmallFile(path, size as number) : undefined),
    open: () =>
      error ? failing(error) : openSource(rawPath ? readFile(rawPath) : source, { ...watch, onContentType }),
  }
  return entry
}
