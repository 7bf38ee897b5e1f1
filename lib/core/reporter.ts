import type { Code } from './codes.js'
import { describePlace, problemAt, XmlError, type Problem, type Reject } from './errors.js'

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

/** The options of a `Reporter`. */
export interface ReporterOptions extends ErrorOptions {
  maxProblems?: number
  /** The codes of changes that the caller asked for by name, which therefore raise no warning. */
  requested?: (code: Code) => boolean
}

/** Errors that skipping one record would not cure. */
const FATAL_CODES: ReadonlySet<Code> = new Set<Code>([
  'EMPTY_INPUT',
  'NOT_XML',
  'TRUNCATED',
  'BAD_GZIP',
  'UNDECODABLE_BYTES',
  'WRONG_ENCODING',
  'MULTIPLE_ROOTS',
  'ENTITY_TOO_LARGE',
  'TOO_MANY_PROBLEMS',
  'TOO_MANY_COLUMNS',
  'MAPPING_DRIFT',
])

/** Whether bad records are skipped. Asking for the rejects implies that they are. */
export function skipsRecords(onError: ErrorOptions['onError'], wantsRejects: boolean): boolean {
  return onError === undefined ? wantsRejects : onError === 'skip'
}

/** Counts problems and passes them on. It alone decides whether a bad record is skipped or ends the run. */
export class Reporter {
  readonly counts: Partial<Record<Code, number>> = {}
  readonly first: Partial<Record<Code, Problem>> = {}
  readonly skips: boolean
  /** The input that problems now belong to. */
  file: string | undefined
  private total = 0
  private warned = false

  constructor(private readonly options: ReporterOptions) {
    this.skips = skipsRecords(options.onError, options.onReject !== undefined)
  }

  report(problem: Problem): void {
    const { onProblem, maxProblems = Infinity, requested } = this.options
    if (this.file !== undefined) problem.file = this.file
    this.counts[problem.code] = (this.counts[problem.code] ?? 0) + 1
    this.first[problem.code] ??= problem
    if (onProblem) onProblem(problem)
    else if (!this.warned && !requested?.(problem.code)) this.warn(problem)
    if (++this.total > maxProblems) {
      const message = `More than ${maxProblems} problems; the last: ${problem.message}`
      throw new XmlError('TOO_MANY_PROBLEMS', message, problem)
    }
  }

  /** Throws the error, unless bad records are to be skipped. */
  failUnlessSkipping(error: unknown): XmlError {
    if (!this.skips || !(error instanceof XmlError) || FATAL_CODES.has(error.code)) throw error
    return error
  }

  /** Skips a record, or throws its error. */
  reject(error: unknown, original: () => { text: string; cut?: true }): void {
    const cause = this.failUnlessSkipping(error)
    this.recordReject({ ...problemAt(cause.code, cause.reason, cause), ...original() })
  }

  /** Records a decision to skip that was already made. */
  recordReject(reject: Reject): void {
    if (this.file !== undefined) reject.file = this.file
    const { onReject } = this.options
    onReject?.(reject)
    this.report(problemAt('RECORD_SKIPPED', `Skipped: ${reject.message}`, reject))
  }

  private warn(problem: Problem): void {
    if (problem.code === 'RECORD_SKIPPED' && this.options.onReject) return
    this.warned = true
    const place = describePlace(problem)
    const message = `${problem.message}${place && ` (${place})`}. Pass onProblem to see every such problem.`
    process.emitWarning(message, { type: 'XmlSluiceWarning', code: problem.code })
  }
}
