import { closeSync, openSync, statSync, writeSync, type Stats } from 'node:fs'
import { resolve } from 'node:path'
import { UsageError } from '../core/errors.js'
import { CHUNK_SIZE } from '../core/stage-logic.js'
import { printable } from '../text/printable.js'

/** Linux took a quarter longer over writes of several megabytes. */
const LARGEST_WRITE = 256 * 1024

/** A file's details, or undefined if it cannot be reached. */
export function statOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false })
  } catch {
    return undefined
  }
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

/** Refuses to write onto a file that is read, or onto another output, under whatever name or link. */
export function refuseOverwriting(outputs: readonly string[], inputs: readonly (string | Stats)[]): void {
  const identity = (file: string | Stats): string | undefined => {
    const stats = typeof file === 'string' ? statOf(file) : file
    return stats ? (stats.isFile() ? `${stats.dev}:${stats.ino}` : undefined) : resolve(file as string)
  }
  const read = new Set(inputs.map(identity))
  const written = new Set<string>()
  for (const output of outputs) {
    const file = identity(output)
    if (file === undefined) continue
    if (read.has(file)) throw new UsageError(`${printable(output)} is an input, and cannot also be an output`)
    if (written.size === written.add(file).size) throw new UsageError(`${printable(output)} is given for two outputs`)
  }
}

/** A log in JSON Lines. It is written as it goes and stays after a failure, which it may help to explain. */
export class JsonLog {
  private readonly descriptor: number
  private pending = ''

  constructor(path: string) {
    this.descriptor = openSync(path, 'w')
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
