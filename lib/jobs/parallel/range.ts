// Converts one byte range of a plain file. Threads and shards both work in these.
import { fstatSync } from 'node:fs'
import type { Problem, Reject } from '../../core/errors.js'
import { RUN_OPTIONS } from '../../core/options.js'
import { Reporter, skipsRecords, type ReporterOptions } from '../../core/reporter.js'
import { feed } from '../../core/steps.js'
import type { Block } from '../../formats/row-buffer.js'
import { readFile } from '../../io/read-file.js'
import type { UnmatchedPaths } from '../../records/unmatched-paths.js'
import { recordInputOptions, XmlInput } from '../../repair/xml-input.js'
import type { LeftOutEntries } from '../../splitter/left-out.js'
import type { RecordSplitter } from '../../splitter/record-splitter.js'
import { lineEndsOf } from '../../text/byte-strings.js'
import type { Settings } from '../pipeline/convert-options.js'
import { Converter, type KnownKeys } from '../pipeline/converter.js'
import type { DocumentTally } from '../pipeline/document-tally.js'
import type { ElementTransforms } from '../pipeline/element-transforms.js'
import { createSplitter, type ReadingOptions } from '../pipeline/read-source.js'
import type { RunOptions } from '../pipeline/run.js'

/** Where a range starts, and where it should stop. */
export interface Range {
  start: number
  /** The markup in force at the start: DOCTYPEs and the start tags of the open elements. */
  context: string
  /** It runs on past this offset until it is between records. */
  stop: number
}

/** What a range found. Lines, columns and record numbers count from its start. */
export interface RangeOutcome {
  /** Where it stopped: where the next range has to start, and in what context. */
  end: number
  endContext: string
  endLine: number
  endColumn: number
  /** The local name of the element there; absent at the end of the file. */
  endName?: string
  /** How many selected elements it met, and how many rows they gave. */
  elements: number
  records: number
  passedOver: [string, number][]
  /** A shard of the first release has none. */
  leftOut?: LeftOutEntries
  misses: UnmatchedPaths
  duplicates?: number
  /** The prefix that its keys have for each namespace. */
  prefixes?: [string, string][]
  /** Present for a part that consists of whole documents. */
  documents?: DocumentTally & { bytesRead: number; selected?: number }
}

/** A problem, or a record that was skipped. */
export type RangeEvent = Problem | Reject

/** A thread declines a task with more of them. */
export const MAX_TASK_EVENTS = 50_000

/** What a range is converted with. */
export interface RangeWork {
  descriptor: number
  /** What to call the file in output and problems. */
  name: string
  /** With the `select` that was found, if none was given. */
  settings: Settings & { select: string }
  transforms: ElementTransforms
  known?: KnownKeys
  onEvent(event: RangeEvent): void
}

/** Whether a job skips bad records. */
export const skips = ({ onError, rejects, onReject, maxRejects }: RunOptions): boolean =>
  skipsRecords(onError, (rejects ?? onReject ?? maxRejects) !== undefined)

/** The options of a reporter that passes everything on as events. A reject stands for its problem too. */
export function forwardingOptions(
  settings: RunOptions & Pick<ReporterOptions, 'exclude'>,
  onEvent: (event: RangeEvent) => void,
): ReporterOptions {
  return {
    exclude: settings.exclude,
    onError: skips(settings) ? 'skip' : 'fail',
    onReject: onEvent,
    onProblem: (problem) => {
      if (!problem.code.endsWith('_SKIPPED')) onEvent(problem)
    },
  }
}

/** Gives the job's reporter an event that `forwardingOptions` has passed on. */
export function reportEvent(reporter: Reporter, event: RangeEvent): void {
  if ('text' in event) reporter.recordReject(event)
  else reporter.report(event)
}

/** The settings that decide a range's output, as plain data that another thread or machine can take. */
export function portable<Given extends ReadingOptions>(settings: Given): Given {
  const local: readonly string[] = [
    ...RUN_OPTIONS,
    'summary',
    'onSummary',
    'tempDir',
    'stallTimeout',
    'jobs',
    'shard',
    'end',
  ]
  const entries = Object.entries(settings).filter(([name, value]) => value !== undefined && !local.includes(name))
  const { schema } = settings
  return {
    ...Object.fromEntries(entries.sort(([left], [right]) => (left < right ? -1 : 1))),
    ...(schema instanceof Uint8Array && { schema: Buffer.from(schema).toString() }),
    onError: skips(settings) ? 'skip' : 'fail',
  } as Given
}

/** The conversion of one range. An error's place counts from the range's start, as those of its events do. */
export class RangeConverter {
  /** What goes in before the range: its context, and a line end that puts its start on line 1, column 1. */
  readonly preamble: Buffer
  readonly input: XmlInput
  readonly converter: Converter
  private readonly descriptor: number
  private readonly splitter: RecordSplitter
  private readonly range: { start: number; stop: number }

  constructor({ start, context, stop }: Range, work: RangeWork) {
    const { settings } = work
    this.descriptor = work.descriptor
    const reporter = new Reporter(forwardingOptions(settings, work.onEvent))
    reporter.file = work.name
    const preamble = (this.preamble = Buffer.from(start === 0 ? '' : `${context}\n`))
    const parts = recordInputOptions(settings)
    parts.scanner.start = {
      offset: start - preamble.length,
      line: 1 - lineEndsOf(preamble.toString('latin1')).length,
      column: 1,
    }
    this.input = new XmlInput({ ...parts, transcoder: { ...parts.transcoder, isContinued: start > 0 } }, reporter)
    this.converter = new Converter(settings, work.transforms, reporter, work.known)
    const range = (this.range = { start, stop })
    this.splitter = createSplitter(this.converter, this.input.scanner, {
      ...settings,
      range,
      ancestorNeeds: this.converter.ancestorNeeds,
    })
    // Offsets in decoded text are no longer those of the file, so no other range could start where this one ends.
    if (this.input.transcoder) this.input.transcoder.onSwitch = () => (range.stop = Infinity)
  }

  /** The CSV columns that the cells of its blocks belong to. */
  get names(): string[] | undefined {
    return this.converter.cells?.columns.names
  }

  /** Stops before the next record, and not at the range's own end. */
  stopSoon(): void {
    if (this.range.stop !== Infinity) this.range.stop = Math.min(this.range.stop, this.input.scanner.source.end)
  }

  /** Ends the conversion, once the scanner has finished. */
  conclude(): RangeOutcome {
    const { converter, splitter } = this
    const { scanner } = this.input
    const { ancestors } = splitter
    const boundary = splitter.range?.boundary
    const misses = converter.unmatchedPaths
    return {
      end: boundary?.offset ?? (this.range.stop === Infinity ? fstatSync(this.descriptor).size : scanner.source.end),
      endContext: boundary ? splitter.contextMarkup(converter.usesAncestors) : '',
      endLine: boundary?.line ?? 1,
      endColumn: boundary?.column ?? 1,
      endName: boundary?.name,
      elements: splitter.count,
      records: converter.count,
      passedOver: [...ancestors.passedOver],
      leftOut: ancestors.leftOut.entries,
      misses,
      duplicates: scanner.reporter.duplicates,
      prefixes: converter.prefixes,
    }
  }
}

/** Where a range's output goes. */
export interface RangeOutput {
  /** `names` are the columns that the block's cells belong to. */
  onBlock(block: Block, names: string[] | undefined): Promise<void> | void
  /** Called with the offset that reading has reached. It returns true to have the range end early. */
  onRead?(offset: number): boolean | void
}

/** Converts a range without blocking the thread on its reads. */
export async function convertRange(range: Range, work: RangeWork & RangeOutput): Promise<RangeOutcome> {
  const conversion = new RangeConverter(range, work)
  const { preamble, input, converter } = conversion

  async function* chunks(): AsyncGenerator<Buffer> {
    if (preamble.length > 0) yield preamble
    for await (const chunk of readFile(work.descriptor, range.start, range.stop)) {
      work.settings.signal?.throwIfAborted()
      yield chunk
      if (work.onRead?.(input.scanner.source.end)) conversion.stopSoon()
    }
  }
  for await (const steps of feed(input, chunks(), () => input.scanner.finished)) {
    for (const block of converter.blocks(steps)) await work.onBlock(block, conversion.names)
  }
  return conversion.conclude()
}
