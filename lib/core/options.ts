// The one table of options. An option has the same name and takes the same values wherever it appears.
import { isDatePattern, patternOf } from '../text/date-patterns.js'
import { isTimeZone } from '../text/dates.js'
import { isLocalName, isQualifiedName } from '../text/names.js'
import { nearest } from '../text/nearest.js'
import { printable, truncate } from '../text/printable.js'
import { UsageError } from './errors.js'
import { isPlainObject } from './objects.js'

interface Check {
  expected: string
  accepts(value: unknown): boolean
}

const check = (expected: string, accepts: (value: unknown) => boolean): Check => ({ expected, accepts })
const isText = (value: unknown): value is string => typeof value === 'string' && value !== ''
const isCount = (value: unknown, least: number): boolean =>
  (Number.isInteger(value) || value === Infinity) && (value as number) >= least
const oneOf = (...values: string[]): Check =>
  check(values.map((value) => `'${value}'`).join(' or '), (value) => values.includes(value as string))
const either = (...checks: Check[]): Check =>
  check(checks.map(({ expected }) => expected).join(', or '), (value) => checks.some((one) => one.accepts(value)))
const oneOrMore = (one: Check): Check =>
  check(
    `${one.expected}, or a list of them`,
    (value) => [value].flat().length > 0 && [value].flat().every((each) => one.accepts(each)),
  )
const mapOf = (expected: string, entry: Check): Check =>
  check(expected, (value) => isPlainObject(value) && Object.values(value).every((one) => entry.accepts(one)))
const cellSafe = (expected: string, least: number): Check =>
  check(expected, (value) => typeof value === 'string' && value.length >= least && !/["\r\n]/.test(value))

const flag = check('true or false', (value) => typeof value === 'boolean')
const text = check('a string that is not empty', isText)
const anyText = check('a string', (value) => typeof value === 'string')
const list = check('a list of strings', (value) => Array.isArray(value) && value.every(isText))
const callback = check('a function', (value) => typeof value === 'function')
const count = check('a whole number from 0', (value) => isCount(value, 0))
const positive = check('a whole number from 1', (value) => isCount(value, 1))
const name = check('an XML name', (value) => isText(value) && isQualifiedName(value))
const invalidChars = oneOf('error', 'remove', 'replace', 'encode')
const hasKeys = (value: unknown, keys: string): value is Record<string, unknown> =>
  isPlainObject(value) && Object.keys(value).sort().join() === keys
const isPivot = (value: unknown): boolean => hasKeys(value, 'key,path,value') && Object.values(value).every(isText)
const isShard = (one: unknown): boolean =>
  hasKeys(one, 'count,index') &&
  isCount(one.index, 1) &&
  one.count !== Infinity &&
  isCount(one.count, Number(one.index))
const isStandardSchema = (value: unknown): boolean =>
  typeof (value as { '~standard'?: { validate?: unknown } } | null)?.['~standard']?.validate === 'function'
const datePattern = check('a pattern', (value) => isText(value) && isDatePattern(patternOf(value) ?? ''))
const byElement = either(oneOrMore(text), mapOf('an object of elements and paths', oneOrMore(text)))
const dedupeKey = either(text, callback)

const CHECKS = {
  action: invalidChars,
  all: flag,
  allowEmpty: flag,
  ancestors: flag,
  append: flag,
  arrays: list,
  as: oneOf('text', 'attribute', 'cdata', 'base64'),
  ascii: flag,
  bom: flag,
  by: dedupeKey,
  cdata: either(flag, list),
  columns: check(
    'a list of paths, or an object of names and paths',
    (value) => (list.accepts(value) || mapOf('', text).accepts(value)) && Object.keys(value as object).length > 0,
  ),
  concurrency: positive,
  dbSchema: text,
  decimalComma: flag,
  declaration: flag,
  dedupe: either(flag, dedupeKey, check('the options of dedupeChildren', isPlainObject)),
  deep: flag,
  delimiter: cellSafe('a string without quotes or line ends', 1),
  dryRun: flag,
  embedded: oneOrMore(text),
  encoding: text,
  end: flag,
  entities: oneOf('expand', 'name'),
  escapeChars: anyText,
  escapeFormulas: flag,
  escapeQuotes: flag,
  excel: flag,
  exclude: list,
  explode: oneOrMore(text),
  format: oneOf('csv', 'jsonl', 'xml', 'parquet', 'parquet-dataset', 'sqlite'),
  fragments: flag,
  from: oneOf('xml', 'json', 'jsonl'),
  hardDelete: byElement,
  header: flag,
  headers: oneOf('path', 'snake'),
  ignoreComments: flag,
  ignoreNamespaces: flag,
  ignoreProcessingInstructions: flag,
  ignoreWhitespace: flag,
  include: oneOrMore(text),
  indent: either(
    flag,
    check('a number of spaces up to 16', (value) => isCount(value, 0) && (value as number) <= 16),
    check('a string of spaces or tabs', (value) => typeof value === 'string' && /^[ \t]*$/.test(value)),
  ),
  infer: flag,
  inference: oneOf('exact', 'loose'),
  invalidChars,
  jobs: check('a whole number from 1 to 256', (value) => isCount(value, 1) && (value as number) <= 256),
  keep: oneOf('first', 'last'),
  limit: count,
  lineEnding: oneOf('lf', 'crlf'),
  lockTimeout: check('a number of seconds from 0', (value) => typeof value === 'number' && value >= 0),
  markup: oneOf('text', 'keep'),
  mapping: either(text, check('the contents of a mapping file', isPlainObject)),
  maxAttributes: positive,
  maxBytes: positive,
  maxColumns: positive,
  maxDepth: positive,
  maxEntityDepth: positive,
  maxEntityRatio: positive,
  maxLookahead: positive,
  maxProblems: count,
  maxRecordSize: positive,
  maxValueSize: positive,
  namespaces: check(
    'an object of prefixes and namespaces',
    (value) => mapOf('', text).accepts(value) && Object.keys(value as object).every(isLocalName),
  ),
  nested: flag,
  newestBy: byElement,
  nullText: cellSafe('a string without quotes or line ends', 0),
  nullValues: list,
  numbers: oneOf('auto', 'string'),
  offset: count,
  onChanged: oneOf('fail', 'replace', 'append'),
  onDrift: oneOf('extend', 'fail'),
  onError: oneOf('fail', 'skip'),
  onFileError: oneOf('fail', 'skip'),
  onProblem: callback,
  onProgress: callback,
  onReject: callback,
  onSummary: callback,
  pairs: text,
  pivot: oneOrMore(either(text, check('{ path, key, value }', isPivot))),
  positioning: oneOf('stay', 'dotnet'),
  primaryKey: byElement,
  problems: text,
  prohibitDtd: flag,
  quote: oneOf('needed', 'empty', 'all'),
  recordName: name,
  rejects: text,
  removeEmpty: flag,
  repair: flag,
  repeated: oneOf('array', 'join', 'first', 'last', 'error'),
  root: check('an XML name without a prefix', (value) => isText(value) && isLocalName(value)),
  rowsPerFile: positive,
  saveMapping: text,
  schema: either(
    text,
    check('bytes', (value) => value instanceof Uint8Array),
  ),
  select: text,
  selfClosing: flag,
  separator: anyText,
  shard: check('{ index, count } with an index from 1 to count', isShard),
  signal: check('an AbortSignal', (value) => value instanceof AbortSignal),
  snapshot: flag,
  sourceColumn: either(flag, text),
  strict: flag,
  stripPrefixes: flag,
  summary: text,
  tempDir: text,
  textOnly: list,
  timeZone: check('a zone such as Europe/Oslo or +01:00', (value) => isText(value) && isTimeZone(value)),
  trim: flag,
  types: mapOf(
    "an object of columns and types ('string', 'integer', 'number', 'decimal', 'boolean', 'date', 'day', 'base64', a pattern such as 'day:dd.MM.yyyy', or a function)",
    either(oneOf('string', 'integer', 'number', 'decimal', 'boolean', 'date', 'day', 'base64'), datePattern, callback),
  ),
  validate: check('a Standard Schema, such as Zod makes', isStandardSchema),
  wrappedAt: check('a whole number from 1 to 1,000,000', (value) => isCount(value, 1) && (value as number) <= 1e6),
  xsd: oneOrMore(text),
} satisfies Record<string, Check>

/** The name of an option. */
export type OptionName = keyof typeof CHECKS

type OptionNames = OptionName | readonly OptionName[]

/** Type-checks a list of names, and keeps each name as a literal type. */
const names = <Name extends OptionName>(...all: (Name | readonly Name[])[]): readonly Name[] => all.flat() as Name[]

/** The options of `Limits`. */
export const LIMIT_OPTIONS = names(
  ['maxRecordSize', 'maxDepth', 'maxAttributes'],
  ['maxEntityDepth', 'maxEntityRatio', 'maxLookahead'],
)
/** The options of `ErrorOptions`. */
export const ERROR_OPTIONS = names('onProblem', 'onError', 'onReject')
/** The options of `RepairChoices`. */
export const REPAIR_OPTIONS = names('encoding', 'invalidChars', 'textOnly', 'wrappedAt')
/** The options of `InputOptions`. */
export const INPUT_OPTIONS = names(REPAIR_OPTIONS, LIMIT_OPTIONS, 'strict', 'fragments', 'entities')
/** The options of `SelectOptions`. */
export const SELECT_OPTIONS = names('select', 'namespaces', 'allowEmpty')
/** The options of `RunOptions`. */
export const RUN_OPTIONS = names(ERROR_OPTIONS, 'problems', 'rejects', 'maxProblems', 'onProgress', 'signal')
/** The options of `ElementTransformOptions`. */
export const ELEMENT_TRANSFORM_OPTIONS = names('schema', 'dedupe', 'removeEmpty')
/** The options of `DedupeOptions`. */
export const DEDUPE_OPTIONS = names('by', 'keep', 'deep', 'namespaces', 'onProblem')
/** The options of `ReadElementsOptions`. */
export const READ_ELEMENTS_OPTIONS = names(SELECT_OPTIONS, ERROR_OPTIONS, LIMIT_OPTIONS, 'fragments', 'entities')
/** The options of `RepairOptions`. */
export const REPAIR_STAGE_OPTIONS = names(REPAIR_OPTIONS, ERROR_OPTIONS, LIMIT_OPTIONS, 'root', 'select', 'namespaces')
/** The options of `FileOptions`. */
export const FILE_OPTIONS = names('include', 'onFileError', 'tempDir')
/** The options of `ReadingOptions`. */
export const READING_OPTIONS = names(
  INPUT_OPTIONS,
  SELECT_OPTIONS,
  RUN_OPTIONS,
  FILE_OPTIONS,
  ELEMENT_TRANSFORM_OPTIONS,
  'offset',
  'limit',
)
/** The options of `InferenceOptions`. */
export const INFERENCE_OPTIONS = names('inference', 'nullValues', 'xsd')
/** The options of `LoadOptions`. */
export const LOAD_OPTIONS = names(
  READING_OPTIONS,
  INFERENCE_OPTIONS,
  [
    'format',
    'exclude',
    'pivot',
    'trim',
    'types',
    'timeZone',
    'decimalComma',
    'maxColumns',
    'markup',
    'ignoreNamespaces',
  ],
  ['mapping', 'saveMapping', 'append', 'onDrift', 'lockTimeout', 'dbSchema', 'summary', 'dryRun', 'shard', 'jobs'],
)
/** The options of `SyncOptions`. */
export const SYNC_OPTIONS = names(
  LOAD_OPTIONS.filter((name) => !['append', 'offset', 'limit', 'shard'].includes(name)),
  ['primaryKey', 'newestBy', 'hardDelete', 'snapshot', 'onChanged'],
)
/** The options of `RecordOptions`. */
export const RECORD_OPTIONS = names(
  ['columns', 'namespaces', 'trim', 'repeated', 'separator', 'arrays', 'explode', 'pivot', 'nested', 'types'],
  ['pairs', 'embedded', 'exclude', 'ancestors', 'timeZone', 'decimalComma', 'stripPrefixes', 'headers', 'maxColumns'],
)
/** The options of `ReadRecordsOptions`. */
export const READ_RECORDS_OPTIONS = names(READING_OPTIONS, RECORD_OPTIONS, 'from', 'sourceColumn', 'validate')
/** The options of `CsvOptions`. */
export const CSV_OPTIONS = names(
  ['header', 'delimiter', 'lineEnding', 'quote', 'bom', 'nullText'],
  ['escapeFormulas', 'excel', 'tempDir'],
)
/** The options of `XmlOptions`. */
export const XML_OPTIONS = names(
  ['root', 'declaration', 'indent', 'selfClosing'],
  ['cdata', 'escapeQuotes', 'escapeChars', 'ascii'],
)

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
    const wanted = CHECKS[key as OptionName]
    if (value !== undefined && !wanted.accepts(value))
      throw new UsageError(`${key} must be ${wanted.expected}, not ${show(value)}`)
  }
}
