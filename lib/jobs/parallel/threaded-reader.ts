// The first pass of `load` and `sync` on several threads.
//
// The main thread reads as it would alone, but passes over what a thread has read for it. It does so only where that changes
// nothing in how later input is read: it takes whole documents or records, at paths that it knows, and reads the rest itself.
import { isDeepStrictEqual } from 'node:util'
import { slices, type Chunk } from '../../core/chunks.js'
import { TaskQueue, type Scheduled } from '../../core/scheduler.js'
import type { SmallDocument } from '../../io/documents.js'
import { addTally } from '../pipeline/document-tally.js'
import { DocumentReader, openBatches, type OpenDocument } from '../pipeline/read-source.js'
import type { Run } from '../pipeline/run.js'
import type { EventConsumer } from '../tables/event-consumer.js'
import { PieceCutter } from './piece-cutter.js'
import { reportEvent } from './range.js'
import type { ReadAnswer, ReadTask, RecordContext } from './read-tasks.js'
import type { TableAnswer, TableTask } from './table-tasks.js'
import type { TableThreads } from './table-threads.js'
import { bytesAt, packDocuments, wordsAt } from './task-memory.js'

/** Where the main thread is, as far as that decides how the next documents or records are read. */
interface Place {
  siblingPaths: number[]
  context?: RecordContext
}

/** Some input, and the place at which a thread has been told that it starts. */
interface Guess<Input> {
  input: Input
  place: Place | undefined
}

/** After this many tasks in a row were of no use, only every so many are tried. */
const MOST_MISSES = 8
const RETRY_INTERVAL = 16
const NO_BYTES = Buffer.alloc(0)

/** The items of a source that is read ahead. Its failure is kept until those before it have been dealt with. */
class ReadAhead<Item> {
  private failure: { error: unknown } | undefined

  constructor(private readonly source: AsyncIterable<Item>) {}

  async *[Symbol.asyncIterator](): AsyncGenerator<Item> {
    try {
      yield* this.source
    } catch (error) {
      this.failure = { error }
    }
  }

  throwIfFailed(): void {
    if (this.failure) throw this.failure.error
  }
}

/** Threads may become ready in the middle of a long chunk. */
async function* inSlices(chunks: AsyncIterable<Chunk>): AsyncGenerator<Chunk> {
  for await (const chunk of chunks) yield* Buffer.isBuffer(chunk) ? slices(chunk, PieceCutter.size) : [chunk]
}

/** Reads a job's sources for a consumer. */
export class ThreadedReader {
  private readonly reader: DocumentReader
  private misses = 0
  private offers = 0

  constructor(
    private readonly run: Run,
    private readonly threads: TableThreads,
    private readonly consumer: EventConsumer,
  ) {
    this.reader = new DocumentReader(run, consumer.readingOptions, consumer)
  }

  /** As `readSources`. */
  async *read(): AsyncGenerator<Iterable<void>> {
    const { run, consumer, reader } = this
    const queue = new TaskQueue<Guess<SmallDocument[]>, TableTask, TableAnswer>(this.threads.pool)
    const rest = (): AsyncGenerator<Iterable<void>> => this.takeDocuments(queue.rest())
    const batches = new ReadAhead(openBatches(run, consumer.readingOptions, consumer))
    for await (const batch of batches) {
      if (!Array.isArray(batch)) {
        yield* rest()
        yield* reader.read({ ...batch, chunks: this.shareOut(batch.chunks) })
      } else if (!this.threads.areReadyToRead('documents')) yield* reader.read(batch)
      else {
        const { memory } = queue
        const place = this.mayOffer() ? { siblingPaths: consumer.resolver.siblings.paths } : undefined
        queue.add(
          { input: batch, place },
          place && this.taskFor(memory, { ...place, documents: packDocuments(batch, memory) }),
        )
        yield* this.takeDocuments(queue.due())
      }
    }
    yield* rest()
    batches.throwIfFailed()
    run.endReading(consumer.readingOptions)
  }

  private async *takeDocuments(
    batches: AsyncIterable<Scheduled<Guess<SmallDocument[]>, TableAnswer>>,
  ): AsyncGenerator<Iterable<void>> {
    const { run, consumer } = this
    for await (const scheduled of batches) {
      const answer = this.usable(scheduled, { siblingPaths: consumer.resolver.siblings.paths })
      if (!answer) {
        yield* this.reader.read(scheduled.item.input)
        continue
      }
      for (const _ of scheduled.item.input) consumer.handlers.documents?.begin()
      addTally(run.documents, answer.tally)
      this.accept(answer, scheduled.memory)
      run.reporter.file = undefined
      for (const problem of answer.problems) reportEvent(run.reporter, problem)
      await run.listeners.settle()
      yield []
    }
  }

  /** Passes on those bytes of a large document that the main thread has to read itself, and an empty chunk for the others. */
  private async *shareOut(chunks: AsyncGenerator<Chunk>): AsyncGenerator<Chunk> {
    const document = this.reader.current as OpenDocument
    const queue = new TaskQueue<Guess<Buffer>, TableTask, TableAnswer>(this.threads.pool)
    const cutter = new PieceCutter(queue)
    let place: Place | undefined
    const takePieces = (pieces: AsyncIterable<Scheduled<Guess<Buffer>, TableAnswer>>): AsyncGenerator<Buffer> =>
      this.takePieces(pieces, document, (reached) => (place = reached))
    async function* rest(): AsyncGenerator<Buffer> {
      yield* takePieces(queue.rest())
      yield cutter.takeRest()
    }
    const source = new ReadAhead(inSlices(chunks))
    for await (const chunk of source) {
      if (typeof chunk === 'string' || !this.threads.areReadyToRead('file') || !document.input.isPassingUtf8) {
        yield* rest()
        yield chunk
        continue
      }
      for (const _ of cutter.fill(chunk)) {
        cutter.cut(document.splitter.recovery.lastName?.qualified, (input, memory) => {
          const guess = place?.context && this.mayOffer() ? { ...place, context: place.context } : undefined
          queue.add({ input, place: guess }, guess && this.taskFor(memory, { ...guess, length: input.length }))
        })
        yield* takePieces(queue.due())
      }
    }
    yield* rest()
    queue.close()
    source.throwIfFailed()
  }

  private async *takePieces(
    pieces: AsyncIterable<Scheduled<Guess<Buffer>, TableAnswer>>,
    document: OpenDocument,
    onPlace: (place: Place) => void,
  ): AsyncGenerator<Buffer> {
    const { input, splitter } = document
    const { entities } = input.scanner
    for await (const scheduled of pieces) {
      const answer = this.usable(scheduled, this.placeIn(document))
      if (answer?.scanned && entities.mayAdd(answer.scanned.expansion)) {
        const { scanned } = answer
        input.skip({ ...scanned.input, tail: Buffer.from(scanned.input.tail) })
        splitter.passRecords(scanned.elements, scanned.lastName)
        entities.added += scanned.expansion
        this.accept(answer, scheduled.memory)
        yield NO_BYTES
        continue
      }
      yield scheduled.item.input
      const place = this.placeIn(document)
      if (place) onPlace(place)
    }
  }

  /** Undefined unless the document has been read up to the end of a record, and the next records do not depend on those before. */
  private placeIn({ input, splitter }: OpenDocument): Place | undefined {
    const { filter, checks, resolver } = this.consumer
    const { selection, ancestors } = splitter
    const needsNeighbours = selection.countsSiblings || selection.holdsAncestors || filter?.dependsOnNeighbours
    if (needsNeighbours || !input.isPassingUtf8 || !splitter.isAfterRecord) return undefined
    const { paths, count } = resolver.siblings
    if (count === 0 || checks.some(({ isInRecord }) => isInRecord)) return undefined
    const markup = splitter.contextMarkup(filter !== undefined)
    const openPaths = resolver.openNodes.map(({ id }) => id)
    return { siblingPaths: paths, context: { markup, openPaths, childNames: [...(ancestors.top.childNames ?? [])] } }
  }

  private mayOffer(): boolean {
    return this.misses < MOST_MISSES || ++this.offers % RETRY_INTERVAL === 0
  }

  private taskFor(memory: SharedArrayBuffer, read: ReadTask): TableTask {
    return { memory, paths: this.threads.paths, select: this.run.select, read }
  }

  /** The answer, if its guess was right and it has nothing that the main thread has to meet itself. */
  private usable(
    { item, answer: given, isDeclined }: Scheduled<Guess<unknown>, TableAnswer>,
    place: Place | undefined,
  ): ReadAnswer | undefined {
    const answer = given as ReadAnswer | undefined
    const { filter, events, handlers } = this.consumer
    const isUsable =
      answer !== undefined &&
      events.isBlank &&
      isDeepStrictEqual(item.place, place) &&
      (handlers.gatherer?.canAdd(answer.facts) ?? true) &&
      (filter?.unusedRules ?? []).every((rule) => answer.unusedRules.includes(rule))
    if (answer || isDeclined) this.misses = isUsable ? 0 : this.misses + 1
    return isUsable ? answer : undefined
  }

  private accept(answer: ReadAnswer, memory: SharedArrayBuffer): void {
    const { consumer } = this
    consumer.events.addResolved({ words: wordsAt(memory, answer.words), bytes: bytesAt(memory, answer.bytes) })
    consumer.resolver.addSiblings([], answer.children)
    consumer.count += answer.records
    consumer.handlers.gatherer?.add(answer.facts)
    this.run.reporter.duplicates += answer.duplicates
  }
}
