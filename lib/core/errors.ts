import { printable } from '../text/printable.js'
import { HINTS, type Code } from './codes.js'

/** A place in the input. Lines and columns count from 1, and are 0 for something that has no place. */
export interface Place {
  line: number
  /** In characters. */
  column: number
  /** In bytes of the decompressed input as UTF-8, from 0. */
  offset: number
}

/** Something that was repaired, changed or skipped. */
export interface Problem extends Place {
  code: Code
  message: string
  /** The input around the place, with control characters escaped. */
  excerpt: string
  /** The number of the record, from 1. */
  record?: number
  /** The path of the input. */
  file?: string
}

/** A record that was skipped, and why. */
export interface Reject extends Problem {
  /** The record as it was in the input. */
  text: string
  /** Present if `text` is only the beginning, because the record is over the size limit. */
  cut?: true
  /** Present if `onFileError` skipped a file from this place on. `text` is then empty. */
  restOfFile?: true
}

/** Where something happened, as far as that is known. */
export type ErrorLocation = Partial<Omit<Problem, 'code' | 'message'>>

/** Fills in a problem. */
export function problemAt(code: Code, message: string, where: ErrorLocation = {}): Problem {
  const { line = 0, column = 0, offset = 0, excerpt = '', record, file } = where
  const problem: Problem = { code, message: printable(message), line, column, offset, excerpt }
  if (record !== undefined) problem.record = record
  if (file !== undefined) problem.file = file
  return problem
}

/** Puts a place into words, such as `line 3, column 7, record 2`. */
export function describePlace({ file, line, column, record }: ErrorLocation): string {
  const parts = [file && printable(file), line && `line ${line}, column ${column}`, record && `record ${record}`]
  return parts.filter(Boolean).join(', ')
}

/** The input was refused. */
export class XmlError extends Error implements Problem {
  override readonly name = 'XmlError'
  readonly code: Code
  /** The message without the place. */
  readonly reason: string
  readonly line: number
  readonly column: number
  readonly offset: number
  readonly excerpt: string
  /** The index of the place within `excerpt`. */
  readonly caret: number
  readonly record?: number
  readonly file?: string
  /** Names the option that would get past the error. */
  readonly hint: string
  /** Whether the same call may succeed later, as after a lock or a broken connection. */
  readonly retryable: boolean
  /** The HTTP status with which a server refused. */
  declare readonly status?: number

  constructor(
    code: Code,
    reason: string,
    where: ErrorLocation & { caret?: number; hint?: string; retryable?: boolean; status?: number } = {},
  ) {
    const problem = problemAt(code, reason, where)
    const place = describePlace(problem)
    super(place ? `${problem.message} (${place})` : problem.message)
    this.code = code
    this.reason = problem.message
    this.line = problem.line
    this.column = problem.column
    this.offset = problem.offset
    this.excerpt = problem.excerpt
    this.caret = where.caret ?? 0
    this.record = problem.record
    this.file = problem.file
    this.hint = where.hint ?? HINTS[code]
    this.retryable = where.retryable ?? false
    if (where.status !== undefined) this.status = where.status
  }
}

/** The same error, with its original stack, and with more known about its place. Only an `XmlError` changes. */
export function relocate<Thrown>(error: Thrown, where: ErrorLocation): Thrown | XmlError {
  if (!(error instanceof XmlError)) return error
  const moved = new XmlError(error.code, error.reason, { ...error, ...where })
  moved.stack = error.stack?.replace(error.message, () => moved.message)
  return 'cause' in error ? Object.assign(moved, { cause: error.cause }) : moved
}

/** The same error, with its hint in other words. */
export function withHint<Thrown>(error: Thrown, reword: (hint: string) => string): Thrown | XmlError {
  return error instanceof XmlError ? Object.assign(error, { hint: reword(error.hint) }) : error
}

/** The call is wrong, whatever the input. */
export class UsageError extends TypeError {
  readonly code = 'BAD_OPTION'
}

/** For an error that ended a job: the `leftOut` of its summary up to there. */
export const leftOutBefore = new WeakMap<XmlError, Record<string, number>>()
