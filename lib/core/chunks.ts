import { UsageError } from './errors.js'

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
