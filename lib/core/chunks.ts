import { UsageError } from './errors.js'
import { CHUNK_SIZE, NOTHING } from './stage-logic.js'

/** What a byte stage accepts. A string is text that is already decoded. */
export type Chunk = Uint8Array | string

const LONE_SURROGATE = /([\ud800-\udbff](?![\udc00-\udfff])|(?<![\ud800-\udbff])[\udc00-\udfff])/

/** Encodes text as UTF-8, keeping a lone surrogate as its three bytes so that the scanner can report it. */
export function encodeLoosely(text: string): Buffer {
  if (text.isWellFormed()) return Buffer.from(text)
  const parts = text.split(LONE_SURROGATE).map((part, index) => {
    if (index % 2 === 0) return Buffer.from(part)
    const code = part.charCodeAt(0)
    return Buffer.from([0xed, 0x80 | ((code >> 6) & 0x3f), 0x80 | (code & 0x3f)])
  })
  return Buffer.concat(parts)
}

/** Turns chunks into Buffers. A surrogate pair may be split between two strings. */
export class ChunkEncoder {
  private held = ''

  /** Whether half of a surrogate pair is waiting for the other. */
  get isHolding(): boolean {
    return this.held !== ''
  }

  encode(chunk: Chunk): Buffer {
    if (typeof chunk === 'string') {
      const text = this.held + chunk
      const last = text.charCodeAt(text.length - 1)
      this.held = last >= 0xd800 && last < 0xdc00 ? text.slice(-1) : ''
      return encodeLoosely(this.held ? text.slice(0, -1) : text)
    }
    if (!(chunk instanceof Uint8Array)) throw new UsageError(`Expected bytes or a string, but got ${typeof chunk}`)
    const bytes = Buffer.isBuffer(chunk) ? chunk : Buffer.from(chunk.buffer, chunk.byteOffset, chunk.byteLength)
    return this.held ? Buffer.concat([this.end(), bytes]) : bytes
  }

  end(): Buffer {
    const rest = encodeLoosely(this.held)
    this.held = ''
    return rest
  }
}

/** Cuts bytes into views of at most `size`. Bytes that fit are given as they are. */
export function* slices(bytes: Buffer, size: number): Generator<Buffer> {
  if (bytes.length <= size) yield bytes
  else for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size)
}

/** Chunks of a stream that wait to be taken off its front, without copies. */
export class ByteQueue {
  private readonly chunks: Buffer[] = []
  /** The offset in the stream of the first byte that waits, and of the end. */
  private start = 0
  end = 0

  add(chunk: Buffer): void {
    this.chunks.push(chunk)
    this.end += chunk.length
  }

  /** Takes what is left in front of an offset in the stream. */
  takeUpTo(offset: number): Buffer[] {
    const { chunks } = this
    const taken: Buffer[] = []
    while (chunks.length > 0 && this.start < offset) {
      const part = chunks[0].subarray(0, offset - this.start)
      if (part.length === chunks[0].length) chunks.shift()
      else chunks[0] = chunks[0].subarray(part.length)
      this.start += part.length
      taken.push(part)
    }
    return taken
  }
}

/** Collects text into chunks of about `CHUNK_SIZE`. */
export class TextBatch {
  constructor(private text = '') {}

  /** Adds text, and gives a chunk if that fills one. */
  add(text: string): readonly Buffer[] {
    this.text += text
    return this.text.length >= CHUNK_SIZE ? this.take() : NOTHING
  }

  /** Gives what there is, followed by `last`. */
  take(last = ''): readonly Buffer[] {
    const text = this.text + last
    this.text = ''
    return text === '' ? NOTHING : [Buffer.from(text)]
  }
}
