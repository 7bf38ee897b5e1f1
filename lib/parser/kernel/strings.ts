// Puts a value in the form from which the host makes a string by copying: ASCII as it is, and any other text as UTF-16.
// Node's own decoder of UTF-8 took a quarter of the time on long text.
import { isAscii } from './bytes'
import { Escape, Kind, ValueMark } from './constants'
import { byte } from './state'
import { writeToken } from './tokens'
import { putPiece } from './decoding'

/** Writes valid UTF-8 as UTF-16. It may touch 32 bytes more. */
function putUtf16(out: usize, at: usize, end: usize): usize {
  while (at < end) {
    const bytes = v128.load(at)
    v128.store(out, i16x8.extend_low_i8x16_u(bytes))
    v128.store(out, i16x8.extend_high_i8x16_u(bytes), 16)
    const ascii = min(usize(ctz(i8x16.bitmask(bytes) | 0x10000)), end - at)
    at += ascii
    out += 2 * ascii
    while (at < end && byte(at) >= 0x80) {
      const first = byte(at)
      const head = ((first & 0x1f) << 6) | (byte(at + 1) & 0x3f)
      let code = head
      at += 2
      if (first >= 0xe0) code = (head << 6) | (byte(at++) & 0x3f)
      if (first >= 0xf0) {
        code = ((code << 6) | (byte(at++) & 0x3f)) & 0x1fffff
        store<u16>(out, 0xd7c0 + (code >> 10))
        out += 2
        code = 0xdc00 | (code & 0x3ff)
      }
      store<u16>(out, code)
      out += 2
    }
  }
  return out
}

/** The room that `markText` needs after a text. */
export function roomToMark(length: usize): usize {
  return 2 * length + 64
}

/** Completes a text that has been written `ValueMark.Size` bytes after `start`, and gives its new end. */
export function markText(start: usize, end: usize): usize {
  const text = start + ValueMark.Size
  let mark = min(i32(end - text), ValueMark.Ascii)
  if (!inline.always(isAscii(text, end))) {
    const length = putUtf16(end, text, end) - end
    const aligned = text + (text & 1)
    memory.copy(aligned, end, length)
    end = aligned + length
    mark = ValueMark.Utf16
  }
  store<u8>(start, mark)
  store<i32>(start, i32(end - text), 1)
  return end
}

const LOOSE_TOKEN = memory.data(16)

/** Writes the marked value of some bytes from a token of a kind. */
export function decodeText(out: usize, start: usize, end: usize, kind: Kind): void {
  writeToken(LOOSE_TOKEN, kind == Kind.Text || kind == Kind.Attribute ? kind : Kind.Cdata, start, end, 0)
  markText(out, putPiece(out + ValueMark.Size, start, LOOSE_TOKEN, Escape.Bare))
}
