// Puts whole elements into rows, as `Shredder` does. It leaves prose and conversions to the host.
import { EventHead, EventKind } from '../../../parser/enums'
import { Byte } from '../../../text/ascii'
import { Deferred, Frame, Job, Plan, PlanFlag, TableState } from '../kernel-layout'
import { resolvePlan } from './host'
import { EVENT_SIZE, get, isSpace, set } from './memory'

const CELL_SIZE: usize = 8
const FRAME_SIZE: usize = Frame.Count << 2
const NONE = -1
const EIGHT_DIGITS: u64 = 100_000_000
const ZEROS: u64 = 0x30303030_30303030

function addressOf(word: Job): usize {
  return usize(get(0, word))
}

function tableAt(index: i32): usize {
  return addressOf(Job.Tables) + usize(index * (TableState.Count << 2))
}

function isOpen(kind: i32): bool {
  return kind == EventKind.Open || kind == EventKind.OpenRecord || kind == EventKind.OpenAncestor
}

function planBelow(frame: usize, head: i32): usize {
  const id = head >>> EventHead.IdShift
  const plan = addressOf(Job.Plans) + usize(id * (Plan.Count << 2))
  if (get(plan, Plan.ParentKey) != get(frame, Frame.Key)) resolvePlan(get(frame, Frame.Key), id)
  return plan
}

/** Whether an outermost element leaves the rows around it as they are. */
function staysApart(head: i32, plan: usize): bool {
  const hasPlace = get(plan, Plan.Table) != NONE || (get(plan, Plan.Flags) & PlanFlag.IsDropped) != 0
  return hasPlace && (!get(0, Job.OnlySelected) || (head & EventHead.KindMask) == EventKind.OpenRecord)
}

/**
 * Counts the rows of each table, and notes the last document's name. Returns the number of outermost elements, or -1 unless
 * they are whole and stay apart, with nothing but white space between them.
 */
export function countRows(): i32 {
  const top = addressOf(Job.Frames)
  let frame = top
  let children = 0
  set(top, Frame.Key, get(0, Job.ParentKey))
  for (let event = addressOf(Job.Words), end = addressOf(Job.WordsEnd); event < end; event += EVENT_SIZE) {
    const head = load<i32>(event)
    const kind = head & EventHead.KindMask
    if (kind == EventKind.Attribute) continue
    if (kind == EventKind.Close || kind >= EventKind.CloseNil) {
      if (frame == top) return -1
      frame -= FRAME_SIZE
    } else if (kind <= EventKind.Excluded) {
      if (frame == top && (head & EventHead.Blank) == 0) return -1
      if (frame == top) children++
      if (kind == EventKind.Excluded) continue
      const plan = inline.always(planBelow(frame, head))
      if (frame == top && !staysApart(head, plan)) return -1
      if (get(plan, Plan.Table) != NONE) {
        const table = tableAt(get(plan, Plan.Table))
        set(table, TableState.Rows, get(table, TableState.Rows) + 1)
        if (get(plan, Plan.Flags) & PlanFlag.IsLink) set(0, Job.HasLinks, 1)
      }
      set((frame += FRAME_SIZE), Frame.Key, get(plan, Plan.Key))
    } else if (kind == EventKind.Source) noteSource(event)
    else if (kind == EventKind.Deletion) return -1
  }
  return frame == top ? children : -1
}

/** The word before the first event is 0, so every event's bytes start where the word before it says. */
function noteSource(event: usize): void {
  set(0, Job.SourceStart, load<i32>(event - 4))
  set(0, Job.SourceEnd, load<i32>(event, 4))
}

function setCell(row: usize, column: i32, start: i32, end: i32): void {
  store<i32>(row + usize(column) * CELL_SIZE, start)
  store<i32>(row + usize(column) * CELL_SIZE, end, 4)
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

function setNumber(row: usize, column: i32, value: u64): void {
  const start = get(0, Job.BytesUsed)
  const bytes = addressOf(Job.Bytes)
  let end = start + 1
  if (value < 10) store<u8>(bytes + usize(start), Byte.Zero + i32(value))
  else end = i32(putDigits(bytes + usize(start), value) - bytes)
  set(0, Job.BytesUsed, end)
  setCell(row, column, start, end)
}

/** Adds a row with the cells that the library fills, and returns its address. */
function beginRow(table: usize, parent: usize): usize {
  const row = usize(get(table, TableState.NextRow))
  const id = load<f64>(table) + 1
  const outer = usize(get(parent, Frame.Row))
  store<f64>(table, id)
  set(table, TableState.NextRow, i32(row) + get(table, TableState.RowSize))
  inline.always(setNumber(row, 0, u64(i64(id))))
  const parentIndex = get(table, TableState.ParentIndex)
  if (parentIndex != NONE && outer != 0) setCell(row, parentIndex, load<i32>(outer), load<i32>(outer, 4))
  const positionIndex = get(table, TableState.PositionIndex)
  if (positionIndex != NONE)
    inline.always(setNumber(row, positionIndex, outer != 0 ? u32(get(parent, Frame.Children)) : 1))
  const sourceIndex = get(table, TableState.SourceIndex)
  if (sourceIndex != NONE && get(0, Job.SourceStart) < get(0, Job.SourceEnd))
    setCell(row, sourceIndex, get(0, Job.SourceStart), get(0, Job.SourceEnd))
  return row
}

function defer(key: i32, frame: usize, from: usize, to: usize): void {
  const entry = addressOf(Job.Deferred)
  set(entry, Deferred.Key, key)
  set(entry, Deferred.Table, get(frame, Frame.Table))
  set(entry, Deferred.Row, get(frame, Frame.Row))
  set(entry, Deferred.From, i32(from - addressOf(Job.Words)) >> 2)
  set(entry, Deferred.To, i32(to - addressOf(Job.Words)) >> 2)
  set(0, Job.Deferred, i32(entry) + (Deferred.Count << 2))
}

function putValue(row: usize, column: i32, event: usize): void {
  let start = load<i32>(event - 4)
  let end = load<i32>(event, 4)
  if (get(0, Job.Trims)) {
    const bytes = addressOf(Job.Bytes)
    while (start < end && isSpace(bytes + start)) start++
    while (start < end && isSpace(bytes + end - 1)) end--
  }
  setCell(row, column, start, end)
}

function open(parent: usize, event: usize): usize {
  const plan = inline.always(planBelow(parent, load<i32>(event)))
  const frame = parent + FRAME_SIZE
  const table = get(plan, Plan.Table)
  set(frame, Frame.Key, get(plan, Plan.Key))
  set(frame, Frame.Column, get(plan, Plan.Column))
  set(frame, Frame.Flags, get(plan, Plan.Flags))
  set(frame, Frame.Children, 0)
  set(frame, Frame.Open, i32(event))
  set(frame, Frame.Table, table == NONE ? get(parent, Frame.Table) : table)
  set(frame, Frame.Row, table == NONE ? get(parent, Frame.Row) : i32(beginRow(tableAt(table), parent)))
  return frame
}

function close(frame: usize, kind: i32, event: usize): void {
  const column = get(frame, Frame.Column)
  if (column == NONE) return
  const flags = get(frame, Frame.Flags)
  if (kind == EventKind.Close) {
    if (flags & PlanFlag.Converts) defer(get(frame, Frame.Key), frame, event, event)
    else inline.always(putValue(usize(get(frame, Frame.Row)), column, event))
  } else if (
    kind == EventKind.CloseMixed ||
    kind == EventKind.CloseList ||
    (kind == EventKind.CloseFormatted && flags & PlanFlag.IsMixed)
  )
    defer(get(frame, Frame.Key), frame, usize(get(frame, Frame.Open)), event)
}

/** Fills the rows that `countRows` has counted. Their cells must be null. */
export function fillRows(): void {
  let frame = addressOf(Job.Frames)
  // The job has the parent's id in the form of a row's first cell.
  set(frame, Frame.Row, get(0, Job.ParentIdEnd) > 0 ? Job.ParentIdStart << 2 : 0)
  set(frame, Frame.Children, get(0, Job.Children))
  for (let event = addressOf(Job.Words), end = addressOf(Job.WordsEnd); event < end; event += EVENT_SIZE) {
    const head = load<i32>(event)
    const kind = head & EventHead.KindMask
    if (kind == EventKind.Attribute) {
      const plan = inline.always(planBelow(frame, head))
      if (get(plan, Plan.Column) == NONE) continue
      if (get(plan, Plan.Flags) & PlanFlag.Converts) defer(get(plan, Plan.Key), frame, event, event)
      else inline.always(putValue(usize(get(frame, Frame.Row)), get(plan, Plan.Column), event))
    } else if (kind == EventKind.Close || kind >= EventKind.CloseNil) {
      inline.always(close(frame, kind, event))
      frame -= FRAME_SIZE
    } else if (kind <= EventKind.Excluded) {
      set(frame, Frame.Children, get(frame, Frame.Children) + 1)
      if (inline.always(isOpen(kind))) frame = inline.always(open(frame, event))
    } else if (kind == EventKind.Source) noteSource(event)
  }
}
