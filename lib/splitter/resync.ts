import { isUtf8 } from 'node:buffer'
import type { XmlError } from '../core/errors.js'
import { restartPattern, truncation, type Scanner } from '../parser/index.js'
import { bytePattern, fromBytes, literalPattern, matchAt } from '../text/byte-strings.js'
import { decodeWindows1252 } from '../text/windows-1252.js'

/** A damaged record, and what is known about its extent. Names are patterns for byte strings. */
export interface Damage {
  error: XmlError
  /** The address at which it starts in the window. */
  start: number
  /** The offset from which to look for its end. */
  from: number
  /** The offset of the next record, if that is known. */
  next: number | undefined
  names: string
  /** The names of the open elements around it, from the root. */
  ancestors: string[]
  /** The address at which to scan again, if that is before `start`. */
  resumeAt?: number
  /** How many end tags of records it still needs. */
  openRecords: number
}

const PIECE = 4096
/** A tag that is longer is not recognised. */
const OVERLAP = 1280
/** How far to look for the record's own end tag once something that could be the next record has been seen. */
const REACH = 64 * 1024
const KEPT_OF_OVERSIZED = 64 * 1024
const UTF8_OR_BYTE = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g

/** Input as text. Bytes that are not UTF-8 are read as windows-1252, so that none is lost. */
export function originalText(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString()
  return bytes
    .toString('latin1')
    .replace(UTF8_OR_BYTE, (found) =>
      isUtf8(Buffer.from(found, 'latin1')) ? fromBytes(found) : decodeWindows1252(found),
    )
}

/** Searches the source for the end of a damaged record, rejects the record, and resumes scanning there. */
export class Resync {
  private readonly boundaries: RegExp
  private readonly offset: number
  private readonly line: number
  private at: number
  private open: number
  /** The delimiter that ends the section being passed. */
  private closer: string | undefined
  /** The first start tag of a record, which is where to resume unless the end tags show that it is nested. */
  private candidate: number | undefined
  private beginning: string | undefined
  /** Where a new copy of the document begins, which ends the ancestors too. */
  private restartOffset: number | undefined

  constructor(
    private readonly scanner: Scanner,
    private readonly damage: Damage,
  ) {
    const { names, ancestors } = damage
    const parent = ancestors.at(-1)
    const restart = parent === undefined ? '(?!)' : restartPattern(ancestors[0])
    const parentEnd = parent === undefined ? '(?!)' : `</${literalPattern(parent)}\\s*>`
    const source = String.raw`(<!--|<!\[CDATA\[)|(</(?:${names})\s*>)|(${parentEnd})|<(?:${names})(?=[\s/>])([^<>]{0,400}/>)?|(${restart})`
    this.boundaries = bytePattern(source, 'g')
    this.offset = scanner.window.toSource(damage.start)
    this.line = scanner.source.locate(this.offset).line
    this.at = damage.from
    this.open = damage.openRecords
  }

  /** Searches one piece further, and returns whether it is done. */
  run(): boolean {
    const { scanner, damage } = this
    const { source, window } = scanner
    const end = damage.next ?? this.searchPiece()
    if (end === undefined) {
      const searched = this.candidate ?? this.at
      if (this.cutIfOversized(searched)) scanner.release(searched)
      return false
    }
    this.cutIfOversized(end)
    const text = this.beginning ?? originalText(source.view(this.offset, end))
    scanner.beforeRelease?.()
    const endTags =
      end === this.restartOffset
        ? damage.ancestors
            .map((name) => `</${name}>`)
            .reverse()
            .join('')
        : ''
    const { position } = window
    window.restart(damage.start, '\n'.repeat(source.locate(end).line - this.line) + endTags, end)
    window.position = position
    scanner.reporter.reject(damage.error, () => (this.beginning === undefined ? { text } : { text, cut: true }))
    return true
  }

  private searchPiece(): number | undefined {
    const { source, window } = this.scanner
    const start = this.at
    window.awaitSource(start + PIECE + OVERLAP + REACH)
    const text = source.view(start, Math.min(start + PIECE + OVERLAP, source.end)).toString('latin1')
    const isLast = text.length < PIECE + OVERLAP
    const limit = isLast ? text.length : PIECE
    let index = 0
    while (index < limit) {
      if (this.closer !== undefined) {
        const found = text.indexOf(this.closer, index)
        index = found < 0 ? limit : found
        if (found >= 0) this.closer = undefined
        continue
      }
      const found = matchAt(this.boundaries, text, index)
      if (found === null || found.index >= limit) break
      index = found.index + found[0].length
      const end = this.pass(found, start + found.index)
      if (end !== undefined) return end
    }
    this.at = start + Math.max(index, limit)
    if (this.candidate !== undefined && (isLast || this.at - this.candidate > REACH)) return this.candidate
    if (!isLast) return undefined
    // A record that was a single tag may be the last thing in a file without a root.
    if (this.scanner.depth === 0 && this.open === 0 && /\/>\s*$/.test(text)) return source.end
    throw this.beginning === undefined ? this.cutOff() : this.damage.error
  }

  private cutOff(): XmlError {
    const { window, source } = this.scanner
    window.fill(source.end - window.filled)
    return this.scanner.locator.error(truncation(this.scanner))
  }

  /** Handles a tag or delimiter at an offset, and returns where to resume once that is known. */
  private pass(
    [found, opener, recordEnd, parentEnd, emptyTag, restart]: RegExpExecArray,
    offset: number,
  ): number | undefined {
    if (opener) this.closer = this.closerOf(opener, offset + found.length)
    else if (recordEnd) return --this.open <= 0 ? offset + found.length : undefined
    else if (restart) return this.candidate ?? (this.restartOffset = offset)
    else if (parentEnd) return this.candidate ?? offset
    else if (this.open === 0) return offset
    else {
      this.candidate ??= offset
      if (!emptyTag) this.open++
    }
    return undefined
  }

  /** What ends the section whose content starts at an offset; undefined if it has lost its end, and so hides nothing. */
  private closerOf(opener: string, offset: number): string | undefined {
    const { source } = this.scanner
    const closer = opener === '<!--' ? '-->' : ']]>'
    const ahead = source.view(offset, Math.min(offset + REACH, source.end))
    const end = ahead.indexOf(closer)
    return ahead.subarray(0, end < 0 ? undefined : end).includes(opener) || (end < 0 && ahead.length < REACH)
      ? undefined
      : closer
  }

  /** Keeps only the beginning of the record if reaching `end` takes it over the size limit. */
  private cutIfOversized(end: number): boolean {
    const { source, limits } = this.scanner
    if (end - this.offset <= Math.max(limits.maxRecordSize, KEPT_OF_OVERSIZED)) return false
    this.beginning ??= originalText(source.view(this.offset, this.offset + KEPT_OF_OVERSIZED))
    return true
  }
}
