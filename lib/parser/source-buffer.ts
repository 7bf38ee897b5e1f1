import { copyBytes } from '../core/byte-builder.js'
import type { Place } from '../core/errors.js'
import { Byte } from '../text/ascii.js'
import { printable } from '../text/printable.js'
import { Region, type Kernel } from './kernel.js'
import { Slot } from './memory-layout.js'

/** How many bytes an excerpt shows on each side of its place. */
export const EXCERPT_REACH = 40
const CHECKPOINT_DISTANCE = 1024
const SMALLEST_RELEASE = 64 * 1024

const isContinuation = (byte: number): boolean => (byte & 0xc0) === 0x80
const isLineEnd = (byte: number): boolean => byte === Byte.Lf || byte === Byte.Cr

/** The input as it came, untouched by repairs, from the oldest byte still needed. It knows lines and columns. */
export class SourceBuffer {
  /** The offset after the last byte so far. */
  end: number
  ended = false
  /** The offset of the first byte that is kept. */
  private first: number
  /** Known places in ascending order, so that looking back never costs a long count. */
  private checkpoints: Place[]
  private latest: Place

  constructor(
    private readonly kernel: Kernel,
    start: Place,
  ) {
    this.first = this.end = start.offset
    this.latest = start
    this.checkpoints = [this.latest]
  }

  append(bytes: Buffer): void {
    this.kernel.reserve(Region.Source, this.end - this.first + bytes.length)
    copyBytes(this.kernel.bytes, this.address(this.end), bytes)
    this.extend(bytes.length)
  }

  /** As `append` without a copy: `read` puts up to `size` bytes at an index of `memory`. Returns their count, as `read` does. */
  receive(size: number, read: (memory: Buffer, index: number) => number): number {
    this.kernel.reserve(Region.Source, this.end - this.first + size)
    const count = read(this.kernel.bytes, this.address(this.end))
    this.extend(count)
    return count
  }

  /** Forgets the input from an offset on. More may then be appended. */
  truncate(offset: number): void {
    this.checkpoints = this.checkpoints.filter((place) => place.offset <= offset)
    if (this.latest.offset > offset) this.latest = this.checkpoints[this.checkpoints.length - 1]
    this.ended = false
    this.extend(offset - this.end)
  }

  /** Goes on after input that it is not given, but for its `tail`. `from` and `to` measure the rest, as another source counts. */
  skip({ from, to, tail }: { from: Place; to: Place; tail: Buffer }): void {
    if (to.offset > from.offset) {
      const { line, column, offset } = this.locate(this.end)
      this.latest = {
        line: line + to.line - from.line,
        column: to.line > from.line ? to.column : column + to.column - from.column,
        offset: offset + to.offset - from.offset,
      }
      this.checkpoints = [this.latest]
      this.first = this.end = this.latest.offset
    }
    this.append(tail)
  }

  address(offset: number): number {
    return this.kernel.start(Region.Source) + offset - this.first
  }

  /** A view that lasts until the next change. */
  view(from: number, to: number): Buffer {
    return this.kernel.bytes.subarray(this.address(from), this.address(to))
  }

  /** Whether `release` would free anything. Moving the rest down pays only when more goes than stays. */
  canRelease(offset: number): boolean {
    return offset - EXCERPT_REACH - this.first >= Math.max(this.end - offset, SMALLEST_RELEASE)
  }

  /** Forgets what lies before `offset`, but for the reach of an excerpt. */
  release(offset: number): void {
    const place = this.locate(Math.max(offset - EXCERPT_REACH, this.checkpoints[0].offset))
    this.checkpoints = [place, ...this.checkpoints.filter((later) => later.offset > place.offset)]
    this.kernel.bytes.copyWithin(this.address(this.first), this.address(place.offset), this.address(this.end) + 1)
    this.first = place.offset
  }

  /** Counts lines and columns anew from `offset`. Nothing before it may be located afterwards. */
  restartCount(offset: number): void {
    this.latest = { line: 1, column: 1, offset }
    this.checkpoints = [this.latest]
  }

  locate(offset: number): Place {
    const { exports, words } = this.kernel
    const known = this.knownBefore(offset)
    if (offset <= known.offset) return { ...known, offset }
    const to = this.address(offset)
    const breaks = exports.countLines(this.address(known.offset), to)
    const column =
      breaks === 0
        ? known.column + exports.countCharacters(this.address(known.offset), to)
        : 1 + exports.countCharacters(words[Slot.LineStart], to)
    this.latest = { line: known.line + breaks, column, offset }
    const last = this.checkpoints[this.checkpoints.length - 1]
    if (offset - last.offset >= CHECKPOINT_DISTANCE) this.checkpoints.push(this.latest)
    return this.latest
  }

  /**
   * The part of its line around `offset`. A `narrow` one reaches back no further than a tag's start, so that it is the
   * same for a range of the file as for the whole.
   */
  excerpt(offset: number, narrow: boolean, end = offset + EXCERPT_REACH): { excerpt: string; caret: number } {
    const { bytes } = this.kernel
    const at = this.address(Math.max(offset, this.first))
    const floor = Math.max(at - EXCERPT_REACH, this.address(Math.max(this.first, this.checkpoints[0].offset)))
    const ceiling = Math.min(at + end - offset, this.address(this.end))
    const beginsTag = (index: number): boolean => bytes[index] === Byte.Less && bytes[index + 1] > Byte.At
    let from = at
    while (from > floor && !isLineEnd(bytes[from - 1]) && !(narrow && beginsTag(from))) from--
    while (from < at && isContinuation(bytes[from])) from++
    let to = at
    while (to < ceiling && !isLineEnd(bytes[to])) to++
    while (to > at + 1 && bytes[to - 1] >= 0x80 && isContinuation(bytes[to])) to--
    const before = printable(bytes.toString('utf8', from, at))
    return { excerpt: before + printable(bytes.toString('utf8', at, to)), caret: before.length }
  }

  /**
   * Where the excerpt of a repair ends: with the next element that ends, so that a record of a live stream need not wait for
   * the one after it. Undefined if the input has not come that far.
   */
  shortExcerptEnd(offset: number): number | undefined {
    const from = Math.max(offset, this.first)
    const text = this.kernel.bytes.toString(
      'latin1',
      this.address(from),
      this.address(Math.min(from + EXCERPT_REACH, this.end)),
    )
    const stop = /[\r\n]|\/>|<\/[^<>]*>/.exec(text)
    if (stop) return offset + stop.index + stop[0].length
    return this.ended || this.end > from + EXCERPT_REACH ? offset + EXCERPT_REACH : undefined
  }

  private extend(count: number): void {
    this.end += count
    this.kernel.bytes[this.address(this.end)] = 0
  }

  private knownBefore(offset: number): Place {
    const { checkpoints, latest } = this
    let low = 0
    for (let high = checkpoints.length - 1; low < high;) {
      const middle = (low + high + 1) >> 1
      if (checkpoints[middle].offset <= offset) low = middle
      else high = middle - 1
    }
    return latest.offset <= offset && latest.offset > checkpoints[low].offset ? latest : checkpoints[low]
  }
}
