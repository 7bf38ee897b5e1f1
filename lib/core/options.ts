// Every option is declared once, in `options/`, with its check and its flag. This puts them into groups.
import { nearest } from '../text/nearest.js'
import { printable, truncate } from '../text/printable.js'
import { UsageError } from './errors.js'
import type { Option } from './options/option.js'
import { OTHERS } from './options/others.js'
import { ELEMENT_TRANSFORMS, ERRORS, FILES, INPUT, JOBS, LIMITS, REPAIRS, RUN, SELECTION } from './options/reading.js'
import { INFERENCE, RECORDS } from './options/records.js'
import { LOADING, SYNCING } from './options/tables.js'
import { CONVERSION, CSV, XML } from './options/writing.js'

/** Every option. */
export const OPTIONS = {
  ...{ ...LIMITS, ...ERRORS, ...REPAIRS, ...INPUT, ...SELECTION, ...RUN, ...ELEMENT_TRANSFORMS, ...FILES, ...JOBS },
  ...{ ...RECORDS, ...INFERENCE, ...CSV, ...XML, ...CONVERSION, ...LOADING, ...SYNCING, ...OTHERS },
}

/** The name of an option. */
export type OptionName = keyof typeof OPTIONS

type OptionNames = OptionName | readonly OptionName[]

/** Type-checks a list of names, and keeps each name as a literal type. */
const names = <Name extends OptionName>(...all: (Name | readonly Name[])[]): readonly Name[] => all.flat() as Name[]
const namesIn = <Name extends OptionName>(group: Record<Name, Option>): readonly Name[] => Object.keys(group) as Name[]

/** The options of `Limits`. */
export const LIMIT_OPTIONS = namesIn(LIMITS)
/** The options of `ErrorOptions`. */
export const ERROR_OPTIONS = namesIn(ERRORS)
/** The options of `RepairChoices`. */
export const REPAIR_OPTIONS = namesIn(REPAIRS)
/** The options of `InputOptions`. */
export const INPUT_OPTIONS = names(REPAIR_OPTIONS, LIMIT_OPTIONS, namesIn(INPUT))
/** The options of `SelectOptions`. */
export const SELECT_OPTIONS = namesIn(SELECTION)
/** The options of `RunOptions`. */
export const RUN_OPTIONS = names(ERROR_OPTIONS, namesIn(RUN))
/** The options of `DedupeOptions`. */
export const DEDUPE_OPTIONS = names('by', 'keep', 'deep', 'namespaces', 'onProblem')
/** The options of `ReadElementsOptions`. */
export const READ_ELEMENTS_OPTIONS = names(SELECT_OPTIONS, ERROR_OPTIONS, LIMIT_OPTIONS, 'fragments', 'entities')
/** The options of `RepairOptions`. */
export const REPAIR_STAGE_OPTIONS = names(REPAIR_OPTIONS, ERROR_OPTIONS, LIMIT_OPTIONS, 'root', 'select', 'namespaces')
/** The options of `FileOptions`. */
const FILE_OPTIONS = namesIn(FILES)
/** The options of `ReadingOptions`. */
const READING_OPTIONS = names(
  INPUT_OPTIONS,
  SELECT_OPTIONS,
  RUN_OPTIONS,
  FILE_OPTIONS,
  namesIn(ELEMENT_TRANSFORMS),
  'offset',
  'limit',
)
/** The options of `InferenceOptions`. */
export const INFERENCE_OPTIONS = namesIn(INFERENCE)
/** The options of `LoadOptions`. */
export const LOAD_OPTIONS = names(
  READING_OPTIONS,
  INFERENCE_OPTIONS,
  namesIn(LOADING),
  ['exclude', 'pivot', 'trim', 'types', 'timeZone', 'decimalComma', 'maxColumns'],
  ['format', 'summary', 'shard', 'jobs'],
)
/** The options of `SyncOptions`. */
export const SYNC_OPTIONS = names(
  LOAD_OPTIONS.filter((name) => !['append', 'replace', 'offset', 'limit', 'shard'].includes(name)),
  namesIn(SYNCING),
)
/** The options of `RecordOptions`. */
export const RECORD_OPTIONS = names(namesIn(RECORDS), 'namespaces')
/** The options of `ReadRecordsOptions`. */
export const READ_RECORDS_OPTIONS = names(READING_OPTIONS, RECORD_OPTIONS, 'from', 'sourceColumn', 'validate')
/** The options of `CsvOptions`. */
export const CSV_OPTIONS = names(namesIn(CSV), 'tempDir')
/** The options of `XmlOptions`. */
export const XML_OPTIONS = namesIn(XML)

function show(value: unknown): string {
  if (typeof value === 'string') return `'${printable(truncate(value))}'`
  if (typeof value === 'function') return 'a function'
  if (typeof value !== 'object' || value === null) return String(value)
  return Array.isArray(value) ? 'this list' : 'this object'
}

/** Throws a `UsageError` for an option that `caller` does not have, or a value that the option does not take. */
export function checkOptions(caller: string, options: unknown, ...groups: OptionNames[]): void {
  const allowed = names(...groups)
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new UsageError(`${caller} takes an object of options, not ${show(options)}`)
  }
  for (const [key, value] of Object.entries(options)) {
    if (!allowed.includes(key as OptionName)) {
      const meant = nearest(key, allowed, 3)
      throw new UsageError(`${caller} has no option ${printable(key)}${meant ? `; did you mean ${meant}?` : ''}`)
    }
    const wanted = OPTIONS[key as OptionName].check
    if (value !== undefined && !wanted.accepts(value))
      throw new UsageError(`${key} must be ${wanted.expected}, not ${show(value)}`)
  }
}
