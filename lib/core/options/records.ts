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
import type { Options } from './option.js'

const datePattern = check('a pattern', (value) => isText(value) && isDatePattern(patternOf(value) ?? ''))
const isPivot = (value: unknown): boolean => hasKeys(value, 'key,path,value') && Object.values(value).every(isText)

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

/** The options of `RecordOptions`, but for `namespaces`. */
export const RECORDS = {
  columns: {
    check: columnList,
    flag: [
      '-c, --columns <list>',
      "the fields to take, such as 'id=@id,customer/name'; ... for the usual ones",
      'list',
    ],
  },
  trim: { check: flag, flag: ['--trim', 'trim white space from values'] },
  repeated: {
    check: oneOf('array', 'join', 'first', 'last', 'error'),
    flag: ['--repeated <how>', 'what a repeated element gives: array, join, first, last or error'],
  },
  separator: { check: anyText, flag: ['--separator <text>', 'between joined values (default: |)'] },
  arrays: { check: list, flag: ['--arrays <paths>', 'paths that always give an array', 'list'] },
  explode: {
    check: oneOrMore(text),
    flag: ['--explode <path>', 'one record for each occurrence of this child', 'repeatable'],
  },
  pivot: {
    check: oneOrMore(either(text, check('{ path, key, value }', isPivot))),
    flag: ['--pivot <path:key=value>', "make columns of name-and-value children: 'field:@name=#text'", 'repeatable'],
  },
  nested: { check: flag, flag: ['--nested', 'nested objects in place of paths'] },
  types: {
    check: mapOf(`an object of columns and types (${TYPE_NAMES})`, columnType),
    flag: [
      '--types <column=type,...>',
      'string, integer, number, decimal, boolean, date, day, base64, or as day:dd.MM.yyyy',
      'types',
    ],
  },
  pairs: {
    check: text,
    flag: ['--pairs <name>', 'each such child names the sibling after it, as key does in a property list'],
  },
  embedded: { check: oneOrMore(text), flag: ['--embedded <path>', 'read the text of this field as XML', 'repeatable'] },
  exclude: { check: list, flag: ['--exclude <paths>', 'drop these elements or attributes', 'list'] },
  ancestors: { check: flag, flag: ['--ancestors', "add the ancestors' attributes and earlier single children"] },
  timeZone: {
    check: check('a zone such as Europe/Oslo or +01:00', (value) => isText(value) && isTimeZone(value)),
    flag: ['--time-zone <zone>', 'the zone of a time without one, such as Europe/Oslo (default: UTC)'],
  },
  decimalComma: { check: flag, flag: ['--decimal-comma', 'typed numbers are written as 1.234,50'] },
  stripPrefixes: { check: flag, flag: ['--strip-prefixes', 'leave namespace prefixes out of names'] },
  headers: { check: oneOf('path', 'snake'), flag: ['--headers <style>', 'path, or snake for names that suit SQL'] },
  maxColumns: { check: positive, flag: ['--max-columns <n>', 'default: 10000', 'number'] },
} satisfies Options

/** The options of `InferenceOptions`. */
export const INFERENCE = {
  inference: {
    check: oneOf('exact', 'loose'),
    flag: [
      '--inference <mode>',
      'loose (the default) types values by their meaning, and exact only if no spelling is lost',
    ],
  },
  nullValues: {
    check: list,
    flag: ['--null-values <words>', 'words such as N/A that stand for null among numbers, dates or booleans', 'words'],
  },
  xsd: {
    check: oneOrMore(text),
    flag: ['--xsd <file>', 'take the types, and what may repeat, from this XSD', 'repeatable'],
  },
} satisfies Options
