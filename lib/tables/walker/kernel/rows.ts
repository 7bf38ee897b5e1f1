// Rows: their ids and links, and their way into batches.
import { copyBytes, isBlank } from '../../../parser/kernel/bytes'
import { setWord, word } from '../../../parser/kernel/state'
import { Byte } from '../../../text/ascii'
import {
  Fact,
  OpenElement,
  Growing,
  KernelRow,
  KernelRowFlag,
  State,
  StateFlag,
  KernelTable,
  Walker,
} from '../kernel-layout'
import { addBits, addressIn, get, increment, pointer, reserve, reserveText, set, setUsed, used } from './memory'

export const FRAME_SIZE: usize = OpenElement.Count << 2
export const NO_ROW = -1
/** The first cell has the `_id`. */
const ID_CELL = KernelRow.Count << 2
const CELL_SIZE = 8
const NULL_CELL = -1
const MOST_DIGITS = 20
const EIGHT_DIGITS: u64 = 100_000_000
const ZEROS: u64 = 0x30303030_30303030

function rowOf(frame: usize): usize {
  return addressIn(Walker.Rows, word(frame, OpenElement.Row))
}

export function innermostRow(): usize {
  return inline.always(rowOf(usize(get(Walker.Frame))))
}

export function hasOwnRow(frame: usize): bool {
  return word(frame, OpenElement.Row) != word(frame - FRAME_SIZE, OpenElement.Row)
}

export function setCell(row: usize, cell: i32, start: i32, end: i32): void {
  store<i32>(row + usize(cell), start)
  store<i32>(row + usize(cell), end, 4)
}

/** Copies a cell, if the table has the column. */
function copyCell(row: usize, cell: i32, source: usize): void {
  if (cell != 0) store<u64>(row + usize(cell), load<u64>(source))
}

/** The eight digits of a smaller number, a byte each, with the first in the lowest. Each step halves all parts at once. */
function eightDigits(value: u32): u64 {
  const halves = u64(value / 10_000) | (u64(value % 10_000) << 32)
  const hundreds = ((halves * 10_486) >> 20) & 0x0000007f_0000007f
  const pairs = hundreds | ((halves - 100 * hundreds) << 16)
  const tens = ((pairs * 103) >> 10) & 0x000f_000f_000f_000f
  return tens | ((pairs - 10 * tens) << 8)
}

/** Writes a number from 1, and up to seven bytes past it. Returns its end. */
function putDigits(out: usize, value: u64): usize {
  if (value >= EIGHT_DIGITS) {
    out = putDigits(out, value / EIGHT_DIGITS)
    store<u64>(out, eightDigits(u32(value % EIGHT_DIGITS)) | ZEROS)
    return out + 8
  }
  const digits = inline.always(eightDigits(u32(value)))
  const leadingZeros = ctz(digits) >> 3
  store<u64>(out, (digits | ZEROS) >> (8 * leadingZeros))
  return out + 8 - usize(leadingZeros)
}

function setNumber(row: usize, cell: i32, value: u64): void {
  const out = inline.always(reserveText(MOST_DIGITS))
  const start = used(Walker.Text)
  let length = 1
  if (value < 10) store<u8>(out, Byte.Zero + i32(value))
  else length = i32(putDigits(out, value) - out)
  setUsed(Walker.Text, start + length)
  inline.always(setCell(row, cell, start, start + length))
}

/** Adds a row of nulls for the element in a frame. */
export function beginRow(frame: usize, table: usize): void {
  const size = ID_CELL + word(table, KernelTable.CellsSize)
  const row = inline.always(reserve(Walker.Rows, size))
  for (let cell = ID_CELL; cell < size; cell += 16) v128.store(row + usize(cell), i32x4.splat(NULL_CELL))
  setWord(row, KernelRow.Table, i32(table))
  setWord(row, KernelRow.Flags, 0)
  setWord(row, KernelRow.Spellings, used(Walker.Spellings))
  setWord(row, KernelRow.Size, size)
  setWord(frame, OpenElement.Row, used(Walker.Rows))
  setUsed(Walker.Rows, used(Walker.Rows) + size)
}

/** An element that shares the table of another path has the parent of its nearest namesake, if it lies within one. */
function linkToOuter(row: usize, frame: usize, table: usize, linkCell: i32): void {
  const parentCell = word(table, KernelTable.ParentCell)
  copyCell(row, linkCell, rowOf(frame - FRAME_SIZE) + ID_CELL)
  for (let outer = frame - FRAME_SIZE; word(outer, OpenElement.Row) != NO_ROW; outer -= FRAME_SIZE)
    if (pointer(rowOf(outer), KernelRow.Table) == table)
      return copyCell(row, parentCell, rowOf(outer) + usize(parentCell))
}

/** Fills the cells of a row that are the library's. */
function numberRow(frame: usize): void {
  const row = inline.always(rowOf(frame))
  const table = pointer(row, KernelRow.Table)
  const parent = frame - FRAME_SIZE
  const isRoot = word(parent, OpenElement.Row) == NO_ROW
  const linkCell = word(pointer(frame, OpenElement.State), State.LinkCell)
  const positionCell = word(table, KernelTable.PositionCell)
  inline.always(setNumber(row, ID_CELL, increment(table, KernelTable.LastId)))
  if (positionCell != 0)
    inline.always(setNumber(row, positionCell, isRoot ? 1 : u32(word(parent, OpenElement.Children))))
  if (linkCell != 0) linkToOuter(row, frame, table, linkCell)
  else if (!isRoot) inline.always(copyCell(row, word(table, KernelTable.ParentCell), rowOf(parent) + ID_CELL))
  inline.always(copyCell(row, word(table, KernelTable.SourceCell), Walker.Source << 2))
  inline.always(copyCell(row, word(table, KernelTable.DocumentCell), Walker.Document << 2))
}

/** Keeps the rows of an element and of those around it, and numbers them from the outermost on. */
export function keepRows(frame: usize): void {
  if ((word(frame - FRAME_SIZE, OpenElement.Flags) & StateFlag.Wanted) == 0) keepRows(frame - FRAME_SIZE)
  addBits(frame, OpenElement.Flags, StateFlag.Wanted)
  addBits(pointer(frame, OpenElement.State), State.Facts, Fact.IsKept)
  if (inline.always(hasOwnRow(frame))) inline.always(numberRow(frame))
}

/** Each member starts with a comma, and the first of those becomes the brace. */
function setSpellings(row: usize, cell: i32): void {
  const length = used(Walker.Spellings) - word(row, KernelRow.Spellings)
  const out = reserveText(length + 1)
  copyBytes(out, addressIn(Walker.Spellings, word(row, KernelRow.Spellings)), length)
  store<u8>(out, Byte.OpenBrace)
  store<u8>(out + length, Byte.CloseBrace)
  setCell(row, cell, used(Walker.Text), used(Walker.Text) + length + 1)
  setUsed(Walker.Text, used(Walker.Text) + length + 1)
}

function countLeftOut(row: usize, table: usize): void {
  for (let cell = row + ID_CELL; cell < row + usize(word(row, KernelRow.Size)); cell += CELL_SIZE) {
    const start = word(cell, 0)
    if (start != NULL_CELL && !isBlank(addressIn(Walker.Text, start), addressIn(Walker.Text, word(cell, 1))))
      increment(table, KernelTable.LeftOut)
  }
}

export function endRow(frame: usize): void {
  const row = inline.always(rowOf(frame))
  const table = pointer(row, KernelRow.Table)
  if (word(frame, OpenElement.Flags) & StateFlag.Wanted) {
    if (used(Walker.Spellings) > word(row, KernelRow.Spellings))
      setSpellings(row, word(table, KernelTable.SpellingsCell))
    if (word(row, KernelRow.Flags) & KernelRowFlag.HasMismatch) set(Walker.HasMismatch, 1)
    addBits(row, KernelRow.Flags, KernelRowFlag.IsComplete)
    setWord(table, KernelTable.Complete, word(table, KernelTable.Complete) + 1)
  } else countLeftOut(row, table)
  setUsed(Walker.Spellings, word(row, KernelRow.Spellings))
}

/** A batch ends between records if it can, so that a row comes with those within it. It depends on the rows alone. */
export function isBatchDue(): bool {
  const excess = used(Walker.Text) + used(Walker.Rows) - get(Walker.BatchSize)
  if (excess < 0) return false
  return (
    excess > get(Walker.BatchGrowth) || word(usize(get(Walker.Frame)), OpenElement.Row) < max(get(Walker.KeptRows), 1)
  )
}

/** Copies the cells of each complete row to its table's `Next`. */
export function gatherRows(): void {
  const end = addressIn(Walker.Rows, used(Walker.Rows))
  for (let row = addressIn(Walker.Rows, 0); row < end; row += usize(word(row, KernelRow.Size))) {
    if ((word(row, KernelRow.Flags) & KernelRowFlag.IsComplete) == 0) continue
    const table = pointer(row, KernelRow.Table)
    const size = word(table, KernelTable.CellsSize)
    inline.always(copyBytes(pointer(table, KernelTable.Next), row + ID_CELL, size))
    setWord(table, KernelTable.Next, word(table, KernelTable.Next) + size)
  }
}

function keepText(cell: usize): void {
  const start = word(cell, 0)
  if (start == NULL_CELL) return
  const length = word(cell, 1) - start
  memory.copy(reserveText(length), addressIn(Walker.SpareText, start), length)
  setCell(cell, 0, used(Walker.Text), used(Walker.Text) + length)
  setUsed(Walker.Text, used(Walker.Text) + length)
}

function swapTexts(): void {
  for (let index = 0; index < Growing.Count; index++) {
    const spare = get(Walker.SpareText + index)
    set(Walker.SpareText + index, get(Walker.Text + index))
    set(Walker.Text + index, spare)
  }
}

/** Starts the next batch, with the rows that are still open. No text may be waiting for its tag. */
export function keepOpenRows(): void {
  swapTexts()
  setUsed(Walker.Text, 0)
  setUsed(Walker.Rows, 0)
  reserveText(0)
  keepText(Walker.Source << 2)
  keepText(Walker.Document << 2)
  let earlier = NO_ROW
  let kept = NO_ROW
  for (let frame = usize(get(Walker.TopFrame)) + FRAME_SIZE; frame <= usize(get(Walker.Frame)); frame += FRAME_SIZE) {
    if (word(frame, OpenElement.Row) != earlier) {
      earlier = word(frame, OpenElement.Row)
      kept = used(Walker.Rows)
      const size = word(rowOf(frame), KernelRow.Size)
      const row = addressIn(Walker.Rows, kept)
      memory.copy(row, rowOf(frame), size)
      for (let cell = ID_CELL; cell < size; cell += CELL_SIZE) keepText(row + usize(cell))
      setUsed(Walker.Rows, kept + size)
    }
    setWord(frame, OpenElement.Row, kept)
  }
  set(Walker.TextStart, used(Walker.Text))
  set(Walker.KeptRows, used(Walker.Rows))
  set(Walker.BatchSize, 2 * (used(Walker.Text) + used(Walker.Rows)) + get(Walker.BatchGrowth))
}
