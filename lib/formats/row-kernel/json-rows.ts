// Writes a matched record as keys and values: as JSON, flat or nested, or in the form from which the host makes an object.
import { Byte, Escape, Kind, Node, RowFlag, Slot } from '../../parser/kernel/constants'
import { columnNode, isPlaced, placeFields } from './columns'
import { chooseEscape, endObject, openList, putJsonValue, putNull, rowEscape } from './json-values'
import {
  Found,
  isFound,
  mark,
  nodeAt,
  Occurrence,
  OCCURRENCE_SIZE,
  occurrencesEnd,
  RECORD_NODE,
  repeats,
  row,
} from './match-record'
import { putDeclared } from './nested-columns'
import { has, lacksRoom, putBytes, putPrefix } from './output'
import { isRepeated, isUnder, nextOf, nodeOnPath, reachesEnd, startsList, stepAt, tracePath } from './repeats'
import { address, get, setWord, word } from '../../parser/kernel/state'
import { kindOf } from '../../parser/kernel/tokens'
import { put } from '../../parser/kernel/decoding'

/** A deeper record is left to the host, which spares the stack. */
const MAX_NESTING = 64

/** Writes what the rest of the traced path gives under `parent`: null, one value, or an array. */
function putBranch(out: usize, level: i32, parent: usize, escape: Escape): usize {
  if (level < 0) return putJsonValue(out, parent, escape)
  if (lacksRoom(out, 8)) return 0
  const node = nodeOnPath(level)
  let occurrence = usize(word(node, Node.Cursor))
  if (!isUnder(occurrence, parent) || (!has(RowFlag.Discover) && parent != 0 && !reachesEnd(level + 1, parent)))
    return putNull(out)
  const many = inline.always(startsList(occurrence, parent))
  if (many) out = openList(out, stepAt(level), escape)
  do {
    if ((out = putBranch(out, level - 1, occurrence, escape)) == 0) return 0
    occurrence = nextOf(occurrence)
    if (many) out = put(out, isUnder(occurrence, parent) ? Byte.Comma : Byte.CloseBracket)
  } while (isUnder(occurrence, parent))
  setWord(node, Node.Cursor, i32(occurrence))
  return out
}

export function putArray(out: usize, node: i32, escape: Escape): usize {
  const level = tracePath(node)
  return level < 0 ? 0 : putBranch(out, level, 0, escape)
}

function putKey(out: usize, node: usize): usize {
  const length = usize(word(node, Node.KeyLength))
  return lacksRoom(out, length + 8) ? 0 : inline.always(putBytes(out, usize(word(node, Node.Key)), length))
}

function putMember(out: usize, index: i32): usize {
  const node = nodeAt(index)
  if ((out = inline.always(putKey(out, node))) == 0) return 0
  if (word(node, Node.Filled) != row) out = putNull(out)
  else if (repeats && isRepeated(index)) out = has(RowFlag.DeclineRepeats) ? 0 : putArray(out, index, rowEscape)
  else out = inline.always(putJsonValue(out, usize(word(node, Node.First)), rowEscape))
  return out == 0 ? 0 : put(out, Byte.Comma)
}

/** Writes the member for an occurrence if it is the first with a value. */
function putDiscoveredMember(out: usize, occurrence: usize): usize {
  const index = word(occurrence, Occurrence.Node)
  if (!isFound(occurrence, Found.Value) || word(nodeAt(index), Node.Filled) != row) return out
  if (!inline.always(isPlaced(index))) return 0
  out = inline.always(putMember(out, index))
  setWord(nodeAt(index), Node.Filled, 0)
  return out
}

function isAttribute(occurrence: usize): bool {
  return kindOf(usize(word(occurrence, Occurrence.Token))) == Kind.Attribute
}

function putDiscoveredMembers(out: usize): usize {
  // An element's own value follows its attributes, so it waits until they are written.
  let waiting: usize = 0
  for (let occurrence = address(Slot.Occurrences); out != 0; occurrence += OCCURRENCE_SIZE) {
    const isLast = occurrence == occurrencesEnd
    const goesFirst = !isLast && isAttribute(occurrence) && !isFound(occurrence, Found.Detached)
    const due = goesFirst ? occurrence : waiting
    if (due != 0) out = inline.always(putDiscoveredMember(out, due))
    if (isLast) break
    if (!goesFirst) waiting = occurrence
  }
  return out
}

/** Writes the member for an attribute, or for a child and its later siblings with the same name. */
function putSiblings(out: usize, occurrence: usize, depth: i32): usize {
  const parent = usize(word(occurrence, Occurrence.Parent))
  if ((out = inline.always(putKey(out, nodeAt(word(occurrence, Occurrence.Node))))) == 0) return 0
  const many = inline.always(startsList(occurrence, parent))
  if (many) out = openList(out, 0, rowEscape)
  for (; isUnder(occurrence, parent); occurrence = nextOf(occurrence)) {
    mark(occurrence, Found.Written)
    if (!isFound(occurrence, Found.Children | Found.Attributes))
      out = inline.always(putJsonValue(out, occurrence, rowEscape))
    else out = depth == MAX_NESTING ? 0 : endObject(putNestedMembers(put(out, Byte.OpenBrace), occurrence, depth + 1))
    if (out == 0) return 0
    out = put(out, Byte.Comma)
  }
  return many ? put(put(out - 1, Byte.CloseBracket), Byte.Comma) : out
}

/** Writes an element's attributes, its own text and its children. */
function putNestedMembers(out: usize, element: usize, depth: i32): usize {
  const end = usize(word(element, Occurrence.End))
  let child = element + OCCURRENCE_SIZE
  for (; out != 0 && child < end && isAttribute(child); child += OCCURRENCE_SIZE) out = putSiblings(out, child, depth)
  if (out != 0 && isFound(element, Found.Value)) {
    // The record's own node has the key `#text`.
    if ((out = inline.always(putKey(out, nodeAt(RECORD_NODE)))) != 0) out = putJsonValue(out, element, rowEscape)
    if (out != 0) out = put(out, Byte.Comma)
  }
  for (; out != 0 && child < end; child = usize(word(child, Occurrence.End)))
    if (!isFound(child, Found.Written)) out = putSiblings(out, child, depth)
  return out
}

function putColumns(out: usize): usize {
  for (let column = 0; column < get(Slot.ColumnCount) && out != 0; column++) {
    const node = columnNode(column)
    out = node > 0 ? putMember(out, node) : putDeclared(out, usize(-node), address(Slot.Occurrences))
  }
  return out
}

export function putJsonRow(start: usize): usize {
  chooseEscape()
  let out = putPrefix(put(start, Byte.OpenBrace))
  if (has(RowFlag.Nested)) out = placeFields() ? putNestedMembers(out, address(Slot.Occurrences), 0) : 0
  else if (has(RowFlag.Discover)) out = putDiscoveredMembers(out)
  else out = putColumns(out)
  return endObject(out)
}
