// Where a splitter that has only a range of a document begins to read records, and where it stops.
import type { Scanner } from '../parser/index.js'
import type { AncestorStack } from './ancestor-stack.js'
import type { Origin } from './element-view.js'
import type { HeldProblems } from './held-problems.js'
import type { ByteRange } from './splitter-options.js'

/** Follows a scanner into a range and out of it. Offsets are those of the source. */
export class RangeBounds {
  /** Whether the markup that provides the context for the range is still being read. */
  isResuming: boolean
  /** Where scanning has stopped, and the local name of the element there. */
  boundary: (Origin & { name: string }) | undefined

  constructor(
    private readonly range: ByteRange,
    private readonly scanner: Scanner,
    private readonly ancestors: AncestorStack,
    private readonly problems: HeldProblems,
  ) {
    this.isResuming = range.start > 0
  }

  /** Whether a token belongs to the markup that only provides the context. */
  isInContext(token: number): boolean {
    const { window, tape } = this.scanner
    return this.isResuming && window.toSource(tape.start(token)) <= this.range.start
  }

  /** Ends the context, unless the offset is still in it. What it held was another scanner's to report. */
  resume(ready: number, offset = Infinity): void {
    if (!this.isResuming || offset < this.range.start) return
    this.isResuming = false
    this.ancestors.beginRecord(ready)
    this.ancestors.passedOver.clear()
    this.ancestors.leftOut.reset()
  }

  /** Whether scanning stops at a start tag, if that begins a record. */
  stopsAtRecord(token: number, offset: number): boolean {
    const { window, tape } = this.scanner
    return offset >= this.range.stop && !window.isEdited(tape.start(token))
  }

  /** Whether it stops at a start tag of any kind, because the next range starts right there, among records. */
  stopsAtAnyTag(token: number, offset: number): boolean {
    const { ancestors } = this
    if (offset !== this.range.stop) return false
    return ancestors.top.hasRecords && ancestors.keepsNothing && this.stopsAtRecord(token, offset)
  }

  /** Stops scanning in front of a start tag. */
  stop(token: number, ready: number, origin: Origin): void {
    const { scanner } = this
    this.ancestors.beginRecord(ready)
    this.boundary = { ...origin, name: scanner.tape.name(token).local }
    scanner.locator.reportNotes(origin.offset - 1)
    this.problems.release(origin.offset)
    scanner.stop()
  }

  /** The first token from `low` on that lies past the range or is not ready. */
  endToken(low: number): number {
    const { window, tape, ready } = this.scanner
    const { stop } = this.range
    return window.filled < stop ? ready : tape.search(low, ready, (address) => window.toSource(address) >= stop)
  }
}
