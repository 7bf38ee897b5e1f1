import { Byte } from '../../text/ascii.js'
import { endOfTrimmed, isSpace } from '../../text/characters.js'
import { copyInto } from './task-memory.js'

/** The end of what comes before the last start tag with a name, or 0. */
function endBeforeLast(bytes: Buffer, name: string): number {
  const opener = Buffer.from(`<${name}`)
  for (let at = bytes.length; at > 0 && (at = bytes.lastIndexOf(opener, at - 1)) > 0;) {
    const next = bytes[at + opener.length]
    if (next === Byte.Greater || next === Byte.Slash || isSpace(next)) return endOfTrimmed(bytes, 0, at)
  }
  return 0
}

/** Gathers chunks in the memory of a queue's next task, and cuts them into pieces where a record seems to end. */
export class PieceCutter {
  /** The most that a piece has. */
  static size = 2 * 1024 * 1024
  private filled = 0

  constructor(private readonly queue: { readonly memory: SharedArrayBuffer }) {}

  /** Takes a chunk. It pauses whenever `cut` has to be called. */
  *fill(chunk: Uint8Array): Generator<void> {
    for (let rest = chunk; rest.length > 0;) {
      const taken = rest.subarray(0, PieceCutter.size - this.filled)
      this.filled = copyInto(this.queue.memory, this.filled, taken)
      rest = rest.subarray(taken.length)
      if (this.filled === PieceCutter.size) yield
    }
  }

  /** Has a piece added to the queue. It ends before the last record with a name, and the rest begins the next piece. */
  cut(recordName: string | undefined, add: (piece: Buffer, memory: SharedArrayBuffer) => void): void {
    const { memory } = this.queue
    const bytes = Buffer.from(memory, 0, this.filled)
    const end = (recordName !== undefined && endBeforeLast(bytes, recordName)) || bytes.length
    add(bytes.subarray(0, end), memory)
    this.filled = copyInto(this.queue.memory, 0, bytes.subarray(end))
  }

  /** The bytes that are in no piece. They last until the next chunk. */
  takeRest(): Buffer {
    const { filled } = this
    this.filled = 0
    return filled > 0 ? Buffer.from(this.queue.memory, 0, filled) : Buffer.alloc(0)
  }
}
