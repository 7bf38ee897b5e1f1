import { closeSync, ftruncateSync, openSync, readSync, unlinkSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { ByteBuilder } from '../core/byte-builder.js'
import { writeFully } from './files.js'
import { randomSuffix } from './temporary.js'

const HEADER_SIZE = 8
/** The latest blocks stay in memory up to this size. */
const IN_MEMORY = 256 * 1024

/** The options of a `Spool`. */
export interface SpoolOptions {
  tempDir?: string
  /** Called with the share of the file that has been read back. */
  onRead?(share: number): void
}

/** A block that was read back, with the position of the next. */
export interface SpooledBlock {
  bytes: Buffer
  tag: number
  end: number
}

/** Blocks of bytes, each with a number, that wait on disk to be read back in order. */
export class Spool {
  size = 0
  /** Present once it could not be written. It then lacks a block, so nothing more can be read. */
  failure: unknown
  private descriptor: number | undefined
  private readonly pending = new ByteBuilder()
  private folder: string | undefined
  private reused = Buffer.alloc(0)

  constructor(private readonly options: SpoolOptions) {}

  /** Adds a block, which may come in parts. */
  add(parts: Buffer[], tag: number): void {
    const { pending } = this
    const length = parts.reduce((sum, part) => sum + part.length, 0)
    const header = pending.reserve(HEADER_SIZE)
    pending.size = header.writeUInt32LE(tag, header.writeUInt32LE(length, pending.size))
    this.size += HEADER_SIZE + length
    if (pending.size + length > IN_MEMORY) this.flush(parts)
    else for (const part of parts) pending.addBytes(part)
  }

  /** The blocks. With `reuses`, each lasts only until the next is asked for. */
  *read(reuses: boolean): Generator<SpooledBlock> {
    for (let position = 0; position < this.size;) {
      const block = this.blockAt(position, reuses)
      yield block
      position = block.end
      if (this.descriptor !== undefined) this.options.onRead?.(position / this.size)
    }
  }

  /** The block at a position, which is 0 or the end of another. */
  blockAt(position: number, reuses: boolean): SpooledBlock {
    if (this.failure) throw this.failure
    const header = this.fill(Buffer.allocUnsafe(HEADER_SIZE), position)
    const length = header.readUInt32LE()
    if (reuses && this.reused.length < length) this.reused = Buffer.allocUnsafe(length + (length >> 1))
    const bytes = this.fill(
      reuses ? this.reused.subarray(0, length) : Buffer.allocUnsafe(length),
      position + HEADER_SIZE,
    )
    return { bytes, tag: header.readUInt32LE(4), end: position + HEADER_SIZE + length }
  }

  /** Forgets the blocks since it had a size. */
  truncate(size: number): void {
    const written = this.size - this.pending.size
    if (size < written) ftruncateSync(this.descriptor as number, size)
    this.pending.size = Math.max(size - written, 0)
    this.size = size
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor)
    this.descriptor = undefined
    this.pending.clear(0)
  }

  private fill(buffer: Buffer, position: number): Buffer {
    const inMemory = position - (this.size - this.pending.size)
    if (inMemory >= 0) this.pending.bytes.copy(buffer, 0, inMemory)
    for (let done = 0, count; inMemory < 0 && done < buffer.length; done += count) {
      count = readSync(this.descriptor as number, buffer, done, buffer.length - done, position + done)
      if (count === 0) throw new Error('The temporary file is shorter than what was written to it')
    }
    return buffer
  }

  private flush(parts: Buffer[]): void {
    const folder = (this.folder ??= this.options.tempDir ?? tmpdir())
    try {
      if (this.descriptor === undefined) {
        const path = join(folder, `xml-sluice-${randomSuffix()}.spool`)
        this.descriptor = openSync(path, 'ax+', 0o600)
        // A file without a name goes when its descriptor does, even after SIGKILL.
        unlinkSync(path)
      }
      for (const bytes of [this.pending.view, ...parts]) writeFully(this.descriptor, bytes)
      this.pending.size = 0
    } catch (error) {
      const hint = 'Data waits in this folder; choose another with --temp-dir (tempDir).'
      throw (this.failure = Object.assign(error as Error, { path: folder, hint }))
    }
  }
}
