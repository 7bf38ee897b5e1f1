import { Intake, recordIntake, type InputOptions } from '../bytes/intake.js'
import type { Chunk } from '../core/chunks.js'
import { XmlError } from '../core/errors.js'
import { Reporter } from '../core/reporter.js'
import { findRecords, selectFor } from '../select/find-records.js'
import { Survey, type PathStats } from '../select/survey.js'

/** How much of the input decides which elements are the records. */
export const SAMPLE_SIZE = 1024 * 1024
const MOST_PATHS = 2000

function hasSiblings(records: PathStats): boolean {
  return records.parent !== undefined && records.parent.children.size > 1
}

/** Finds the `select` for an input from its start. With `everyKind`, it takes in the records' siblings too. */
export function detectSelect(sample: readonly Chunk[], options: InputOptions, everyKind = false): string {
  const intake = new Intake(recordIntake({ ...options, strict: false }), new Reporter({ onProblem: () => undefined }))
  const { scanner } = intake
  const survey = new Survey(scanner, { maxPaths: MOST_PATHS, readsValues: false, stopAt: SAMPLE_SIZE })
  try {
    for (const chunk of sample) for (const _ of intake.write(chunk));
    for (const _ of intake.end());
  } catch (error) {
    // The sample may end anywhere, and the run itself will meet any real fault.
    if (!(error instanceof XmlError)) throw error
  }
  const page = scanner.prolog.pageFault
  if (page) throw new XmlError(page.code, page.message)
  const isWhole = survey.isComplete || scanner.source.end < SAMPLE_SIZE
  survey.settle()
  scanner.kernel.recycle()
  const records = findRecords(survey.top, isWhole)
  if (records === undefined) return '/*/*'
  return selectFor(records, everyKind && (hasSiblings(records) || !isWhole))
}
