import { Spool, type SpoolOptions } from '../io/spool.js'
import type { EventBatch } from '../records/events/event-buffer.js'

/** Batches of events that wait in a temporary file, as bytes, until the tables are known. */
export class EventSpool {
  private readonly spool: Spool

  constructor(options: SpoolOptions) {
    this.spool = new Spool(options)
  }

  add({ words, bytes }: EventBatch): void {
    this.spool.add([Buffer.from(words.buffer, words.byteOffset, words.byteLength), bytes], words.length)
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
