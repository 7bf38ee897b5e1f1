import type { Problem } from '../core/errors.js'
import type { Reporter } from '../core/reporter.js'

/** Problems are let through beyond this many, so that a record full of faults needs no memory for them. */
const MAX_HELD = 10_000

/** Problems that wait until it is known that their record is not skipped, or left to another range. */
export class HeldProblems {
  private readonly held: Problem[] = []
  private readonly holds: boolean
  /** The offset up to which problems are someone else's, or have been let through. */
  private reportedUpTo: number

  constructor(
    private readonly reporter: Reporter,
    range: { start: number } | undefined,
  ) {
    this.holds = reporter.skips || range !== undefined
    this.reportedUpTo = (range?.start ?? 0) - 1
  }

  get isEmpty(): boolean {
    return this.held.length === 0
  }

  add(problem: Problem, isInRecord: boolean): void {
    if (!this.holds) return this.reporter.report(problem)
    if (problem.offset <= this.reportedUpTo || this.held.push(problem) <= MAX_HELD) return
    this.release()
    if (isInRecord) this.reportedUpTo = problem.offset - 1
  }

  /** Reports those before an offset, and drops the others. */
  release(before = Infinity): void {
    if (this.isEmpty) return
    for (const problem of this.held.splice(0)) if (problem.offset < before) this.reporter.report(problem)
  }
}
