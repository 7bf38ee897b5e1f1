// Writes the columns that declare their shape, as `records/shaping/nested-columns.ts` reads them. A record that breaks
// the declaration is left to the host.
import { Byte, Declared, DeclaredFlag, Node } from '../../parser/kernel/constants'
import { endObject, openList, putJsonValue, putNull, rowEscape } from './json-values'
import { Found, isFound, nodeAt, Occurrence, row } from './match-record'
import { lacksRoom, PLAIN_ROOM, putBytes } from './output'
import { nextOf } from './repeats'
import { byte, setWord, word } from '../../parser/kernel/state'
import { put } from '../../parser/kernel/decoding'

const COLUMN_SIZE: usize = usize(Declared.Count) << 2
const FIRST_OF_NULL = 0x6e

function is(column: usize, flag: DeclaredFlag): bool {
  return (word(column, Declared.Flags) & flag) != 0
}

/** The column's first occurrence from an element on. Elements come in document order, so the search goes on from the last. */
function firstFrom(column: usize, element: usize): usize {
  const node = nodeAt(word(column, Declared.Node))
  if (word(node, Node.Row) != row) return 0
  let occurrence = usize(word(column, Declared.Row) == row ? word(column, Declared.Cursor) : word(node, Node.First))
  while (occurrence != 0 && occurrence < element) occurrence = nextOf(occurrence)
  setWord(column, Declared.Row, row)
  setWord(column, Declared.Cursor, i32(occurrence))
  return occurrence
}

function putOccurrence(out: usize, column: usize, occurrence: usize): usize {
  const count = word(column, Declared.MemberCount)
  if (count == 0) {
    if (is(column, DeclaredFlag.OnlyLeaves) && isFound(occurrence, Found.Children)) return 0
    return inline.always(putJsonValue(out, occurrence, rowEscape))
  }
  if (lacksRoom(out, PLAIN_ROOM)) return 0
  if (isFound(occurrence, Found.Nil)) return isFound(occurrence, Found.Attributes) ? 0 : putNull(out)
  out = put(out, Byte.OpenBrace)
  for (let index = 0; index < count && out != 0; index++)
    out = putDeclared(out, usize(word(column, Declared.Members)) + usize(index) * COLUMN_SIZE, occurrence)
  return endObject(out)
}

/** Writes the member for a column of an element, and a comma. */
export function putDeclared(out: usize, column: usize, element: usize): usize {
  const length = usize(word(column, Declared.KeyLength))
  if (lacksRoom(out, length + PLAIN_ROOM)) return 0
  out = inline.always(putBytes(out, usize(word(column, Declared.Key)), length))
  const isList = is(column, DeclaredFlag.List)
  const end = usize(word(element, Occurrence.End))
  if (isList) out = openList(out, 0, rowEscape)
  let count = 0
  for (let occurrence = inline.always(firstFrom(column, element)); occurrence != 0 && occurrence < end; count++) {
    if (count > 0 && !isList) return 0
    const start = count > 0 ? put(out, Byte.Comma) : out
    if ((out = inline.always(putOccurrence(start, column, occurrence))) == 0) return 0
    if (byte(start) == FIRST_OF_NULL && is(column, DeclaredFlag.List | DeclaredFlag.Required)) return 0
    occurrence = nextOf(occurrence)
  }
  if (count == 0 && is(column, DeclaredFlag.Required)) return 0
  return put(isList ? put(out, Byte.CloseBracket) : count == 0 ? putNull(out) : out, Byte.Comma)
}
