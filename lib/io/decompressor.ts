import type { Gunzip } from 'node:zlib'
import { ChunkEncoder, slices, type Chunk } from '../core/chunks.js'
import { XmlError } from '../core/errors.js'
import type { StageLogic } from '../core/stage-logic.js'
import { shellWord } from '../text/printable.js'

/** The formats that are recognised but not unpacked: their first bytes, and the command that unpacks them. */
const OTHER_FORMATS: [name: string, magic: RegExp, command: string][] = [
  ['bzip2', /^BZh[1-9]/, 'bzip2 -dc'],
  ['xz', /^\xfd7zXZ\0/, 'xz -dc'],
  ['zstd', /^\x28\xb5\x2f\xfd/, 'zstd -dc'],
  ['zip', /^PK\x03\x04/, 'unzip -p'],
  ['7z', /^7z\xbc\xaf\x27/, '7z e -so'],
]
const MAGIC_LENGTH = 6
/** Deflate expands at most about a thousand times, so this bounds what one slice can put in memory. */
const SLICE = 32 * 1024
/** Inflating stops whenever a buffer of this size fills, and goes on only once the slice before has been scanned. */
const OUTPUT_SIZE = 2 * 1024 * 1024

/** Whether the first bytes of a file are those of gzip or of another archive. */
export function isCompressed(head: Buffer): boolean {
  const magic = head.toString('latin1', 0, MAGIC_LENGTH)
  return magic.startsWith('\x1f\x8b') || OTHER_FORMATS.some(([, pattern]) => pattern.test(magic))
}

class Inflater {
  private output: Buffer[] = []
  private error: XmlError | undefined
  private wake: (() => void) | undefined
  private fed = 0
  private busy: Promise<void> = Promise.resolve()

  constructor(private readonly gunzip: Gunzip) {
    gunzip.on('data', (chunk: Buffer) => this.output.push(chunk))
    gunzip.on('close', () => this.wake?.())
    gunzip.on('error', ({ code, message }: NodeJS.ErrnoException) => {
      this.error =
        code === 'Z_BUF_ERROR'
          ? new XmlError('TRUNCATED', 'The input is cut off: the gzip data ends too soon')
          : new XmlError('BAD_GZIP', `The gzip data is damaged: ${message}`)
    })
  }

  /** Starts on a slice, and meanwhile gives the output of the one before. Without a slice, it ends. */
  async *write(slice?: Buffer): AsyncGenerator<Buffer> {
    await this.busy
    const output = this.output.splice(0)
    const { error } = this
    if (!error) this.busy = this.inflate(slice && Buffer.from(slice))
    yield* output
    if (error) throw error
  }

  /** Gives the output of the last slice. */
  async *drain(): AsyncGenerator<Buffer> {
    await this.busy
    yield* this.output.splice(0)
    if (this.error) throw this.error
  }

  close(): void {
    this.gunzip.destroy()
  }

  private async inflate(slice: Buffer | undefined): Promise<void> {
    const { gunzip } = this
    const hasStopped = gunzip.bytesWritten < this.fed
    this.fed += slice?.length ?? 0
    if (!hasStopped && !gunzip.destroyed) {
      await new Promise<void>((resolve) => {
        this.wake = resolve
        if (slice) gunzip.write(slice, () => resolve())
        else gunzip.end()
      })
      while (gunzip.read() !== null);
    }
    // zlib stops silently at a zero byte after a member. Only more padding may follow.
    const unread = slice?.subarray(Math.max(slice.length - (this.fed - gunzip.bytesWritten), 0))
    if (!this.error && unread?.some((byte) => byte !== 0))
      this.error = new XmlError('BAD_GZIP', 'Other data follows the gzip data')
  }
}

/** The logic of `decompress`. `file` is the input's path, for the hint. */
export class Decompressor implements StageLogic<Chunk, Chunk> {
  private head: Buffer | undefined = Buffer.alloc(0)
  private inflater: Inflater | undefined
  private readonly encoder = new ChunkEncoder()

  constructor(private readonly file = 'FILE') {}

  async *write(chunk: Chunk): AsyncGenerator<Chunk> {
    if (typeof chunk === 'string' && !this.head?.length && !this.inflater) {
      this.head = undefined
      return yield chunk
    }
    let bytes = this.encoder.encode(chunk)
    if (this.head) {
      if (this.head.length > 0) bytes = Buffer.concat([this.head, bytes])
      const isUndecided = bytes.length < MAGIC_LENGTH && bytes[0] !== 0x3c
      this.head = isUndecided ? Buffer.from(bytes) : undefined
      if (isUndecided) return
      await this.recognise(bytes)
    }
    if (!this.inflater) return yield bytes
    for (const slice of slices(bytes, SLICE)) yield* this.inflater.write(slice)
    yield* this.inflater.drain()
  }

  async *end(): AsyncGenerator<Chunk> {
    const { head } = this
    if (head?.length) {
      await this.recognise(head)
      if (this.inflater) yield* this.inflater.write(head)
      else yield head
    }
    if (!this.inflater) return
    yield* this.inflater.write()
    yield* this.inflater.drain()
  }

  close(): void {
    this.inflater?.close()
  }

  private async recognise(head: Buffer): Promise<void> {
    if (!isCompressed(head)) return
    const other = OTHER_FORMATS.find(([, pattern]) => pattern.test(head.toString('latin1', 0, MAGIC_LENGTH)))
    if (other) {
      const hint = `Unpack it through a pipe: ${other[2]} ${shellWord(this.file)} | xml-sluice csv`
      const reason = `The input is compressed with ${other[0]}; only gzip is unpacked here`
      throw new XmlError('UNSUPPORTED_COMPRESSION', reason, { hint })
    }
    const { createGunzip } = await import('node:zlib')
    this.inflater = new Inflater(createGunzip({ chunkSize: OUTPUT_SIZE }))
  }
}
