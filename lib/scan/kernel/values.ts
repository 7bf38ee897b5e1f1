// Writes the value of an occurrence, decoded from XML and escaped for CSV or JSON in one pass.
import { Byte, Head, Kind, RowFlag, Slot, Word } from '../abi'
import { isSpace, matching } from './bytes'
import { readReference, referenced, utf8Length } from './characters'
import { Occurrence, RECORD_NODE } from './gather'
import { byte, get, word } from './state'
import { endOf, hasFlag, kindOf, startOf, TOKEN_SIZE } from './tokens'

export const enum Escape {
  Csv,
  Json,
  JsonInCsv,
}

/** Whether what was written since `beginCell` holds a delimiter, a quote or a line end. */
export let needsQuotes = false

export function beginCell(): void {
  needsQuotes = false
}

export function put(out: usize, character: i32): usize {
  store<u8>(out, character)
  return out + 1
}

/** Writes the quote that begins or ends a JSON string. */
export function putQuote(out: usize, escape: Escape): usize {
  out = put(out, Byte.Quote)
  return escape == Escape.JsonInCsv ? put(out, Byte.Quote) : out
}

function putWide(out: usize, code: i32): usize {
  const length = utf8Length(code)
  for (let index = length - 1; index > 0; index--, code >>= 6) store<u8>(out + index, 0x80 | (code & 0x3f))
  store<u8>(out, (0xf00 >> (<i32>length)) | code)
  return out + length
}

function putEscaped(out: usize, code: i32, escape: Escape): usize {
  if (code >= 0x80) return putWide(out, code)
  if (escape == Escape.Csv) {
    if (code == Byte.Quote) out = put(out, code)
    if (code == Byte.Quote || code == Byte.Lf || code == Byte.Cr || code == get(Slot.Delimiter)) needsQuotes = true
    return put(out, code)
  }
  if (code == Byte.Quote) return putQuote(put(out, Byte.Backslash), escape)
  if (code >= Byte.Space && code != Byte.Backslash) return put(out, code)
  return put(put(out, Byte.Backslash), code == Byte.Lf ? 0x6e : code == Byte.Cr ? 0x72 : code == Byte.Tab ? 0x74 : code)
}

/** Writes the bytes of one token. It may write three times as many, and touch sixteen more. */
function putPiece(out: usize, at: usize, token: usize, escape: Escape): usize {
  const end = endOf(token)
  const kind = kindOf(token)
  // In CSV text, tabs and LFs are copied like any other byte; everywhere else they change.
  const copiesLines = escape == Escape.Csv && kind != Kind.Attribute
  const lowest = i8x16.splat(<i8>(copiesLines ? 0 : Byte.Space))
  const extra = i8x16.splat(<i8>(escape == Escape.Csv ? Byte.Cr : Byte.Backslash))
  const delimiter = i8x16.splat(<i8>get(Slot.Delimiter))
  let quoting = 0
  while (at < end) {
    const bytes = v128.load(at)
    v128.store(out, bytes)
    const marks = v128.or(matching(bytes, Byte.Ampersand), matching(bytes, Byte.Quote))
    const special = i8x16.bitmask(v128.or(marks, v128.or(i8x16.eq(bytes, extra), i8x16.lt_u(bytes, lowest))))
    const separators = i8x16.bitmask(v128.or(i8x16.eq(bytes, delimiter), matching(bytes, Byte.Lf)))
    if (special == 0 && at + 16 <= end) {
      quoting |= separators
      at += 16
      out += 16
      continue
    }
    const plain = min(<usize>ctz(special | 0x10000), end - at)
    quoting |= separators & ((1 << (<i32>plain)) - 1)
    at += plain
    out += plain
    if (at == end) break
    let code = byte(at++)
    if (code == Byte.Ampersand && kind != Kind.Cdata) {
      at = inline.always(readReference(at - 1))
      code = referenced
    } else if (code < Byte.Space) {
      if (code == Byte.Cr && at < end && byte(at) == Byte.Lf) at++
      code = kind == Kind.Attribute ? Byte.Space : code == Byte.Cr ? Byte.Lf : code
    }
    out = inline.always(putEscaped(out, code, escape))
  }
  if (quoting != 0) needsQuotes = true
  return out
}

/** The most that `putValue` writes for an occurrence. */
export function valueBound(occurrence: usize): usize {
  const token = <usize>word(occurrence, Occurrence.Token)
  const last = kindOf(token) == Kind.Open ? token + ((<usize>word(token, Word.Extra)) << 2) : token
  return 3 * (endOf(last) - startOf(token)) + 16
}

/** Whether trimming could change a piece: it has white space or a numeric reference at an edge. */
function hasLooseEdge(start: usize, token: usize): bool {
  const end = endOf(token)
  if (start == end) return false
  if (isSpace(byte(start)) || isSpace(byte(end - 1))) return true
  return hasFlag(token, Head.Encoded) && (byte(start) == Byte.Ampersand || byte(end - 1) == Byte.Semicolon)
}

/** Writes an attribute's value or an element's text. Returns 0 if the host has to trim it. */
export function putValue(out: usize, occurrence: usize, escape: Escape): usize {
  let token = <usize>word(occurrence, Occurrence.Token)
  const trim = (get(Slot.RowFlags) & RowFlag.Trim) != 0
  const isAttribute = kindOf(token) == Kind.Attribute
  const last = isAttribute ? token : token + ((<usize>word(token, Word.Extra)) << 2) - TOKEN_SIZE
  if (!isAttribute) token += TOKEN_SIZE
  for (; token <= last; token += TOKEN_SIZE) {
    const kind = kindOf(token)
    if (isAttribute || kind == Kind.Text || kind == Kind.Cdata) {
      const start = startOf(token) + <usize>word(token, Word.Extra)
      if (trim && hasLooseEdge(start, token)) return 0
      out = inline.always(putPiece(out, start, token, escape))
    } else if (kind == Kind.Open && word(occurrence, Occurrence.Node) == RECORD_NODE) {
      // A record's `#text` is its own text only.
      token += (<usize>word(token, Word.Extra)) << 2
    }
  }
  return out
}
