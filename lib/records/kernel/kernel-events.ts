import type { Tape } from '../../parser/index.js'
import type { RowHost } from '../../parser/kernel-module.js'
import { Region, type Kernel } from '../../parser/kernel.js'
import { Slot, Word } from '../../parser/memory-layout.js'
import type { RecordRun, TakenRun } from '../../splitter/element-view.js'
import { EVENT_WORDS, type EventBuffer } from '../events/event-buffer.js'

/** A larger range is left to the host, so that the kernel's memory stays small. */
const LARGEST_RANGE = 4 * 1024 * 1024
/** The kernel copies in blocks, which may reach past the end of a value. */
const OVERRUN = 128

/** Has a scanner's kernel make the events for its tokens. What it declines goes to `EventBuffer.addTokens`. */
export class KernelEvents implements RowHost {
  private readonly kernel: Kernel

  constructor(
    owner: { kernel: Kernel },
    private readonly events: EventBuffer,
  ) {
    this.kernel = owner.kernel
    this.kernel.setRowHost(this)
  }

  /** Adds the events for a range of tokens that ends with a Close. Returns false if the host has to. */
  add(tape: Tape, from: number, to: number): boolean {
    const { kernel, events } = this
    const size = tape.end(to - Word.Count) - tape.start(from)
    if (tape !== kernel.tape || size > LARGEST_RANGE) return false
    kernel.reserve(Region.Occurrences, ((to - from) / Word.Count) * EVENT_WORDS * Int32Array.BYTES_PER_ELEMENT)
    kernel.reserve(Region.Output, size + OVERRUN)
    const count = kernel.exports.writeEvents(from, to, events.text.size, events.isBlank)
    if (count < 0) return false
    const { words, bytes } = kernel
    const first = words[Slot.Occurrences] >> 2
    events.reserve(count).set(words.subarray(first, first + count), events.length)
    events.length += count
    events.text.addRange(bytes, words[Slot.Output], words[Slot.Output] + words[Slot.OutputUsed])
    events.isBlank = true
    return true
  }

  /** Finds the end of a run, within `most` records. */
  measure({ token, ready, largest }: RecordRun, most: number): TakenRun {
    const { kernel } = this
    const last = kernel.exports.findRun(token, ready, Math.min(most, ready), Math.min(largest, LARGEST_RANGE))
    return { last, count: kernel.words[Slot.RunLength] }
  }

  resolveName(_parent: number, token: number): number {
    return this.events.idOf(this.kernel.memoryTape.name(token))
  }
}
