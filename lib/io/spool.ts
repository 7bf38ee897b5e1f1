import { closeSync, ftruncateSync, openSync, readSync, unlinkSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { writeFully } from './files.js'
import { randomSuffix } from './temporary.js'

const HEADER_SIZE = 8
/** A spool stays in memory up to this size. */
const IN_MEMORY = 256 * 1024

/** The options of a `Spool`. */
export interface SpoolOptions {
  tempDir?: string
  /** Called with the share of the file that has been read back. */
  onRead?(share: number): void
}

/** Blocks of bytes, each with a number, that wait on disk to be read back in order. */
export class Spool {
  size = 0
  private descriptor: number | undefined
  private pending: Buffer[] = []
  private folder: string | undefined

  constructor(private readonly options: SpoolOptions) {}

  /** Adds a block, which may come in parts. */
  add(parts: Buffer[], tag: number): void {
    const length = parts.reduce((sum, part) => sum + part.length, 0)
    const header = Buffer.allocUnsafe(HEADER_SIZE)
    header.writeUInt32LE(length)
    header.writeUInt32LE(tag, 4)
    this.size += HEADER_SIZE + length
    const stays = this.descriptor === undefined && this.size <= IN_MEMORY
    this.pending.push(header, ...(stays ? [Buffer.concat(parts)] : parts))
    if (!stays) this.flush()
  }

  /** The blocks. With `reuses`, each lasts only until the next is asked for. */
  *read(reuses: boolean): Generator<{ bytes: Buffer; tag: number }> {
    const { descriptor, pending } = this
    if (descriptor === undefined) {
      for (let index = 0; index < pending.length; index += 2)
        yield { bytes: pending[index + 1], tag: pending[index].readUInt32LE(4) }
      return
    }
    let buffer = Buffer.alloc(0)
    for (let position = 0; position < this.size;) {
      const header = this.fill(Buffer.allocUnsafe(HEADER_SIZE), position)
      const length = header.readUInt32LE()
      if (!reuses || buffer.length < length) buffer = Buffer.allocUnsafe(reuses ? length + (length >> 1) : length)
      yield { bytes: this.fill(buffer.subarray(0, length), position + HEADER_SIZE), tag: header.readUInt32LE(4) }
      position += HEADER_SIZE + length
      this.options.onRead?.(position / this.size)
    }
  }

  /** Forgets the blocks since it had a size. */
  truncate(size: number): void {
    if (this.descriptor !== undefined) ftruncateSync(this.descriptor, (this.size = size))
    else while (this.size > size) this.size -= (this.pending.pop() as Buffer).length
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor)
    this.descriptor = undefined
    this.pending = []
  }

  private fill(buffer: Buffer, position: number): Buffer {
    for (let done = 0, count; done < buffer.length; done += count) {
      count = readSync(this.descriptor as number, buffer, done, buffer.length - done, position + done)
      if (count === 0) throw new Error('The temporary file is shorter than what was written to it')
    }
    return buffer
  }

  private flush(): void {
    const folder = (this.folder ??= this.options.tempDir ?? tmpdir())
    try {
      if (this.descriptor === undefined) {
        const path = join(folder, `xml-sluice-${randomSuffix()}.spool`)
        this.descriptor = openSync(path, 'ax+', 0o600)
        // A file without a name goes when its descriptor does, even after SIGKILL.
        unlinkSync(path)
      }
      for (const bytes of this.pending.splice(0)) writeFully(this.descriptor, bytes)
    } catch (error) {
      throw Object.assign(error as Error, {
        path: folder,
        hint: 'Rows wait in this folder; choose another with --temp-dir (tempDir).',
      })
    }
  }
}
