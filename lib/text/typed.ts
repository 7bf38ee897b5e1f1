// Reads numbers, dates and the like as XML Schema writes them, and never loses a digit doing so.
import { trimSpace } from './characters.js'

/** The types that a text can be read as, and the values that they give. */
export interface TypedValues {
  string: string
  integer: number
  number: number
  boolean: boolean
  date: Date
  base64: Buffer
}

/** Why a text does not fit a type: the end of a sentence that starts with the value. */
export class ValueParseError extends Error {}

const DECIMAL = /^[+-]?(?:(\d+)(?:\.(\d*))?|\.(\d+))(?:[eE]([+-]?\d+))?$/
const DATE =
  /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:\.(\d+))?)?)?(?:Z|([+-])([01]\d)(?::?([0-5]\d))?)?$/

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
  const value = Number(decimal)
  return Number.isFinite(value) && significance(String(value)) === significance(decimal)
}

function toInteger(text: string): number {
  if (!/^[+-]?\d+$/.test(text)) throw new ValueParseError('is not an integer')
  if (!Number.isSafeInteger(Number(text))) throw new ValueParseError('would lose digits as an integer')
  return Number(text)
}

function toNumber(text: string): number {
  if (!isDecimal(text)) throw new ValueParseError('is not a number')
  if (!fitsNumber(text)) throw new ValueParseError('would lose digits as a number')
  return Number(text)
}

function toBoolean(text: string): boolean {
  if (!/^(?:true|false|1|0)$/i.test(text)) throw new ValueParseError('is not a boolean')
  return /^[t1]/i.test(text)
}

function toDate(text: string): Date {
  const [, year, month, day, hour = '00', minute = '00', second = '00', fraction = '', sign, hours, minutes = '0'] =
    DATE.exec(text) ?? []
  const local = `${year}-${month}-${day}T${hour}:${minute}:${second}.${fraction.slice(0, 3).padEnd(3, '0')}Z`
  const date = new Date(local)
  if (Number.isNaN(date.getTime()) || date.toISOString() !== local) throw new ValueParseError('is not an ISO 8601 date')
  if (/[1-9]/.test(fraction.slice(3))) throw new ValueParseError('would lose digits as a date')
  const zone = sign ? Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes)) : 0
  return new Date(date.getTime() - zone * 60_000)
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

const READERS: { [Type in keyof TypedValues]: (text: string) => TypedValues[Type] } = {
  string: (text) => text,
  integer: toInteger,
  number: toNumber,
  boolean: toBoolean,
  date: toDate,
  base64: toBinary,
}

/** Reads text as a type, white space around it aside. Throws a `ValueParseError` if it cannot. */
export function readAs<Type extends keyof TypedValues>(type: Type, text: string): TypedValues[Type] {
  return READERS[type](type === 'string' ? text : trimSpace(text))
}

/** The narrowest type that keeps a trimmed text whole. A leading zero makes it a code, not a number. */
export function likelyType(text: string): 'integer' | 'number' | 'boolean' | 'date' | 'string' {
  if (/^-?(?:0|[1-9]\d{0,14})$/.test(text)) return 'integer'
  if (/^-?(?:0|[1-9]\d*)\.\d+(?:[eE][+-]?\d+)?$/.test(text))
    return text.length < 16 || fitsNumber(text) ? 'number' : 'string'
  return /^(?:true|false)$/i.test(text) ? 'boolean' : DATE.test(text) ? 'date' : 'string'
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
