// Replaces some files of a folder so that it never holds old and new ones together, and can be completed after a crash.
//
// The new files are renamed, as one folder, to `.commit`. From then on the change counts as made. The old files go, and only
// then do the new ones move in.
import {
  copyFileSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmdirSync,
  rmSync,
  writeFileSync,
} from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { statOf } from './files.js'
import { PartialFile, realTarget, syncFolder } from './partial-file.js'
import { withLockFile } from './process-lock.js'

const COMMIT_FOLDER = '.xml-sluice.commit'
const LOCK_FILE = '.xml-sluice.lock'
/** Lists the old files that have no new version. It is there until all old files have gone. */
const STALE_LIST = '.stale'

/** A file whose name starts with `_` describes the others, so it is the first to go and the last to come. */
const describersLast = (left: string, right: string): number => Number(left[0] === '_') - Number(right[0] === '_')

/** Whether the name is that of a link to a file elsewhere. Such a link stays, and its file is replaced. */
const isLink = (path: string): boolean => lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink() ?? false

function moveIn(source: string, path: string): void {
  mkdirSync(dirname(path), { recursive: true })
  if (!isLink(path) && !isLink(dirname(path))) return renameSync(source, path)
  // The link may lead to another file system.
  const file = new PartialFile(path)
  copyFileSync(source, file.partial)
  file.publish()
  rmSync(source)
}

/** The files of a folder, and those one folder down. */
function filesIn(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) =>
    entry.isDirectory() ? readdirSync(join(folder, entry.name)).map((name) => `${entry.name}/${name}`) : entry.name,
  )
}

/** Removes a file, and the folder below `folder` that held nothing else. */
function removeStale(folder: string, name: string): void {
  const parent = join(folder, dirname(name))
  if (!statOf(parent)?.isDirectory()) return
  rmSync(join(folder, name), { force: true })
  if (dirname(name) !== '.' && !isLink(parent) && readdirSync(parent).length === 0) rmdirSync(parent)
}

function completeCommit(folder: string): void {
  const commit = join(folder, COMMIT_FOLDER)
  if (!statOf(commit)) return
  const names = filesIn(commit).sort(describersLast)
  const added = names.filter((name) => name !== STALE_LIST)
  if (names.length > added.length) {
    const stale = readFileSync(join(commit, STALE_LIST), 'utf8').split('\0')
    const replaced = added.filter((name) => statOf(join(folder, name)))
    for (const name of replaced.toReversed()) rmSync(realTarget(join(folder, name)))
    for (const name of stale) if (isOwnPath(name)) removeStale(folder, name)
    syncFolder(folder)
    rmSync(join(commit, STALE_LIST))
    syncFolder(commit)
  }
  for (const name of added) moveIn(join(commit, name), join(folder, name))
  for (const parent of new Set(added.map(dirname))) if (parent !== '.') syncFolder(join(folder, parent))
  rmSync(commit, { recursive: true })
  syncFolder(folder)
}

/** Whether a name that was read from a file stands for a file in the folder itself or a dataset's part, and leads nowhere else. */
export function isOwnPath(name: string): boolean {
  const first = name.replace(/\/part-\d+\.(?:parquet|jsonl)$/, '')
  return first === basename(first) && !/^\.{0,2}$/.test(first)
}

/** Completes the change that a killed run has begun in a folder, if there is one. */
export async function recoverFolder(folder: string, signal?: AbortSignal): Promise<void> {
  if (statOf(join(folder, COMMIT_FOLDER)) || statOf(join(folder, LOCK_FILE)))
    await withLockFile(join(folder, LOCK_FILE), () => completeCommit(folder), signal)
}

/**
 * Moves the files of `source`, which lies on the same file system, into a folder. `findStale` is called under the folder's
 * lock: it gives the names of further files to remove, or throws to leave the folder as it is.
 */
export async function commitFolder(folder: string, source: string, findStale: () => string[]): Promise<void> {
  await withLockFile(join(folder, LOCK_FILE), () => {
    completeCommit(folder)
    writeFileSync(join(source, STALE_LIST), findStale().join('\0'), { flush: true })
    syncFolder(source)
    renameSync(source, join(folder, COMMIT_FOLDER))
    syncFolder(folder)
    completeCommit(folder)
  })
}
