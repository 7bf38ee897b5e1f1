// Reads a job's sources one after another, and hands each record to a consumer.
import type { ErrorLocation } from '../../core/errors.js'
import { feed } from '../../core/steps.js'
import { openSource, pathOf, peekChunks, type Source } from '../../io/input.js'
import type { Scanner } from '../../parser/index.js'
import type { AnyRecord } from '../../records/record.js'
import { recordInputOptions, XmlInput, type InputOptions } from '../../repair/xml-input.js'
import type { ElementView, RecordRun, TakenRun } from '../../split/element-view.js'
import { RecordSplitter, type SelectOptions, type WholeDocument } from '../../split/record-splitter.js'
import type { AncestorNeeds } from '../../split/used-values.js'
import { detectRecords, SAMPLE_SIZE, sampleFiles } from './detect-select.js'
import type { ElementTransformOptions } from './element-transforms.js'
import type { Run, RunOptions } from './run.js'

/** How a job finds its records. */
export interface ReadingOptions extends InputOptions, SelectOptions, ElementTransformOptions, RunOptions {
  /** Stops reading after this many records. */
  limit?: number
}

/** Takes the records of a job. */
export interface RecordConsumer {
  readonly ancestorNeeds?: AncestorNeeds
  /** Whether a `select` that is found should take every kind of record, and not only the commonest. */
  readonly wantsEveryKind?: boolean
  /** Present if it also takes what lies outside the records. */
  readonly wholeDocument?: WholeDocument
  /** Whether it wants no more. */
  readonly isFull: boolean
  /** Called before the first element from each scanner. */
  attach?(scanner: Scanner): void
  /** Returns true if it would now take a run. */
  element(view: ElementView): boolean | void
  /** Does a part of what is left to do for the last element. Returns whether more may be left. */
  continueRecord?(): boolean
  takeRun?(run: RecordRun): TakenRun
  /** Present if the sources are JSON. */
  readonly json?: {
    nested: boolean
    from: 'json' | 'jsonl'
    toNumber(digits: string): unknown
    record(record: AnyRecord, where: ErrorLocation): void
  }
}

/** Splits a scanner's tokens into records for a consumer, and stops the scanner when the consumer is full. */
export function createSplitter(
  consumer: RecordConsumer,
  scanner: Scanner,
  options: ConstructorParameters<typeof RecordSplitter>[1],
): RecordSplitter {
  consumer.attach?.(scanner)
  const splitter = new RecordSplitter(
    scanner,
    { ...options, ancestorNeeds: consumer.ancestorNeeds, wholeDocument: consumer.wholeDocument },
    (view) => {
      const takesRun = !consumer.isFull && consumer.element(view)
      if (consumer.isFull) scanner.stop()
      return takesRun
    },
  )
  splitter.onRun = consumer.takeRun?.bind(consumer)
  splitter.continueRecord =
    consumer.continueRecord &&
    ((): boolean => {
      const hasMore = consumer.continueRecord?.() ?? false
      if (consumer.isFull) scanner.stop()
      return hasMore
    })
  return splitter
}

async function* readXml(
  source: Source,
  run: Run,
  options: ReadingOptions,
  consumer: RecordConsumer,
): AsyncGenerator<Iterable<void>> {
  const input = new XmlInput(recordInputOptions(options), run.reporter)
  const opened = openSource(source, run.watch)
  let splitter: RecordSplitter | undefined
  try {
    let chunks = opened
    if ((run.select ??= options.select) === undefined) {
      const start = await peekChunks(opened, SAMPLE_SIZE)
      chunks = start.rest
      run.adopt(
        await detectRecords((await sampleFiles(run.sources)) ?? [start.sample], options, consumer.wantsEveryKind),
      )
    }
    const select = options.select ?? [run.select, ...(consumer.wholeDocument?.wholeElements ?? [])].join('|')
    splitter = createSplitter(consumer, input.scanner, { ...options, select })
    yield* feed(input, chunks, () => input.scanner.finished)
    if (!consumer.wholeDocument) run.addPassedOver(splitter.ancestors.passedOver)
  } finally {
    if (splitter && !consumer.wholeDocument) run.leftOut.add(splitter.ancestors.leftOut.entries)
    await opened.return(undefined)
  }
}

async function* readJson(
  source: Source,
  run: Run,
  options: ReadingOptions,
  consumer: RecordConsumer,
): AsyncGenerator<Iterable<void>> {
  const { JsonInput } = await import('../../formats/json/json-input.js')
  const json = consumer.json as NonNullable<RecordConsumer['json']>
  run.select = options.select
  const take = (record: AnyRecord, where: ErrorLocation): void => void (consumer.isFull || json.record(record, where))
  const input = new JsonInput({ ...options, from: json.from, nested: json.nested }, run.reporter, json.toNumber, take)
  function* untilFull(steps: Iterable<void>): Generator<void> {
    for (const _ of steps) {
      do yield
      while (consumer.continueRecord?.())
      if (consumer.isFull) return
    }
  }
  try {
    for await (const steps of feed(input, openSource(source, run.watch), () => consumer.isFull)) yield untilFull(steps)
  } finally {
    for (const [path, count] of input.reader.leftOut) run.leftOut.addAt(path, count)
  }
}

/** Reads one source. The caller runs each batch of steps before asking for the next. */
export function readSource(
  source: Source,
  run: Run,
  options: ReadingOptions,
  consumer: RecordConsumer,
): AsyncGenerator<Iterable<void>> {
  run.reporter.file = pathOf(source)
  return (consumer.json ? readJson : readXml)(source, run, options, consumer)
}

/** Reads all of a job's sources, or until the consumer is full. */
export async function* readSources(
  run: Run,
  options: ReadingOptions,
  consumer: RecordConsumer,
): AsyncGenerator<Iterable<void>> {
  for (const source of run.sources) if (!consumer.isFull) yield* readSource(source, run, options, consumer)
  run.reporter.file = undefined
}
