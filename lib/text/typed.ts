// Reads numbers, dates and the like as XML Schema writes them, and never loses a digit doing so.
import { trimSpace } from './characters.js'
import { patternOf, readDatePattern } from './date-patterns.js'
import { readDate, readDay } from './dates.js'
import { ValueParseError } from './value-parse-error.js'

/** The types that a text can be read as, and the values that they give. */
export interface TypedValues {
  string: string
  integer: number
  number: number
  boolean: boolean
  /** The exact digits, without an exponent. */
  decimal: string
  date: Date
  /** A calendar date, as `YYYY-MM-DD`. */
  day: string
  base64: Buffer
}

/** The name of a type. `day` and `date` may have a pattern, as in `day:dd.MM.yyyy`. */
export type DeclaredType = keyof TypedValues | `${'day' | 'date'}:${string}`

/** How a source writes its numbers and times. */
export interface ValueLocale {
  /** The zone of a time that has none: a name such as `Europe/Oslo`, or an offset such as `+01:00`. Default: UTC. */
  timeZone?: string
  /** Whether numbers are written as `1.234,50`. */
  decimalComma?: boolean
}

const DECIMAL = /^[+-]?(?:(\d+)(?:\.(\d*))?|\.(\d+))(?:[eE]([+-]?\d+))?$/
const COMMA_DECIMAL = /^[+-]?(?:\d*|[1-9]\d{0,2}([. \u00a0\u202f'\u2019])\d{3}(?:\1\d{3})*)(?:,\d+)?(?:[eE][+-]?\d+)?$/
const NOT_FINITE: Record<string, number> = { INF: Infinity, '+INF': Infinity, '-INF': -Infinity, NaN }
/** An exponent moves the point of an exact decimal by at most this many places. */
const LARGEST_EXPONENT = 1000
/** This many digits tell every double from its neighbours. */
const DOUBLE_DIGITS = 17

/** Whether text is a decimal number, perhaps with a sign and an exponent. */
export function isDecimal(text: string): boolean {
  return DECIMAL.test(text)
}

/** The significant digits of a decimal, and the place of its point among them. */
function significance(decimal: string): string {
  const [, whole = '', after, bare, exponent = '0'] = DECIMAL.exec(decimal) ?? []
  const digits = whole + (after ?? bare ?? '')
  const first = digits.search(/[1-9]/)
  let last = digits.length
  while (digits[last - 1] === '0') last--
  return first < 0 ? '0' : `${digits.slice(first, last)}e${whole.length - first + Number(exponent)}`
}

/** Whether a JavaScript number can stand for a decimal without changing a digit. */
export function fitsNumber(decimal: string): boolean {
  // Fifteen digits always fit.
  if (decimal.length <= 15 && /^-?\d+(?:\.\d+)?$/.test(decimal)) return true
  const value = Number(decimal)
  return Number.isFinite(value) && significance(String(value)) === significance(decimal)
}

/** A number as XML Schema writes it, or `''` if it is not in the locale's form. */
export function delocalize(text: string, { decimalComma }: ValueLocale): string {
  if (!decimalComma) return text
  return COMMA_DECIMAL.test(text) ? text.replace(/[^\d,+eE-]/g, '').replace(',', '.') : ''
}

/** The same for a value that is declared a number. It may have its minus sign at its end, as SAP writes it. */
function declaredNumber(text: string, locale: ValueLocale): string {
  return delocalize(text.endsWith('-') && /^[\d.,]/.test(text) ? `-${text.slice(0, -1)}` : text, locale)
}

/** Whether a decimal is a double as C, Java and .NET print one, with more digits than its shortest form has. */
function isPrintedDouble(decimal: string): boolean {
  const [digits] = significance(decimal).split('e')
  const value = Number(decimal)
  // An integer with that many digits is more likely a code, and exact as it is written.
  if (!/[.eE]/.test(decimal) || digits.length > DOUBLE_DIGITS || !Number.isFinite(value)) return false
  return significance(value.toPrecision(digits.length)) === significance(decimal)
}

function toDecimal(text: string, locale: ValueLocale): string {
  const plain = declaredNumber(text, locale)
  const [found, whole = '', after, bare, exponent = '0'] = DECIMAL.exec(plain) ?? []
  if (found === undefined || Math.abs(Number(exponent)) > LARGEST_EXPONENT)
    throw new ValueParseError('is not a decimal')
  const point = whole.length + Number(exponent)
  const digits = ('0'.repeat(Math.max(1 - point, 0)) + whole + (after ?? bare ?? '')).padEnd(point, '0')
  const before = digits.slice(0, Math.max(point, 1)).replace(/^0+(?=\d)/, '')
  const fraction = digits.slice(Math.max(point, 1))
  return `${plain[0] === '-' && /[1-9]/.test(digits) ? '-' : ''}${before}${fraction && `.${fraction}`}`
}

/** An integer of any size, as its digits. */
export function readInteger(text: string, locale: ValueLocale): string {
  const plain = declaredNumber(text, locale)
  if (!/^[+-]?\d+$/.test(plain)) throw new ValueParseError('is not an integer')
  return toDecimal(plain, {})
}

function toInteger(text: string, locale: ValueLocale): number {
  const plain = declaredNumber(text, locale)
  if (!/^[+-]?\d+$/.test(plain)) throw new ValueParseError('is not an integer')
  if (!Number.isSafeInteger(Number(plain))) throw new ValueParseError('would lose digits as an integer')
  return Number(plain)
}

function toNumber(text: string, locale: ValueLocale): number {
  if (Object.hasOwn(NOT_FINITE, text)) return NOT_FINITE[text]
  const plain = declaredNumber(text, locale)
  if (!isDecimal(plain)) throw new ValueParseError('is not a number')
  if (!fitsNumber(plain) && !isPrintedDouble(plain)) throw new ValueParseError('would lose digits as a number')
  return Number(plain)
}

/** Reads a number for an output that has no infinity and no NaN. */
export function readFiniteNumber(text: string, locale: ValueLocale): number {
  const value = readAs('number', text, locale)
  if (!Number.isFinite(value)) throw new ValueParseError('is not finite, and the output has no number for it')
  return value
}

function toBoolean(text: string): boolean {
  if (!/^(?:true|false|1|0)$/i.test(text)) throw new ValueParseError('is not a boolean')
  return /^[t1]/i.test(text)
}

/** Decodes base64 that may have white space in it, or lack its padding. */
function toBinary(text: string): Buffer {
  const compact = text.replace(/[ \t\r\n]+/g, '')
  const digits = compact.length - (compact.endsWith('==') ? 2 : compact.endsWith('=') ? 1 : 0)
  const isPaddedWrongly = digits < compact.length && compact.length % 4 !== 0
  if (/[^A-Za-z0-9+/]/.test(compact.slice(0, digits)) || digits % 4 === 1 || isPaddedWrongly)
    throw new ValueParseError('is not base64')
  return Buffer.from(compact, 'base64')
}

const READERS: { [Type in keyof TypedValues]: (text: string, locale: ValueLocale) => TypedValues[Type] } = {
  string: (text) => text,
  integer: toInteger,
  number: toNumber,
  boolean: toBoolean,
  decimal: toDecimal,
  date: (text, { timeZone }) => readDate(text, timeZone),
  day: readDay,
  base64: toBinary,
}

/** Reads text as a type, white space around it aside. Throws a `ValueParseError` if it cannot. */
export function readAs<Type extends keyof TypedValues>(
  type: Type,
  text: string,
  locale: ValueLocale = {},
): TypedValues[Type] {
  return READERS[type](type === 'string' ? text : trimSpace(text), locale)
}

/** The same for a type that may have a pattern. */
export function readDeclared(type: DeclaredType, text: string, locale: ValueLocale): TypedValues[keyof TypedValues] {
  const pattern = patternOf(type)
  if (pattern === undefined) return readAs(type as keyof TypedValues, text, locale)
  return readAs(type.startsWith('day') ? 'day' : 'date', readDatePattern(trimSpace(text), pattern), locale)
}

/** Decodes base64 that arrives in pieces. */
export class Base64Decoder {
  private rest = ''

  write(text: string): Buffer {
    const all = this.rest + text.replace(/[ \t\r\n]+/g, '')
    // The last group waits, since only it may have padding.
    const whole = Math.max(all.length - 1, 0) & ~3
    if (all.lastIndexOf('=', whole - 1) >= 0 && whole > 0) throw new ValueParseError('is not base64')
    this.rest = all.slice(whole)
    return toBinary(all.slice(0, whole))
  }

  end(): Buffer {
    return toBinary(this.rest)
  }
}
