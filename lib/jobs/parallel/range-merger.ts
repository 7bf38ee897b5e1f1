import { relocate, XmlError, type ErrorLocation } from '../../core/errors.js'
import { commonUnmatched, type UnmatchedPaths } from '../../records/unmatched-paths.js'
import { addTally } from '../pipeline/document-tally.js'
import type { ElementTransforms } from '../pipeline/element-transforms.js'
import type { OutputWriter } from '../pipeline/output-writer.js'
import type { Run } from '../pipeline/run.js'
import { convertRange, reportEvent, type Range, type RangeEvent, type RangeOutcome, type RangeOutput } from './range.js'
import type { SplittableFile } from './split-points.js'

/** Follows ranges in order: checks that each starts where the last one ended, and gives its places their true numbers. */
export class RangeMerger {
  /** Where the ranges so far have ended. */
  offset = 0
  context = ''
  private line = 1
  private column = 1
  private elements = 0
  private missed: UnmatchedPaths | undefined
  private readonly saidOnce = new Set<string>()

  constructor(private readonly run: Run) {}

  get hasPassed(): boolean {
    return this.missed !== undefined
  }

  get unmatchedPaths(): UnmatchedPaths {
    return this.missed ?? { unmatched: [], paths: [] }
  }

  /** Whether a range's guessed start has proved right. */
  meets({ start, context }: Range): boolean {
    return start === this.offset && context === this.context
  }

  /** Reports an event of the range that starts at `offset`. */
  report(event: RangeEvent): void {
    const { reporter } = this.run
    if (
      event.code === 'KEY_CLASH' &&
      this.saidOnce.size === this.saidOnce.add(`${reporter.file ?? event.file} ${event.message}`).size
    )
      return
    reportEvent(reporter, { ...event, ...this.rebase(event) })
  }

  /** An error of the range that starts at `offset`, with its true place. */
  explain(error: unknown): unknown {
    return error instanceof XmlError && error.code !== 'TOO_MANY_PROBLEMS' ? relocate(error, this.rebase(error)) : error
  }

  /** Moves past the range that starts at `offset`. */
  pass(outcome: RangeOutcome): void {
    const { line = 1, column = 1 } = this.rebase({ line: outcome.endLine, column: outcome.endColumn })
    this.run.records += outcome.records
    this.run.selected += outcome.documents?.selected ?? outcome.elements
    this.run.addPrefixes(outcome.prefixes ?? [])
    this.run.reporter.duplicates += outcome.duplicates ?? 0
    this.run.addPassedOver(outcome.passedOver)
    this.run.leftOut.add(outcome.leftOut ?? [])
    this.run.advance(outcome.documents?.bytesRead ?? outcome.end - this.offset)
    if (outcome.documents) addTally(this.run.documents, outcome.documents)
    this.missed = commonUnmatched(this.missed ? [this.missed, outcome.misses] : [outcome.misses])
    this.offset = outcome.end
    this.context = outcome.endContext
    this.line = line
    this.column = column
    this.elements += outcome.elements
  }

  /** Converts from `offset` up to `stop` on this thread, straight into the output. */
  async convertUpTo(
    stop: number,
    file: SplittableFile,
    transforms: ElementTransforms,
    outputWriter: OutputWriter,
    onRead?: RangeOutput['onRead'],
  ): Promise<RangeOutcome> {
    const range = { start: this.offset, context: this.context, stop }
    try {
      const outcome = await convertRange(range, {
        ...file,
        transforms,
        known: { columns: outputWriter.columns, prefixes: this.run.prefixes },
        onBlock: (block, names) => outputWriter.add(block, names),
        onEvent: (event) => this.report(event),
        onRead,
      })
      this.pass(outcome)
      return outcome
    } catch (error) {
      throw this.explain(error)
    }
  }

  private rebase({ line = 0, column = 0, record }: ErrorLocation): ErrorLocation {
    return {
      ...(line > 0 && { line: line + this.line - 1, column: line === 1 ? column + this.column - 1 : column }),
      ...(record !== undefined && { record: record + this.elements }),
    }
  }
}
