// What a thread does in the first pass of `load` and `sync`: it turns XML into resolved events, and gathers their facts.
import { describeSkipped, Mode, type SkippedInput } from '../../parser/index.js'
import type { EventBuffer } from '../../records/events/event-buffer.js'
import type { PathTree } from '../../records/events/path-tree.js'
import { FactGatherer, type FactsById } from '../../tables/walker/fact-gatherer.js'
import type { KeyRule } from '../../tables/walker/key-rules.js'
import type { DocumentTally } from '../pipeline/document-tally.js'
import type { ElementTransforms } from '../pipeline/element-transforms.js'
import { DocumentReader } from '../pipeline/read-source.js'
import { Run } from '../pipeline/run.js'
import { EventConsumer } from '../../tables/job/event-consumer.js'
import { createChecks, type TablePlan } from '../../tables/job/table-plan.js'
import { forwardingOptions, MAX_TASK_EVENTS, type RangeEvent } from './range.js'
import { declineIf, TaskOutput, unpackDocuments, type PackedDocuments, type Span } from './task-memory.js'

/** The place between two records at which some more are supposed to start. */
export interface RecordContext {
  /** The DOCTYPEs, and the start tags of the open elements. */
  markup: string
  /** The ids of their paths. The markup does not tell an element that overflows from the first of its name. */
  openPaths: number[]
  /** The names that the innermost of those has had as children, and that are records if they come again. */
  childNames: string[]
}

/** Small documents, or so many bytes that should be whole records. */
export type ReadTask = {
  /** The ids of the paths that the parent of those documents or records has had as children. */
  siblingPaths: number[]
} & ({ documents: PackedDocuments } | { context: RecordContext; length: number })

/** What has been read. */
export interface ReadAnswer {
  words: Span
  bytes: Span
  facts: FactsById
  /** How many records it has, and how many children their parent gains. */
  records: number
  children: number
  duplicates: number
  unusedRules: number[]
  /** For documents. */
  tally: DocumentTally
  /** How many elements of whole documents were selected. */
  selected: number
  problems: RangeEvent[]
  /** For records: what the scanner and the splitter have to catch up on. */
  scanned?: { input: SkippedInput; elements: number; lastName: string; expansion: number }
}

/** What all the tasks of a job are read with. */
export interface ReadTools {
  plan: TablePlan
  keyRules: readonly KeyRule[]
  tree: PathTree
  transforms: ElementTransforms
  events: EventBuffer
}

/** Without it, the scanner would wait to see whether a short context is XML at all. */
const DECLARATION = '<?xml version="1.0"?>'

/** Reads one task. It declines whatever might make the main thread read later input differently. */
export class TaskReader {
  private readonly problems: RangeEvent[] = []
  private readonly run: Run
  private readonly consumer: EventConsumer
  private readonly reader: DocumentReader
  private readonly gatherer: FactGatherer

  constructor(
    private readonly task: ReadTask,
    select: string | undefined,
    private readonly memory: SharedArrayBuffer,
    private readonly tools: ReadTools,
  ) {
    const { plan, keyRules, tree, transforms, events } = tools
    const { options, policy } = plan
    // A repair may look ahead, so it needs the whole document. A skipped file has to be taken out of the log.
    const onProblem = (problem: RangeEvent): void =>
      declineIf('context' in task || 'restOfFile' in problem || this.problems.push(problem) > MAX_TASK_EVENTS)
    this.run = new Run([], { ...forwardingOptions(options, onProblem), onFileError: options.onFileError })
    this.run.select = select
    tree.forgetOccurrences()
    this.gatherer = new FactGatherer(tree, policy)
    const handlers = { checks: createChecks(plan, tree, keyRules), keyRules }
    this.consumer = new EventConsumer(this.run, tree, options, handlers, events.reset(), transforms)
    this.reader = new DocumentReader(this.run, this.consumer.readingOptions, this.consumer)
  }

  read(): ReadAnswer {
    const { task, consumer, run, problems } = this
    const scanned = 'context' in task ? this.readRecords(task.context, task.length) : this.readDocuments(task.documents)
    const { events, resolver, filter } = consumer
    const { paths, count: children, texts } = resolver.siblings
    const hasNewSibling = paths.length > task.siblingPaths.length
    declineIf(children === 0 || texts > 0 || !events.isBlank || hasNewSibling || this.gatherer.undecided.length > 0)
    const output = new TaskOutput(this.memory)
    return {
      words: output.addWords(events.batch.words),
      bytes: output.add(events.text.view),
      facts: this.gatherer.factsById,
      records: consumer.count,
      children,
      duplicates: run.reporter.duplicates,
      unusedRules: filter?.unusedRules ?? [],
      tally: run.documents,
      selected: run.selected,
      problems,
      scanned,
    }
  }

  private begin(): void {
    this.consumer.resolver.addSiblings(this.task.siblingPaths, 0)
    // `sync` gathers its facts later, when it knows which documents stay.
    if (!this.tools.plan.policy.evolves) this.consumer.handlers.gatherer = this.gatherer
  }

  private readDocuments(documents: PackedDocuments): undefined {
    this.begin()
    this.runAll(this.reader.readSmall(unpackDocuments(documents, this.memory)))
  }

  private readRecords({ markup, openPaths, childNames }: RecordContext, length: number): ReadAnswer['scanned'] {
    const { consumer } = this
    const context = Buffer.from(DECLARATION + markup)
    const { input, splitter } = this.reader.beginPart(context.length)
    const { source, entities } = input.scanner
    try {
      this.runAll(input.write(context))
      declineIf(!splitter.isAfterRecord || consumer.openNodes.map(({ id }) => id).join() !== openPaths.join())
      splitter.ancestors.top.childNames = new Set(childNames)
      consumer.events.clear()
      const [start, outsideWords, added] = [source.locate(source.end), consumer.outsideWords, entities.added]
      this.begin()
      this.runAll(input.write(Buffer.from(this.memory, 0, length)))
      const lastName = splitter.recovery.lastName?.qualified
      declineIf(!splitter.isAfterRecord || !input.isPassingUtf8 || consumer.outsideWords > outsideWords || !lastName)
      return {
        input: describeSkipped(source, start, source.end, Mode.Content),
        elements: splitter.count,
        lastName: lastName as string,
        expansion: entities.added - added,
      }
    } finally {
      input.close()
    }
  }

  /** Entities can make the events far larger than their input. */
  private runAll(steps: Iterable<void>): void {
    for (const _ of steps) declineIf(this.consumer.events.size > this.memory.byteLength)
  }
}
