import { isUtf8 } from 'node:buffer'
import { EditLog } from './edit-log.js'
import { Region, type Kernel } from './kernel.js'
import { Slot } from './memory-layout.js'
import type { SourceBuffer } from './source-buffer.js'

const STRIDE = 64 * 1024
/** For a handler that makes no objects. Against `STRIDE` it saves a twentieth of the processor's time. */
export const LONG_STRIDE = 256 * 1024
/** After an edit the window runs only this far ahead, since every edit moves what follows it. */
const SHORT_STEP = 8192
const FIRST_LOOK = 256
/** A look ahead up to this long is tried again with every new byte, so that a live stream is not held up. */
const EAGER_LOOK = 1024
/** Bytes kept before the oldest token, for its delimiter and for rules that look back. */
const MARGIN = 16

/** Thrown to abandon a step that needs input which has not come yet. The step is run again when it has. */
export const NEEDS_INPUT = new Error('More input is needed')

/** Reads some input as a byte string. `complete` says that no more will be shown; undefined asks for more. */
export type Decision<Result> = (text: string, complete: boolean) => Result | undefined

/** The bytes that the kernel scans: the source, with entities expanded and repairs made. Addresses are the kernel's. */
export class Window {
  readonly log: EditLog
  /** The offset in the source up to which the window is filled. */
  filled: number
  /** The offset that the source has to reach before it is worth going on. */
  wanted = -Infinity
  /** The window fills up to multiples of this offset, however the input is cut into chunks. */
  stride = STRIDE
  private readonly base: number
  /** How many bytes of edited input lie before the window. */
  private dropped = 0
  private step = STRIDE
  private unverifiedUntil = -Infinity

  constructor(
    private readonly kernel: Kernel,
    private readonly source: SourceBuffer,
  ) {
    this.filled = source.end
    this.log = new EditLog(source.end)
    this.base = kernel.start(Region.Window)
    this.position = this.base
    this.setEnd(this.base)
  }

  get position(): number {
    return this.kernel.words[Slot.Position]
  }

  set position(address: number) {
    this.kernel.words[Slot.Position] = address
  }

  get end(): number {
    return this.kernel.words[Slot.End]
  }

  /** Whether the window reaches the end of the input. */
  get isFinal(): boolean {
    return this.source.ended && this.filled === this.source.end
  }

  /** Counts an address from the start of the edited input, so that it stays true when the window moves. */
  toEditedOffset(address: number): number {
    return address - this.base + this.dropped
  }

  toAddress(place: number): number {
    return place + this.base - this.dropped
  }

  toSource(address: number): number {
    return this.log.toSource(this.toEditedOffset(address))
  }

  /** Whether the byte at an address comes from an edit. */
  isEdited(address: number): boolean {
    return this.log.covering(this.toEditedOffset(address)) !== undefined
  }

  /** The address itself, or the start of the edit that it lies in. */
  outsideEdits(address: number): number {
    const edit = this.log.covering(this.toEditedOffset(address))
    return edit ? this.toAddress(edit.at) : address
  }

  /** The address itself, or the end of the edit that it lies in. */
  afterEdits(address: number): number {
    const edit = this.log.covering(this.toEditedOffset(address))
    return edit ? this.toAddress(edit.at + edit.length) : address
  }

  byte(address: number): number {
    return this.kernel.bytes[address]
  }

  /** A copy of the bytes between two addresses. */
  copy(from: number, to: number): Buffer {
    return Buffer.from(this.kernel.bytes.subarray(from, to))
  }

  /** Bytes as a byte string. */
  text(from: number, to: number): string {
    return this.kernel.bytes.toString('latin1', from, Math.min(to, this.end))
  }

  /** Takes in more of the source, at least `minimum` bytes if it has them. Returns false if it has none. */
  fill(minimum = 0): boolean {
    const { kernel, source, filled, stride } = this
    const strideEnd = (Math.floor(filled / stride) + 1) * stride
    const to = this.wholeCharacters(Math.max(filled + minimum, Math.min(filled + this.step, strideEnd)))
    if (to <= filled) return false
    this.step = Math.min(this.step * 2, stride)
    const { end } = this
    kernel.reserve(Region.Window, end - this.base + to - filled)
    if (!isUtf8(source.view(filled, to))) this.unverifiedUntil = Math.max(to, this.unverifiedUntil)
    kernel.words[Slot.CheckUtf8] = this.toSource(this.position) < this.unverifiedUntil ? 1 : 0
    kernel.bytes.copyWithin(end, source.address(filled), source.address(to))
    this.filled = to
    this.setEnd(end + to - filled)
    return true
  }

  /** Throws `NEEDS_INPUT` unless the source has reached `offset` or its end. */
  awaitSource(offset: number): void {
    if (this.source.end >= offset || this.source.ended) return
    this.wanted = offset
    throw NEEDS_INPUT
  }

  /** The next `size` bytes from an address, or fewer at the end of the input. */
  peek(address: number, size: number): string {
    const missing = address + size - this.end
    if (missing > 0) {
      // Three more bytes finish any character that the end would split.
      this.awaitSource(this.filled + missing + 3)
      this.fill(missing)
    }
    return this.text(address, address + size)
  }

  /** Shows `decide` ever more of the input from an address. More input must never change a decision that it has made. */
  lookAhead<Result>(address: number, limit: number, decide: Decision<Result>): Result | undefined {
    const { source } = this
    for (let size = Math.min(FIRST_LOOK, limit); ; size = Math.min(size * 4, limit)) {
      if (address + size > this.end) this.fill(address + size - this.end)
      const text = this.text(address, address + size)
      const isWaiting = text.length < size && !this.isFinal
      const complete = !isWaiting && (text.length < size || size === limit)
      const result = decide(text, complete)
      if (result !== undefined || complete) return result
      // A long look is tried again only when it has grown, so that a slow trickle does not take quadratic time.
      if (isWaiting) this.awaitSource(source.end + 1 + (text.length > EAGER_LOOK ? text.length >> 2 : 0))
    }
  }

  /** Replaces `length` bytes with a byte string. The position is the caller's to set. */
  replace(address: number, length: number, bytes: string, shown: boolean): void {
    this.giveBack(address + length)
    const { kernel, end } = this
    const growth = bytes.length - length
    kernel.reserve(Region.Window, end - this.base + growth)
    kernel.bytes.copyWithin(address + bytes.length, address + length, end)
    kernel.bytes.write(bytes, address, 'latin1')
    this.log.add(this.toEditedOffset(address), length, bytes.length, shown)
    this.setEnd(end + growth)
  }

  /** Discards everything from an address on, puts a byte string there, and goes on with the source at `offset`. */
  restart(address: number, bytes: string, offset: number): void {
    this.kernel.reserve(Region.Window, address - this.base + bytes.length)
    this.kernel.bytes.write(bytes, address, 'latin1')
    this.log.cut(this.toEditedOffset(address), bytes.length, offset)
    this.filled = offset
    this.step = SHORT_STEP
    this.position = address
    this.setEnd(address + bytes.length)
  }

  /** Moves the bytes from `address` on to the front if more goes than stays, and returns how far they moved. */
  compact(address: number): number {
    const from = address - MARGIN
    const distance = from - this.base
    if (distance < Math.max(this.end - from, SHORT_STEP)) return 0
    this.kernel.bytes.copyWithin(this.base, from, this.end)
    this.log.release(this.toEditedOffset(from))
    this.dropped += distance
    this.position -= distance
    this.setEnd(this.end - distance)
    return distance
  }

  private setEnd(end: number): void {
    this.kernel.words[Slot.End] = end
    this.kernel.bytes[end] = 0
    this.kernel.tape.forget()
  }

  /** Returns a long tail to the source, so that a run of edits costs no more than its length. */
  private giveBack(after: number): void {
    this.step = SHORT_STEP
    let keep = Math.max(after + SHORT_STEP, this.toAddress(this.log.end))
    if (this.end - keep < 2 * SHORT_STEP) return
    for (let extra = 0; extra < 3 && (this.byte(keep) & 0xc0) === 0x80; extra++) keep++
    this.filled -= this.end - keep
    this.kernel.words[Slot.End] = keep
  }

  /** The nearest offset to `wanted` that the source has reached and that splits no character. */
  private wholeCharacters(wanted: number): number {
    const { source } = this
    const byteAt = (offset: number): number => this.kernel.bytes[source.address(offset)]
    let offset = Math.min(wanted, source.end)
    while (offset < source.end && offset < wanted + 3 && (byteAt(offset) & 0xc0) === 0x80) offset++
    if (offset < source.end || source.ended) return offset
    for (let back = 1; back <= 3 && offset - back >= this.filled; back++) {
      const lead = byteAt(offset - back)
      if (lead >= 0xc0) return back < (lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2) ? offset - back : offset
    }
    return offset
  }
}
