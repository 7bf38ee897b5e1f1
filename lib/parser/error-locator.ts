import type { Code } from '../core/codes.js'
import { problemAt, XmlError, type Place } from '../core/errors.js'
import { isInSection } from './enums.js'
import { AddressSpaceExceeded } from './kernel.js'
import type { ScanState } from './scan-state.js'
import type { Fault } from './token-handler.js'

/** Something that a stage before the scanner found. */
export interface InputProblem {
  code: Code
  message: string
  hint?: string
  status?: number
  retryable?: boolean
}

type ExcerptLocation = Place & { excerpt: string; caret: number; record?: number }

/** Makes a scanner's problems and errors, with their places in the source. */
export class ErrorLocator {
  /** Why the input ended where it did, if it should have gone on. */
  failure: InputProblem | undefined

  /** The offset of the last section that was begun. */
  sectionOffset = 0
  /** Its place, once the source has released it. */
  private sectionLocation: ExcerptLocation | undefined
  private notes: (InputProblem & { offset: number })[] = []

  constructor(private readonly scanner: ScanState) {}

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

  /** Waits for the input that a report at an address would show. */
  awaitExcerpt(at: number): void {
    const { window, source } = this.scanner
    if (source.shortExcerptEnd(window.toSource(at)) === undefined) window.awaitSource(source.end + 1)
  }

  /** Reports something at an address in the window. */
  report(code: Code, message: string, at: number): void {
    const { window, source, handler, reporter } = this.scanner
    const offset = window.toSource(at)
    this.reportNotes(offset)
    const problem = problemAt(
      code,
      message,
      this.locateExcerpt(offset, handler.recordNumber, source.shortExcerptEnd(offset)),
    )
    if (handler.onProblem) handler.onProblem(problem)
    else reporter.report(problem)
  }

  beginSection(offset: number): void {
    this.sectionOffset = offset
    this.sectionLocation = undefined
  }

  /** Takes what it will need from the source before an offset. */
  beforeRelease(offset: number): void {
    this.reportNotes(offset)
    if (isInSection(this.scanner.mode) && this.sectionOffset < offset)
      this.sectionLocation ??= this.locateExcerpt(this.sectionOffset)
  }

  /** The error for a fault. One in an unclosed section is placed at the section's start. */
  error({ code, message, at, hint }: Fault): XmlError {
    const { window, source, handler } = this.scanner
    const { failure } = this
    const record = handler.recordNumber
    const isSection = code === 'UNCLOSED_SECTION'
    // A fault at the end of the input is only an effect of the failure that ended it.
    if (failure && (code === 'TRUNCATED' || (isSection && window.isFinal) || window.toSource(at) >= source.end)) {
      const { hint, status, retryable } = failure
      return new XmlError(failure.code, failure.message, {
        ...this.locateExcerpt(source.end, record),
        hint,
        status,
        retryable,
      })
    }
    const locateExcerpt = isSection
      ? (this.sectionLocation ?? this.locateExcerpt(this.sectionOffset))
      : this.locateExcerpt(window.toSource(at))
    return new XmlError(code, message, { ...locateExcerpt, record, hint })
  }

  /** Turns running out of address space, stack or string length into an error with a place. */
  explain(error: unknown): unknown {
    if (!(error instanceof Error) || error instanceof XmlError) return error
    const isLong = error instanceof AddressSpaceExceeded || /string length|string longer than/.test(error.message)
    const isDeep = error instanceof RangeError && error.message.includes('call stack')
    if (!isLong && !isDeep) return error
    const explained = this.error({
      code: isLong ? 'RECORD_TOO_LARGE' : 'TOO_DEEP',
      message: `A record is too ${isLong ? 'large' : 'deep'} to be held in memory`,
      at: this.scanner.releasableUpTo,
      hint: 'Select a smaller element with --select (select).',
    })
    return Object.assign(explained, { cause: error })
  }

  private locateExcerpt(offset: number, record?: number, end?: number): ExcerptLocation {
    const { source, handler } = this.scanner
    const { line, column } = source.locate(offset)
    const { excerpt, caret } = source.excerpt(offset, handler.narrowExcerpts ?? false, end)
    return { line, column, offset, excerpt, caret, record }
  }
}
