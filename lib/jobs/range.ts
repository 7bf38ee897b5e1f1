// Converts one byte range of a plain file. Threads and shards both work in these.
import { Intake, recordIntake } from '../bytes/intake.js'
import type { Problem, Reject } from '../core/errors.js'
import { Reporter } from '../core/reporter.js'
import { feed } from '../core/steps.js'
import { readFile } from '../io/read-file.js'
import type { Misses } from '../records/misses.js'
import type { Block } from '../records/rows.js'
import { Selection } from '../select/selection.js'
import { fromBytes, lineEndsOf } from '../text/byte-strings.js'
import type { Settings } from './convert-options.js'
import { Converter } from './converter.js'
import { frameFor } from './reading.js'
import type { Refiner } from './refiner.js'
import { RUN_OPTIONS } from './run.js'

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
  misses: Misses
}

/** A problem, or a record that was set aside. */
export type RangeEvent = Problem | Reject

/** What a range is converted with. */
export interface RangeWork {
  path: string
  /** What to call the file in output and problems, if not its path. */
  name?: string
  /** With the `select` that was found, if none was given. */
  settings: Settings & { select: string }
  refiner: Refiner
  /** The CSV columns that are known already. */
  known?: readonly string[]
  /** `names` are the columns that the block's cells belong to. */
  onBlock(block: Block, names: string[] | undefined): Promise<void> | void
  onEvent(event: RangeEvent): void
  /** Reads the file from an offset, if not as `readFile` does. */
  read?: (path: string, start: number, likelyEnd: number) => Iterable<Buffer>
  /** Called with the offset that reading has reached. */
  onRead?(offset: number): void
}

/** Whether a job sets bad records aside. */
export const skips = ({ onError, rejects, onReject }: Settings): boolean =>
  (onError ?? ((rejects ?? onReject) ? 'skip' : 'fail')) === 'skip'

/** The settings that decide a range's output, as plain data that another thread or machine can take. */
export function portable<Given extends Settings>(settings: Given): Given {
  const local: readonly string[] = [...RUN_OPTIONS, 'summary', 'tempDir', 'jobs', 'shard']
  const entries = Object.entries(settings).filter(([name, value]) => value !== undefined && !local.includes(name))
  const { schema } = settings
  return {
    ...Object.fromEntries(entries.sort(([left], [right]) => (left < right ? -1 : 1))),
    ...(schema instanceof Uint8Array && { schema: Buffer.from(schema).toString() }),
    onError: skips(settings) ? 'skip' : 'fail',
  } as Given
}

/** Converts a range. An error's place counts from the range's start, as those of its events do. */
export async function convertRange({ start, context, stop }: Range, work: RangeWork): Promise<RangeOutcome> {
  const { settings } = work
  const reporter = new Reporter({
    onError: skips(settings) ? 'skip' : 'fail',
    onReject: (reject) => work.onEvent(reject),
    onProblem: (problem) => void (problem.code === 'RECORD_SKIPPED' || work.onEvent(problem)),
  })
  reporter.file = work.name ?? work.path
  // The context goes in before the range, with a line end that puts the range's start on line 1, column 1.
  const scene = Buffer.from(start === 0 ? '' : `${context}\n`)
  const parts = recordIntake(settings)
  parts.scanner.start = {
    offset: start - scene.length,
    line: 1 - lineEndsOf(scene.toString('latin1')).length,
    column: 1,
  }
  const intake = new Intake(start === 0 ? parts : { ...parts, transcoder: undefined }, reporter)
  const { scanner } = intake
  const converter = new Converter(settings, work.refiner, reporter, work.known)
  const framer = frameFor(converter, scanner, { ...settings, range: { start, stop } })

  async function* chunks(): AsyncGenerator<Buffer> {
    if (scene.length > 0) yield scene
    for await (const chunk of (work.read ?? readFile)(work.path, start, stop)) {
      settings.signal?.throwIfAborted()
      yield chunk
      work.onRead?.(scanner.source.end)
    }
  }
  for await (const steps of feed(intake, chunks(), () => scanner.finished)) {
    for (const block of converter.blocks(steps)) await work.onBlock(block, converter.cells?.columns.names)
  }

  const { seam, surroundings } = framer
  const testsAncestors = new Selection(settings.select, settings.namespaces).testsAncestors
  const ancestors = surroundings.toMarkup(testsAncestors || converter.usesAncestors)
  const { misses } = converter
  scanner.kernel.recycle()
  return {
    end: seam?.offset ?? scanner.source.end,
    endContext: seam ? fromBytes(scanner.prolog.doctypes.join('')) + ancestors : '',
    endLine: seam?.line ?? 1,
    endColumn: seam?.column ?? 1,
    endName: seam?.name,
    elements: framer.count,
    records: converter.count,
    passedOver: [...surroundings.passedOver],
    misses,
  }
}
