// Writes the value of an occurrence, decoded from XML and escaped for CSV or JSON in one pass.
import { Byte, Escape, Head, Kind, RowFlag, Slot, Word } from './constants'
import { isSpace, matching } from './bytes'
import { utf8Length } from './characters'
import { writeProse } from './host'
import { Occurrence, RECORD_NODE } from './match-record'
import { has } from './output'
import { characterOf, findReference, lengthOfReference } from './references'
import { byte, get, word } from './state'
import { closeOf, endOf, hasFlag, kindOf, startOf, TOKEN_SIZE } from './tokens'

export function put(out: usize, character: i32): usize {
  store<u8>(out, character)
  return out + 1
}

/** Writes the quote that begins or ends a JSON string. */
export function putQuote(out: usize, escape: Escape): usize {
  out = put(out, Byte.Quote)
  return escape == Escape.JsonInCsv ? put(out, Byte.Quote) : out
}

export function putWide(out: usize, code: i32): usize {
  const length = utf8Length(code)
  for (let index = length - 1; index > 0; index--, code >>= 6) store<u8>(out + index, 0x80 | (code & 0x3f))
  store<u8>(out, (0xf00 >> (<i32>length)) | code)
  return out + length
}

function putEscaped(out: usize, code: i32, escape: Escape): usize {
  if (escape == Escape.Bare) return put(out, code)
  if (escape == Escape.Csv) return put(code == Byte.Quote ? put(out, code) : out, code)
  if (code == Byte.Quote) return putQuote(put(out, Byte.Backslash), escape)
  if (code >= Byte.Space && code != Byte.Backslash) return put(out, code)
  return put(put(out, Byte.Backslash), code == Byte.Lf ? 0x6e : code == Byte.Cr ? 0x72 : code == Byte.Tab ? 0x74 : code)
}

/** For each `Escape` and ASCII character, up to three bytes to write and then their count. */
const FORMS = listForms(memory.data((Escape.Count * 128) << 2))

function listForms(table: usize): usize {
  for (let index = 0; index < Escape.Count * 128; index++) {
    const form = table + (usize(index) << 2)
    store<u8>(form, putEscaped(form, index & 127, index >> 7) - form, 3)
  }
  return table
}

// The bytes that cannot simply be copied, each at the index of its low half: one table lookup finds them all.
const ATTRIBUTE_MARKS = memory.data<u8>([1, 0, 0x22, 0, 0, 0, 0x26, 0, 0, 0x09, 0x0a, 0, 0, 0x0d, 0, 0])
const TEXT_MARKS = memory.data<u8>([1, 0, 0x22, 0, 0, 0, 0x26, 0, 0, 0, 0, 0, 0, 0x0d, 0, 0])
const JSON_MARKS = memory.data<u8>([1, 0, 0x22, 0, 0, 0, 0x26, 0, 0, 0x09, 0x0a, 0, 0x5c, 0x0d, 0, 0])

export function findMarks(at: usize, marks: v128): u64 {
  const bytes = v128.load(at)
  return u64(u32(i8x16.bitmask(i8x16.eq(i8x16.swizzle(marks, v128.and(bytes, i8x16.splat(15))), bytes))))
}

function copyBlock(to: usize, from: usize): void {
  v128.store(to, v128.load(from))
  v128.store(to, v128.load(from, 16), 16)
  v128.store(to, v128.load(from, 32), 32)
  v128.store(to, v128.load(from, 48), 48)
}

/** Writes the bytes of one token. It may write three times as many, and touch a block more. */
export function putPiece(out: usize, at: usize, token: usize, escape: Escape): usize {
  const end = endOf(token)
  const kind = kindOf(token)
  const isJson = escape == Escape.Json || escape == Escape.JsonInCsv
  const marks = v128.load(isJson ? JSON_MARKS : kind == Kind.Attribute ? ATTRIBUTE_MARKS : TEXT_MARKS)
  const forms = FORMS + (usize(escape) << 9)
  for (let block = at; block < end; block += 64) {
    const blockEnd = min(block + 64, end)
    let found =
      inline.always(findMarks(block, marks)) |
      (inline.always(findMarks(block + 16, marks)) << 16) |
      (inline.always(findMarks(block + 32, marks)) << 32) |
      (inline.always(findMarks(block + 48, marks)) << 48)
    for (found &= u64(-1) >> u64(block + 64 - blockEnd); found != 0; found &= found - 1) {
      const mark = block + usize(ctz(found))
      inline.always(copyBlock(out, at))
      out += mark - at
      let code = byte(mark)
      at = mark + 1
      if (code == Byte.Ampersand && kind != Kind.Cdata) {
        const reference = inline.always(findReference(mark))
        at = mark + lengthOfReference(reference)
        code = characterOf(reference)
      } else if (code < Byte.Space) {
        if (code == Byte.Cr && at < end && byte(at) == Byte.Lf) continue
        code = kind == Kind.Attribute ? Byte.Space : code == Byte.Cr ? Byte.Lf : code
      }
      if (code >= 0x80) out = putWide(out, code)
      else {
        const form = load<u32>(forms + (usize(code) << 2))
        store<u32>(out, form)
        out += usize(form >> 24)
      }
    }
    inline.always(copyBlock(out, at))
    const rest = max(blockEnd, at) - at
    out += rest
    at += rest
  }
  return out
}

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
