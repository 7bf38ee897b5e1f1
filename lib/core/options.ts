// The one table of options. An option has the same name and takes the same values wherever it appears.
import { isLocalName, isQualifiedName } from '../text/names.js'
import { nearest } from '../text/nearest.js'
import { abridge, printable } from '../text/printable.js'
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
const dedupeKey = either(text, callback)

const CHECKS = {
  action: invalidChars,
  all: flag,
  allowEmpty: flag,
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
  declaration: flag,
  dedupe: either(flag, dedupeKey, check('the options of dedupeChildren', isPlainObject)),
  deep: flag,
  delimiter: cellSafe('a string without quotes or line ends', 1),
  encoding: text,
  entities: oneOf('expand', 'name'),
  escapeChars: anyText,
  escapeFormulas: flag,
  escapeQuotes: flag,
  excel: flag,
  explode: text,
  format: oneOf('csv', 'jsonl', 'xml'),
  fragments: flag,
  from: oneOf('xml', 'json', 'jsonl'),
  header: flag,
  headers: oneOf('path', 'snake'),
  ignoreComments: flag,
  ignoreProcessingInstructions: flag,
  ignoreWhitespace: flag,
  indent: either(
    flag,
    check('a number of spaces up to 16', (value) => isCount(value, 0) && (value as number) <= 16),
    check('a string of spaces or tabs', (value) => typeof value === 'string' && /^[ \t]*$/.test(value)),
  ),
  invalidChars,
  jobs: check('a whole number from 1 to 256', (value) => isCount(value, 1) && (value as number) <= 256),
  keep: oneOf('first', 'last'),
  limit: count,
  lineEnding: oneOf('lf', 'crlf'),
  maxAttributes: positive,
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
  nullText: cellSafe('a string without quotes or line ends', 0),
  numbers: oneOf('auto', 'string'),
  onError: oneOf('fail', 'skip'),
  onProblem: callback,
  onProgress: callback,
  onReject: callback,
  pivot: either(
    text,
    check(
      '{ path, key, value }',
      (value) =>
        isPlainObject(value) &&
        Object.keys(value).sort().join() === 'key,path,value' &&
        Object.values(value).every(isText),
    ),
  ),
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
  schema: either(
    text,
    check('bytes', (value) => value instanceof Uint8Array),
  ),
  select: text,
  selfClosing: flag,
  separator: anyText,
  shard: check(
    '{ index, count } with an index from 1 to count',
    (value) =>
      isPlainObject(value) &&
      Object.keys(value).length === 2 &&
      isCount(value.index, 1) &&
      Number.isInteger(value.count) &&
      isCount(value.count, value.index as number),
  ),
  signal: check('an AbortSignal', (value) => value instanceof AbortSignal),
  sourceColumn: either(flag, text),
  strict: flag,
  stripPrefixes: flag,
  summary: text,
  tempDir: text,
  textOnly: list,
  trim: flag,
  types: mapOf(
    "an object of columns and types ('string', 'integer', 'number', 'boolean', 'date', 'base64' or a function)",
    either(oneOf('string', 'integer', 'number', 'boolean', 'date', 'base64'), callback),
  ),
} satisfies Record<string, Check>

/** The name of an option. */
export type OptionName = keyof typeof CHECKS

/** The options of `Limits`. */
export const LIMIT_OPTIONS = [
  'maxRecordSize',
  'maxDepth',
  'maxAttributes',
  'maxEntityDepth',
  'maxEntityRatio',
  'maxLookahead',
] as const
/** The options of `ErrorOptions`. */
export const ERROR_OPTIONS = ['onProblem', 'onError', 'onReject'] as const
/** The options of `RepairChoices`. */
export const REPAIR_OPTIONS = ['encoding', 'invalidChars', 'textOnly'] as const
/** The options of `InputOptions`. */
export const INPUT_OPTIONS = [...REPAIR_OPTIONS, ...LIMIT_OPTIONS, 'strict', 'fragments', 'entities'] as const
/** The options of `SelectOptions`. */
export const SELECT_OPTIONS = ['select', 'namespaces', 'allowEmpty'] as const

function show(value: unknown): string {
  if (typeof value === 'string') return `'${printable(abridge(value))}'`
  return typeof value === 'object' && value !== null
    ? Array.isArray(value)
      ? 'this list'
      : 'this object'
    : typeof value === 'function'
      ? 'a function'
      : String(value)
}

/** Throws a `UsageError` for an option that `caller` does not have, or a value that the option does not take. */
export function checkOptions(caller: string, options: unknown, allowed: readonly OptionName[]): void {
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
