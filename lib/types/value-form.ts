// Tells from a value's bytes which type it is written in. Only one spelling of each type counts, since another may be a code.
import { Byte } from '../text/ascii.js'
import { fitsNumber } from '../text/typed.js'
import { Form } from './form-bits.js'

/** The forms of numbers, and of dates with a time of day. */
export const NUMBER_FORMS = Form.Integer | Form.Decimal | Form.Double
export const TIMESTAMP_FORMS = Form.Timestamp | Form.ZonedTimestamp

/** The most digits that Parquet and most databases hold in a decimal. */
export const MAX_PRECISION = 38
const EXACT_DOUBLE_DIGITS = 15
const INT64_DIGITS = 19
const DATE_LENGTH = 'YYYY-MM-DD'.length
const TIMESTAMP_LENGTH = 'YYYY-MM-DDThh:mm:ss'.length
const FRACTION_DIGITS = 6
const MONTH_DAYS = [31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]

const isDigit = (byte: number): boolean => byte >= Byte.Zero && byte <= Byte.Zero + 9

/** The number in two digits, or NaN. */
export function twoDigits(bytes: Buffer, at: number): number {
  return isDigit(bytes[at]) && isDigit(bytes[at + 1]) ? 10 * (bytes[at] - Byte.Zero) + bytes[at + 1] - Byte.Zero : NaN
}

function skipDigits(bytes: Buffer, at: number, end: number): number {
  while (at < end && isDigit(bytes[at])) at++
  return at
}

function spells(word: string, bytes: Buffer, start: number, end: number): boolean {
  if (end - start !== word.length) return false
  for (let index = 0; index < word.length; index++) if (bytes[start + index] !== word.charCodeAt(index)) return false
  return true
}

function isDate(bytes: Buffer, at: number): boolean {
  const year = 100 * twoDigits(bytes, at) + twoDigits(bytes, at + 2)
  const month = twoDigits(bytes, at + 5)
  const day = twoDigits(bytes, at + 8)
  const isLeapYear = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0)
  const hasDay = day >= 1 && day <= MONTH_DAYS[month - 1] && (month !== 2 || day < 29 || isLeapYear)
  return year >= 1 && hasDay && bytes[at + 7] === Byte.Hyphen
}

const isClock = (bytes: Buffer, at: number, hours: number): boolean =>
  twoDigits(bytes, at) <= hours && bytes[at + 2] === Byte.Colon && twoDigits(bytes, at + 3) < 60

/** Where the digits past a time's microseconds start and end, if any of them is not zero. */
export function excessTimeDigits(bytes: Buffer, start: number, end: number): [number, number] | undefined {
  const first = start + TIMESTAMP_LENGTH + 1 + FRACTION_DIGITS
  if (first >= end || bytes[start + TIMESTAMP_LENGTH] !== Byte.Dot) return undefined
  const last = skipDigits(bytes, start + TIMESTAMP_LENGTH + 1, end)
  for (let at = first; at < last; at++) if (bytes[at] !== Byte.Zero) return [first, last]
  return undefined
}

/** Reads values in their usual spelling, and keeps the details of the last number or time. */
export class FormReader {
  /** The digits before and after the point. */
  whole = 0
  scale = 0
  /** How many of those after the point are trailing zeros. */
  padding = 0
  isZero = false
  /** Whether a double would change one of its digits. */
  exceedsDouble = false
  /** Whether a time has an offset in place of `Z`, or a space in place of `T`. */
  hasOffsetOrSpace = false

  formOf(bytes: Buffer, start: number, end: number): Form {
    if (start === end) return Form.Text
    const digits = bytes[start] === Byte.Hyphen ? start + 1 : start
    const point = skipDigits(bytes, digits, end)
    if (point === digits)
      return spells('true', bytes, start, end) || spells('false', bytes, start, end) ? Form.Boolean : Form.Text
    if (point < end && bytes[point] !== Byte.Dot)
      return point === start + 4 && digits === start && bytes[point] === Byte.Hyphen
        ? this.formOfTime(bytes, start, end)
        : Form.Text
    if (point < end && (point + 1 === end || skipDigits(bytes, point + 1, end) < end)) return Form.Text

    this.whole = point - digits
    this.readFraction(bytes, point, end)
    const startsWithZero = bytes[digits] === Byte.Zero
    this.isZero = startsWithZero && this.padding === this.scale
    this.exceedsDouble = false
    if ((startsWithZero && this.whole > 1) || (this.isZero && digits > start)) return Form.Text
    if (this.whole + this.scale > EXACT_DOUBLE_DIGITS) return this.readLong(bytes, start, end)
    return point < end ? Form.Decimal : Form.Integer
  }

  /** `point` is `end` if there is none. */
  private readFraction(bytes: Buffer, point: number, end: number): void {
    this.scale = point < end ? end - point - 1 : 0
    this.padding = 0
    while (this.padding < this.scale && bytes[end - 1 - this.padding] === Byte.Zero) this.padding++
  }

  private formOfTime(bytes: Buffer, start: number, end: number): Form {
    if (end - start < DATE_LENGTH || !isDate(bytes, start)) return Form.Text
    if (end - start === DATE_LENGTH) return Form.Date
    const clock = start + DATE_LENGTH + 1
    const hasSpace = bytes[clock - 1] === Byte.Space
    const hasClock = (bytes[clock - 1] === Byte.UpperT || hasSpace) && isClock(bytes, clock, 23)
    const hasSeconds = bytes[clock + 5] === Byte.Colon && twoDigits(bytes, clock + 6) < 60
    const point = start + TIMESTAMP_LENGTH
    if (point > end || !hasClock || !hasSeconds) return Form.Text
    const zone = point < end && bytes[point] === Byte.Dot ? skipDigits(bytes, point + 1, end) : point
    if (zone === point + 1) return Form.Text
    this.readFraction(bytes, point, zone)
    const hasSign = bytes[zone] === Byte.Plus || bytes[zone] === Byte.Hyphen
    const hasOffset = end - zone === 6 && hasSign && isClock(bytes, zone + 1, 14)
    this.hasOffsetOrSpace = hasOffset || hasSpace
    if (zone === end) return Form.Timestamp
    return hasOffset || spells('Z', bytes, zone, end) ? Form.ZonedTimestamp : Form.Text
  }

  private readLong(bytes: Buffer, start: number, end: number): Form {
    if (this.whole + this.scale > (this.scale > 0 ? MAX_PRECISION : INT64_DIGITS)) return Form.Text
    const text = bytes.toString('latin1', start, end)
    this.exceedsDouble = this.scale > 0 ? !fitsNumber(text) : !Number.isSafeInteger(Number(text))
    if (this.scale > 0) return Form.Decimal
    return BigInt.asIntN(64, BigInt(text)) === BigInt(text) ? Form.Integer : Form.Text
  }
}
