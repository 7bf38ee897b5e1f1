const NO_BYTES = Buffer.alloc(0)

/** Takes bytes from chunks in whatever amounts a format needs. What it gives lasts until it next has to read. */
export class ByteReader {
  /** The bytes that have been read and not yet taken. */
  buffered: Buffer = NO_BYTES
  private isEnded = false

  constructor(private readonly chunks: AsyncIterator<Buffer> | Iterator<Buffer>) {}

  /** Reads until at least `size` bytes are buffered. Returns false if the input ends first. */
  async fill(size = 1): Promise<boolean> {
    const parts: Buffer[] = []
    let length = this.buffered.length
    try {
      while (length < size && !this.isEnded) {
        if (this.buffered.length > 0) parts.push(Buffer.from(this.buffered))
        this.buffered = NO_BYTES
        const next = await this.chunks.next()
        if (next.done) this.isEnded = true
        else length += (this.buffered = next.value).length
      }
    } finally {
      if (parts.length > 0) this.buffered = Buffer.concat([...parts, this.buffered])
    }
    return length >= size
  }

  /** Takes up to `size` of the buffered bytes. */
  take(size: number): Buffer {
    const bytes = this.buffered.subarray(0, size)
    this.buffered = this.buffered.subarray(bytes.length)
    return bytes
  }

  /** All that is left. */
  async *rest(): AsyncGenerator<Buffer> {
    while (await this.fill()) yield this.take(Infinity)
  }
}
