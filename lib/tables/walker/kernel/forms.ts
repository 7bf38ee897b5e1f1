// Reads the commonest spellings of each type as `FormReader` does, and gives 0 for any other value.
import { byte } from '../../../parser/kernel/state'
import { Byte } from '../../../text/ascii'
import { Form } from '../../../types/form-bits'

/** A double holds any number this long. A longer one with a fraction may also be a time. */
const LONGEST_NUMBER = 15
const DATE_LENGTH = 10
const TIMESTAMP_LENGTH = 19
const MOST_TIME_DIGITS = 6
/** A bit for each digit of `YYYY-MM-DD` and of `YYYY-MM-DDThh:mm`. */
const DATE_DIGITS = 0x036f
const MINUTE_DIGITS = 0xdb6f
const TRUE = 0x65757274
const FALS = 0x736c6166
const LOWER_E = 0x65
/** The host takes the 29th of February. */
const MONTH_DAYS = memory.data<u8>([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])

/** The details of the last number or time. */
export let whole = 0
export let scale = 0
export let padding = 0
export let isZero = false
export let hasOffsetOrSpace = false

/** A bit for each of sixteen bytes that lies in a range. */
function bytesBetween(block: v128, first: i32, last: i32): i32 {
  return i8x16.bitmask(i8x16.le_u(i8x16.sub(block, i8x16.splat(i8(first))), i8x16.splat(i8(last - first))))
}

function digitsIn(block: v128): i32 {
  return inline.always(bytesBetween(block, Byte.Zero, Byte.Zero + 9))
}

/** How many zeros the first `length` bytes of a block end with. */
function endingZeros(block: v128, length: i32): i32 {
  const others = ~inline.always(bytesBetween(block, Byte.Zero, Byte.Zero)) & ((1 << length) - 1)
  return clz(others) - (32 - length)
}

function twoDigits(at: usize): i32 {
  return 10 * byte(at) + byte(at + 1) - 11 * Byte.Zero
}

/** It looks at all digits at once, since their number is hard to predict. */
function formOfNumber(start: usize, end: usize): i32 {
  const digits = byte(start) == Byte.Hyphen ? start + 1 : start
  const length = i32(end - digits)
  if (u32(length - 1) >= u32(LONGEST_NUMBER)) return 0
  const block = v128.load(digits)
  const others = ~inline.always(digitsIn(block)) & ((1 << length) - 1)
  whole = ctz(others | (1 << length))
  scale = max(length - whole - 1, 0)
  const hasFraction = popcnt(others) == 1 && scale > 0 && byte(digits + usize(whole)) == Byte.Dot
  if (whole == 0 || (others != 0 && !hasFraction)) return 0
  padding = min(inline.always(endingZeros(block, length)), scale)
  const startsWithZero = byte(digits) == Byte.Zero
  isZero = startsWithZero && padding == scale
  if ((startsWithZero && whole > 1) || (isZero && digits > start)) return 0
  return scale == 0 ? Form.Integer : Form.Decimal
}

function formOfZone(at: usize, end: usize): i32 {
  if (at == end) return Form.Timestamp
  if (at + 1 == end) return byte(at) == Byte.UpperZ ? Form.ZonedTimestamp : 0
  const hasSign = byte(at) == Byte.Plus || byte(at) == Byte.Hyphen
  const hasDigits = (digitsIn(v128.load(at)) & 0x3f) == 0x36 && byte(at + 3) == Byte.Colon
  hasOffsetOrSpace = true
  const isOffset = at + 6 == end && hasSign && hasDigits && twoDigits(at + 1) <= 14 && twoDigits(at + 4) < 60
  return isOffset ? Form.ZonedTimestamp : 0
}

function formOfTime(at: usize, end: usize): i32 {
  const digits = inline.always(digitsIn(v128.load(at)))
  if ((digits & 0x3ff) != DATE_DIGITS || byte(at + 7) != Byte.Hyphen || load<u32>(at) == 0x30303030) return 0
  const month = u32(twoDigits(at + 5) - 1)
  if (month >= 12 || u32(twoDigits(at + 8) - 1) >= u32(byte(MONTH_DAYS + month))) return 0
  whole = scale = padding = 0
  hasOffsetOrSpace = byte(at + DATE_LENGTH) == Byte.Space
  if (at + DATE_LENGTH == end) return Form.Date
  if (at + TIMESTAMP_LENGTH > end || digits != MINUTE_DIGITS) return 0
  const hasSeparators =
    (hasOffsetOrSpace || byte(at + DATE_LENGTH) == Byte.UpperT) &&
    byte(at + 13) == Byte.Colon &&
    byte(at + 16) == Byte.Colon
  const hasSeconds = u32(byte(at + 17) - Byte.Zero) < 6 && u32(byte(at + 18) - Byte.Zero) < 10
  if (!hasSeparators || !hasSeconds || twoDigits(at + 11) > 23 || twoDigits(at + 14) > 59) return 0
  at += TIMESTAMP_LENGTH
  if (at < end && byte(at) == Byte.Dot) {
    const fraction = v128.load(++at)
    scale = min(ctz(~digitsIn(fraction)), i32(end - at))
    if (scale == 0 || scale > MOST_TIME_DIGITS) return 0
    padding = endingZeros(fraction, scale)
    at += usize(scale)
  }
  return inline.always(formOfZone(at, end))
}

export function formOf(start: usize, end: usize): i32 {
  const length = end - start
  if (length >= usize(DATE_LENGTH) && byte(start + 4) == Byte.Hyphen) return formOfTime(start, end)
  const form = inline.always(formOfNumber(start, end))
  if (form != 0) return form
  whole = scale = 0
  const isTrue = length == 4 && load<u32>(start) == TRUE
  return isTrue || (length == 5 && load<u32>(start) == FALS && byte(start + 4) == LOWER_E) ? Form.Boolean : 0
}
