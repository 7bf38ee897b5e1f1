// The checks of options' values.
import { isQualifiedName } from '../../text/names.js'
import { isPlainObject } from '../objects.js'

/** What an option accepts. `expected` says so in a message. */
export interface Check {
  expected: string
  accepts(value: unknown): boolean
}

/** A check, given the words for what it accepts. */
export const check = (expected: string, accepts: (value: unknown) => boolean): Check => ({ expected, accepts })
/** Whether a value is a string that is not empty. */
export const isText = (value: unknown): value is string => typeof value === 'string' && value !== ''
/** Whether a value is a whole number from `least`, or infinite. */
export const isCount = (value: unknown, least: number): boolean =>
  (Number.isInteger(value) || value === Infinity) && (value as number) >= least
/** Accepts these strings. */
export const oneOf = (...values: string[]): Check =>
  check(values.map((value) => `'${value}'`).join(' or '), (value) => values.includes(value as string))
/** Accepts what any of the checks does. */
export const either = (...checks: Check[]): Check =>
  check(checks.map(({ expected }) => expected).join(', or '), (value) => checks.some((one) => one.accepts(value)))
/** Accepts a value, or a list of such values. */
export const oneOrMore = (one: Check): Check =>
  check(
    `${one.expected}, or a list of them`,
    (value) => [value].flat().length > 0 && [value].flat().every((each) => one.accepts(each)),
  )
/** Accepts an object whose values all pass a check. */
export const mapOf = (expected: string, entry: Check): Check =>
  check(expected, (value) => isPlainObject(value) && Object.values(value).every((one) => entry.accepts(one)))
/** Accepts a string of some length that needs no quotes in CSV. */
export const cellSafe = (expected: string, least: number): Check =>
  check(expected, (value) => typeof value === 'string' && value.length >= least && !/["\r\n]/.test(value))

/** The checks that several options share. */
export const flag = check('true or false', (value) => typeof value === 'boolean')
export const text = check('a string that is not empty', isText)
export const anyText = check('a string', (value) => typeof value === 'string')
export const list = check('a list of strings', (value) => Array.isArray(value) && value.every(isText))
export const callback = check('a function', (value) => typeof value === 'function')
export const count = check('a whole number from 0', (value) => isCount(value, 0))
export const countOrShare = either(
  count,
  check('a share such as 5%', (value) => /^\d+(?:\.\d+)?%$/.test(value as string)),
)
export const positive = check('a whole number from 1', (value) => isCount(value, 1))
export const name = check('an XML name', (value) => isText(value) && isQualifiedName(value))
export const invalidChars = oneOf('error', 'remove', 'replace', 'encode')
/** Whether a value is an object with just these keys, given in order with commas. */
export const hasKeys = (value: unknown, keys: string): value is Record<string, unknown> =>
  isPlainObject(value) && Object.keys(value).sort().join() === keys
export const dedupeKey = either(text, callback)
