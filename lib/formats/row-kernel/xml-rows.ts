// Writes a record as `XmlWriter` does with its default options.
import { Byte, Head, Kind, Slot, Word } from '../../parser/kernel/constants'
import { isSpace } from '../../parser/kernel/bytes'
import { lacksRoom, PLAIN_ROOM, putBytes, putPrefix } from './output'
import { characterOf, findReference, lengthOfReference } from '../../parser/kernel/references'
import { address, byte, get, word } from '../../parser/kernel/state'
import { closeOf, endOf, hasFlag, kindOf, nameLengthOf, startOf, TOKEN_SIZE } from '../../parser/kernel/tokens'
import { findMarks, put, putWide } from '../../parser/kernel/decoding'

/** A character of one byte takes at most this many as a reference. */
const LONGEST_REFERENCE: usize = 6
const CDATA_START_LENGTH: usize = 9
// The bytes that cannot simply be copied, each at the index of its low half.
const TEXT_MARKS = memory.data<u8>([1, 0, 0, 0, 0, 0, 0x26, 0, 0, 0, 0, 0, 0, 0x0d, 0x3e, 0])
const ATTRIBUTE_MARKS = memory.data<u8>([1, 0, 0x22, 0, 0, 0, 0x26, 0, 0, 0x09, 0x0a, 0, 0, 0x0d, 0x3e, 0])

/** The reference for a character as a little-endian number, or 0 if it needs none. */
function referenceFor(code: i32, isAttribute: bool): u64 {
  if (code == Byte.Less) return 0x3b746c26 // &lt;
  if (code == Byte.Greater) return 0x3b746726 // &gt;
  if (code == Byte.Ampersand) return 0x3b706d6126 // &amp;
  if (code == Byte.Cr) return 0x3b44782326 // &#xD;
  if (!isAttribute) return 0
  if (code == Byte.Quote) return 0x3b746f757126 // &quot;
  return code == Byte.Lf ? 0x3b41782326 : code == Byte.Tab ? 0x3b39782326 : 0 // &#xA; and &#x9;
}

function putCharacter(out: usize, code: i32, isAttribute: bool): usize {
  const reference = inline.always(referenceFor(code, isAttribute))
  if (reference == 0) return code < 0x80 ? put(out, code) : putWide(out, code)
  store<u64>(out, reference)
  return out + 8 - usize(clz(reference) >> 3)
}

function putText(out: usize, token: usize, isAttribute: bool): usize {
  const marks = v128.load(isAttribute ? ATTRIBUTE_MARKS : TEXT_MARKS)
  for (let at = startOf(token) + usize(word(token, Word.Extra)), end = endOf(token); at < end;) {
    v128.store(out, v128.load(at))
    const plain = usize(ctz(inline.always(findMarks(at, marks)) | 0x10000))
    if (at + plain >= end) return out + end - at
    out += plain
    at += plain
    if (plain == 16) continue
    let code = byte(at++)
    if (code == Byte.Ampersand) {
      const reference = inline.always(findReference(at - 1))
      at += lengthOfReference(reference) - 1
      code = characterOf(reference)
    } else if (code < Byte.Space) {
      if (code == Byte.Cr && at < end && byte(at) == Byte.Lf) continue
      code = isAttribute ? Byte.Space : Byte.Lf
    }
    out = inline.always(putCharacter(out, code, isAttribute))
  }
  return out
}

function putAttribute(out: usize, token: usize): usize {
  out = inline.always(putBytes(put(out, Byte.Space), startOf(token), nameLengthOf(token)))
  return put(inline.always(putText(put(put(out, Byte.Equals), Byte.Quote), token, true)), Byte.Quote)
}

/** Copies a comment, an instruction or a CDATA section with its delimiters. */
function putSection(out: usize, token: usize): usize {
  const kind = kindOf(token)
  if (hasFlag(token, Head.Unfinished | Head.Continued) || (kind == Kind.Cdata && hasFlag(token, Head.Encoded))) return 0
  const start = startOf(token) - (kind == Kind.Cdata ? CDATA_START_LENGTH : kind == Kind.Comment ? 4 : 2)
  return putBytes(out, start, endOf(token) + (kind == Kind.Instruction ? 2 : 3) - start)
}

/** An end tag has its start tag's name, and perhaps white space after it. */
function putEndTag(out: usize, token: usize): usize {
  let end = endOf(token) - 1
  while (isSpace(byte(end - 1))) end--
  return put(inline.always(putBytes(out, startOf(token), end - startOf(token))), Byte.Greater)
}

export function putXmlRow(out: usize, record: usize): usize {
  // The record's own declarations could replace those in the prefix.
  if (get(Slot.PrefixLength) > 0 && hasFlag(record, Head.Declares)) return 0
  for (let token = record, last = closeOf(record); token <= last && out != 0; token += TOKEN_SIZE) {
    const kind = kindOf(token)
    if (lacksRoom(out, LONGEST_REFERENCE * (endOf(token) - startOf(token)) + PLAIN_ROOM + address(Slot.PrefixLength)))
      return 0
    if (kind == Kind.Text) out = inline.always(putText(out, token, false))
    else if (kind == Kind.Close) out = inline.always(putEndTag(out, token))
    else if (kind != Kind.Open) out = kind == Kind.Prolog ? 0 : putSection(out, token)
    else {
      out = inline.always(putBytes(out, startOf(token), nameLengthOf(token) + 1))
      if (token == record) out = putPrefix(out)
      while (kindOf(token + TOKEN_SIZE) == Kind.Attribute) {
        if (hasFlag((token += TOKEN_SIZE), Head.Collapse)) return 0
        out = inline.always(putAttribute(out, token))
      }
      const isEmpty = kindOf(token + TOKEN_SIZE) == Kind.Close
      if (isEmpty) token += TOKEN_SIZE
      out = put(isEmpty ? put(out, Byte.Slash) : out, Byte.Greater)
    }
  }
  return out
}
