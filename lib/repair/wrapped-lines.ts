// SQL Server's tools break XML into lines of 2,033 characters, wherever that falls.
import { isAscii } from 'node:buffer'
import { Byte } from '../text/ascii.js'
import { isSpace } from '../text/characters.js'

/** The only width that is sure enough to be joined without being asked. */
export const SQL_SERVER_WIDTH = 2033
/** Shorter lines of one length are more likely to be records, or base64. */
const NARROWEST = 256
/** How much of the input shows whether it is wrapped, and how many lines of headings may come first. */
const SAMPLE_SIZE = 16 * 1024
const MAX_HEADINGS = 4
/** Fewer lines may have one length by chance. */
const LEAST_BREAKS = 4

/** The length of the line break at an index, or 0. */
export const breakLength = (bytes: Buffer, at: number): number =>
  bytes[at] === Byte.Lf ? 1 : bytes[at] === Byte.Cr && bytes[at + 1] === Byte.Lf ? 2 : 0

/** The index of the line break that comes `width` UTF-16 characters, or else bytes, after an index; or -1. */
function findBreak(bytes: Buffer, from: number, width: number): number {
  let at = isAscii(bytes.subarray(from, from + width)) ? from + width : from
  for (let count = at - from; at < bytes.length && (count < width || (bytes[at] & 0xc0) === 0x80); at++)
    if ((bytes[at] & 0xc0) !== 0x80) count += bytes[at] >= 0xf0 ? 2 : 1
  const isBreak = (index: number): boolean =>
    breakLength(bytes, index) > 0 && !(bytes[index] === Byte.Lf && bytes[index - 1] === Byte.Cr)
  return [at, from + width].find(isBreak) ?? -1
}

/** Removes the line break after every `width` characters of UTF-8. Other line breaks stay. */
export class LineJoiner {
  /** What has not been passed on. It starts a line, unless `isInLine`. */
  private held: Buffer = Buffer.alloc(0)
  private isInLine = false

  constructor(private readonly width: number) {}

  write(bytes: Buffer, isLast: boolean): Buffer {
    const all = Buffer.concat([this.held, bytes])
    const parts: Buffer[] = []
    let at = 0
    // A character has at most three bytes for each UTF-16 unit.
    while (isLast ? at < all.length : all.length - at > 3 * this.width + 4) {
      const wrap = this.isInLine ? -1 : findBreak(all, at, this.width)
      const lineEnd = wrap >= 0 ? wrap : all.indexOf(Byte.Lf, at) + 1
      this.isInLine = lineEnd === 0
      parts.push(all.subarray(at, (at = lineEnd || all.length)))
      if (wrap >= 0) at += breakLength(all, wrap)
    }
    this.held = all.subarray(at)
    return Buffer.concat(parts)
  }
}

/** Whether the line break at an index falls where a writer of XML would not put one. */
const isInsideContent = (bytes: Buffer, at: number): boolean =>
  bytes[at - 1] !== Byte.Greater && !isSpace(bytes[at - 1])

/** Whether the line break at an index lies at SQL Server's width from the start of one of the first lines. */
function endsSqlServerLine(head: Buffer, at: number): boolean {
  for (let line = 0, from = 0; line < MAX_HEADINGS && at - from >= SQL_SERVER_WIDTH; line++) {
    if (at - from === SQL_SERVER_WIDTH || head.toString('utf8', from, at).length === SQL_SERVER_WIDTH) return true
    from = head.indexOf(Byte.Lf, from) + 1
  }
  return false
}

function breaksAtEvery(head: Buffer, from: number, width: number): number[] {
  const breaks: number[] = []
  for (let at; (at = findBreak(head, from, width)) >= 0; from = at + breakLength(head, at)) breaks.push(at)
  if (breaks.length === 0) return breaks
  const isComplete = head.length - from < width || head.toString('utf8', from).length <= width + 2
  return isComplete && breaks.some((at) => isInsideContent(head, at)) ? breaks : []
}

/** The width of the lines at the start of an input, and the index of the first break, if they have an exact period. */
export function detectWrapping(bytes: Buffer): { width: number; at: number } | undefined {
  if (bytes.length < LEAST_BREAKS * NARROWEST) return undefined
  const head = bytes.subarray(0, SAMPLE_SIZE)
  for (let line = 0, from = 0; line < MAX_HEADINGS; line++) {
    const end = head.indexOf(Byte.Lf, from)
    if (end < 0) return undefined
    const text = head.subarray(from, head[end - 1] === Byte.Cr ? end - 1 : end)
    const widths = [SQL_SERVER_WIDTH, ...(text.length < NARROWEST ? [] : [text.toString().length, text.length])]
    for (const width of widths.filter((one) => one >= NARROWEST && from + one < head.length)) {
      const breaks = breaksAtEvery(head, from, width)
      // Records of one length have their line breaks in the same surroundings.
      const contexts = new Set(breaks.map((at) => head.toString('latin1', at - 2, at + 4).replace(/\d/g, '0')))
      const isSure =
        (contexts.size > 1 && breaks.length >= LEAST_BREAKS) ||
        (width === SQL_SERVER_WIDTH && (breaks.length > 1 || breaks[0] === from + text.length))
      if (isSure) return { width, at: breaks[0] }
    }
    from = end + 1
  }
  return undefined
}

/** The width of wrapped lines, and the bytes from their first break on. */
export interface Wrapping {
  width: number
  rest: Buffer
}

/** Watches the start of an input for wrapped lines. It holds bytes back only after a line break that could be one. */
export class WrapDetector {
  private head: Buffer = Buffer.alloc(0)
  private passed = 0
  isDone = false

  found: Wrapping | undefined

  get heldLength(): number {
    return this.head.length - this.passed
  }

  /** Returns the bytes that may go on, up to the first break if it has `found` wrapped lines. */
  write(bytes: Buffer, isLast: boolean): Buffer {
    const head = (this.head = this.head.length > 0 ? Buffer.concat([this.head, bytes]) : bytes)
    const from = this.passed
    this.isDone = isLast || head.length >= SAMPLE_SIZE
    const found = this.isDone && head.length > NARROWEST ? detectWrapping(head) : undefined
    if (found) {
      const end = Math.max(found.at, from)
      this.found = { width: found.width, rest: head.subarray(end) }
      return head.subarray(from, end)
    }
    if (!this.isDone) this.head = Buffer.from(head)
    return head.subarray(from, (this.passed = this.isDone ? head.length : this.firstSuspect(head)))
  }

  private firstSuspect(head: Buffer): number {
    for (let at = Math.max(this.passed, NARROWEST); at < head.length; at++) {
      if (head[at] !== Byte.Cr && head[at] !== Byte.Lf) continue
      if (isInsideContent(head, at) || endsSqlServerLine(head, at)) return at
    }
    return head.length
  }
}
