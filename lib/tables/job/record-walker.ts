// Gives the walker what the splitter finds: the records, and the tokens around them.
import { relocate, UsageError, XmlError, type ErrorLocation } from '../../core/errors.js'
import { ElementTransforms } from '../../jobs/pipeline/element-transforms.js'
import type { RecordConsumer } from '../../jobs/pipeline/read-source.js'
import { Run } from '../../jobs/pipeline/run.js'
import { Kind, Scanner, Tape } from '../../parser/index.js'
import { whereIs, type ElementView, type SiblingOffer, type TakenSiblings } from '../../splitter/element-view.js'
import type { WholeDocument } from '../../splitter/splitter-options.js'
import { withCommas } from '../../text/printable.js'
import { isFromXsd } from '../../types/conversion.js'
import { KeyReader, type Deletion } from '../sync/key-reader.js'
import type { PathNode } from '../walker/document-paths.js'
import type { Zone } from '../walker/path-states.js'
import type { RowOutput } from '../walker/row-batches.js'
import { TableWalker } from '../walker/table-walker.js'
import type { LoadPlan } from './plan-load.js'

/** What the walks of one run have in common. */
export interface WalkContext {
  plan: LoadPlan
  transforms: ElementTransforms
  /** As for `DocumentPaths`. */
  lists: Set<string>
  /** The records that were refused only after parts of them had been walked, by their document's id and their offset. */
  refused: Set<string>
}

/** What one walk gives, beside facts. */
export interface WalkListeners {
  output?: RowOutput
  onDeletion?(deletion: Deletion): void
  onNews?(node: PathNode, locate: () => ErrorLocation): void
  /** Called when the next document begins. Gives its id. */
  beginDocument(): number
  /** Called if only a part of the current document is loaded. */
  onPartial?(id: number): void
}

/** A start tag outside the records. */
interface OpenTag {
  key: string
  place: ErrorLocation
}

/** One walk of a run's documents. */
export class RecordWalker implements RecordConsumer {
  readonly walker: TableWalker
  readonly wholeDocument: WholeDocument
  /** How many records it has taken. */
  count = 0
  /** Whether the facts have something that a further walk will leave out. */
  hasRefusedParts = false
  /** An error of the walker leaves it in the middle of a record, so it ends the run, and no record or file is skipped for it. */
  failure: { error: unknown } | undefined
  /** If bad records are skipped, it walks each first, so that the other learns nothing from one that is refused. */
  private readonly checker: TableWalker | undefined
  private readonly openTags: OpenTag[] = []
  private scanner!: Scanner
  private view: ElementView | undefined
  private documentId = 0
  private skipped = 0

  constructor(
    private readonly run: Run,
    private readonly context: WalkContext,
    private readonly listeners: WalkListeners,
  ) {
    const { options, policy, previous, keyRules } = context.plan
    const { output, onDeletion, onNews } = listeners
    const watchKeys = (told?: typeof onDeletion) => (walker: TableWalker) =>
      new KeyReader(walker, keyRules, policy, told)
    const setup = { previous, lists: context.lists, watchKeys: keyRules.length > 0 ? watchKeys() : undefined }
    this.walker = new TableWalker(policy, {
      ...setup,
      output,
      watchKeys: setup.watchKeys && watchKeys(onDeletion),
      onNews: onNews && ((node) => onNews(node, () => this.placeOf(this.walker.tape, this.walker.token))),
    })
    const hasCasts = previous.tables.some(({ columns }) =>
      columns.some((column) => column.isCast && !isFromXsd(column)),
    )
    const refusesRecords = keyRules.length > 0 || hasCasts || policy.declaredTypes?.isEmpty === false
    if (refusesRecords && run.reporter.skips) this.checker = new TableWalker(policy, setup)
    const { rules } = this.walker
    if (options.select !== undefined && rules.testsContent)
      throw new UsageError('With select, a path in exclude or pivot can test attributes but not content')
    this.wholeDocument = {
      findsRecords: options.select === undefined && context.transforms.isIdle,
      wholeElements: [...rules.wholeElements, ...keyRules.map(({ element }) => element)],
      onTokens: (from, to, isPassedOver) => this.takeOutside(from, to, isPassedOver ? 'passedOver' : 'outside'),
    }
  }

  get isFull(): boolean {
    return this.failure !== undefined || this.count >= (this.context.plan.options.limit ?? Infinity)
  }

  attach(scanner: Scanner): void {
    this.scanner = scanner
    this.documentId = this.listeners.beginDocument()
    this.openTags.length = 0
    scanner.takeLongStrides()
    for (const walker of [this.walker, this.checker]) walker?.beginDocument(this.run.reporter.file, this.documentId)
  }

  element(found: ElementView): boolean {
    const { checker, context } = this
    if (this.skipped < (context.plan.options.offset ?? 0)) {
      this.skipped++
      this.listeners.onPartial?.(this.documentId)
      return false
    }
    const { tape, token } = context.transforms.apply(found, this.run.reporter)
    this.view = found
    if (checker) this.check(checker, tape, token, found)
    this.walk(tape, token, tape.nextSibling(token), 'selected')
    this.count++
    return !checker && context.transforms.isIdle && !this.failure
  }

  takeSiblings(offer: SiblingOffer): TakenSiblings {
    const { tape } = this.scanner
    const taken = this.scanner.findSiblings(offer, (this.context.plan.options.limit ?? Infinity) - this.count - 1)
    if (taken.count > 0) this.walk(tape, tape.nextSibling(offer.token), tape.nextSibling(taken.last), 'selected')
    this.count += taken.count
    return taken
  }

  abandonDocument(): void {
    this.walker.closeOpenElements()
    this.checker?.unwindTo(0)
    this.listeners.onPartial?.(this.documentId)
  }

  /** Completes the rows, after the last document. */
  finish(): void {
    if (this.isFull) this.abandonDocument()
    this.walker.flush()
  }

  private check(checker: TableWalker, tape: Tape, token: number, found: ElementView): void {
    const { depth } = checker
    try {
      checker.walk(tape, token, tape.nextSibling(token), 'selected')
    } catch (error) {
      checker.unwindTo(depth)
      throw relocate(error, whereIs(found))
    }
  }

  private walk(tape: Tape, from: number, to: number, zone: Zone): void {
    if (this.failure) return
    try {
      this.walker.walk(tape, from, to, zone)
    } catch (error) {
      const { token } = this.walker
      this.fail(relocate(error, zone === 'selected' ? this.placeOfRecord(tape, token) : this.placeOf(tape, token)))
    }
  }

  private fail(error: unknown): void {
    this.failure = { error }
    this.scanner.stop()
  }

  private takeOutside(from: number, to: number, zone: Zone): void {
    const { tape, limits } = this.scanner
    if (this.checker && !this.checkOutside(this.checker, from, to, zone)) return
    this.walk(tape, from, to, zone)
    if (this.walker.pendingSize <= limits.maxRecordSize) return
    throw new XmlError(
      'RECORD_TOO_LARGE',
      `A text is larger than ${withCommas(limits.maxRecordSize)} bytes`,
      this.placeOf(tape, from),
    )
  }

  /** A record that is too large to hold shows only at its end that its key is bad. Returns false if the tokens are dealt with. */
  private checkOutside(checker: TableWalker, from: number, to: number, zone: Zone): boolean {
    const { walker, openTags } = this
    const { tape } = this.scanner
    const kind = tape.kind(from)
    const closed = kind === Kind.Close ? openTags.pop() : undefined
    if (kind === Kind.Open) {
      const place = this.placeOf(tape, from)
      const key = `${this.documentId} ${place.offset}`
      openTags.push({ key, place })
      if (this.context.refused.has(key)) {
        for (const one of [walker, checker]) one.hideElement()
        return false
      }
    }
    try {
      checker.walk(tape, from, to, zone)
      return true
    } catch (error) {
      if (!closed || !(error instanceof XmlError) || error.code !== 'BAD_KEY')
        this.fail(relocate(error, this.placeOf(tape, from)))
      else this.refuseParts(closed, error)
      return false
    }
  }

  private refuseParts({ key, place }: OpenTag, error: XmlError): void {
    for (const walker of [this.walker, this.checker]) walker?.unwindTo(walker.depth - 1)
    this.context.refused.add(key)
    this.hasRefusedParts = true
    this.run.reporter.reject(relocate(error, place), () => ({ text: '', cut: true }))
  }

  private placeOf(tape: Tape, token: number): ErrorLocation {
    const { source, window } = this.scanner
    if (tape !== this.scanner.tape) return whereIs(this.view as ElementView)
    const offset = window.toSource(tape.start(token))
    return { ...source.locate(offset), offset }
  }

  /** The place of the record that has a token. It is the last one that was given, or one of the siblings after that. */
  private placeOfRecord(tape: Tape, token: number): ErrorLocation {
    const view = this.view as ElementView
    const first = whereIs(view)
    let start = view.token
    let later = 0
    for (
      let next = tape === view.tape ? tape.nextSibling(start) : Infinity;
      next <= token;
      next = tape.nextSibling(next)
    ) {
      if (tape.kind(next) !== Kind.Open) continue
      start = next
      later++
    }
    return later === 0 ? first : { ...this.placeOf(tape, start), record: (first.record ?? 0) + later }
  }
}
