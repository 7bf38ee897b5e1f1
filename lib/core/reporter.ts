import { pluralize, withCommas } from '../text/printable.js'
import type { Code } from './codes.js'
import { describePlace, problemAt, relocate, XmlError, type Problem, type Reject } from './errors.js'

/** How a stage reports what it changed. */
export interface ProblemOptions {
  /** Called for each thing that was repaired, changed or skipped. */
  onProblem?: (problem: Problem) => void
}

/** What a stage does with a record that it cannot handle. */
export interface ErrorOptions extends ProblemOptions {
  /** `'fail'` (the default) stops at the record; `'skip'` skips it and continues. */
  onError?: 'fail' | 'skip'
  /** Called for each record that is skipped. Implies `onError: 'skip'`. */
  onReject?: (reject: Reject) => void
}

/** What a job does with a file that it cannot read to its end. */
export interface FileErrorOptions {
  /** `'fail'` (the default) stops at the file; `'skip'` keeps its complete records, reports it, and goes on with the next. */
  onFileError?: 'fail' | 'skip'
}

/** The options of a `Reporter`. */
export interface ReporterOptions extends ErrorOptions, FileErrorOptions {
  maxProblems?: number
  /** A share, such as `5%`, is checked by `checkRejectShare`. */
  maxRejects?: number | `${number}%`
  exclude?: readonly string[]
  /** The codes of changes that the caller asked for by name, which therefore raise no warning. */
  requested?: (code: Code) => boolean
}

/** Errors that skipping one record would not cure. */
const FATAL_CODES: ReadonlySet<Code> = new Set<Code>([
  'EMPTY_INPUT',
  'NOT_XML',
  'TRUNCATED',
  'BAD_GZIP',
  'BAD_ARCHIVE',
  'BAD_CHECKSUM',
  'WRAPPED_LINES',
  'LATE_ANCESTOR_CHILD',
  'UNSUPPORTED_COMPRESSION',
  'UNDECODABLE_BYTES',
  'WRONG_ENCODING',
  'MULTIPLE_ROOTS',
  'ENTITY_TOO_LARGE',
  'TOO_MANY_PROBLEMS',
  'TOO_MANY_REJECTS',
  'TOO_MANY_COLUMNS',
  'MAPPING_DRIFT',
])

/** Errors that are not the fault of one file: they are about the whole job, or about what the options make of a record. */
const NO_FILE_ERRORS: ReadonlySet<Code> = new Set<Code>([
  'TOO_MANY_PROBLEMS',
  'TOO_MANY_REJECTS',
  'TOO_MANY_COLUMNS',
  'MAPPING_DRIFT',
  'NO_MATCH',
  'BAD_CHECKSUM',
  'LATE_ANCESTOR_CHILD',
  'BAD_VALUE',
  'BAD_KEY',
  'REPEATED_VALUE',
  'SCHEMA_INVALID',
  'RECORD_INVALID',
  'UNWRITABLE',
])
const MAX_SKIPPED_FILES = 1000

/** Whether bad records are skipped. Asking for the rejects, or limiting them, implies that they are. */
export function skipsRecords(onError: ErrorOptions['onError'], wantsRejects: boolean): boolean {
  return onError === undefined ? wantsRejects : onError === 'skip'
}

/** Counts problems and passes them on. It alone decides whether a bad record or file is skipped or ends the run. */
export class Reporter {
  readonly counts: Partial<Record<Code, number>> = {}
  readonly first: Partial<Record<Code, Problem>> = {}
  readonly skips: boolean
  readonly skipsFiles: boolean
  readonly skippedFiles: Problem[] = []
  /** How many children `dedupe` has dropped. They are no problems, since the caller asked for that. */
  duplicates = 0
  /** The input that problems now belong to. */
  file: string | undefined
  /** Whether some values must not be shown. An excerpt could hold one, so there are none. */
  hidesExcerpts: boolean
  /** Called for each record or file that is skipped, as `onReject` is. */
  onSkip: ((reject: Reject) => void) | undefined
  private total = 0
  private warned = false

  constructor(private readonly options: ReporterOptions) {
    this.skips = skipsRecords(options.onError, (options.onReject ?? options.maxRejects) !== undefined)
    this.skipsFiles = options.onFileError === 'skip'
    this.hidesExcerpts = options.exclude !== undefined
  }

  report(problem: Problem): void {
    const { onProblem, maxProblems = Infinity, requested } = this.options
    if (this.file !== undefined) problem.file = this.file
    if (this.hidesExcerpts) problem.excerpt = ''
    this.counts[problem.code] = (this.counts[problem.code] ?? 0) + 1
    this.first[problem.code] ??= problem
    if (onProblem) onProblem(problem)
    else if (problem.code === 'COLUMN_NOT_FOUND' || (!this.warned && !requested?.(problem.code))) this.warn(problem)
    if (++this.total > maxProblems) {
      const message = `More than ${maxProblems} problems; the last: ${problem.message}`
      throw new XmlError('TOO_MANY_PROBLEMS', message, problem)
    }
  }

  /** Reports a problem of the file that it names, which need not be the current one. */
  reportElsewhere(problem: Problem): void {
    const { file } = this
    this.file = problem.file
    this.report(problem)
    this.file = file
  }

  /** Skips the rest of the current file, or throws its error. */
  skipFile(error: unknown): void {
    if (!this.skipsFiles || !(error instanceof XmlError) || NO_FILE_ERRORS.has(error.code)) throw error
    this.recordReject({ ...problemAt(error.code, error.reason, error), text: '', restOfFile: true })
  }

  /** Throws the error, unless bad records are to be skipped. */
  failUnlessSkipping(error: unknown): XmlError {
    if (!this.skips || !(error instanceof XmlError) || FATAL_CODES.has(error.code)) throw this.showable(error)
    return error
  }

  /** An error without what must not be shown. */
  showable<Thrown>(error: Thrown): Thrown | XmlError {
    return this.hidesExcerpts ? relocate(error, { excerpt: '' }) : error
  }

  /** Skips a record, or throws its error. */
  reject(error: unknown, original: () => { text: string; cut?: true }): void {
    const cause = this.failUnlessSkipping(error)
    this.recordReject({ ...problemAt(cause.code, cause.reason, cause), ...original() })
  }

  /** Records a decision to skip that was already made. */
  recordReject(reject: Reject): void {
    if (this.file !== undefined) reject.file = this.file
    if (this.hidesExcerpts) reject.excerpt = ''
    const { onReject, maxRejects } = this.options
    onReject?.(reject)
    this.onSkip?.(reject)
    if (reject.restOfFile && this.skippedFiles.length < MAX_SKIPPED_FILES)
      this.skippedFiles.push(problemAt(reject.code, reject.message, reject))
    this.report(problemAt(reject.restOfFile ? 'FILE_SKIPPED' : 'RECORD_SKIPPED', `Skipped: ${reject.message}`, reject))
    if (typeof maxRejects === 'number' && (this.counts.RECORD_SKIPPED ?? 0) > maxRejects)
      throw new XmlError(
        'TOO_MANY_REJECTS',
        `More than ${pluralize(maxRejects, 'bad record')}; the last: ${reject.message}`,
        reject,
      )
  }

  /** Fails if the skipped records are more than the share that is allowed of all. */
  checkRejectShare(all: number): void {
    const { maxRejects } = this.options
    const skipped = this.counts.RECORD_SKIPPED ?? 0
    if (typeof maxRejects !== 'string' || 100 * skipped <= parseFloat(maxRejects) * all) return
    const first = this.first.RECORD_SKIPPED as Problem
    const message = `${withCommas(skipped)} of ${pluralize(all, 'record')} are bad, which is more than ${maxRejects}. The first: ${first.message}`
    throw new XmlError('TOO_MANY_REJECTS', message, first)
  }

  private warn(problem: Problem): void {
    if (problem.code.endsWith('_SKIPPED') && this.options.onReject) return
    this.warned = true
    const place = describePlace(problem)
    const message = `${problem.message.replace(/\.$/, '')}${place && ` (${place})`}. Pass onProblem to see every such problem.`
    process.emitWarning(message, { type: 'XmlSluiceWarning', code: problem.code })
  }
}
