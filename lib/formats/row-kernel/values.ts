// Writes the value of an occurrence.
import { Byte, Escape, Head, Kind, RowFlag, Slot, Word } from '../../parser/kernel/constants'
import { isSpace, matching } from '../../parser/kernel/bytes'
import { putPiece } from '../../parser/kernel/decoding'
import { writeProse } from './host'
import { Occurrence, RECORD_NODE } from './match-record'
import { has } from './output'
import { byte, get, word } from '../../parser/kernel/state'
import { closeOf, endOf, hasFlag, kindOf, startOf, TOKEN_SIZE } from '../../parser/kernel/tokens'

/** Whether a cell that has been written holds a delimiter, a quote or a line end. */
export function needsQuotes(at: usize, end: usize): bool {
  for (; at < end; at += 16) {
    const bytes = v128.load(at)
    const marks = v128.or(matching(bytes, Byte.Quote), matching(bytes, get(Slot.Delimiter)))
    const found = i8x16.bitmask(v128.or(marks, v128.or(matching(bytes, Byte.Lf), matching(bytes, Byte.Cr))))
    if (found != 0) return at + usize(ctz(found)) < end
  }
  return false
}

/**
 * Copies the commonest kind of value, one piece of up to 32 bytes with nothing to decode, escape or quote, without a loop.
 * Returns its length, or -1 for any other value. `stopByte` is one more byte to stop at.
 */
export function copyIfPlain(out: usize, occurrence: usize, stopByte: i32): i32 {
  let token = usize(word(occurrence, Occurrence.Token))
  if (kindOf(token) == Kind.Open) {
    token = closeOf(token) - TOKEN_SIZE
    const before = kindOf(token - TOKEN_SIZE)
    if (kindOf(token) != Kind.Text || (before != Kind.Open && before != Kind.Attribute)) return -1
  }
  const start = startOf(token) + usize(word(token, Word.Extra))
  const length = i32(endOf(token) - start)
  if (u32(length - 1) >= 32 || hasFlag(token, Head.Encoded) || (get(Slot.RowFlags) & RowFlag.Trim) != 0) return -1
  const first = v128.load(start)
  const second = v128.load(start, 16)
  v128.store(out, first)
  v128.store(out, second, 16)
  const found = inline.always(needsCare(first, stopByte)) | (inline.always(needsCare(second, stopByte)) << 16)
  return ctz(found) < length ? -1 : length
}

function needsCare(bytes: v128, stopByte: i32): i32 {
  const marks = v128.or(matching(bytes, Byte.Quote), matching(bytes, stopByte))
  return i8x16.bitmask(v128.or(marks, i8x16.lt_u(bytes, i8x16.splat(i8(Byte.Space)))))
}

/** The most that `putValue` writes for an occurrence. */
export function valueBound(occurrence: usize): usize {
  const token = <usize>word(occurrence, Occurrence.Token)
  const last = kindOf(token) == Kind.Open ? closeOf(token) : token
  return 3 * (endOf(last) - startOf(token)) + 80
}

/** Whether trimming could change a piece: it has white space or a numeric reference at an edge. */
function hasLooseEdge(start: usize, token: usize): bool {
  const end = endOf(token)
  if (start == end) return false
  if (isSpace(byte(start)) || isSpace(byte(end - 1))) return true
  return hasFlag(token, Head.Encoded) && (byte(start) == Byte.Ampersand || byte(end - 1) == Byte.Semicolon)
}

/** Writes an attribute's value or an element's text. Returns 0 if the host has to trim it. */
export function putValue(cell: usize, occurrence: usize, escape: Escape): usize {
  let out = cell
  let token = <usize>word(occurrence, Occurrence.Token)
  const trim = (get(Slot.RowFlags) & RowFlag.Trim) != 0
  const isAttribute = kindOf(token) == Kind.Attribute
  const last = isAttribute ? token : closeOf(token) - TOKEN_SIZE
  if (!isAttribute) token += TOKEN_SIZE
  for (; token <= last; token += TOKEN_SIZE) {
    const kind = kindOf(token)
    if (isAttribute || kind == Kind.Text || kind == Kind.Cdata) {
      const start = startOf(token) + <usize>word(token, Word.Extra)
      if (trim && hasLooseEdge(start, token)) return 0
      out = inline.always(putPiece(out, start, token, escape))
    } else if (kind == Kind.Open) {
      // A `#text` is the element's own text only.
      const isOwn = word(occurrence, Occurrence.Node) == RECORD_NODE || has(RowFlag.Nested)
      return writeProse(word(occurrence, Occurrence.Token) >> 2, isOwn, escape, cell)
    }
  }
  return out
}
