// Reads a job's documents one after another, and hands each record to a consumer.
import { problemAt, XmlError, type ErrorLocation } from '../../core/errors.js'
import { CHUNK_SIZE } from '../../core/stage-logic.js'
import { cutAtWaits, feed, type Stepper } from '../../core/steps.js'
import { JsonInput } from '../../formats/json/json-input.js'
import type { SmallDocument, SourceDocument, StreamedDocument } from '../../io/documents.js'
import type { Scanner } from '../../parser/index.js'
import type { AnyRecord } from '../../records/record.js'
import { recordInputOptions, XmlInput, type InputOptions, type XmlInputOptions } from '../../repair/xml-input.js'
import type { ElementView, SiblingOffer, TakenSiblings } from '../../splitter/element-view.js'
import { RecordSplitter } from '../../splitter/record-splitter.js'
import type { RecordSplitterOptions, SelectOptions, WholeDocument } from '../../splitter/splitter-options.js'
import type { AncestorNeeds } from '../../splitter/used-values.js'
import type { ElementTransformOptions } from './element-transforms.js'
import type { FileOptions, Run, RunOptions } from './run.js'
import { detectSelect } from './sample-documents.js'

/** How a job finds its records. */
export interface ReadingOptions extends InputOptions, SelectOptions, ElementTransformOptions, RunOptions, FileOptions {
  /** Skips this many records first. Those that are rejected do not count. */
  offset?: number
  /** Stops reading after this many records. */
  limit?: number
}

/** Takes the records of a job. */
export interface RecordConsumer {
  readonly ancestorNeeds?: AncestorNeeds

  /** Present if it also takes what lies outside the records. */
  readonly wholeDocument?: WholeDocument
  /** Whether it wants no more. */
  readonly isFull: boolean
  /** Present if it looks at the documents before they are read, and may leave some out. */
  chooseDocuments?(documents: AsyncGenerator<SourceDocument>): AsyncGenerator<SourceDocument>
  /** Called before the first element from each scanner, and before that scanner is freed. */
  attach?(scanner: Scanner): void
  detach?(): void
  /** Called when the rest of a document is skipped. */
  abandonDocument?(): void
  /** Returns true if it would now take a run. */
  element(view: ElementView): boolean | void
  /** Does a part of what is left to do for the last element. Returns whether more may be left. */
  continueRecord?(): boolean
  /** Present if a record may have to wait. It gives what the last record waits for, if it does. */
  readonly waitingFor?: () => Promise<void> | undefined
  takeSiblings?(offer: SiblingOffer): TakenSiblings
  /** Present if the sources are JSON. */
  readonly json?: {
    nested: boolean
    from: 'json' | 'jsonl'
    toNumber(digits: string): unknown
    record(record: AnyRecord, where: ErrorLocation): void
  }
}

/** What is read in one go: some small documents, or one of any size. */
export type DocumentBatch = SmallDocument[] | StreamedDocument

/** The reading of one document. */
interface DocumentInput extends Stepper {
  readWhole(bytes: Buffer): Iterable<void>
  isFinished(): boolean
  /** Adds to the run what was left out, and tells whether there was a record. */
  account(): boolean
}

const BATCH_DOCUMENTS = 256
const BATCH_BYTES = 1024 * 1024

/** Splits a scanner's tokens into records for a consumer, and stops the scanner when the consumer is full. */
export function createSplitter(
  consumer: RecordConsumer,
  scanner: Scanner,
  options: RecordSplitterOptions,
): RecordSplitter {
  consumer.attach?.(scanner)
  const splitter = new RecordSplitter(scanner, options, (view) => {
    const takesSiblings = !consumer.isFull && consumer.element(view)
    if (consumer.isFull) scanner.stop()
    return takesSiblings
  })
  splitter.onSiblings = consumer.takeSiblings?.bind(consumer)
  splitter.continueRecord =
    consumer.continueRecord &&
    ((): boolean => {
      const hasMore = consumer.continueRecord?.() ?? false
      if (consumer.isFull) scanner.stop()
      return hasMore
    })
  return splitter
}

/** Reads documents for a consumer. The run's `select` must be known. */
export class DocumentReader {
  private readonly inputOptions: XmlInputOptions
  private knownSplitterOptions: RecordSplitterOptions | undefined

  constructor(
    private readonly run: Run,
    private readonly options: ReadingOptions,
    private readonly consumer: RecordConsumer,
  ) {
    this.inputOptions = recordInputOptions(options)
  }

  /** The caller runs each batch of steps before asking for the next. */
  async *read(batch: DocumentBatch): AsyncGenerator<Iterable<void>> {
    const { waitingFor } = this.consumer
    for await (const steps of this.run.listeners.between(this.stepsOf(batch))) {
      if (waitingFor) yield* cutAtWaits(steps, waitingFor)
      else yield steps
    }
  }

  private async *stepsOf(batch: DocumentBatch): AsyncGenerator<Iterable<void>> {
    if (Array.isArray(batch)) return yield this.readSmall(batch)
    await this.run.turnTaker.wait(0)
    const input = this.begin(batch.name, batch.charset)
    let hasFailed = false
    const fail = (error: unknown): void => {
      hasFailed = true
      this.handle(error, batch.isOneOfMany)
    }
    function* guarded(steps: Iterable<void>): Generator<void> {
      try {
        yield* steps
      } catch (error) {
        fail(error)
      }
    }
    try {
      for await (const steps of feed(input, batch.chunks, () => hasFailed || input.isFinished())) {
        await this.run.turnTaker.wait(CHUNK_SIZE)
        yield guarded(steps)
      }
    } catch (error) {
      // A system error with a hint is about a temporary file, and not about the document.
      const { code, message, hint } = error as NodeJS.ErrnoException & { hint?: string }
      if (!this.run.reporter.skipsFiles || !/^E[A-Z]+$/.test(code ?? '') || hint) throw error
      fail(new XmlError('UNREADABLE_FILE', `The file cannot be read: ${message}`))
    } finally {
      this.end(input)
    }
  }

  *readSmall(documents: readonly SmallDocument[]): Generator<void> {
    for (const { name, bytes } of documents) {
      if (this.consumer.isFull) return
      const input = this.begin(name)
      try {
        yield* input.readWhole(bytes)
      } catch (error) {
        this.handle(error, true)
      } finally {
        input.close?.()
        this.end(input)
      }
    }
  }

  private begin(name: string | undefined, charset?: string): DocumentInput {
    this.run.reporter.file = name
    return this.consumer.json ? this.beginJson(this.consumer.json) : this.beginXml(charset)
  }

  private end(input: DocumentInput): void {
    const { documents } = this.run
    documents.count++
    if (input.account()) documents.hasMatch = true
  }

  private handle(error: unknown, isOneOfMany: boolean): void {
    const { reporter } = this.run
    if (isOneOfMany && error instanceof XmlError && error.code === 'NO_MATCH')
      return reporter.report(problemAt(error.code, error.reason, error))
    reporter.skipFile(error)
    this.consumer.abandonDocument?.()
  }

  private get splitterOptions(): RecordSplitterOptions {
    const { run, options } = this
    const { ancestorNeeds, wholeDocument } = this.consumer
    return (this.knownSplitterOptions ??= {
      refusesPages: options.select === undefined,
      ...options,
      select: options.select ?? [run.select, ...(wholeDocument?.wholeElements ?? [])].join('|'),
      ancestorNeeds,
      wholeDocument,
    })
  }

  private beginXml(charset: string | undefined): DocumentInput {
    const { run, consumer } = this
    const { wholeDocument } = consumer
    const input = new XmlInput(this.inputOptions, run.reporter)
    input.expectCharset(charset)
    const splitter = createSplitter(consumer, input.scanner, this.splitterOptions)

    return {
      write: (chunk) => input.write(chunk),
      end: (failure) => input.end(failure),
      readWhole: (bytes) => input.readWhole(bytes),
      close() {
        consumer.detach?.()
        input.close()
      },
      isFinished: () => input.scanner.finished,
      account() {
        if (!wholeDocument) run.addPassedOver(splitter.ancestors.passedOver)
        if (!wholeDocument) run.leftOut.merge(splitter.ancestors.leftOut)
        run.selected += splitter.count
        return splitter.count > 0
      },
    }
  }

  private beginJson(json: NonNullable<RecordConsumer['json']>): DocumentInput {
    const { run, options, consumer } = this
    const take = (record: AnyRecord, where: ErrorLocation): void => {
      if (!consumer.isFull) json.record(record, where)
    }
    const input = new JsonInput({ ...options, from: json.from, nested: json.nested }, run.reporter, json.toNumber, take)
    function* untilFull(steps: Iterable<void>): Generator<void> {
      for (const _ of steps) {
        do yield
        while (consumer.continueRecord?.())
        if (consumer.isFull) return
      }
    }
    return {
      write: (chunk) => untilFull(input.write(chunk)),
      end: (failure) => untilFull(input.end(failure)),
      *readWhole(bytes) {
        yield* this.write(bytes)
        if (!consumer.isFull) yield* this.end()
      },
      close: () => input.close(),
      isFinished: () => consumer.isFull,
      account() {
        for (const [path, count] of input.reader.leftOut) run.leftOut.addAt(path, count)
        return input.reader.count > 0
      },
    }
  }
}

/** Puts small documents that follow each other into batches. */
export async function* inBatches(documents: AsyncIterable<SourceDocument>): AsyncGenerator<DocumentBatch> {
  let batch: SmallDocument[] = []
  let size = 0
  for await (const document of documents) {
    if ('bytes' in document && batch.push(document) < BATCH_DOCUMENTS && (size += document.bytes.length) < BATCH_BYTES)
      continue
    if (batch.length > 0) yield batch
    batch = []
    size = 0
    if ('chunks' in document) yield document
  }
  if (batch.length > 0) yield batch
}

/** A job's documents in batches, until the consumer is full. Before the first, it gives the run its `select`. */
export async function* openBatches(
  run: Run,
  options: ReadingOptions,
  consumer: RecordConsumer,
): AsyncGenerator<DocumentBatch> {
  const found = run.findDocuments(consumer.json ? 'json' : 'xml').documents()
  const opened = consumer.chooseDocuments?.(found) ?? found
  try {
    run.select = options.select
    const isKnown = consumer.json !== undefined || run.select !== undefined
    const documents = isKnown ? opened : await detectSelect(run, opened, options)
    for await (const batch of consumer.isFull ? [] : inBatches(documents)) {
      yield batch
      if (consumer.isFull) break
    }
  } finally {
    await opened.return(undefined)
  }
}

/** Reads all of a job's sources, or until the consumer is full. The caller runs each batch of steps before asking for the next. */
export async function* readSources(
  run: Run,
  options: ReadingOptions,
  consumer: RecordConsumer,
): AsyncGenerator<Iterable<void>> {
  const reader = new DocumentReader(run, options, consumer)
  for await (const batch of openBatches(run, options, consumer)) yield* reader.read(batch)
  run.endReading(options)
}
