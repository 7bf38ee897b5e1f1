import { Spool, type SpoolOptions } from '../../io/spool.js'
import type { EventBatch } from '../../records/events/event-buffer.js'

/** Batches of events that wait in a temporary file, as bytes, until the tables are known. */
export class EventSpool {
  private readonly spool: Spool

  constructor(options: SpoolOptions) {
    this.spool = new Spool(options)
  }

  add({ words, bytes }: EventBatch): void {
    this.spool.add([Buffer.from(words.buffer, words.byteOffset, words.byteLength), bytes], words.length)
  }

  /** How many bytes it holds. */
  get size(): number {
    return this.spool.size
  }

  /** Forgets the batches since it had a size. */
  truncate(size: number): void {
    this.spool.truncate(size)
  }

  /** Each batch lasts until the next is asked for. */
  *read(): Generator<EventBatch> {
    for (const { bytes, tag } of this.spool.read(true)) {
      const words = new Int32Array(bytes.buffer, bytes.byteOffset, tag)
      yield { words, bytes: bytes.subarray(words.byteLength) }
    }
  }

  close(): void {
    this.spool.close()
  }
}
