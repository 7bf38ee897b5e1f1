import { relocate, UsageError, XmlError, type ErrorLocation } from '../../core/errors.js'
import { canTake } from '../../core/options.js'
import type { SourceDocument } from '../../io/documents.js'
import { EventKind, type Scanner, type Tape } from '../../parser/index.js'
import { BATCH_SIZE, EventBuffer, startOf, type EventBatch } from '../../records/events/event-buffer.js'
import { PathResolver } from '../../records/events/path-resolver.js'
import type { PathNode, PathTree } from '../../records/events/path-tree.js'
import { KernelEvents } from '../../records/kernel/kernel-events.js'
import { EventFilter, type EventFilterOptions } from '../walker/event-filter.js'
import type { FactGatherer } from '../walker/fact-gatherer.js'
import { resolveInKernel } from '../walker/kernel-paths.js'
import type { KeyRule } from '../walker/key-rules.js'
import type { RecordCheck } from '../walker/type-checker.js'
import { whereIs, type ElementView, type RecordRun, type TakenRun } from '../../splitter/element-view.js'
import type { WholeDocument } from '../../splitter/splitter-options.js'
import { withCommas } from '../../text/printable.js'
import { ElementTransforms } from '../../jobs/pipeline/element-transforms.js'
import { readSources, type ReadingOptions, type RecordConsumer } from '../../jobs/pipeline/read-source.js'
import type { Run } from '../../jobs/pipeline/run.js'

/** The options of an `EventConsumer`. */
export interface EventConsumerOptions extends ReadingOptions, EventFilterOptions {}

/** Follows a job's documents. It may choose among them, and is told when each that it has chosen is begun or given up. */
export interface DocumentWatcher {
  choose(documents: AsyncGenerator<SourceDocument>): AsyncGenerator<SourceDocument>
  begin(): void
  abandon(): void
}

/** What is done with events as they are made. */
export interface EventHandlers {
  checks?: readonly RecordCheck[]
  /** Their deletions become events. */
  keyRules?: readonly KeyRule[]
  /** Takes the events that no check has refused. */
  gatherer?: FactGatherer | undefined
  /** Called after that, for each record. */
  onRecord?: ((locate: () => ErrorLocation) => void) | undefined
  documents?: DocumentWatcher
}

const NO_PLACE = (): ErrorLocation => ({})

/** Turns a job's documents into resolved events. */
export class EventConsumer implements RecordConsumer {
  readonly wholeDocument: WholeDocument
  readonly filter: EventFilter | undefined
  readonly chooseDocuments: RecordConsumer['chooseDocuments']
  readonly resolver: PathResolver
  readonly checks: readonly RecordCheck[]
  /** How many records it has taken, and how many words of events have come from outside any record. */
  count = 0
  outsideWords = 0
  private skipped = 0
  private readonly isNarrowed: boolean
  private readonly usesKernel: boolean
  private scanner: Scanner | undefined
  private kernelEvents: KernelEvents | undefined
  private lastView: ElementView | undefined

  constructor(
    private readonly run: Run,
    private readonly tree: PathTree,
    private readonly options: EventConsumerOptions,
    readonly handlers: EventHandlers,
    readonly events = new EventBuffer(),
    private readonly transforms = new ElementTransforms(options),
  ) {
    const { keyRules = [] } = handlers
    this.resolver = new PathResolver(tree, this.events)
    this.filter = EventFilter.isNeeded(options, keyRules) ? new EventFilter(this.events, options, keyRules) : undefined
    this.checks = handlers.checks ?? []
    this.chooseDocuments = handlers.documents?.choose.bind(handlers.documents)
    this.isNarrowed = options.select !== undefined
    this.usesKernel = canTake('kernelEvents', options)
    if (this.isNarrowed && this.filter?.testsContent)
      throw new UsageError('With select, a path in exclude or pivot can test attributes but not content')
    this.wholeDocument = {
      findsRecords: options.select === undefined && this.transforms.isIdle,
      wholeElements: [...(this.filter?.wholeElements ?? []), ...this.checks.flatMap((one) => one.wholeElements ?? [])],
      onTokens: (from, to) => this.addOutside(from, to),
    }
  }

  get isFull(): boolean {
    return this.count >= (this.options.limit ?? Infinity)
  }

  /** The paths of the elements that are open after the last event. */
  get openNodes(): PathNode[] {
    return this.resolver.openNodes
  }

  /** The options with which its documents are read. */
  get readingOptions(): ReadingOptions {
    const { select } = this.options
    const deletions = this.handlers.keyRules?.flatMap((rule) => rule.deletions.map(({ path }) => path)) ?? []
    return { ...this.options, select: select && [select, ...deletions].join('|') }
  }

  /** Reads the job's sources, or takes the steps of someone else who does. Each batch lasts until the next is asked for. */
  async *read(reading = readSources(this.run, this.readingOptions, this)): AsyncGenerator<EventBatch> {
    const { run } = this
    try {
      await this.transforms.open()
      for await (const steps of reading) {
        for (const _ of steps) if (this.isBatchDue) yield* this.flush()
        // Threads add events between steps.
        if (this.isBatchDue) yield* this.flush()
        run.records = this.count
      }
      if (this.isFull) this.handlers.documents?.abandon()
      this.closeOpenElements(EventKind.Close)
      yield* this.flush()
      run.records = this.count
    } finally {
      this.transforms.close()
    }
  }

  /** Gives the events so far, if there are any. */
  *flush(): Generator<EventBatch> {
    const { events } = this
    if (events.length === 0) return
    yield events.batch
    events.clear()
    // Prefixes that never stop changing make new names without making new paths.
    if (events.names.length <= 4 * this.tree.options.maxPaths) return
    this.resolver.forgetNames()
    this.kernelEvents = undefined
  }

  attach(scanner: Scanner): void {
    const { events } = this
    this.handlers.documents?.begin()
    this.scanner = scanner
    this.kernelEvents = this.usesKernel ? new KernelEvents(scanner, events) : undefined
    scanner.takeLongStrides()
    this.filter?.restart()
    for (const check of this.checks) check.restart?.()

    events.text.addText(this.run.reporter.file ?? '')
    events.add(EventKind.Source)
  }

  element(found: ElementView): boolean {
    if (this.skipped < (this.options.offset ?? 0)) {
      this.skipped++
      this.handlers.documents?.abandon()
      return false
    }
    const view = this.transforms.apply(found, this.run.reporter)

    this.lastView = found
    this.add(view.tape, view.token, view.tape.nextSibling(view.token), () => whereIs(found))
    this.count++
    // A run has no place for each of its records.
    const needsPlaces = this.checks.length > 0 || this.handlers.onRecord !== undefined
    return this.kernelEvents !== undefined && this.transforms.isIdle && !needsPlaces
  }

  takeRun(run: RecordRun): TakenRun {
    const { tape } = this.scanner as Scanner
    const most = (this.options.limit ?? Infinity) - this.count - 1
    const taken = this.kernelEvents?.measure(run, most) ?? { count: 0, last: run.token }
    const locate = (): ErrorLocation => whereIs(this.lastView as ElementView)
    if (taken.count > 0) this.add(tape, tape.nextSibling(run.token), tape.nextSibling(taken.last), locate, true)
    this.count += taken.count
    return taken
  }

  /** A value that the end of the document has cut is null. */
  abandonDocument(): void {
    const { events } = this
    events.text.size = startOf(events.words, events.length)
    events.isBlank = true
    this.closeOpenElements(EventKind.CloseNil)
    this.handlers.documents?.abandon()
  }

  /** A batch waits a little for a short element to end, so that the order of rows does not depend on where batches end. */
  private get isBatchDue(): boolean {
    const { size } = this.events
    return size >= BATCH_SIZE && (this.resolver.openSize >= BATCH_SIZE || size >= 4 * BATCH_SIZE)
  }

  /** Ends the elements that are still open, because reading has stopped early. */
  private closeOpenElements(kind: EventKind): void {
    const { events } = this
    const from = events.length
    for (let depth = this.resolver.openNodes.length; depth > 0; depth--) events.add(kind)
    this.accept(from, [], NO_PLACE)
  }

  /** Adds whole records. If one is refused, nothing of it stays. */
  private add(tape: Tape, from: number, to: number, locate: () => ErrorLocation, isRun = false): void {
    const { events, filter, resolver, checks } = this
    const { length, isBlank } = events
    const { size } = events.text
    if (checks.length > 0) resolver.mark()
    try {
      if (filter) filter.addTokens(tape, from, to)
      else if (!this.kernelEvents?.add(tape, from, to)) events.addTokens(tape, from, to)
      if (this.isNarrowed) events.markOutermost(length, EventKind.OpenRecord)
      this.accept(length, checks, locate, isRun)
      resolver.release()
    } catch (error) {
      resolver.rollBack()
      Object.assign(events, { length, isBlank })
      events.text.size = size
      throw error
    }
  }

  private addOutside(from: number, to: number): void {
    const { events } = this
    const { tape, limits, source, window } = this.scanner as Scanner
    const locate = (): ErrorLocation => {
      const offset = window.toSource(tape.start(from))
      return { ...source.locate(offset), offset }
    }
    const { length } = events
    ;(this.filter ?? events).addTokens(tape, from, to)
    events.markOutermost(length, EventKind.OpenAncestor)
    this.outsideWords += events.length - length
    if (events.text.size - startOf(events.words, events.length) > limits.maxRecordSize)
      throw new XmlError(
        'RECORD_TOO_LARGE',
        `A text is larger than ${withCommas(limits.maxRecordSize)} bytes`,
        locate(),
      )
    this.accept(length, this.checks, locate)
  }

  /** Resolves the events from an index on, checks them, and passes them on. */
  private accept(from: number, checks: readonly RecordCheck[], locate: () => ErrorLocation, isRun = false): void {
    const { words, length, text } = this.events
    const events = { words, bytes: text.bytes }
    try {
      this.resolver.resolve(isRun ? resolveInKernel(this.resolver, this.events, from) : from)
      for (const check of checks) check.check(events, from, length)
    } catch (error) {
      throw relocate(error, locate())
    }
    const { gatherer, onRecord } = this.handlers
    if (isRun) gatherer?.gatherRun(events, from, length)
    else gatherer?.gather(events, from, length)
    onRecord?.(locate)
  }
}
