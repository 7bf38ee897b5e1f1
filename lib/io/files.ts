import { closeSync, opendirSync, openSync, readSync, statSync, writeSync, type Dirent, type Stats } from 'node:fs'
import { CHUNK_SIZE } from '../core/stage-logic.js'

/** Linux took a quarter longer over writes of several megabytes. */
const LARGEST_WRITE = 256 * 1024

/** A file's details, or undefined if it cannot be reached. */
export function statOf(path: string | Buffer): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false })
  } catch {
    return undefined
  }
}

/** Something that changes whenever a file does. */
export function versionOf(path: string): string {
  const stats = statOf(path)
  return `${stats?.ino} ${stats?.size} ${stats?.mtimeMs}`
}

/** The entries of a folder, a few at a time, since it may have millions. */
export function* entriesIn(path: string | Buffer): Generator<Dirent> {
  const listing = opendirSync(path, { bufferSize: 256 })
  try {
    for (let entry; (entry = listing.readSync());) yield entry
  } finally {
    listing.closeSync()
  }
}

/** Whether a path stands for a descriptor that is open already, as `/dev/stderr` does. Such a file is only appended to. */
export function namesDescriptor(path: string): boolean {
  return /^\/(?:dev\/(?:std(?:out|err)$|fd\/)|proc\/(?:self|\d+)\/fd\/)/.test(path)
}

/** Writes all of some bytes. */
export function writeFully(descriptor: number, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length;) {
    try {
      done += writeSync(descriptor, bytes, done, Math.min(bytes.length - done, LARGEST_WRITE))
    } catch (error) {
      // Another process may have made a shared pipe non-blocking.
      if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') throw error
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1)
    }
  }
}

/** A log in JSON Lines. It is written as it goes and stays after a failure, which it may help to explain. */
export class JsonLog {
  private readonly descriptor: number
  private pending = ''

  constructor(path: string) {
    this.descriptor = openSync(path, namesDescriptor(path) ? 'a' : 'w')
  }

  add(entry: object): void {
    this.pending += `${JSON.stringify(entry)}\n`
    if (this.pending.length >= CHUNK_SIZE) this.flush()
  }

  flush(): void {
    const bytes = Buffer.from(this.pending)
    this.pending = ''
    writeFully(this.descriptor, bytes)
  }

  /** Closes the file. A failure to write the rest must not hide the error that ended the run. */
  close(): void {
    try {
      this.flush()
    } catch {
      // `flush` has already been called, and has thrown, on the way to a successful end.
    } finally {
      closeSync(this.descriptor)
    }
  }
}

/** The bytes of a file. Each chunk lasts until the next is asked for. */
export function* readChunksSync(path: string): Generator<Buffer> {
  const descriptor = openSync(path, 'r')
  const buffer = Buffer.allocUnsafe(4 * CHUNK_SIZE)
  try {
    for (let size; (size = readSync(descriptor, buffer)) > 0;) yield buffer.subarray(0, size)
  } finally {
    closeSync(descriptor)
  }
}

/** Runs some work on a file, and gives any system error the name by which the user knows it. */
export function withShownPath<Result>(shownPath: string, work: () => Result): Result {
  try {
    return work()
  } catch (error) {
    throw 'syscall' in (error as Error) ? Object.assign(error as Error, { path: shownPath }) : error
  }
}
