// Puts one field of spooled records into levels and PLAIN values, as `RecordEncoder` does.
import { Spooled, ValueHead, ValueKind } from '../../parser/enums'
import { PlainType, Result } from '../kernel-layout'
import { putValue } from './parquet-plain'

const HEADER_SIZE: usize = 4 * Spooled.HeaderWords

let type = PlainType.Text
let scale = 0
/** The address of a word with the level of each list around the values, and their number. */
let listLevels: usize = 0
let listCount = 0
let definitions: usize = 0
let repetitions: usize = 0
let entryCount = 0
let valueCount = 0
let out: usize = 0

function next(value: usize): usize {
  return value + HEADER_SIZE + ((usize(load<u32>(value, 4)) + 3) & ~3)
}

function addLevels(definition: i32, repetition: i32): void {
  store<u8>(definitions + usize(entryCount), definition)
  store<u8>(repetitions + usize(entryCount++), repetition)
}

function addScalar(value: usize, depth: i32, repetition: i32): void {
  const start = value + HEADER_SIZE
  addLevels(2 * depth + 1, repetition)
  out = inline.always(putValue(out, start, start + usize(load<i32>(value, 4)), type, scale))
  valueCount++
}

function addValue(value: usize, depth: i32, repetition: i32): void {
  const kind = load<i32>(value) & ValueHead.KindMask
  if (kind == ValueKind.Null) return addLevels(2 * depth, repetition)
  if (depth == listCount) return inline.always(addScalar(value, depth, repetition))
  const isListHere = kind == ValueKind.List && load<i32>(value + HEADER_SIZE) == load<i32>(listLevels + 4 * depth)
  const first = isListHere ? value + HEADER_SIZE + 4 : value
  const end = next(value)
  if (first == end) addLevels(2 * depth + 1, repetition)
  for (let entry = first; entry < end; entry = next(entry))
    addValue(entry, depth + 1, entry == first ? repetition : depth + 1)
}

/** Describes the field for the calls of `encodeMembers` that follow. */
export function beginField(plainType: PlainType, decimalScale: i32, levels: usize, levelCount: i32): void {
  type = plainType
  scale = decimalScale
  listLevels = levels
  listCount = levelCount
}

/**
 * `place` has the index of the field's first word in `records` for the first row, and the next row's is `rowSize` further.
 * It takes rows as `encodePlain` does, and gives the same results.
 */
export function encodeMembers(
  records: usize,
  place: usize,
  rows: i32,
  rowSize: usize,
  definitionsAt: usize,
  repetitionsAt: usize,
  values: usize,
  room: i32,
): i32 {
  definitions = definitionsAt
  repetitions = repetitionsAt
  out = values
  entryCount = valueCount = 0
  let row = 0
  for (; row < rows && i32(out - values) + entryCount < room; row++, place += rowSize) {
    const word = load<i32>(place)
    if (word == Spooled.Absent) addLevels(0, 0)
    else addValue(records + 4 * usize(word), 0, 0)
  }
  store<usize>(Result.End << 2, out)
  store<i32>(Result.Count << 2, valueCount)
  store<i32>(Result.Entries << 2, entryCount)
  return row
}
