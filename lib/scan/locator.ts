import type { Code } from '../core/codes.js'
import { problemAt, XmlError, type Place } from '../core/errors.js'
import { Mode } from './abi.js'
import type { Fault } from './faults.js'
import { OutOfRoom } from './kernel.js'
import type { Scanner } from './scanner.js'

/** Something that a stage before the scanner found. */
export interface Finding {
  code: Code
  message: string
  hint?: string
}

type Spot = Place & { excerpt: string; caret: number; record?: number }

/** Makes a scanner's problems and errors, with their places in the source. */
export class Locator {
  /** Why the input ended where it did, if it should have gone on. */
  failure: Finding | undefined
  /** The offset of the last section that was begun. */
  sectionOffset = 0
  /** Its place, once the source has let go of it. */
  private sectionSpot: Spot | undefined
  private notes: (Finding & { offset: number })[] = []

  constructor(private readonly scanner: Scanner) {}

  /** Keeps a problem until the scanner gets to its offset, so that problems come in order. */
  note(code: Code, message: string, offset: number): void {
    this.notes.push({ code, message, offset })
  }

  get hasNotes(): boolean {
    return this.notes.length > 0
  }

  /** Reports the notes up to an offset. */
  reportNotes(upTo: number): void {
    const { reporter, source } = this.scanner
    let count = 0
    for (; count < this.notes.length && this.notes[count].offset <= upTo; count++) {
      const { code, message, offset } = this.notes[count]
      reporter.report(problemAt(code, message, source.locate(offset)))
    }
    if (count > 0) this.notes = this.notes.slice(count)
  }

  /** Reports something at an address in the window. */
  report(code: Code, message: string, at: number): void {
    const { window, sink } = this.scanner
    const offset = window.toSource(at)
    this.reportNotes(offset)
    sink.report(problemAt(code, message, this.spot(offset, sink.recordNumber)))
  }

  beginSection(offset: number): void {
    this.sectionOffset = offset
    this.sectionSpot = undefined
  }

  /** Takes what it will need from the source before an offset. */
  settle(offset: number): void {
    this.reportNotes(offset)
    if (this.scanner.mode >= Mode.Cdata && this.sectionOffset < offset)
      this.sectionSpot ??= this.spot(this.sectionOffset)
  }

  /** The error for a fault. One in an unclosed section is placed at the section's start. */
  error({ code, message, at, hint }: Fault): XmlError {
    const { window, source, sink } = this.scanner
    const { failure } = this
    const record = sink.recordNumber
    const isSection = code === 'UNCLOSED_SECTION'
    // A fault at the end of the input is only an effect of the failure that ended it.
    if (failure && (code === 'TRUNCATED' || (isSection && window.isFinal) || window.toSource(at) >= source.end)) {
      return new XmlError(failure.code, failure.message, { ...this.spot(source.end, record), hint: failure.hint })
    }
    const spot = isSection ? (this.sectionSpot ?? this.spot(this.sectionOffset)) : this.spot(window.toSource(at))
    return new XmlError(code, message, { ...spot, record, hint })
  }

  /** Turns running out of address space, stack or string length into an error with a place. */
  explain(error: unknown): unknown {
    if (!(error instanceof Error) || error instanceof XmlError) return error
    const isLong = error instanceof OutOfRoom || /string length|string longer than/.test(error.message)
    const isDeep = error instanceof RangeError && error.message.includes('call stack')
    if (!isLong && !isDeep) return error
    return this.error({
      code: isLong ? 'RECORD_TOO_LARGE' : 'TOO_DEEP',
      message: `A record is too ${isLong ? 'large' : 'deep'} to be held in memory`,
      at: this.scanner.settled,
      hint: 'Select a smaller element with --select (select).',
    })
  }

  private spot(offset: number, record?: number): Spot {
    const { source, sink } = this.scanner
    const { line, column } = source.locate(offset)
    const { excerpt, caret } = source.excerpt(offset, sink.narrowExcerpts)
    return { line, column, offset, excerpt, caret, record }
  }
}
