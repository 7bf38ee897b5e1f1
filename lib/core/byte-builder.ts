/** Up to this length, copying in a loop beats a call into the runtime. */
const SHORT_COPY = 48
const LONG_COPY = 4096

/** The bytes of any typed array, without a copy. */
export function bytesOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength)
}

/** Copies bytes into a buffer. To or from shared memory, `set` and `copy` go word by word, where `fill` is a plain copy. */
export function copyBytes(target: Buffer, at: number, bytes: Uint8Array): void {
  if (bytes.length > 0) target.fill(bytes, at, at + bytes.length)
}

/** A growing run of bytes. Growing replaces `bytes`. */
export class ByteBuilder {
  bytes: Buffer
  size = 0

  constructor(private readonly capacity = 256) {
    this.bytes = Buffer.allocUnsafeSlow(capacity)
  }

  /** The bytes so far. The view lasts until the next change. */
  get view(): Buffer {
    return this.bytes.subarray(0, this.size)
  }

  /** Makes room for `count` more bytes. */
  reserve(count: number): Buffer {
    if (this.size + count <= this.bytes.length) return this.bytes
    const larger = Buffer.allocUnsafeSlow(Math.max(this.size + count, 2 * this.bytes.length))
    this.bytes.copy(larger, 0, 0, this.size)
    return (this.bytes = larger)
  }

  addByte(byte: number): void {
    this.reserve(1)[this.size++] = byte
  }

  addRange(source: Uint8Array, start: number, end: number): void {
    const bytes = this.reserve(end - start)
    let { size } = this
    this.size += end - start
    if (end - start > SHORT_COPY) bytes.set(new Uint8Array(source.buffer, source.byteOffset + start, end - start), size)
    else while (start < end) bytes[size++] = source[start++]
  }

  addBytes(source: Uint8Array): void {
    if (source.length < LONG_COPY) return this.addRange(source, 0, source.length)
    copyBytes(this.reserve(source.length), this.size, source)
    this.size += source.length
  }

  addText(text: string): void {
    const bytes = this.reserve(text.length < 1024 ? 3 * text.length : Buffer.byteLength(text))
    this.size += bytes.write(text, this.size)
  }

  /** Empties it, and frees its memory if that has grown past `retained` bytes. */
  clear(retained = 4 * 1024 * 1024): void {
    this.size = 0
    if (this.bytes.length > Math.max(retained, this.capacity)) this.bytes = Buffer.allocUnsafeSlow(this.capacity)
  }
}
