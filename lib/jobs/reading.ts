// Reads a job's sources one after another, and hands each record to a consumer.
import { Intake, recordIntake, type InputOptions } from '../bytes/intake.js'
import type { Whereabouts } from '../core/errors.js'
import { INPUT_OPTIONS, SELECT_OPTIONS } from '../core/options.js'
import { feed } from '../core/steps.js'
import { lookInto, openSource, pathOf, type Source } from '../io/input.js'
import type { AnyRecord } from '../records/record.js'
import type { Scanner } from '../scan/scanner.js'
import { Framer, type SelectOptions } from '../select/framer.js'
import type { Kept } from '../select/surroundings.js'
import type { ElementView, RecordRun, TakenRun } from '../select/view.js'
import { detectSelect, SAMPLE_SIZE } from './detect.js'
import { RUN_OPTIONS, type Run, type RunOptions } from './run.js'

/** How a job finds its records. */
export interface ReadingOptions extends InputOptions, SelectOptions, RunOptions {
  /** Stops reading after this many records. */
  limit?: number
}

/** The names of `ReadingOptions`. */
export const READING_OPTIONS = [...INPUT_OPTIONS, ...SELECT_OPTIONS, ...RUN_OPTIONS, 'limit'] as const

/** Takes the records of a job. */
export interface Consumer {
  readonly kept?: Kept
  /** Whether a `select` that is found should take every kind of record, and not only the commonest. */
  readonly wantsEveryKind?: boolean
  /** Whether it wants no more. */
  readonly isFull: boolean
  /** Called before the first element from each scanner. */
  attach?(scanner: Scanner): void
  /** Called after the last, when the scanner's memory is about to go to another. */
  detach?(): void
  /** Returns true if it would now take a run. */
  element(view: ElementView): boolean | void
  takeRun?(run: RecordRun): TakenRun
  /** Present if the sources are JSON. */
  readonly json?: {
    nested: boolean
    from: 'json' | 'jsonl'
    toNumber(digits: string): unknown
    record(record: AnyRecord, where: Whereabouts): void
  }
}

/** Frames a scanner's records for a consumer, and stops the scanner when the consumer is full. */
export function frameFor(
  consumer: Consumer,
  scanner: Scanner,
  options: ConstructorParameters<typeof Framer>[1],
): Framer {
  consumer.attach?.(scanner)
  const framer = new Framer(scanner, { ...options, kept: consumer.kept }, (view) => {
    const takesRun = !consumer.isFull && consumer.element(view)
    scanner.finished ||= consumer.isFull
    return takesRun
  })
  framer.onRun = consumer.takeRun?.bind(consumer)
  return framer
}

async function* readXml(
  source: Source,
  run: Run,
  options: ReadingOptions,
  consumer: Consumer,
): AsyncGenerator<Iterable<void>> {
  const intake = new Intake(recordIntake(options), run.reporter)
  const opened = openSource(source, run.watch)
  try {
    let chunks = opened
    if ((run.select ??= options.select) === undefined) {
      const start = await lookInto(opened, SAMPLE_SIZE)
      chunks = start.rest
      run.select = detectSelect(start.sample, options, consumer.wantsEveryKind)
    }
    const framer = frameFor(consumer, intake.scanner, { ...options, select: run.select })
    yield* feed(intake, chunks, () => intake.scanner.finished)
    run.addPassedOver(framer.surroundings.passedOver)
    consumer.detach?.()
    intake.scanner.kernel.recycle()
  } finally {
    await opened.return(undefined)
  }
}

async function* readJson(
  source: Source,
  run: Run,
  options: ReadingOptions,
  consumer: Consumer,
): AsyncGenerator<Iterable<void>> {
  const { JsonIntake } = await import('../records/json-intake.js')
  const json = consumer.json as NonNullable<Consumer['json']>
  run.select = options.select
  const take = (record: AnyRecord, where: Whereabouts): void => void (consumer.isFull || json.record(record, where))
  const intake = new JsonIntake({ ...options, from: json.from, nested: json.nested }, run.reporter, json.toNumber, take)
  function* untilFull(steps: Iterable<void>): Generator<void> {
    for (const _ of steps) {
      yield
      if (consumer.isFull) return
    }
  }
  for await (const steps of feed(intake, openSource(source, run.watch), () => consumer.isFull)) yield untilFull(steps)
}

/** Reads one source. The caller runs each batch of steps before asking for the next. */
export function readSource(
  source: Source,
  run: Run,
  options: ReadingOptions,
  consumer: Consumer,
): AsyncGenerator<Iterable<void>> {
  run.reporter.file = pathOf(source)
  return (consumer.json ? readJson : readXml)(source, run, options, consumer)
}
