// Writes a record as a line of CSV or JSON straight from its tokens, or declines it and leaves it to the host.
import { Byte, Kind, Node, RowFlag, RowStatus, Slot } from './constants'
import { copyBytes, sameBytes } from './bytes'
import { isLetter } from './characters'
import {
  Found,
  matchRecord,
  isFound,
  nodeAt,
  Occurrence,
  OCCURRENCE_SIZE,
  occurrencesEnd,
  RECORD_NODE,
  repeats,
  row,
} from './match-record'
import { address, byte, get, set, setWord, word } from './state'
import { kindOf, tokenAt } from './tokens'
import { copyIfPlain, Escape, needsQuotes, put, putQuote, putValue, valueBound } from './values'

/** The column of a discovered node, or -1 if the header does not have it yet. */
declare function findColumn(node: i32): i32

/** Room for a plain value and its delimiters. */
const PLAIN_ROOM: usize = 48
const EXCEL_CELL: usize = 32_767
/** The two bytes of `\.`, as one little-endian number. */
const END_OF_DATA = 0x2e5c
const MAX_PATH = 64
const path = memory.data(MAX_PATH << 2)
let outputEnd: usize = 0
/** Why the row was given up. Every function that writes returns 0 in that case. */
let refusal = RowStatus.Declined

function has(flag: RowFlag): bool {
  return (get(Slot.RowFlags) & flag) != 0
}

function lacksRoom(out: usize, size: usize): bool {
  if (out + size <= outputEnd) return false
  refusal = RowStatus.OutputFull
  return true
}

function isNull(occurrence: usize): bool {
  return !isFound(occurrence, Found.Value) || isFound(occurrence, Found.Nil)
}

function putNull(out: usize): usize {
  store<u32>(out, 0x6c6c756e)
  return out + 4
}

function putJsonValue(out: usize, occurrence: usize, escape: Escape): usize {
  if (lacksRoom(out, PLAIN_ROOM)) return 0
  if (isNull(occurrence)) return putNull(out)
  out = putQuote(out, escape)
  const length = inline.always(copyIfPlain(out, occurrence, Byte.Backslash))
  if (length >= 0) out += usize(length)
  else out = lacksRoom(out, valueBound(occurrence)) ? 0 : putValue(out, occurrence, escape)
  return out == 0 ? 0 : putQuote(out, escape)
}

/** Lists the nodes from `node` up to the record in `path`, and returns how many there are. */
function tracePath(node: i32): i32 {
  let length = 0
  for (; node != 0 && length < MAX_PATH; node = word(nodeAt(node), Node.Parent)) {
    setWord(nodeAt(node), Node.Cursor, word(nodeAt(node), Node.First))
    setWord(path, length++, node)
  }
  return node == 0 ? length : 0
}

function isUnder(occurrence: usize, parent: usize): bool {
  return occurrence != 0 && <usize>word(occurrence, Occurrence.Parent) == parent
}

/** Writes what the rest of the path gives under `parent`: null, one value, or an array. */
function putBranch(out: usize, level: i32, parent: usize, escape: Escape): usize {
  if (level < 0) return putJsonValue(out, parent, escape)
  if (lacksRoom(out, 8)) return 0
  const node = nodeAt(word(path, level))
  let occurrence = <usize>word(node, Node.Cursor)
  if (!isUnder(occurrence, parent)) return putNull(out)
  const many = isUnder(<usize>word(occurrence, Occurrence.Next), parent)
  if (many) out = put(out, Byte.OpenBracket)
  do {
    if ((out = putBranch(out, level - 1, occurrence, escape)) == 0) return 0
    occurrence = <usize>word(occurrence, Occurrence.Next)
    if (many) out = put(out, isUnder(occurrence, parent) ? Byte.Comma : Byte.CloseBracket)
  } while (isUnder(occurrence, parent))
  setWord(node, Node.Cursor, <i32>occurrence)
  return out
}

function isRepeated(node: i32): bool {
  for (; node != RECORD_NODE; node = word(nodeAt(node), Node.Parent)) {
    if (word(nodeAt(node), Node.First) != word(nodeAt(node), Node.Last)) return true
  }
  return false
}

function putArray(out: usize, node: i32, escape: Escape): usize {
  const length = tracePath(node)
  return length == 0 ? 0 : putBranch(out, length - 1, 0, escape)
}

/** Whether the host has to decide whether a spreadsheet would run the cell. */
function mayBeFormula(start: usize, end: usize): bool {
  const first = byte(start)
  if (first == Byte.Equals || (first == 0xef && byte(start + 1) == 0xbc)) return true
  if (first != Byte.Plus && first != Byte.Hyphen && first != Byte.At && first != Byte.Tab && first != Byte.Cr) {
    return false
  }
  for (let at = start; at < end; at++) if (isLetter(byte(at)) || byte(at) >= 0x80) return true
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
  // An array of nulls alone has no quote in it, so whether it needs quoting depends on the delimiter.
  let at = start + 1
  while (at < out && byte(at) != Byte.Quote) at++
  put(start, Byte.Quote)
  return at == out ? 0 : put(out, Byte.Quote)
}

function putCsvCell(start: usize, node: i32): usize {
  const nullLength = address(Slot.NullTextLength)
  const filled = word(nodeAt(node), Node.Filled) == row
  if (filled && repeats && isRepeated(node)) return putArrayCell(start, node)
  const occurrence = <usize>word(nodeAt(node), Node.First)
  if (!filled || isNull(occurrence)) {
    if (lacksRoom(start, nullLength + 1)) return 0
    copyBytes(start, address(Slot.NullText), nullLength)
    return start + nullLength
  }
  if (lacksRoom(start, inline.always(valueBound(occurrence)))) return 0
  if (has(RowFlag.Bare)) return putValue(start, occurrence, Escape.Bare)
  // Long cells mostly need quotes, so room is left for one.
  const text = start + 1
  const end = putValue(text, occurrence, Escape.Csv)
  if (end == 0) return 0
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
  if (word(node, Node.Filled) != row || out + PLAIN_ROOM > outputEnd) return 0
  const occurrence = usize(word(node, Node.First))
  if (isFound(occurrence, Found.Nil)) return 0
  const length = inline.always(copyIfPlain(out, occurrence, get(Slot.Delimiter)))
  // Letters and digits start no formula.
  const startsWell = (i32(isLetter(byte(out))) | i32(u32(byte(out) - Byte.Zero) < 10)) != 0
  const couldBeNull = length == get(Slot.NullTextLength) && byte(out) == byte(address(Slot.NullText))
  return length > 0 && startsWell && !couldBeNull ? out + usize(length) : 0
}

function columnNode(column: i32): i32 {
  return word(address(Slot.Columns), column)
}

/** Makes sure that every field of a discovered record has its column. */
function placeFields(): bool {
  for (let occurrence = address(Slot.Occurrences); occurrence < occurrencesEnd; occurrence += OCCURRENCE_SIZE) {
    const node = word(occurrence, Occurrence.Node)
    if (word(nodeAt(node), Node.Column) >= 0 || !isFound(occurrence, Found.Value)) continue
    const column = findColumn(node)
    if (column < 0) return false
    setWord(nodeAt(node), Node.Column, column)
    setWord(address(Slot.Columns), column, node)
  }
  return true
}

function putCsvRow(start: usize): usize {
  if (has(RowFlag.Discover) && !placeFields()) return 0
  const mayBePlain = !repeats && !has(RowFlag.QuoteAll | RowFlag.Excel)
  let out = start
  for (let column = 0; column < get(Slot.ColumnCount); column++) {
    if (column > 0) out = put(out, get(Slot.Delimiter))
    const plain = mayBePlain ? inline.always(putPlainCell(out, nodeAt(columnNode(column)))) : 0
    if ((out = plain != 0 ? plain : putCsvCell(out, columnNode(column))) == 0) return 0
  }
  // The host knows when such a row needs quotes.
  if (out == start || (out == start + 2 && load<u16>(start) == END_OF_DATA)) return 0
  return has(RowFlag.Crlf) ? put(out, Byte.Cr) : out
}

function putMember(out: usize, index: i32): usize {
  const node = nodeAt(index)
  const keyLength = <usize>word(node, Node.KeyLength)
  if (lacksRoom(out, keyLength + 8)) return 0
  inline.always(copyBytes(out, <usize>word(node, Node.Key), keyLength))
  out += keyLength
  if (word(node, Node.Filled) != row) out = putNull(out)
  else if (repeats && isRepeated(index)) out = putArray(out, index, Escape.Json)
  else out = inline.always(putJsonValue(out, <usize>word(node, Node.First), Escape.Json))
  return out == 0 ? 0 : put(out, Byte.Comma)
}

/** Writes the member for an occurrence if it is the first with a value. */
function putDiscoveredMember(out: usize, occurrence: usize): usize {
  const index = word(occurrence, Occurrence.Node)
  if (!isFound(occurrence, Found.Value) || word(nodeAt(index), Node.Filled) != row) return out
  out = inline.always(putMember(out, index))
  setWord(nodeAt(index), Node.Filled, 0)
  return out
}

function putDiscoveredMembers(out: usize): usize {
  // An element's own value follows its attributes, so it waits until they are written.
  let waiting: usize = 0
  for (let occurrence = address(Slot.Occurrences); out != 0; occurrence += OCCURRENCE_SIZE) {
    const isLast = occurrence == occurrencesEnd
    const isAttribute = !isLast && kindOf(<usize>word(occurrence, Occurrence.Token)) == Kind.Attribute
    const due = isAttribute ? occurrence : waiting
    if (due != 0) out = inline.always(putDiscoveredMember(out, due))
    if (isLast) break
    if (!isAttribute) waiting = occurrence
  }
  return out
}

function putJsonRow(start: usize): usize {
  let out = put(start, Byte.OpenBrace)
  if (has(RowFlag.Discover)) out = putDiscoveredMembers(out)
  else
    for (let column = 0; column < get(Slot.ColumnCount) && out != 0; column++) out = putMember(out, columnNode(column))
  if (out == 0) return 0
  return put(out > start + 1 ? out - 1 : out, Byte.CloseBrace)
}

/** Appends the row for the record whose Open token is at word `token`. */
export function writeRow(token: i32): RowStatus {
  if (!matchRecord(tokenAt(token << 2)) || (repeats && has(RowFlag.DeclineRepeats))) return RowStatus.Declined
  const output = address(Slot.Output)
  const start = output + address(Slot.OutputUsed)
  outputEnd = output + address(Slot.OutputSize)
  refusal = RowStatus.Declined
  if (lacksRoom(start, 0)) return refusal
  const end = has(RowFlag.Json) ? putJsonRow(start) : putCsvRow(start)
  if (end == 0) return refusal
  set(Slot.OutputUsed, <i32>(put(end, Byte.Lf) - output))
  return RowStatus.Written
}
