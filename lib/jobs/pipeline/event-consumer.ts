import { relocate, XmlError, type ErrorLocation } from '../../core/errors.js'
import { canTake } from '../../core/option-routes.js'
import type { Reporter } from '../../core/reporter.js'
import { EventKind, type Scanner, type Tape } from '../../parser/index.js'
import { KernelEvents } from '../../records/kernel/kernel-events.js'
import { EventBuffer, startOf, type EventBatch } from '../../records/mapping/event-buffer.js'
import { EventFilter, type EventFilterOptions } from '../../records/mapping/event-filter.js'
import { PathResolver } from '../../records/mapping/path-resolver.js'
import type { PathNode } from '../../records/mapping/path-tree.js'
import { whereIs, type ElementView, type RecordRun, type TakenRun } from '../../split/element-view.js'
import type { WholeDocument } from '../../split/record-splitter.js'
import type { DriftDetector } from '../../tables/drift.js'
import type { Mapping } from '../../tables/mapping.js'
import { withCommas } from '../../text/printable.js'
import type { ElementTransforms } from './element-transforms.js'
import type { ReadingOptions, RecordConsumer } from './read-source.js'

/** The options of an `EventConsumer`. */
export interface EventConsumerOptions extends ReadingOptions, EventFilterOptions {
  types?: unknown
}

/** Events are passed on in batches of about this size. */
const BATCH_SIZE = 256 * 1024

/** Turns a job's records, or its whole documents, into resolved events, and has a mapping learn from them. */
export class EventConsumer implements RecordConsumer {
  readonly wantsEveryKind: boolean
  readonly wholeDocument: WholeDocument | undefined
  readonly filter: EventFilter | undefined
  /** How many records it has taken. */
  count = 0
  private readonly events = new EventBuffer()
  private readonly resolver: PathResolver
  private scanner: Scanner | undefined
  private kernelEvents: KernelEvents | undefined
  private lastView: ElementView | undefined

  constructor(
    private readonly mapping: Mapping,
    private readonly options: EventConsumerOptions,
    private readonly transforms: ElementTransforms,
    private readonly reporter: Reporter,
    private readonly drift?: DriftDetector,
  ) {
    this.resolver = new PathResolver(mapping.tree, this.events)
    this.filter = options.exclude || options.pivot ? new EventFilter(this.events, options) : undefined
    this.wantsEveryKind = mapping.options.preset === 'records'
    this.wholeDocument = this.wantsEveryKind
      ? undefined
      : {
          findsRecords: options.select === undefined && transforms.isIdle,
          wholeElements: this.filter?.wholeElements ?? [],
          onTokens: (from, to) => this.addOutside(from, to),
        }
  }

  get isFull(): boolean {
    return this.count >= (this.options.limit ?? Infinity)
  }

  get hasBatch(): boolean {
    return this.events.length > 0 && this.events.size >= BATCH_SIZE
  }

  /** The paths of the elements that are open after the last event. */
  get openNodes(): PathNode[] {
    return this.resolver.openNodes
  }

  attach(scanner: Scanner): void {
    const { events } = this
    this.scanner = scanner
    this.kernelEvents = canTake('kernelEvents', this.options) ? new KernelEvents(scanner, events) : undefined
    scanner.takeLongStrides()
    this.filter?.restart()
    if (!this.wholeDocument) return
    events.text.addText(this.reporter.file ?? '')
    events.add(EventKind.Source)
  }

  element(found: ElementView): boolean {
    const view = this.transforms.apply(found, this.reporter)
    if (!this.wholeDocument) this.resolver.restart(view.scope)
    this.lastView = found
    this.add(view.tape, view.token, view.tape.nextSibling(view.token), () => whereIs(found))
    this.count++
    // A run has no place for each of its records.
    return this.kernelEvents !== undefined && this.transforms.isIdle && !this.drift && !this.options.types
  }

  takeRun(run: RecordRun): TakenRun {
    const { tape } = this.scanner as Scanner
    const taken = this.kernelEvents?.measure(run, (this.options.limit ?? Infinity) - this.count - 1) ?? {
      count: 0,
      last: run.token,
    }
    if (taken.count > 0)
      this.add(tape, tape.nextSibling(run.token), tape.nextSibling(taken.last), () =>
        whereIs(this.lastView as ElementView),
      )
    this.count += taken.count
    return taken
  }

  /** A value that the end of the document has cut is null. */
  abandonDocument(): void {
    const { events } = this
    events.text.size = startOf(events.words, events.length)
    events.isBlank = true
    this.closeOpenElements(EventKind.CloseNil)
  }

  /** Ends the elements that are still open, because reading has stopped early. */
  closeOpenElements(kind = EventKind.Close): void {
    const { events } = this
    const from = events.length
    for (let depth = this.resolver.openNodes.length; depth > 0; depth--) events.add(kind)
    this.learn(from, () => ({}))
  }

  /** Passes on the events so far. */
  flush(take: (batch: EventBatch) => void): void {
    const { events, mapping } = this
    const { batch } = events
    if (events.length > 0) take(batch)
    mapping.learner.offset += batch.bytes.length
    events.clear()
    // Prefixes that never stop changing make new names without making new paths.
    if (events.names.length <= 4 * mapping.tree.options.maxPaths) return
    this.resolver.forgetNames()
    this.kernelEvents = undefined
  }

  /** Adds whole records. If one is refused, nothing of it stays. */
  private add(tape: Tape, from: number, to: number, locate: () => ErrorLocation): void {
    const { events, filter } = this
    const { length, isBlank: wasBlank } = events
    const { size } = events.text
    if (filter) filter.addTokens(tape, from, to)
    else if (!this.kernelEvents?.add(tape, from, to)) events.addTokens(tape, from, to)
    if (this.mapping.options.isNarrowed) events.markRecords(length)
    try {
      this.learn(length, locate)
    } catch (error) {
      Object.assign(events, { length, isBlank: wasBlank })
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
    if (events.text.size - startOf(events.words, events.length) > limits.maxRecordSize)
      throw new XmlError(
        'RECORD_TOO_LARGE',
        `A text is larger than ${withCommas(limits.maxRecordSize)} bytes`,
        locate(),
      )
    this.learn(length, locate)
  }

  private learn(from: number, locate: () => ErrorLocation): void {
    const { learner } = this.mapping
    try {
      this.resolver.resolve(from)
      if (this.options.types) learner.checkTypes(this.events, from)
      learner.learn(this.events, from)
    } catch (error) {
      throw relocate(error, locate())
    }
    this.drift?.check(locate)
  }
}
