// Writes the bytes of a token, decoded from XML and escaped for CSV or JSON in one pass.
import { Byte, Escape, Kind } from './constants'
import { utf8Length } from './characters'
import { characterOf, findReference, lengthOfReference } from './references'
import { byte } from './state'
import { endOf, kindOf } from './tokens'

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
