// The options that say how elements become records.
import { isDatePattern, patternOf } from '../../text/date-patterns.js'
import { isTimeZone } from '../../text/dates.js'
import { isPlainObject } from '../objects.js'
import {
  anyText,
  callback,
  check,
  either,
  flag,
  hasKeys,
  isText,
  list,
  mapOf,
  oneOf,
  oneOrMore,
  positive,
  text,
} from './checks.js'
import { AFTER_MAPPING, ALL_PATHS, KERNEL_PATHS, type Options } from './option.js'

const datePattern = check('a pattern', (value) => isText(value) && isDatePattern(patternOf(value) ?? ''))
const isPivot = (value: unknown): boolean => hasKeys(value, 'key,path,value') && Object.values(value).every(isText)
/** A path with a predicate other than a position, or one that starts at any depth. In JSON, any other is simply a key. */
const SEARCHING_PATH = /\[[^\]]*[^\d\]][^\]]*\]|(?:^|=)\.\/\//
/** A path of names without prefixes, which is spelled as its key is. */
const PLAIN_PATH = /^(?:[\p{L}_][\p{L}\w.-]*\/)*@?[\p{L}_][\p{L}\w.-]*$/u
/** The kernel never looks inside an excluded element, so it could not tell whether a path below that matches. */
const arePlainAndApart = (paths: string[]): boolean =>
  paths.every((path) => PLAIN_PATH.test(path) && !paths.some((other) => other.startsWith(`${path}/`)))

const TYPE_NAMES =
  "'string', 'integer', 'number', 'decimal', 'boolean', 'date', 'day', 'base64', a pattern such as 'day:dd.MM.yyyy', or a function"
const typeName = oneOf('string', 'integer', 'number', 'decimal', 'boolean', 'date', 'day', 'base64')

/** Accepts the type of a column. */
export const columnType = check(TYPE_NAMES, either(typeName, datePattern, callback).accepts)

/** Accepts some columns. `listColumns` looks into their declarations. */
export const columnList = check(
  'a list of paths, or an object of names with a path or a declaration for each',
  (value) =>
    (list.accepts(value) || mapOf('', either(text, check('', isPlainObject))).accepts(value)) &&
    Object.keys(value as object).length > 0,
)

/** A function must be called once for each value, and the kernel may start a row again. */
const needsRecord = (type: unknown): boolean => typeof type === 'function' || /^base64$|:/.test(type as string)

const declaredTypes = (columns: unknown): unknown[] =>
  Object.values(columns ?? {}).flatMap((column) =>
    isPlainObject(column) ? [column.type, ...declaredTypes(column.columns)] : [],
  )

/** The options of `RecordOptions`, but for `namespaces`. */
export const RECORDS = {
  columns: {
    check: columnList,
    flag: [
      '-c, --columns <list>',
      "the fields to take, such as 'id=@id,customer/name'; ... for the usual ones",
      'list',
    ],
    fastPaths: ({ columns, format, infer }) => {
      const paths = Object.values(columns as object) as string[]
      if (paths.includes('...')) return ['kernelCells']
      if (paths.some(isPlainObject))
        return format === 'jsonl' && !infer && !declaredTypes(columns).some(needsRecord)
          ? KERNEL_PATHS
          : ['kernelCells']
      return paths.some((path) => SEARCHING_PATH.test(path)) ? KERNEL_PATHS : ALL_PATHS
    },
  },
  trim: { check: flag, flag: ['--trim', 'trim white space from values'], fastPaths: ALL_PATHS },
  repeated: {
    check: oneOf('array', 'join', 'first', 'last', 'error'),
    flag: ['--repeated <how>', 'what a repeated element gives: array, join, first, last or error'],
    fastPaths: KERNEL_PATHS,
  },
  separator: {
    check: anyText,
    flag: ['--separator <text>', 'between joined values (default: |)'],
    fastPaths: ALL_PATHS,
  },
  arrays: {
    check: list,
    flag: ['--arrays <paths>', 'paths that always give an array', 'list'],
    fastPaths: KERNEL_PATHS,
  },
  explode: {
    check: oneOrMore(text),
    flag: ['--explode <path>', 'one record for each occurrence of this child', 'repeatable'],
    fastPaths: KERNEL_PATHS,
  },
  pivot: {
    check: oneOrMore(either(text, check('{ path, key, value }', isPivot))),
    flag: ['--pivot <path:key=value>', "make columns of name-and-value children: 'field:@name=#text'", 'repeatable'],
    fastPaths: ({ nested, explode, exclude, arrays }) =>
      nested || explode || exclude || arrays ? ['kernelCells'] : KERNEL_PATHS,
  },
  nested: {
    check: flag,
    flag: ['--nested', 'nested objects in place of paths'],
    fastPaths: ({ format, infer, types }) => [
      'directJson',
      ...(format === 'jsonl' && !infer ? (['kernelRows'] as const) : []),
      // A nested record gets its types while it is built.
      ...(types ? [] : (['kernelCells'] as const)),
    ],
  },
  types: {
    check: mapOf(`an object of columns and types (${TYPE_NAMES})`, columnType),
    flag: [
      '--types <column=type,...>',
      'string, integer, number, decimal, boolean, date, day, base64, or as day:dd.MM.yyyy',
      'types',
    ],
    fastPaths: ({ types }) => (Object.values(types as object).some(needsRecord) ? AFTER_MAPPING : ALL_PATHS),
  },
  pairs: {
    check: text,
    flag: ['--pairs <name>', 'each such child names the sibling after it, as key does in a property list'],
  },
  embedded: {
    check: oneOrMore(text),
    flag: ['--embedded <path>', 'read the text of this field as XML', 'repeatable'],
    fastPaths: ['kernelCells'],
  },
  exclude: {
    check: list,
    flag: ['--exclude <paths>', 'drop these elements or attributes', 'list'],
    fastPaths: ({ exclude, columns, namespaces }) =>
      !columns && !namespaces && arePlainAndApart(exclude as string[]) ? KERNEL_PATHS : ['kernelCells'],
  },
  ancestors: {
    check: flag,
    flag: ['--ancestors', "add the ancestors' attributes and earlier single children"],
    fastPaths: ({ nested, columns, pivot }) => (nested || columns || pivot ? ['kernelCells'] : KERNEL_PATHS),
  },
  timeZone: {
    check: check('a zone such as Europe/Oslo or +01:00', (value) => isText(value) && isTimeZone(value)),
    flag: ['--time-zone <zone>', 'the zone of a time without one, such as Europe/Oslo (default: UTC)'],
    fastPaths: ALL_PATHS,
  },
  decimalComma: {
    check: flag,
    flag: ['--decimal-comma', 'typed numbers are written as 1.234,50'],
    fastPaths: ALL_PATHS,
  },
  stripPrefixes: {
    check: flag,
    flag: ['--strip-prefixes', 'leave namespace prefixes out of names'],
    fastPaths: KERNEL_PATHS,
  },
  headers: {
    check: oneOf('path', 'snake'),
    flag: ['--headers <style>', 'path, or snake for names that suit SQL'],
    fastPaths: ALL_PATHS,
  },
  maxColumns: { check: positive, flag: ['--max-columns <n>', 'default: 10000', 'number'], fastPaths: ALL_PATHS },
} satisfies Options

/** The options of `InferenceOptions`. */
export const INFERENCE = {
  inference: {
    check: oneOf('exact', 'loose'),
    flag: [
      '--inference <mode>',
      'loose (the default) types values by their meaning, and exact only if no spelling is lost',
    ],
    fastPaths: ALL_PATHS,
  },
  nullValues: {
    check: list,
    flag: ['--null-values <words>', 'words such as N/A that stand for null among numbers, dates or booleans', 'words'],
    fastPaths: ALL_PATHS,
  },
  xsd: {
    check: oneOrMore(text),
    flag: ['--xsd <file>', 'take the types, and what may repeat, from this XSD', 'repeatable'],
    fastPaths: ALL_PATHS,
  },
} satisfies Options
