// What cannot be repaired: finds out how far the damage reaches, so that it takes no other record with it.
import { HINTS } from '../core/codes.js'
import { relocate } from '../core/errors.js'
import { addToCounts } from '../core/objects.js'
import {
  EXCERPT_REACH,
  isInSection,
  Kind,
  nextToken,
  restartPattern,
  SECTION_NAMES,
  type Fault,
  type Name,
  type Scanner,
} from '../parser/index.js'
import type { Selection } from '../paths/selection.js'
import { matchesName } from '../paths/step-matching.js'
import type { NameTest } from '../paths/syntax.js'
import { bytePattern, literalPattern, toBytes } from '../text/byte-strings.js'
import { truncate } from '../text/printable.js'
import type { AncestorStack } from './ancestor-stack.js'
import { originalText, Resync, type Damage } from './resync.js'

const OUTSIDE_RECORDS = 'The fault lies outside the records, so skipping cannot pass it: correct the file there.'
const IF_WELL_FORMED = 'If the input is well-formed, read it with --strict (strict: true).'

/** A record-like element inside a record that is still open. */
interface Inner {
  offset: number
  isClosed: boolean
}

/** What recovery needs from the record splitter. */
export interface RecordPosition {
  readonly scanner: Scanner
  readonly ancestors: AncestorStack
  /** The depth of the open record, or 0, and the offset at which it starts. */
  readonly recordDepth: number
  readonly offset: number
  readonly gaps: { isAmongRecords: boolean } | undefined
  abandon(offset: number, counts: boolean): void
}

/** Diagnoses faults in a splitter's records, and skips those records if that is wanted. */
export class Recovery {
  /** The name of the last record. */
  lastName: Name | undefined
  private readonly scanner: Scanner
  private readonly lastSteps: NameTest[]
  /** How often each name was a record's, to know where to resume when `select` ends in a wildcard. */
  private readonly seen: Map<string, number> | undefined
  /** Records already found to lack their end tag, by offset, with the offset of the next one. */
  private readonly unclosed = new Map<number, number>()
  private nextCheckOffset = 0
  private searched = { section: -1, place: 0, sawEnd: false }

  constructor(
    private readonly splitter: RecordPosition,
    selection: Selection,
  ) {
    this.scanner = splitter.scanner
    this.lastSteps = selection.lastNames
    if (selection.hasWildcard && this.scanner.reporter.skips) this.seen = new Map()
  }

  /** Whether the start tag that is being scanned has a name that would make it a record. */
  get isAtRecordTag(): boolean {
    const { inTag, tape, ready } = this.scanner
    return (
      inTag &&
      this.splitter.ancestors.top.links.some(({ step, next }) => !next && matchesName(step.name, tape.name(ready)))
    )
  }

  /** Whether it has no need to hear of each record that begins. */
  get isIdle(): boolean {
    return this.seen === undefined && this.unclosed.size === 0
  }

  /** Whether the open record may have run on into others, and could then be skipped. */
  get mayLackEnd(): boolean {
    const { reporter, mode } = this.scanner
    return isInSection(mode) || (reporter.skips && this.innerRecords(1).length > 0)
  }

  /** Notes the start of a record, and returns its fault if that is already known. */
  begin(token: number): Fault | undefined {
    this.nextCheckOffset = this.scanner.limits.maxLookahead
    this.lastName = this.scanner.tape.name(token)
    if (this.seen) addToCounts(this.seen, this.lastName.qualified)
    return this.unclosed.size > 0 && this.unclosed.has(this.splitter.offset) ? this.unclosedRecord() : undefined
  }

  /** Whether `select` ends in a name, or the last record had it. */
  hasRecordName(name: Name): boolean {
    return (
      name.qualified === this.lastName?.qualified ||
      this.lastSteps.some((test) => test.local !== undefined && matchesName(test, name))
    )
  }

  /** Whether to keep an unfinished section between records, to come back to it if it has no end. */
  holdsSection(token: number): boolean {
    const { tape, reporter, limits } = this.scanner
    if (!reporter.skips || !tape.isUnfinished(token) || tape.isContinued(token)) return false
    return tape.end(token) - tape.start(token) <= limits.maxLookahead
  }

  /** Looks for a missing end in a record that has run on for long. */
  detectUnclosedRecord(): Fault | undefined {
    const { window, mode } = this.scanner
    if (Math.floor(window.filled / window.stride) * window.stride - this.splitter.offset <= this.nextCheckOffset)
      return undefined
    this.nextCheckOffset *= 2
    const hint = `${HINTS.UNCLOSED_RECORD} If the input is well-formed, raise --max-lookahead (maxLookahead).`
    const fault =
      this.innerRecords(1).length > 0
        ? this.unclosedRecord()
        : isInSection(mode) && this.detectUnclosedSection(window.position)
    return fault ? { ...fault, hint } : undefined
  }

  /** A section has swallowed records if, up to an address, it holds this record's end tag and then another's start. */
  detectUnclosedSection(at: number): Fault | undefined {
    const { window, tape, lastToken, locator, mode, cursor } = this.scanner
    const { sectionOffset } = locator
    if (this.searched.section !== sectionOffset) {
      this.searched = {
        section: sectionOffset,
        place: window.toEditedOffset(tape.start(lastToken)),
        sawEnd: false,
      }
    }
    const { searched } = this
    if (searched.place === Infinity) return undefined
    const restart = restartPattern(this.scanner.openName(1))
    const tags = bytePattern(String.raw`(${restart})|<(/?)(?:${this.namePattern(tape.name(cursor))})[\s/>]`, 'g')
    for (const [, restarts, slash] of window.text(window.toAddress(searched.place), at).matchAll(tags)) {
      if (restarts || slash) searched.sawEnd = true
      else if (searched.sawEnd) {
        const message = `A ${SECTION_NAMES[mode]} runs on into the next record`
        return { code: 'UNCLOSED_SECTION', message, at, hint: `${HINTS.UNCLOSED_SECTION} ${IF_WELL_FORMED}` }
      } else {
        searched.place = Infinity
        return undefined
      }
    }
    searched.place = window.toEditedOffset(at)
    return undefined
  }

  /** The record as it was in the input, given the address of its end. */
  originalUpTo(end: number): { text: string } {
    const { window, source } = this.scanner
    return { text: originalText(source.view(this.splitter.offset, window.toSource(end))) }
  }

  /** Skips the record with a fault and goes on at the next one, or throws the error. */
  skip(found: Fault): void {
    const { scanner, splitter } = this
    const { window, tape } = scanner
    const inRecord = splitter.recordDepth > 0
    const { fault, next } = inRecord ? this.diagnose(found) : { fault: found, next: undefined }
    const isRecord = inRecord || this.isAtRecordTag
    const token = isRecord && !inRecord ? scanner.ready : scanner.cursor
    const isInGap = scanner.inTag && splitter.gaps?.isAmongRecords === true && scanner.cursor === scanner.ready
    const isSection = fault.code === 'UNCLOSED_SECTION' && (token < scanner.ready || !scanner.reporter.skips)
    const isSkippable =
      isRecord || isInGap || isSection || fault.code === 'DAMAGED_RECORD' || fault.code === 'DOCUMENT_RESTARTED'
    const isOutsideRecords = !isSkippable && (fault.hint ?? HINTS[fault.code]).endsWith(HINTS.RECORD_SKIPPED)
    const error = scanner.locator.error(
      scanner.prolog.pageFault ?? (isOutsideRecords ? { ...fault, hint: OUTSIDE_RECORDS } : fault),
    )
    if (!isSkippable) throw error
    const start = token < scanner.ready || scanner.inTag ? tape.outerStart(token) : window.position
    const name = isRecord ? tape.name(token) : undefined
    const names = this.namePattern(name)
    this.skipFrom(token, isRecord, {
      error,
      start,
      from: this.searchStart(fault),
      next,
      names,
      openRecords: this.openRecords(name),
    })
  }

  /** Skips what lies between records from a token up to an offset, or throws the error. */
  skipGap(fault: Fault, token: number, next: number): void {
    const { scanner } = this
    scanner.window.awaitSource(scanner.window.toSource(fault.at) + EXCERPT_REACH + 1)
    const resumeAt = scanner.tape.start(token)
    // How far the kernel had got must not show in the error.
    scanner.rewind(token, this.splitter.ancestors.depth)
    this.skipFrom(token, false, {
      error: scanner.locator.error(fault),
      start: fault.at,
      from: next,
      next,
      names: this.namePattern(),
      openRecords: 0,
      resumeAt,
    })
  }

  /** Rejects a text between records, which ends at an offset, or throws the error. Returns that offset. */
  rejectText(fault: Fault, end: number): number {
    const { window, locator, source, reporter } = this.scanner
    const start = window.toSource(fault.at)
    window.awaitSource(start + EXCERPT_REACH + 1)
    this.splitter.abandon(start, false)
    reporter.reject(relocate(locator.error(fault), { record: undefined }), () => ({
      text: originalText(source.view(start, end)),
    }))
    return end
  }

  private skipFrom(token: number, isRecord: boolean, damage: Omit<Damage, 'ancestors'>): void {
    const { scanner, splitter } = this
    const { window } = scanner
    const { error, start } = damage
    scanner.reporter.failUnlessSkipping(error)
    if (window.outsideEdits(start) !== start || (isRecord && window.isEdited(start))) throw error
    const { depth } = splitter.ancestors
    const ancestors = Array.from({ length: depth }, (_, index) => scanner.openName(index + 1))
    const resync = new Resync(scanner, { ...damage, ancestors })
    splitter.abandon(window.toSource(start), isRecord)
    scanner.rewind(token, depth)
    window.position = Math.min(damage.resumeAt ?? start, start)
    scanner.suspendFor(() => resync.run())
  }

  private unclosedRecord(): Fault {
    const { tape, cursor } = this.scanner
    const message = `The record <${truncate(tape.name(cursor).qualified)}> has no end tag`
    return { code: 'UNCLOSED_RECORD', message, at: tape.start(cursor) }
  }

  /** Finds out whether the true fault is a missing end tag, and if so where the next record starts. */
  private diagnose(fault: Fault): { fault: Fault; next: number | undefined } {
    const { offset } = this.splitter
    const known = this.unclosed.get(offset)
    if (this.unclosed.delete(offset)) return { fault, next: known }
    const { window, tape, cursor } = this.scanner
    if (tape.close(cursor) > cursor) return { fault, next: window.toSource(tape.end(tape.close(cursor))) }
    const inner = this.innerRecords()
    const isLimit = fault.code === 'TOO_DEEP' || fault.code === 'RECORD_TOO_LARGE'
    const isAtEndTag = fault.code === 'UNCLOSED_RECORD' || fault.code === 'MISMATCHED_END_TAG' || this.isAtParentEnd
    if (inner.length === 0 || !(isLimit || isAtEndTag || inner[0].isClosed)) {
      return {
        fault: fault.code === 'UNCLOSED_RECORD' ? { ...this.unclosedRecord(), hint: fault.hint } : fault,
        next: undefined,
      }
    }
    // Remembering the others that are open keeps a file full of them linear. The later half might still close.
    const horizon = (offset + window.toSource(window.position)) / 2
    inner.forEach((one, index) => {
      if (!one.isClosed && one.offset < horizon && index + 1 < inner.length)
        this.unclosed.set(one.offset, inner[index + 1].offset)
    })
    const next = inner[0].offset
    if (!isLimit)
      return {
        fault: { ...this.unclosedRecord(), hint: fault.code === 'UNCLOSED_RECORD' ? fault.hint : undefined },
        next,
      }
    return {
      fault: { ...fault, hint: `${HINTS[fault.code]} If records lack their end tags: ${HINTS.UNCLOSED_RECORD}` },
      next,
    }
  }

  /** The record-like elements within the open record whose parents are open too. Those in a closed child belong there. */
  private innerRecords(most = Infinity): Inner[] {
    const { tape, cursor, ready, window } = this.scanner
    const own = tape.name(cursor)
    const found: Inner[] = []
    for (let token = nextToken(cursor); token < ready && found.length < most; token = tape.nextSibling(token)) {
      if (tape.kind(token) !== Kind.Open || !this.isRecordName(tape.name(token), own)) continue
      if (!window.isEdited(tape.start(token)))
        found.push({ offset: window.toSource(tape.start(token)), isClosed: tape.close(token) > token })
    }
    return found
  }

  private get isAtParentEnd(): boolean {
    const { window } = this.scanner
    const { depth } = this.splitter.ancestors
    const tag = depth > 0 ? `</${this.scanner.openName(depth)}>` : undefined
    return tag === window.text(window.position, window.position + (tag?.length ?? 0))
  }

  private isRecordName(name: Name, own: Name): boolean {
    if (name.qualified === own.qualified || (this.seen?.get(name.qualified) ?? 0) > 1) return true
    return this.lastSteps.some((test) => test.local !== undefined && matchesName(test, name))
  }

  /** The source of a pattern for the names of records, in bytes. */
  namePattern(own = this.lastName): string {
    const literal = (name: string): string => literalPattern(toBytes(name))
    const named = this.lastSteps.flatMap(({ local }) =>
      local === undefined ? [] : `(?:[^\\s<>/:]+:)?${literal(local)}`,
    )
    const seen = [...(this.seen ?? [])].flatMap(([name, count]) => (count > 1 ? literal(name) : []))
    return [...named, ...seen, ...(own ? [literal(own.qualified)] : [])].join('|') || '(?!)'
  }

  private openRecords(name: Name | undefined): number {
    const { scanner, splitter } = this
    if (splitter.recordDepth === 0 || name === undefined) return 0
    let count = 0
    for (let depth = splitter.recordDepth; depth <= scanner.depth; depth++) {
      if (scanner.openName(depth) === toBytes(name.qualified)) count++
    }
    return count
  }

  private searchStart(fault: Fault): number {
    const { window, tape, ready, inTag, mode, locator } = this.scanner
    const { sectionOffset } = locator
    if (inTag) return window.toSource(tape.start(ready)) + 1
    if (isInSection(mode)) return sectionOffset + (fault.code === 'UNCLOSED_SECTION' ? 1 : 0)
    return window.toSource(window.position)
  }
}
