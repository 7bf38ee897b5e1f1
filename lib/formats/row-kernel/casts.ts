// Applies the `types` option to a value, as `TypeConverter` does.
import { Byte, Cast, Escape, Node, ValueHead, ValueKind } from '../../parser/kernel/constants'
import { startsWith } from '../../parser/kernel/bytes'
import { convertValue } from './host'
import { nodeAt, Occurrence } from './match-record'
import { byte, word } from '../../parser/kernel/state'
import { put } from '../../parser/kernel/decoding'
import { putValue } from './values'

const DATE_LENGTH: usize = 10
const TIMESTAMP_LENGTH: usize = 19
/** Fifteen digits always fit a double. */
const SAFE_LENGTH: usize = 15
/** A bit for each month with 31 days. */
const LONG_MONTHS = 0b1010110101010

/** The kind of the value that `putCast` wrote last. */
export let castKind = ValueKind.Null

function skipDigits(at: usize, end: usize): usize {
  while (at < end && u32(byte(at) - Byte.Zero) < 10) at++
  return at
}

/** The number in two digits, or one that is too large for any part of a date. */
function twoDigits(at: usize): u32 {
  return skipDigits(at, at + 2) == at + 2 ? u32(10 * byte(at) + byte(at + 1) - 11 * Byte.Zero) : 100
}

function putAscii(out: usize, text: string): usize {
  for (let index = 0; index < text.length; index++) out = put(out, text.charCodeAt(index))
  return out
}

function castNumber(start: usize, end: usize, cast: Cast): usize {
  const digits = byte(start) == Byte.Hyphen ? start + 1 : start
  const point = skipDigits(digits, end)
  const startsWithZero = byte(digits) == Byte.Zero
  if (point == digits || end - start > SAFE_LENGTH || (startsWithZero && (point > digits + 1 || digits > start)))
    return 0
  castKind = cast == Cast.Decimal ? ValueKind.Digits : ValueKind.Number
  if (point == end) return end
  if (cast == Cast.Integer || byte(point) != Byte.Dot || point + 1 == end || skipDigits(point + 1, end) < end) return 0
  if (cast == Cast.Decimal) return end
  // JavaScript writes a smaller number with an exponent.
  if (startsWithZero && startsWith(point, '.000000')) return 0
  while (byte(end - 1) == Byte.Zero) end--
  return end == point + 1 ? point : end
}

/** It leaves the 29th of February to the host. */
function isDay(at: usize): bool {
  const month = twoDigits(at + 5)
  const days: u32 = month == 2 ? 28 : 30 + ((LONG_MONTHS >> month) & 1)
  const hasHyphens = byte(at + 4) == Byte.Hyphen && byte(at + 7) == Byte.Hyphen
  return hasHyphens && skipDigits(at, at + 4) == at + 4 && month - 1 < 12 && twoDigits(at + 8) - 1 < days
}

function isClock(at: usize): bool {
  const hasColons = byte(at + 2) == Byte.Colon && byte(at + 5) == Byte.Colon
  return hasColons && twoDigits(at) < 24 && twoDigits(at + 3) < 60 && twoDigits(at + 6) < 60
}

function castDate(start: usize, end: usize, cast: Cast): usize {
  const day = start + DATE_LENGTH
  const seconds = start + TIMESTAMP_LENGTH
  castKind = ValueKind.Text
  if (end < day || !isDay(start)) return 0
  if (end == day) return cast == Cast.Day ? day : putAscii(day, 'T00:00:00.000Z')
  const endsInUtc = end == seconds || (end == seconds + 1 && byte(seconds) == Byte.UpperZ)
  if (!endsInUtc || byte(day) != Byte.UpperT || !isClock(day + 1)) return 0
  return cast == Cast.Day ? day : putAscii(seconds, '.000Z')
}

function castBoolean(start: usize, end: usize): usize {
  castKind = ValueKind.Boolean
  return (end == start + 4 && startsWith(start, 'true')) || (end == start + 5 && startsWith(start, 'false')) ? end : 0
}

export function castOf(occurrence: usize): Cast {
  return word(nodeAt(word(occurrence, Occurrence.Node)), Node.Cast)
}

/** Writes a value in its type, within `valueBound`. The text needs no escaping. */
export function putCast(start: usize, occurrence: usize): usize {
  const end = putValue(start, occurrence, Escape.Bare)
  castKind = ValueKind.Null
  if (end == 0 || end == start) return end
  const cast = castOf(occurrence)
  let converted: usize = 0
  if (cast == Cast.Integer || cast == Cast.Number || cast == Cast.Decimal) converted = castNumber(start, end, cast)
  else if (cast == Cast.Boolean) converted = castBoolean(start, end)
  else if (cast != Cast.ByHost) converted = castDate(start, end, cast)
  if (converted != 0) return converted
  const head = convertValue(word(occurrence, Occurrence.Node), start, end)
  castKind = head & ValueHead.KindMask
  return head < 0 ? 0 : start + usize(head >> ValueHead.Shift)
}
