import {
  closeSync,
  fchmodSync,
  fchownSync,
  fstatSync,
  fsync,
  fsyncSync,
  lstatSync,
  openSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  renameSync,
  type Stats,
} from 'node:fs'
import { basename, dirname, isAbsolute, join, sep } from 'node:path'
import { promisify } from 'node:util'
import { statOf } from './files.js'
import { forgetTemporary, partialPath, removeAbandoned, removeTemporary, trackTemporary } from './temporary.js'

const MAX_LINKS = 40
const STICKY_BIT = 0o1000

/**
 * The path of the file that writing to `path` would reach, whether or not it exists. The system resolves `..` after it has
 * followed the links before it, so the path is never normalised as text.
 */
export function realTarget(path: string): string {
  for (let hops = 0; hops <= MAX_LINKS; hops++) {
    let folder: string
    try {
      folder = realpathSync.native(dirname(path))
    } catch {
      // Creating the file will fail, with the reason.
      return isAbsolute(path) ? path : process.cwd() + sep + path
    }
    path = join(folder, basename(path))
    if (!lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) break
    const link = readlinkSync(path)
    path = isAbsolute(link) ? link : folder + sep + link
  }
  return path
}

/** Whether another file system is mounted on a file, as a container's bind mount is. */
function isMountPoint(path: string, stats: Stats): boolean {
  if (stats.dev !== statOf(dirname(path))?.dev && process.platform !== 'linux') return true
  if (!statOf('/proc/self/mountinfo')) return false
  const escaped = path.replace(/[ \t\n\\]/g, (character) => `\\${character.charCodeAt(0).toString(8).padStart(3, '0')}`)
  return readFileSync('/proc/self/mountinfo', 'utf8')
    .split('\n')
    .some((line) => line.split(' ')[4] === escaped)
}

/** Fails now for a file that a rename will not be able to replace. */
export function checkReplaceable(path: string, stats: Stats): void {
  const folder = statOf(dirname(path))
  const user = process.geteuid?.() ?? 0
  const isProtected = folder && folder.mode & STICKY_BIT && ![0, stats.uid, folder.uid].includes(user)
  const reason = isProtected
    ? 'belongs to another user, in a folder with the sticky bit'
    : isMountPoint(path, stats) && 'is a mount point'
  if (!reason) return
  const hint = 'Choose another name, mount its folder instead, or redirect standard output into it.'
  throw Object.assign(new Error(`${path} ${reason}, so it cannot be replaced`), {
    code: isProtected ? 'EPERM' : 'EBUSY',
    hint,
  })
}

/** Gives a file the mode and, where that is allowed, the owner of the one that it will replace, if there is one. */
export function inheritAccess(path: string, replaced: string): void {
  const existing = statOf(replaced)
  if (!existing) return
  const { mode, uid, gid } = existing
  const descriptor = openSync(path, 'r')
  try {
    const own = fstatSync(descriptor)
    for (const owner of own.uid === uid && own.gid === gid ? [] : [uid, -1]) {
      try {
        fchownSync(descriptor, owner, gid)
        break
      } catch {
        // Only root may give a file away, though a member of its group may keep the group.
      }
    }
    fchmodSync(descriptor, mode & 0o777)
  } finally {
    closeSync(descriptor)
  }
}

/** Makes a rename survive a power cut. Not every system can sync a folder. */
export function syncFolder(path: string): void {
  try {
    const descriptor = openSync(path, 'r')
    try {
      fsyncSync(descriptor)
    } finally {
      closeSync(descriptor)
    }
  } catch {
    // The file is in place all the same.
  }
}

/** Waits until a file is on the disk. */
export async function syncPath(path: string): Promise<void> {
  const descriptor = openSync(path, 'r+')
  await promisify(fsync)(descriptor).finally(() => closeSync(descriptor))
}

/** A temporary file that takes the place of another once it is complete. A link is followed, and stays. */
export class PartialFile {
  readonly target: string
  readonly partial: string

  constructor(private readonly path: string) {
    this.target = realTarget(path)
    this.partial = partialPath(this.target)
  }

  /** Creates the temporary file, and gives its descriptor. */
  create(): number {
    const existing = statOf(this.target)
    if (existing) checkReplaceable(this.target, existing)
    // The first of many numbered parts has looked for all of them.
    if (!/-(?!0*1(?:\.|$))\d{5,}(?:\.|$)/.test(basename(this.target))) removeAbandoned(this.target)
    trackTemporary(this.partial)
    try {
      return openSync(this.partial, 'wx', existing ? 0o600 : 0o666)
    } catch (error) {
      forgetTemporary(this.partial)
      throw Object.assign(error as Error, { path: this.path })
    }
  }

  /** Moves it into place. */
  publish(): void {
    inheritAccess(this.partial, this.target)
    renameSync(this.partial, this.target)
    forgetTemporary(this.partial)
    syncFolder(dirname(this.target))
  }

  /** Removes the temporary file, unless it has been published. */
  discard(): void {
    removeTemporary(this.partial)
  }
}
