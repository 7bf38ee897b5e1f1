import { closeSync, fstatSync, openSync, read, readSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { writeFully } from '../files.js'
import type { ReadObserver } from '../input.js'
import { randomSuffix, removeTemporary, trackTemporary } from '../temporary.js'

/** Small reads come from a buffer of this size, since members mostly follow each other. */
const BUFFER_SIZE = 256 * 1024
const CHUNK = 1024 * 1024

/** An archive that is read in any order: a file, or a temporary copy of a stream. */
export class ArchiveFile {
  readonly size: number
  private readonly descriptor: number

  private constructor(
    readonly path: string,
    private readonly isTemporary: boolean,
    /** Where copies of its parts may wait. */
    readonly tempDir: string | undefined,
  ) {
    this.descriptor = openSync(path, 'r')
    this.size = fstatSync(this.descriptor).size
  }

  static open(path: string, tempDir: string | undefined): ArchiveFile {
    return new ArchiveFile(path, false, tempDir)
  }

  /** Copies chunks to a file that only this user can read. It keeps its name, since 7-Zip needs one. */
  static async spool(chunks: AsyncIterable<Buffer>, folder = tmpdir()): Promise<ArchiveFile> {
    const path = join(folder, `xml-sluice-${randomSuffix()}.spool`)
    const attempt = <Result>(work: () => Result): Result => {
      try {
        return work()
      } catch (error) {
        const hint =
          'An archive from a stream, or a member that needs 7-Zip, waits in this folder; choose another with --temp-dir (tempDir).'
        throw Object.assign(error as Error, { path: folder, hint })
      }
    }
    const descriptor = attempt(() => openSync(path, 'wx', 0o600))
    trackTemporary(path)
    try {
      for await (const bytes of chunks) attempt(() => writeFully(descriptor, bytes))
      return new ArchiveFile(path, true, folder)
    } catch (error) {
      removeTemporary(path)
      throw error
    } finally {
      closeSync(descriptor)
    }
  }

  /** A function that gives the bytes at an offset, or fewer at the end. They last until its next call. */
  reader(): (offset: number, length: number) => Buffer {
    let memory = Buffer.alloc(0)
    let start = 0
    let end = 0
    return (offset, length) => {
      if (offset < 0 || offset >= this.size) return memory.subarray(0, 0)
      if (offset < start || offset + length > end) {
        const size = Math.min(Math.max(length, BUFFER_SIZE), this.size - offset)
        if (memory.length < size) memory = Buffer.allocUnsafeSlow(size)
        start = offset
        end = offset + readSync(this.descriptor, memory, 0, size, offset)
      }
      return memory.subarray(offset - start, Math.min(offset + length, end) - start)
    }
  }

  /** The bytes of a range. A chunk lasts only until the next one is asked for. */
  async *chunks(start: number, length: number, watch: ReadObserver): AsyncGenerator<Buffer> {
    const memory = Buffer.allocUnsafe(Math.min(length, CHUNK))
    for (let done = 0; done < length;) {
      watch.signal?.throwIfAborted()
      const { bytesRead } = await promisify(read)(
        this.descriptor,
        memory,
        0,
        Math.min(length - done, CHUNK),
        start + done,
      )
      if (bytesRead === 0) return
      done += bytesRead
      yield memory.subarray(0, bytesRead)
      watch.onRead?.(bytesRead)
    }
  }

  close(): void {
    closeSync(this.descriptor)
    if (this.isTemporary) removeTemporary(this.path)
  }
}
