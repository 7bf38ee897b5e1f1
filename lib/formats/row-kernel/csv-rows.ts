// Writes a matched record as a line of CSV.
import { Byte, Cast, Escape, Node, RowFlag, Slot, ValueKind } from '../../parser/kernel/constants'
import { copyBytes, sameBytes } from '../../parser/kernel/bytes'
import { castKind, castOf, putCast } from './casts'
import { isLetter } from '../../parser/kernel/characters'
import { columnNode, placeFields } from './columns'
import { putArray } from './json-rows'
import { Found, isFound, isNull, nodeAt, repeats, row } from './match-record'
import { has, lacksRoom, outputEnd, PLAIN_ROOM, putBytes, putPrefix } from './output'
import { isRepeated } from './repeats'
import { address, byte, get, word } from '../../parser/kernel/state'
import { put } from '../../parser/kernel/decoding'
import { copyIfPlain, needsQuotes, putValue, valueBound } from './values'

const EXCEL_CELL: usize = 32_767
/** The two bytes of `\.`, as one little-endian number. */
const END_OF_DATA = 0x2e5c

/** Whether the host has to decide whether a spreadsheet would run the cell. */
function mayBeFormula(start: usize, end: usize): bool {
  const first = byte(start)
  if (first == Byte.Equals || (first == 0xef && byte(start + 1) == 0xbc)) return true
  if (first != Byte.Plus && first != Byte.Hyphen && first != Byte.At && first != Byte.Tab && first != Byte.Cr) {
    return false
  }
  for (let at = start; at < end; at++) {
    const code = byte(at)
    const mayCall = code == 0x28 || code == 0x7c || code == 0x21 || code == Byte.Equals
    if (mayCall || code >= 0x80 || (isLetter(code) && has(RowFlag.Excel))) return true
  }
  return false
}

/** Whether the host has to look at a cell for Excel: it is long, or a line feed or another separator may hide a formula. */
function concernsExcel(start: usize, end: usize): bool {
  if (end - start > EXCEL_CELL || byte(start) == Byte.Lf) return true
  for (let at = start; at < end; at++) {
    if (byte(at) != Byte.Semicolon && byte(at) != Byte.Comma && byte(at) != Byte.Tab) continue
    let next = at + 1
    while (next < end && (byte(next) <= Byte.Space || byte(next) == Byte.Quote)) next++
    if (next < end && !isLetter(byte(next)) && u32(byte(next) - Byte.Zero) >= 10) return true
    at = next - 1
  }
  return false
}

function putArrayCell(start: usize, node: i32): usize {
  const out = putArray(start + 1, node, Escape.JsonInCsv)
  if (out == 0 || (has(RowFlag.Excel) && out - start > EXCEL_CELL)) return 0
  // An array of numbers or nulls has no quote in it, so whether it needs quoting depends on the delimiter.
  if (!inline.always(needsQuotes(start + 1, out))) return 0
  put(start, Byte.Quote)
  return put(out, Byte.Quote)
}

function putNullCell(start: usize): usize {
  const length = address(Slot.NullTextLength)
  return lacksRoom(start, length + 1) ? 0 : inline.always(putBytes(start, address(Slot.NullText), length))
}

function putCsvCell(start: usize, node: i32): usize {
  const nullLength = address(Slot.NullTextLength)
  const filled = word(nodeAt(node), Node.Filled) == row
  if (filled && repeats && isRepeated(node)) return putArrayCell(start, node)
  const occurrence = <usize>word(nodeAt(node), Node.First)
  if (!filled || isNull(occurrence)) return putNullCell(start)
  if (lacksRoom(start, inline.always(valueBound(occurrence)))) return 0

  // Long cells mostly need quotes, so room is left for one.
  const text = start + 1
  const isTyped = castOf(occurrence) != Cast.None
  const end = isTyped ? putCast(text, occurrence) : putValue(text, occurrence, Escape.Csv)
  if (end == 0) return 0
  if (isTyped && castKind == ValueKind.Null) return putNullCell(start)
  const length = end - text
  if (length > 0 && has(RowFlag.Guard) && inline.always(mayBeFormula(text, end))) return 0
  if (length > 0 && has(RowFlag.Excel) && concernsExcel(text, end)) return 0
  const passesForNull = length == nullLength && length > 0 && sameBytes(text, address(Slot.NullText), length)
  const isQuoted = passesForNull || has(RowFlag.QuoteAll) || (length == 0 && has(RowFlag.QuoteEmpty))
  if (isQuoted || inline.always(needsQuotes(text, end))) {
    put(start, Byte.Quote)
    return put(end, Byte.Quote)
  }
  inline.always(copyBytes(start, text, length))
  return end - 1
}

/** Writes a cell that is plain in every way, or returns 0. */
function putPlainCell(out: usize, node: usize): usize {
  if (word(node, Node.Filled) != row || word(node, Node.Cast) != Cast.None || out + PLAIN_ROOM > outputEnd) return 0
  const occurrence = usize(word(node, Node.First))
  if (isFound(occurrence, Found.Nil)) return 0
  const length = inline.always(copyIfPlain(out, occurrence, get(Slot.Delimiter)))
  // Letters and digits start no formula.
  const startsWell = (i32(isLetter(byte(out))) | i32(u32(byte(out) - Byte.Zero) < 10)) != 0
  const couldBeNull = length == get(Slot.NullTextLength) && byte(out) == byte(address(Slot.NullText))
  return length > 0 && startsWell && !couldBeNull ? out + usize(length) : 0
}

export function putCsvRow(start: usize): usize {
  if (has(RowFlag.Discover) && !placeFields()) return 0
  const mayBePlain = !repeats && !has(RowFlag.QuoteAll | RowFlag.Excel)
  let out = putPrefix(start)
  for (let column = i32(has(RowFlag.SourceCell)); column < get(Slot.ColumnCount); column++) {
    if (column > 0) out = put(out, get(Slot.Delimiter))
    const plain = mayBePlain ? inline.always(putPlainCell(out, nodeAt(columnNode(column)))) : 0
    if ((out = plain != 0 ? plain : putCsvCell(out, columnNode(column))) == 0) return 0
  }
  // The host knows when such a row needs quotes.
  if (out == start || (out == start + 2 && load<u16>(start) == END_OF_DATA)) return 0
  return has(RowFlag.Crlf) ? put(out, Byte.Cr) : out
}
