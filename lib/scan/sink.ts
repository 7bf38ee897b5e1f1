import type { Problem } from '../core/errors.js'
import type { Fault } from './faults.js'
import type { Scanner } from './scanner.js'

/** Takes a scanner's tokens. This one discards them; the reader, the framer and others extend it. */
export class Sink {
  /** The depth of the record that is being read, or 0. */
  recordDepth = 0
  /** Whether excerpts must not depend on what came before a start tag. */
  readonly narrowExcerpts: boolean = false

  constructor(readonly scanner: Scanner) {
    scanner.sink = this
  }

  /** Reads the tokens from `scanner.cursor` up to `scanner.ready`. Those before the cursor may then be dropped. */
  drain(): void {
    this.scanner.cursor = this.scanner.ready
  }

  /** The first token that must be kept. */
  get oldestToken(): number {
    return this.scanner.cursor
  }

  /** The number of the record that is being read. */
  get recordNumber(): number | undefined {
    return undefined
  }

  /** Whether closing the element at `depth` along with its parent could hide records inside it. */
  mayHideRecords(depth: number): boolean {
    return depth === this.recordDepth
  }

  /** Judges a section that holds its own opening delimiter at an address, as one does whose end is missing. */
  suspectSection(_at: number): Fault | undefined {
    return undefined
  }

  report(problem: Problem): void {
    this.scanner.reporter.report(problem)
  }

  /** Deals with a fault that was not repaired. */
  recover(fault: Fault): void {
    throw this.scanner.locator.error(fault)
  }

  /** Called before the scanner takes in more input; a fault that it returns is raised. */
  checkProgress(): Fault | undefined {
    return undefined
  }

  /** Called once the whole input has been scanned. */
  finish(): void {
    this.drain()
  }
}
