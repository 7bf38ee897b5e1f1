// Finds bytes of a class, sixteen at a time. A byte is in a class when the entries for its two halves share a bit.
import { Byte, Slot } from './constants'
import { byte, get } from './state'

const HIGH_HALF = memory.data<u8>([1, 2, 4, 8, 16, 32, 0, 0, 0, 0, 0, 0, 0, 0, 64, 0])
const HIGH_HALF_UNVERIFIED = memory.data<u8>([1, 2, 4, 8, 16, 32, 0, 0, 128, 128, 128, 128, 128, 128, 128, 128])
const NAME_HIGH_HALF = memory.data<u8>([0, 0, 1, 2, 4, 8, 4, 16, 0, 0, 0, 0, 0, 0, 0, 0])
const NAME_LOW_HALF = memory.data<u8>([26, 30, 30, 30, 30, 30, 30, 30, 30, 30, 28, 4, 4, 5, 5, 12])
/** Each kind of white space, at the index of its low half. */
const SPACES = memory.data<u8>([0x20, 0, 0, 0, 0, 0, 0, 0, 0, 0x09, 0x0a, 0, 0, 0x0d, 0, 0])

function include(table: usize, character: i32): void {
  if (character == 0) return
  const entry = table + <usize>(character & 15)
  store<u8>(entry, byte(entry) | (1 << (character >> 4)))
}

/** Fills `table` to stop at controls other than tab and LF, at 0xEF (it starts U+FFFE), and at the given bytes. */
function stops(table: usize, first: i32 = 0, second: i32 = 0, third: i32 = 0): usize {
  for (let low = 0; low < 16; low++) {
    const control = low == Byte.Tab || low == Byte.Lf ? 2 : 3
    store<u8>(table + <usize>low, control | 128 | (low == 15 ? 64 : 0))
  }
  include(table, first)
  include(table, second)
  include(table, third)
  return table
}

function valueStops(table: usize, quote: i32): usize {
  stops(table, Byte.Less, Byte.Ampersand, quote)
  include(table, Byte.Tab)
  include(table, Byte.Lf)
  return table
}

export const TEXT_STOPS = stops(memory.data(16), Byte.Less, Byte.Ampersand, Byte.CloseBracket)
export const QUOTE_STOPS = valueStops(memory.data(16), Byte.Quote)
export const APOSTROPHE_STOPS = valueStops(memory.data(16), Byte.Apostrophe)
export const CDATA_STOPS = stops(memory.data(16), Byte.CloseBracket, Byte.Bang)
export const COMMENT_STOPS = stops(memory.data(16), Byte.Hyphen)
export const INSTRUCTION_STOPS = stops(memory.data(16), Byte.Question)
export const REFERENCE_STOPS = stops(memory.data(16), Byte.Bang, Byte.Question, Byte.Hash)
export const CHARACTER_STOPS = stops(memory.data(16))

/** One bit for each of the sixteen bytes at `at` that is outside the class. */
function outside(at: usize, low: v128, high: v128): i32 {
  const bytes = v128.load(at)
  const half = i8x16.splat(15)
  const bits = v128.and(
    i8x16.swizzle(low, v128.and(bytes, half)),
    i8x16.swizzle(high, v128.and(i16x8.shr_u(bytes, 4), half)),
  )
  return i8x16.bitmask(i8x16.eq(bits, i8x16.splat(0)))
}

/** The high halves of the classes of stops. A byte beyond ASCII is a stop unless it is known to be UTF-8. */
function stopsHigh(): v128 {
  return v128.load(select<usize>(HIGH_HALF_UNVERIFIED, HIGH_HALF, get(Slot.CheckUtf8)))
}

/** The first byte from `at` on that is in the class `table`. */
export function findStop(at: usize, table: usize): usize {
  const low = v128.load(table)
  const high = stopsHigh()
  let found: i32
  while ((found = inline.always(outside(at, low, high)) ^ 0xffff) == 0) at += 16
  return at + <usize>ctz(found)
}

/** One bit for each of the 64 bytes at `at` that is in the class `table`. */
export function stopsInBlock(at: usize, table: usize): u64 {
  const low = v128.load(table)
  const high = stopsHigh()
  const first = inline.always(outside(at, low, high)) | (inline.always(outside(at + 16, low, high)) << 16)
  const second = inline.always(outside(at + 32, low, high)) | (inline.always(outside(at + 48, low, high)) << 16)
  return ~(u64(u32(first)) | (u64(u32(second)) << 32))
}

/** Skips ASCII letters, digits, `_`, `-` and `.`. */
export function skipAsciiName(at: usize): usize {
  const low = v128.load(NAME_LOW_HALF)
  const high = v128.load(NAME_HIGH_HALF)
  let found: i32
  while ((found = inline.always(outside(at, low, high))) == 0) at += 16
  return at + <usize>ctz(found)
}

export function isSpace(character: i32): bool {
  return character == Byte.Space || character == Byte.Lf || character == Byte.Tab || character == Byte.Cr
}

export function skipSpaces(at: usize): usize {
  while (byte(at) <= Byte.Space && isSpace(byte(at))) at++
  return at
}

/** Whether there is only white space between two addresses. */
export function isBlank(at: usize, end: usize): bool {
  for (; at < end; at += 16) {
    const bytes = v128.load(at)
    const spaces = i8x16.eq(i8x16.swizzle(v128.load(SPACES), v128.and(bytes, i8x16.splat(15))), bytes)
    const others = i8x16.bitmask(spaces) ^ 0xffff
    if (others != 0) return at + usize(ctz(others)) >= end
  }
  return true
}

export function matching(bytes: v128, character: i32): v128 {
  return i8x16.eq(bytes, i8x16.splat(<i8>character))
}

export function isAscii(at: usize, end: usize): bool {
  for (; at < end; at += 16) {
    const found = i8x16.bitmask(v128.load(at))
    if (found != 0) return at + usize(ctz(found)) >= end
  }
  return true
}

export function sameBytes(left: usize, right: usize, length: usize): bool {
  let done: usize = 0
  let different: i32
  while ((different = i8x16.bitmask(i8x16.ne(v128.load(left + done), v128.load(right + done)))) == 0) {
    done += 16
    if (done >= length) return true
  }
  return done + <usize>ctz(different) >= length
}

/** Copies forwards in whole vectors, so it may write up to sixteen bytes too many. */
export function copyBytes(to: usize, from: usize, length: usize): void {
  let done: usize = 0
  do {
    v128.store(to + done, v128.load(from + done))
    done += 16
  } while (done < length)
}

export function hashBytes(at: usize, length: usize, seed: i32): u32 {
  const MIXER: u64 = 0x9e3779b97f4a7c15
  let hash = <u64>seed * MIXER
  for (; length > 8; length -= 8, at += 8) hash = rotl<u64>((hash ^ load<u64>(at)) * MIXER, 29)
  hash ^= load<u64>(at) & ((<u64>-1) >> (64 - <u64>length * 8))
  hash *= MIXER
  return <u32>(((hash ^ (hash >> 32)) * MIXER) >> 40)
}

/** How many bytes at `at` agree with the ASCII string `text`. */
export function agreement(at: usize, text: string): i32 {
  let count = 0
  while (count < text.length && byte(at + <usize>count) == text.charCodeAt(count)) count++
  return count
}

export function startsWith(at: usize, text: string): bool {
  return agreement(at, text) == text.length
}
