// Writes a matched record in the form in which records wait for their types; see `records/inference/spooled-records.ts`.
import { Byte, Cast, Escape, Node, RowFlag, Slot, ValueHead, ValueKind } from '../../parser/kernel/constants'
import { castKind, castOf, putCast } from './casts'
import { isPlaced } from './columns'
import { isNull, nodeAt, Occurrence, OCCURRENCE_SIZE, occurrencesEnd, repeats, row } from './match-record'
import { has, lacksRoom, putPrefix } from './output'
import { isRepeated, isUnder, nextOf, nodeOnPath, reachesEnd, startsList, tracePath } from './repeats'
import { address, setWord, word } from '../../parser/kernel/state'
import { copyIfPlain, putValue, valueBound } from './values'

const HEADER_SIZE: usize = 8
/** A list's level counts its step in units of this size. */
const LEVELS_PER_STEP = 1024

/** Puts the header before some contents, and returns the place of the next value. */
function endValue(start: usize, end: usize, kind: ValueKind): usize {
  store<i32>(start, kind)
  store<usize>(start, end - start - HEADER_SIZE, 4)
  return (end + 3) & ~3
}

function putScalar(start: usize, occurrence: usize): usize {
  const text = start + HEADER_SIZE
  if (lacksRoom(text, valueBound(occurrence))) return 0
  if (isNull(occurrence)) return endValue(start, text, ValueKind.Null)
  const isTyped = castOf(occurrence) != Cast.None
  const length = isTyped ? -1 : inline.always(copyIfPlain(text, occurrence, Byte.Quote))
  const end =
    length >= 0 ? text + usize(length) : isTyped ? putCast(text, occurrence) : putValue(text, occurrence, Escape.Bare)
  return end == 0 ? 0 : endValue(start, end, isTyped ? castKind : ValueKind.Text)
}

/** Writes what the rest of the traced path gives under `parent`. `step` counts the path's steps from the record. */
function putBranch(start: usize, level: i32, step: i32, parent: usize): usize {
  if (level < 0) return putScalar(start, parent)
  if (lacksRoom(start, 2 * HEADER_SIZE)) return 0
  const node = nodeOnPath(level)
  let occurrence = usize(word(node, Node.Cursor))
  if (!isUnder(occurrence, parent) || (!has(RowFlag.Discover) && parent != 0 && !reachesEnd(level + 1, parent)))
    return endValue(start, start + HEADER_SIZE, ValueKind.Null)
  const many = inline.always(startsList(occurrence, parent))
  let out = many ? start + HEADER_SIZE + 4 : start
  if (many) store<i32>(start, step * LEVELS_PER_STEP, HEADER_SIZE)
  for (; isUnder(occurrence, parent); occurrence = nextOf(occurrence))
    if ((out = putBranch(out, level - 1, step + 1, occurrence)) == 0) return 0
  setWord(node, Node.Cursor, i32(occurrence))
  return many ? endValue(start, out, ValueKind.List) : out
}

function putField(start: usize, index: i32): usize {
  const node = nodeAt(index)
  let end: usize = 0
  if (!repeats || !isRepeated(index)) end = inline.always(putScalar(start, usize(word(node, Node.First))))
  else {
    const level = tracePath(index)
    if (level >= 0) end = putBranch(start, level, 0, 0)
  }
  if (end != 0) store<i32>(start, load<i32>(start) | (word(node, Node.Column) << ValueHead.Shift))
  return end
}

export function putSpooledRow(start: usize): usize {
  let out = putPrefix(start + HEADER_SIZE)
  for (let occurrence = address(Slot.Occurrences); occurrence < occurrencesEnd; occurrence += OCCURRENCE_SIZE) {
    const index = word(occurrence, Occurrence.Node)
    if (word(nodeAt(index), Node.Filled) != row) continue
    setWord(nodeAt(index), Node.Filled, 0)
    if (has(RowFlag.Discover) && !inline.always(isPlaced(index))) return 0
    if (word(nodeAt(index), Node.Column) >= 0 && (out = inline.always(putField(out, index))) == 0) return 0
  }
  return endValue(start, out, ValueKind.Object)
}
