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
