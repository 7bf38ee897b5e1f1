import { XmlError, type Problem } from '../core/errors.js'
import { getOrMake } from '../core/objects.js'
import {
  Kind,
  Mode,
  nextToken,
  SiblingNames,
  showName,
  toName,
  tooLarge,
  type Fault,
  type Scanner,
  type Scope,
  type Tape,
  type TokenHandler,
} from '../parser/index.js'
import { Selection } from '../paths/selection.js'
import { isSelective } from '../paths/step-matching.js'
import { fromBytes } from '../text/byte-strings.js'
import { describeCounts } from '../text/printable.js'
import { AncestorStack } from './ancestor-stack.js'
import type { Ancestor, ElementView, Origin, SiblingOffer, TakenSiblings } from './element-view.js'
import { GapInspector } from './gap-inspector.js'
import { HeldProblems } from './held-problems.js'
import { RangeBounds } from './range-bounds.js'
import { explainTooLong } from './record-memory.js'
import { Recovery } from './recovery.js'
import type { RecordSplitterOptions, WholeDocument } from './splitter-options.js'

/** In a whole document, a record with children is read in parts from this size on. */
const LARGEST_HELD = 2 * 1024 * 1024

/** Each of many small documents would otherwise parse its `select` again. */
const selections = new WeakMap<RecordSplitterOptions, Selection>()

/** Finds the selected elements among a scanner's tokens, and hands each on while it is still in the window. */
export class RecordSplitter implements TokenHandler, ElementView {
  recordDepth = 0
  readonly narrowExcerpts = true
  readonly selection: Selection
  readonly ancestors: AncestorStack
  /** How many records have begun, skipped ones included. */
  count = 0
  /** Absent if it reads the whole document. */
  readonly range: RangeBounds | undefined

  /** Takes several records in one go, in place of `onRecord`. It is asked only after `onRecord` has returned true. */
  onSiblings: ((offer: SiblingOffer) => TakenSiblings) | undefined

  /** Does a part of what is left to do for the last record. Returns whether more is left. */
  continueRecord: (() => boolean) | undefined
  // The record that is being read. The splitter is its view, to save making an object for each.
  readonly tape: Tape
  token = 0
  parent: Ancestor | undefined
  /** The offset at which it starts. */
  offset = 0

  readonly recovery: Recovery
  /** Absent if nothing is repaired. */
  readonly gaps: GapInspector | undefined
  private readonly problems: HeldProblems
  /** Whether the element that is held has yet to be tested, and the token up to which elements are known to be complete. */
  private isCandidate = false
  private wholeUpTo = 0
  // Read off the options, whose shape varies from one range to the next, which would slow every record.
  private readonly wholeDocument: WholeDocument | undefined

  constructor(
    readonly scanner: Scanner,
    private readonly options: RecordSplitterOptions,
    private readonly onRecord: (record: ElementView) => boolean | void,
  ) {
    scanner.handler = this
    this.tape = scanner.tape
    const selection = (this.selection = getOrMake(
      selections,
      options,
      () => new Selection(options.select, options.namespaces),
    ))
    this.ancestors = new AncestorStack(scanner, selection, options.ancestorNeeds)
    this.wholeDocument = options.wholeDocument
    this.ancestors.takesRepeats = options.wholeDocument?.findsRecords ?? false
    this.recovery = new Recovery(this, selection)
    this.gaps = scanner.repairer && new GapInspector(this)
    this.problems = new HeldProblems(scanner.reporter, options.range)
    this.range = options.range && new RangeBounds(options.range, scanner, this.ancestors, this.problems)
  }

  get scope(): Scope {
    return this.ancestors.top.scope
  }

  get origin(): Origin {
    const { line, column } = this.scanner.source.locate(this.offset)
    return { line, column, offset: this.offset, record: this.count }
  }

  get oldestToken(): number {
    return Math.min(this.scanner.cursor, this.ancestors.oldestToken)
  }

  get needsCertainty(): boolean {
    return this.recordDepth > 0 || this.wholeDocument !== undefined || !this.ancestors.keepsNothing
  }

  get recordNumber(): number | undefined {
    if (this.recordDepth > 0) return this.count
    return this.recovery.isAtRecordTag ? this.count + 1 : undefined
  }

  /** Markup that puts another scanner in the state that this one has between records. */
  contextMarkup(withAttributes: boolean): string {
    const startTags = this.ancestors.toMarkup(withAttributes || this.selection.testsAncestors)
    return fromBytes(this.scanner.prolog.doctypes.join('')) + startTags
  }

  sourceText(): { text: string } {
    return this.recovery.originalUpTo(this.tape.end(this.tape.close(this.token)))
  }

  onTokens(): void {
    const { scanner, tape, ancestors } = this
    const { ready } = scanner
    const page = this.count === 0 && this.options.refusesPages ? scanner.prolog.pageFault : undefined
    if (page) throw scanner.locator.error(page)
    let token = scanner.cursor
    while (token < ready) {
      const kind = tape.kind(token)
      if (this.recordDepth === 0 && !this.range?.isInContext(token) && this.gaps?.holds(token)) break
      if (kind === Kind.Open) {
        if (this.recordDepth === 0 && !this.open(token, ready)) return
        if (ancestors.takesRepeats && this.recordDepth > 0 && !this.isCandidate && this.isTooLargeToHold(token))
          this.enterRecord(token)
        if (this.recordDepth === 0) token = this.passStartTag(token)
        else if (tape.close(token) === token) break
        else if (this.isCandidate) {
          if (!this.endCandidate(token)) return
        } else if (!this.deliver(token)) return
        else token = scanner.cursor
      } else if (this.recovery.holdsSection(token)) break
      else if (this.gaps?.isRejected(token)) token = nextToken(token)
      else {
        if (ancestors.depth > 0) this.wholeDocument?.onTokens(token, nextToken(token))
        if (kind === Kind.Close) ancestors.close(token)
        else if (tape.isText(token)) ancestors.text(token)
        token = nextToken(token)
      }
    }
    scanner.cursor = token
    ancestors.copyOut(ready)
    if (this.recordDepth === 0 && scanner.mode === Mode.Content) this.problems.release()
  }

  onProblem(problem: Problem): void {
    this.problems.add(problem, this.recordDepth > 0)
  }

  beforeRefill(): Fault | undefined {
    if (this.recordDepth === 0) return undefined
    const { scanner } = this
    const start = this.tape.start(scanner.cursor)
    if (scanner.window.position - start > scanner.limits.maxRecordSize) return tooLarge(scanner, 'A record', start)
    return scanner.repairer && this.recovery.detectUnclosedRecord()
  }

  onNestedOpener(at: number): Fault | undefined {
    return this.recordDepth > 0 ? this.recovery.detectUnclosedSection(at) : undefined
  }

  onFault(fault: Fault): void {
    try {
      this.recovery.skip(fault)
    } catch (error) {
      this.problems.release()
      throw error
    }
  }

  /** Forgets the record that is being read, and the problems in it from an offset on. */
  abandon(offset: number, counts: boolean): void {
    this.problems.release(offset)
    this.range?.resume(this.scanner.ready)
    if (counts && this.recordDepth === 0) {
      this.ancestors.beginRecord(this.scanner.ready)
      this.count++
    }
    this.gaps?.noteRecord()
    this.isCandidate = false
    this.recordDepth = 0
  }

  mayHideRecords(depth: number): boolean {
    const level = this.ancestors.at(depth)
    if (level === undefined) return depth === this.recordDepth
    return level.wasRecord || level.hidesRecords
  }

  endsWithList(depth: number): boolean {
    return this.ancestors.at(depth)?.hasRecords ?? false
  }

  onStrayEndTag(name: string, at: number): Fault | undefined {
    if (this.recordDepth > 0) return undefined
    const message = `The end tag </${showName(name)}> has no matching start tag`
    if (this.gaps?.assumedStray.has(name)) {
      const hint =
        'If the input is well-formed, raise --max-lookahead (maxLookahead), or read it with --strict (strict: true).'
      return { code: 'MISMATCHED_END_TAG', message: `${message}, because that was taken for a stray tag`, at, hint }
    }
    const isRemains = this.gaps?.hasBegun && this.recovery.hasRecordName(toName(fromBytes(name)))
    return isRemains ? { code: 'DAMAGED_RECORD', message, at } : undefined
  }

  onEnd(): void {
    this.problems.release()
    const { found, hasNesting } = this.ancestors
    if (this.count > 0 || this.options.allowEmpty || this.wholeDocument?.findsRecords || this.options.range?.start)
      return
    const page = this.scanner.prolog.pageFault
    if (page) throw this.scanner.locator.error(page)
    // An export without records still has its root. Under another root, records that were detected miss the whole document.
    const isEmptyExport = !hasNesting && (!this.options.refusesPages || this.ancestors.isRootOnPath)
    if (isEmptyExport) return
    throw new XmlError(
      'NO_MATCH',
      `Nothing matches ${this.options.select}. The elements found: ${describeCounts(found)}`,
    )
  }

  /** Takes a start tag outside the records. Returns false if scanning does not go on with it. */
  private open(token: number, ready: number): boolean {
    const { range } = this
    const offset = (this.offset = this.scanner.window.toSource(this.tape.start(token)))
    range?.resume(ready, offset)
    if (!range?.stopsAtAnyTag(token, offset)) {
      if (this.needsWhole(token)) return this.beginCandidate(token)
      if (this.isOutside(token, ready)) return this.checkTagSize(token)
      if (!range?.stopsAtRecord(token, offset)) return this.begin(token, ready)
    }
    range.stop(token, ready, this.origin)
    return false
  }

  /** The tag of an ancestor cannot be skipped. */
  private checkTagSize(token: number): true {
    const { scanner, tape } = this
    if (tape.end(token) - tape.start(token) <= scanner.limits.maxRecordSize) return true
    throw scanner.locator.error(tooLarge(scanner, 'A tag or a reference', tape.start(token)))
  }

  private needsWhole(token: number): boolean {
    const { selection, scanner } = this
    if (!selection.testsContent || this.range?.isResuming || token + scanner.droppedTokens < this.wholeUpTo)
      return false
    return selection.needsWhole(this.ancestors.top, this.tape.name(token))
  }

  /** Holds an element as a record is held, until it is complete and can be tested. */
  private beginCandidate(token: number): boolean {
    this.isCandidate = true
    return this.hold(token)
  }

  /** Returns false if scanning does not go on after it. */
  private endCandidate(token: number): boolean {
    if (this.refusesSize(token, this.tape.end(this.tape.close(token)), 'A record')) return false
    this.wholeUpTo = this.tape.nextSibling(token) + this.scanner.droppedTokens
    this.isCandidate = false
    this.recordDepth = 0
    this.count--
    return true
  }

  /** The scanner checks the size of what is incomplete at the end of a chunk. What came whole has to meet the same limit. */
  private refusesSize(token: number, end: number, what: string): boolean {
    const start = this.tape.start(token)
    if (end - start <= this.scanner.limits.maxRecordSize) return false
    this.scanner.cursor = token
    this.onFault(tooLarge(this.scanner, what, start))
    return true
  }

  /** Tests a start tag, and enters it unless it begins a record. */
  private isOutside(token: number, ready: number): boolean {
    const { ancestors } = this
    if (ancestors.open(token, ready)) {
      // Another scanner has had it as an ancestor, since it was too large for a record.
      if (!this.range?.isResuming) return false
      ancestors.enter(token, ready)
    }
    ancestors.noteWhetherHidesRecords()
    return true
  }

  private isTooLargeToHold(token: number): boolean {
    const { scanner, tape } = this
    const isClosed = tape.close(token) > token
    const last = isClosed ? tape.close(token) : nextToken(scanner.ready, -1)
    if (tape.start(last) - tape.start(token) <= Math.min(LARGEST_HELD, scanner.limits.maxRecordSize / 2)) return false
    if (!isClosed && this.recovery.mayLackEnd) return false
    let child = nextToken(token)
    while (child < last && tape.kind(child) !== Kind.Open) child = nextToken(child)
    return child < last
  }

  /** Takes the record that has begun as an ancestor instead. */
  private enterRecord(token: number): void {
    this.recordDepth = 0
    this.count--
    this.ancestors.enter(token, this.scanner.ready)
    this.ancestors.top.wasRecord = true
  }

  private passStartTag(token: number): number {
    const content = this.tape.content(token, this.scanner.ready)
    this.wholeDocument?.onTokens(token, content, this.ancestors.isLastPassedOver)
    return content
  }

  private begin(token: number, ready: number): boolean {
    this.parent = this.ancestors.beginRecord(ready)
    this.gaps?.noteRecord()
    return this.hold(token)
  }

  private hold(token: number): boolean {
    this.scanner.cursor = token
    this.count++
    this.recordDepth = this.ancestors.depth + 1
    const fault = this.recovery.begin(token)
    if (fault) this.onFault(fault)
    return fault === undefined
  }

  /** Hands on a complete record. Returns false if scanning does not go on after it. */
  private deliver(token: number): boolean {
    const { scanner, tape } = this
    const end = tape.end(tape.close(token))
    scanner.cursor = this.token = token
    if (this.refusesSize(token, end, 'A record')) return false
    this.problems.release()
    scanner.locator.reportNotes(this.offset + end - tape.start(token))
    let last = token
    try {
      if (this.onRecord(this)) last = this.offerSiblings(token)
    } catch (error) {
      scanner.reporter.reject(explainTooLong(error, this), () => this.sourceText())
    }
    this.recordDepth = 0
    scanner.cursor = tape.nextSibling(last)
    return !scanner.finished && !this.pausesForOutput()
  }

  /** Lets the scanner's caller take the output, if a record gives more of it than should wait in memory. */
  private pausesForOutput(): boolean {
    if (!this.continueRecord?.()) return false
    this.scanner.suspendFor(() => {
      if (this.continueRecord?.()) return false
      if (!this.scanner.finished) this.onTokens()
      return true
    })
    return true
  }

  /** Offers the records after one, if there is nothing to do for them but count. Returns the last that is dealt with. */
  private offerSiblings(token: number): number {
    const { scanner } = this
    const needsOnlyCounting =
      this.recovery.isIdle &&
      !scanner.locator.hasNotes &&
      !this.ancestors.top.links.some(({ step }) => isSelective(step))
    if (!this.onSiblings || !needsOnlyCounting) return token
    const ready = this.range?.endToken(token) ?? scanner.ready
    const { count, last } = this.onSiblings({
      token,
      ready,
      largest: scanner.limits.maxRecordSize,
      names: this.namesOfSiblings(token),
    })
    this.count += count
    if (count > 0) this.recovery.lastName = this.tape.name(last)
    return last
  }

  private namesOfSiblings(token: number): SiblingNames {
    let names = SiblingNames.Same
    for (const { step, next } of this.ancestors.top.links) {
      if (next || step.name.prefix !== undefined) continue
      if (step.name.local === undefined) return SiblingNames.Any
      if (step.name.local === this.tape.name(token).local) names = SiblingNames.SameLocal
    }
    return names
  }
}
