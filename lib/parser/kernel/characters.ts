// Characters, names and references.
import { NAME_REST_RANGES, NAME_START_RANGES } from '../../text/name-ranges'
import { Byte, Stop } from './constants'
import { skipAsciiName } from './bytes'
import { byte, end, stopAt, unexpected } from './state'

/** The colon in the name that `skipName` last passed, or 0. */
export let colon: usize = 0
/** The character that `readReference` last read. */
export let referenced: i32 = 0

function isXmlCharacter(code: i32): bool {
  if (code < Byte.Space) return code == Byte.Tab || code == Byte.Lf || code == Byte.Cr
  return code < 0xd800 || (code >= 0xe000 && code < 0xfffe) || (code >= 0x10000 && code < 0x110000)
}

export function utf8Length(code: i32): usize {
  return code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4
}

/** The code point at `at`, or -1 if the bytes are not UTF-8. */
function codePoint(at: usize): i32 {
  const lead = byte(at)
  if (lead < 0x80) return lead
  if (lead < 0xc2 || lead > 0xf4) return -1
  const length: usize = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4
  let code = lead & (0x7f >> (<i32>length))
  for (let index: usize = 1; index < length; index++) {
    const next = byte(at + index)
    if ((next & 0xc0) != 0x80) return -1
    code = (code << 6) | (next & 0x3f)
  }
  return utf8Length(code) == length ? code : -1
}

/** The address after the character at `at`, or 0 if XML forbids it or the input ends there. */
export function skipCharacter(at: usize): usize {
  const code = codePoint(at)
  return isXmlCharacter(code) ? at + utf8Length(code) : 0
}

function inRanges(code: i32, ranges: i32[]): bool {
  for (let index = 0; index < ranges.length; index += 2) {
    if (code >= unchecked(ranges[index]) && code <= unchecked(ranges[index + 1])) return true
  }
  return false
}

export function isLetter(character: i32): bool {
  return <u32>((character | 0x20) - 0x61) < 26
}

export function isAsciiNameStart(character: i32): bool {
  return isLetter(character) || character == Byte.Underscore
}

function skipLocalName(at: usize): usize {
  let code = codePoint(at)
  if (!isAsciiNameStart(code) && !inRanges(code, NAME_START_RANGES)) return at
  do {
    at = skipAsciiName(at + utf8Length(code))
    code = codePoint(at)
  } while (code >= 0x80 && (inRanges(code, NAME_START_RANGES) || inRanges(code, NAME_REST_RANGES)))
  return at
}

function skipQualifiedName(start: usize): usize {
  const at = skipLocalName(start)
  if (at == start || byte(at) != Byte.Colon) return at
  const after = skipLocalName(at + 1)
  if (after == at + 1) return after >= end() ? after : at
  colon = at
  return after
}

/** Skips a name with an optional prefix. Returns `start` if there is none. */
export function skipName(start: usize): usize {
  colon = 0
  if (inline.always(isAsciiNameStart(byte(start)))) {
    const at = inline.always(skipAsciiName(start))
    const next = byte(at)
    if (next != Byte.Colon && next < 0x80) return at
  }
  return skipQualifiedName(start)
}

function digitValue(character: i32, base: i32): i32 {
  if (<u32>(character - Byte.Zero) < 10) return character - Byte.Zero
  const letter = (character | 0x20) - 0x61
  return base == 16 && <u32>letter < 6 ? letter + 10 : -1
}

/** Reads the digits after `&#` into `referenced`, which is -1 if there are none, and returns the address after them. */
function readNumber(start: usize): usize {
  const base = byte(start + 2) == Byte.X ? 16 : 10
  const first = start + (base == 16 ? 3 : 2)
  let at = first
  let code = 0
  let digit: i32
  while ((digit = digitValue(byte(at), base)) >= 0) {
    code = min(code * base + digit, 0x110000)
    at++
  }
  referenced = at == first ? -1 : code
  return at
}

function predefined(character: i32, after: usize): usize {
  referenced = character
  return after
}

/** Reads a predefined entity or a reference to a legal character. Returns the address after it, or 0. */
export function readReference(at: usize): usize {
  // The four bytes after the ampersand, as one little-endian word.
  const next = load<u32>(at, 1)
  if ((next & 0xffffff) == 0x3b746c) return predefined(Byte.Less, at + 4)
  if ((next & 0xffffff) == 0x3b7467) return predefined(Byte.Greater, at + 4)
  if (next == 0x3b706d61) return predefined(Byte.Ampersand, at + 5)
  if (next == 0x746f7571 && byte(at + 5) == Byte.Semicolon) return predefined(Byte.Quote, at + 6)
  if (next == 0x736f7061 && byte(at + 5) == Byte.Semicolon) return predefined(Byte.Apostrophe, at + 6)
  if ((next & 0xff) != Byte.Hash) return 0
  const after = readNumber(at)
  return byte(after) == Byte.Semicolon && isXmlCharacter(referenced) ? after + 1 : 0
}

/** Says why `readReference` refused the ampersand at `at`. */
export function explainReference(at: usize): Stop {
  const numeric = byte(at + 1) == Byte.Hash
  const after = numeric ? readNumber(at) : skipName(at + 1)
  if (after >= end()) return Stop.NeedsInput
  const complete = byte(after) == Byte.Semicolon && (numeric ? referenced >= 0 : after > at + 1 && colon == 0)
  if (!complete) return stopAt(Stop.Ampersand, at)
  return unexpected(numeric ? Stop.CharacterReference : Stop.Entity, at)
}
