// Puts the cells of a column into Parquet's PLAIN encoding. A boolean takes a byte, until its page packs it.
import { Byte } from '../../text/ascii'
import { PlainType, Result } from '../kernel-layout'

function twoDigits(at: usize): i32 {
  return 10 * (i32(load<u8>(at)) - Byte.Zero) + i32(load<u8>(at, 1)) - Byte.Zero
}

/** The number in one to eight digits. Each step joins all neighbouring parts at once. */
function shortInteger(at: usize, length: usize): i64 {
  const digits = (load<u64>(at) & 0x0f0f0f0f_0f0f0f0f) << u64(64 - 8 * length)
  const pairs = (10 * digits + (digits >> 8)) & 0x00ff00ff_00ff00ff
  const halves = (100 * pairs + (pairs >> 16)) & 0x0000ffff_0000ffff
  return i64((10_000 * halves + (halves >> 32)) & 0xffffffff)
}

/** A decimal times ten to the power of `scale`. Any digits past the scale are zeros. */
function scaled(at: usize, end: usize, scale: i32): i64 {
  const isNegative = load<u8>(at) == Byte.Hyphen
  let value: i64 = 0
  if (isNegative) at++
  for (; at < end && load<u8>(at) != Byte.Dot; at++) value = 10 * value + i64(load<u8>(at)) - Byte.Zero
  for (const last = at++ + usize(scale); at <= last; at++)
    value = 10 * value + (at < end ? i64(load<u8>(at)) - Byte.Zero : 0)
  return isNegative ? -value : value
}

/** Counts from March, so that a leap day is the last of its year, and from 400 years earlier, so that no year is negative. */
function daysSinceEpoch(at: usize): i32 {
  const month = twoDigits(at + 5)
  const year = 100 * twoDigits(at) + twoDigits(at + 2) + 400 - (month <= 2 ? 1 : 0)
  const dayOfYear = (153 * ((month + 9) % 12) + 2) / 5 + twoDigits(at + 8) - 1
  return 365 * year + year / 4 - year / 100 + year / 400 + dayOfYear - 865_565
}

function minutesAt(at: usize): i32 {
  return 60 * twoDigits(at) + twoDigits(at + 3)
}

function microseconds(start: usize, end: usize, hasZone: bool): i64 {
  const hasOffset = hasZone && load<u8>(end - 3) == Byte.Colon
  const offset = hasOffset ? (load<u8>(end - 6) == Byte.Hyphen ? -1 : 1) * minutesAt(end - 5) : 0
  const minutes = i64(daysSinceEpoch(start)) * 1440 + minutesAt(start + 11) - offset
  return minutes * 60_000_000 + scaled(start + 17, end - (hasOffset ? 6 : hasZone ? 1 : 0), 6)
}

function isNumber(type: PlainType): bool {
  return type == PlainType.Integer || type == PlainType.Decimal
}

/** Returns the end of the output. */
export function putValue(out: usize, start: usize, end: usize, type: PlainType, scale: i32): usize {
  if (type == PlainType.Text) {
    store<u32>(out, u32(end - start))
    for (let done: usize = 0; start + done < end; done += 16) v128.store(out + done, v128.load(start + done), 4)
    return out + 4 + (end - start)
  }
  if (type == PlainType.Boolean) {
    store<u8>(out, end - start == 4 ? 1 : 0)
    return out + 1
  }
  if (type == PlainType.Date) {
    store<i32>(out, daysSinceEpoch(start))
    return out + 4
  }
  const isShortInteger = type == PlainType.Integer && end - start <= 8 && load<u8>(start) != Byte.Hyphen
  if (isShortInteger) store<i64>(out, inline.always(shortInteger(start, end - start)))
  else if (isNumber(type)) store<i64>(out, inline.always(scaled(start, end, scale)))
  else store<i64>(out, microseconds(start, end, type == PlainType.ZonedTimestamp))
  return out + 8
}

/**
 * Takes cells until `room` bytes of levels and values are written. `out` must hold any one cell
 * beyond that. Returns how many it took; `Result` has the end and the number of the values, and that of the levels.
 */
export function encodePlain(
  bytes: usize,
  cell: usize,
  rows: i32,
  rowSize: usize,
  type: PlainType,
  scale: i32,
  levels: usize,
  out: usize,
  room: i32,
): i32 {
  const first = out
  let row = 0
  let count = 0
  for (; row < rows && i32(out - first) + row < room; row++, cell += rowSize) {
    const start = load<i32>(cell)
    const end = load<i32>(cell, 4)
    store<u8>(levels + usize(row), start < 0 ? 0 : 1)
    if (start < 0) continue

    out = inline.always(putValue(out, bytes + usize(start), bytes + usize(end), type, scale))
    count++
  }
  store<usize>(Result.End << 2, out)
  store<i32>(Result.Count << 2, count)
  store<i32>(Result.Entries << 2, row)
  return row
}
