// Writes the values of JSON, or of the form from which the host makes an object.
import { Byte, Cast, Escape, RowFlag, ValueKind, ValueMark } from '../../parser/kernel/constants'
import { castKind, castOf, putCast } from './casts'
import { isNull } from './match-record'
import { has, lacksRoom, PLAIN_ROOM, putBytes } from './output'
import { byte } from '../../parser/kernel/state'
import { markText, roomToMark } from '../../parser/kernel/strings'
import { put, putQuote } from '../../parser/kernel/decoding'
import { copyIfPlain, putValue, valueBound } from './values'

/** How the current row's values are written: `Escape.Bare` for objects. */
export let rowEscape = Escape.Json

export function chooseEscape(): void {
  rowEscape = has(RowFlag.Objects) ? Escape.Bare : Escape.Json
}

export function putNull(out: usize): usize {
  store<u32>(out, 0x6c6c756e)
  return out + 4
}

function putTyped(start: usize, occurrence: usize, escape: Escape): usize {
  const text = putQuote(start, escape)
  const end: usize = lacksRoom(text, valueBound(occurrence)) ? 0 : putCast(text, occurrence)
  if (end == 0) return 0
  if (castKind == ValueKind.Null) return putNull(start)
  return castKind == ValueKind.Text ? putQuote(end, escape) : putBytes(start, text, end - text)
}

/** Writes a text as it is, after its `ValueMark` and its length. */
function putMarkedText(start: usize, occurrence: usize): usize {
  const text = start + ValueMark.Size
  const plainLength = inline.always(copyIfPlain(text, occurrence, Byte.Quote))
  let end = text + usize(plainLength)
  if (plainLength < 0) end = lacksRoom(text, valueBound(occurrence)) ? 0 : putValue(text, occurrence, Escape.Bare)
  return end == 0 || lacksRoom(end, roomToMark(end - text)) ? 0 : inline.always(markText(start, end))
}

export function putJsonValue(out: usize, occurrence: usize, escape: Escape): usize {
  if (lacksRoom(out, PLAIN_ROOM)) return 0
  if (isNull(occurrence)) return putNull(out)
  if (escape == Escape.Bare) return inline.always(putMarkedText(out, occurrence))
  if (castOf(occurrence) != Cast.None) return putTyped(out, occurrence, escape)
  out = putQuote(out, escape)
  const length = inline.always(copyIfPlain(out, occurrence, Byte.Backslash))
  if (length >= 0) out += usize(length)
  else out = lacksRoom(out, valueBound(occurrence)) ? 0 : putValue(out, occurrence, escape)
  return out == 0 ? 0 : putQuote(out, escape)
}

/** For objects, a list says which step of its path repeats, or has 0. */
export function openList(out: usize, step: i32, escape: Escape): usize {
  out = put(out, Byte.OpenBracket)
  return escape == Escape.Bare ? put(out, step) : out
}

/** Ends an object, each of whose members has a comma after it. */
export function endObject(out: usize): usize {
  return out == 0 ? 0 : put(byte(out - 1) == Byte.Comma ? out - 1 : out, Byte.CloseBrace)
}
