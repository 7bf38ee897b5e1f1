// The first pass of `load` and `sync` on several threads.
//
// The main thread reads as it would alone, but passes over what a thread has read for it. It does so only where that changes
// nothing in how later input is read: it takes whole documents or records, at paths that it knows, and reads the rest itself.
import type { Chunk } from '../../core/chunks.js'
import type { SmallDocument } from '../../io/documents.js'
import { addTally } from '../pipeline/document-tally.js'
import { DocumentReader, openBatches, type OpenDocument } from '../pipeline/read-source.js'
import type { Run } from '../pipeline/run.js'
import type { EventConsumer } from '../../tables/job/event-consumer.js'
import { reportEvent } from './range.js'
import { ReadAhead } from './read-ahead.js'
import { ReadGuesses, type Answered } from './read-guesses.js'
import type { TableThreads } from './table-threads.js'
import { packDocuments } from './task-memory.js'
import { ThreadedDocument } from './threaded-document.js'

/** Reads a job's sources for a consumer. Threads get small documents in batches, and a large one in pieces. */
export class ThreadedReader {
  private readonly reader: DocumentReader
  private readonly guesses: ReadGuesses

  constructor(
    private readonly run: Run,
    private readonly threads: TableThreads,
    private readonly consumer: EventConsumer,
  ) {
    this.reader = new DocumentReader(run, consumer.readingOptions, consumer)
    this.guesses = new ReadGuesses(run, threads, consumer)
  }

  /** As `readSources`. */
  async *read(): AsyncGenerator<Iterable<void>> {
    const { run, consumer, reader, guesses } = this
    const queue = guesses.createQueue<SmallDocument[]>()
    const batches = new ReadAhead(openBatches(run, consumer.readingOptions, consumer))
    for await (const batch of batches) {
      if (!Array.isArray(batch)) {
        yield* this.takeDocuments(queue.rest())
        yield* reader.read({ ...batch, chunks: this.shareOut(batch.chunks) })
      } else if (!this.threads.areReadyToRead('documents')) yield* reader.read(batch)
      else {
        const { memory } = queue
        const place = guesses.mayOffer() ? { siblingPaths: consumer.resolver.siblings.paths } : undefined
        const task = place && guesses.taskFor(memory, { ...place, documents: packDocuments(batch, memory) })
        queue.add({ input: batch, place }, task)
        yield* this.takeDocuments(queue.due())
      }
    }
    yield* this.takeDocuments(queue.rest())
    batches.throwIfFailed()
    run.endReading(consumer.readingOptions)
  }

  private async *takeDocuments(batches: Answered<SmallDocument[]>): AsyncGenerator<Iterable<void>> {
    const { run, consumer, guesses } = this
    for await (const batch of batches) {
      const answer = guesses.usable(batch, { siblingPaths: consumer.resolver.siblings.paths })
      if (!answer) {
        yield* this.reader.read(batch.item.input)
        continue
      }
      for (const _ of batch.item.input) consumer.handlers.documents?.begin()
      addTally(run.documents, answer.tally)
      run.selected += answer.selected
      guesses.accept(answer, batch.memory)
      run.reporter.file = undefined
      for (const problem of answer.problems) reportEvent(run.reporter, problem)
      await run.listeners.settle()
      yield []
    }
  }

  /** A generator, because the reader has opened the document only when it asks for the first chunk. */
  private async *shareOut(chunks: AsyncIterable<Chunk>): AsyncGenerator<Chunk> {
    yield* new ThreadedDocument(this.reader.current as OpenDocument, this.guesses).shareOut(chunks)
  }
}
