import type { Chunk } from '../../core/chunks.js'
import { XmlError } from '../../core/errors.js'
import { Reporter } from '../../core/reporter.js'
import { feed } from '../../core/steps.js'
import { recordInputOptions, XmlInput, type InputOptions } from '../../repair/xml-input.js'
import { findRecords, selectFor } from '../../split/find-records.js'
import { PathStatsCollector, type PathStats } from '../../split/path-stats.js'

/** How much of the input decides which elements are the records. */
export const SAMPLE_SIZE = 1024 * 1024
const MAX_PATHS = 2000

function hasSiblings(records: PathStats): boolean {
  return records.parent !== undefined && records.parent.children.size > 1
}

/** Finds the `select` for an input from its start. With `everyKind`, it takes in the records' siblings too. */
export async function detectSelect(
  sample: readonly Chunk[],
  options: InputOptions,
  everyKind = false,
): Promise<string> {
  const input = new XmlInput(
    recordInputOptions({ ...options, strict: false }),
    new Reporter({ onProblem: () => undefined }),
  )
  const { scanner } = input
  const collector = new PathStatsCollector(scanner, { maxPaths: MAX_PATHS, readsValues: false, stopAt: SAMPLE_SIZE })
  try {
    for await (const steps of feed(input, sample)) for (const _ of steps);
  } catch (error) {
    // The sample may end anywhere, and the run itself will meet any real fault.
    if (!(error instanceof XmlError)) throw error
  }
  const page = scanner.prolog.pageFault
  if (page) throw new XmlError(page.code, page.message)
  const isWhole = collector.isComplete || scanner.source.end < SAMPLE_SIZE
  collector.closeOpenElements()
  const records = findRecords(collector.top, isWhole)
  if (records === undefined) return '/*/*'
  return selectFor(records, everyKind && (hasSiblings(records) || !isWhole))
}
