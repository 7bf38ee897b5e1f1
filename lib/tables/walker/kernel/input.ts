// The tokens that are being walked. They are copies, and still have the addresses of the scanner's memory.
import { Escape, Head, Word } from '../../../parser/kernel/constants'
import { copyBytes } from '../../../parser/kernel/bytes'
import { byte, word } from '../../../parser/kernel/state'
import { endOf, hasFlag, startOf, writeToken } from '../../../parser/kernel/tokens'
import { putPiece } from '../../../parser/kernel/decoding'
import { Byte } from '../../../text/ascii'
import { Walker } from '../kernel-layout'
import { addressIn, setUsed, used } from './memory'

const movedToken = memory.data(Word.Count << 2)
/** What turns an address in a token into one of the copy, and into a count of the bytes that were walked before it. */
let shift: usize = 0
let base: i64 = 0
/** The address after the last token. */
export let tokensEnd: usize = 0

export function beginInput(end: usize, addressShift: usize, positionShift: f64): void {
  tokensEnd = end
  shift = addressShift
  base = i64(positionShift)
}

export function firstByte(token: usize): usize {
  return startOf(token) + shift
}

export function lastByte(token: usize): usize {
  return endOf(token) + shift
}

export function positionOf(token: usize): i64 {
  return base + i64(startOf(token))
}

/** Trims spaces and makes one of several, as a DTD may ask for an attribute. */
function collapse(start: usize, end: usize): usize {
  let out = start
  for (let at = start; at < end; at++)
    if (byte(at) != Byte.Space || (out > start && byte(out - 1) != Byte.Space)) store<u8>(out++, byte(at))
  return out > start && byte(out - 1) == Byte.Space ? out - 1 : out
}

function decode(out: usize, start: usize, token: usize): usize {
  writeToken(movedToken, word(token, Word.Head), start, lastByte(token), 0)
  const end = putPiece(out, start, movedToken, Escape.Bare)
  return hasFlag(token, Head.Collapse) ? collapse(out, end) : end
}

/** Appends the value of an attribute or of a text to `Walker.Text`. */
export function appendValue(token: usize): void {
  const out = addressIn(Walker.Text, used(Walker.Text))
  const start = firstByte(token) + usize(word(token, Word.Extra))
  let length = lastByte(token) - start
  if (hasFlag(token, Head.Encoded | Head.Collapse)) length = decode(out, start, token) - out
  else inline.always(copyBytes(out, start, length))
  setUsed(Walker.Text, used(Walker.Text) + i32(length))
}
