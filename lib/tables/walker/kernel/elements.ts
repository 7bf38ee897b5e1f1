// Opens and closes elements, and tallies how they occur in each other.
import { isBlank } from '../../../parser/kernel/bytes'
import { setWord, word } from '../../../parser/kernel/state'
import { Ending, Fact, OpenElement, OpenFlag, ProseLimit, State, StateFlag, Walker } from '../kernel-layout'
import * as host from './host'
import { positionOf } from './input'
import { addBits, addressIn, get, increment, pointer, reserve, set, setUsed, used } from './memory'
import { unbindFrom } from './names'
import { beginRow, endRow, FRAME_SIZE, hasOwnRow, keepRows } from './rows'
import { takeValue } from './values'

const FIRST_CHILD_SIZE = 8
let serial = 0
/** Whether the text since the last tag is more than white space. */
let hasText = false

export function innermost(): usize {
  return usize(get(Walker.Frame))
}

export function noteText(): void {
  hasText = true
}

/** Whether the host wants the text around the children of an element. */
export function isInProse(frame: usize): bool {
  return (get(Walker.Gathering) | word(pointer(frame, OpenElement.State), State.Cell)) != 0
}

function rememberFirst(state: usize, lastParent: i32): void {
  const entry = reserve(Walker.FirstChildren, FIRST_CHILD_SIZE)
  setWord(entry, 0, i32(state))
  setWord(entry, 1, lastParent)
  setUsed(Walker.FirstChildren, used(Walker.FirstChildren) + FIRST_CHILD_SIZE)
}

function occurAgain(state: usize, parent: usize, token: usize): usize {
  if (word(state, State.Flags) & StateFlag.ChosenIfRepeated) return occur(host.stateOfRepeat(state), parent, token)
  if ((word(state, State.Facts) & Fact.Repeats) == 0) host.noteNews(state, token)
  addBits(state, State.Facts, Fact.Repeats)
  increment(state, State.Occurrences)
  return state
}

/** Counts an element or an attribute, and gives the state that it has. */
export function occur(state: usize, parent: usize, token: usize): usize {
  const lastParent = pointer(state, State.LastParent)
  if (load<i32>(lastParent) == word(parent, OpenElement.Serial)) return occurAgain(state, parent, token)
  if ((word(parent, OpenElement.Flags) & StateFlag.Nested) | (word(state, State.Flags) & StateFlag.Formats))
    rememberFirst(state, load<i32>(lastParent))
  store<i32>(lastParent, word(parent, OpenElement.Serial))
  increment(state, State.Occurrences)
  return state
}

/** Ends the text before a child of the innermost element, even one that is left out. */
export function beginChild(state: usize, token: usize): void {
  const parent = innermost()
  setWord(parent, OpenElement.Children, word(parent, OpenElement.Children) + 1)
  setWord(parent, OpenElement.Texts, word(parent, OpenElement.Texts) + i32(hasText))
  setWord(parent, OpenElement.Flags, word(parent, OpenElement.Flags) & ~OpenFlag.EndsFormatted)
  if (inline.always(isInProse(parent))) host.openInProse(state, f64(positionOf(token)))
  setUsed(Walker.Text, get(Walker.TextStart))
  hasText = false
}

/** `bindings` is the size of those before the element's own. Call `beginContent` after its attributes. */
export function enterElement(found: usize, defaultNamespace: i32, bindings: i32, token: usize): usize {
  const parent = innermost()
  const state = inline.always(occur(found, parent, token))
  const flags = word(state, State.Flags)
  const frame = parent + FRAME_SIZE
  store<i64>(frame + (OpenElement.Position << 2), positionOf(token))
  setWord(frame, OpenElement.State, i32(state))
  setWord(frame, OpenElement.Context, word(state, State.Inner))
  setWord(frame, OpenElement.Serial, ++serial)
  setWord(frame, OpenElement.Flags, (flags | word(parent, OpenElement.Flags)) & StateFlag.Nested)
  store<u64>(frame + (OpenElement.Children << 2), 0)
  setWord(frame, OpenElement.DefaultNamespace, defaultNamespace)
  setWord(frame, OpenElement.Row, word(parent, OpenElement.Row))
  setWord(frame, OpenElement.Bindings, bindings)
  setWord(frame, OpenElement.FirstChildren, used(Walker.FirstChildren))
  set(Walker.Frame, i32(frame))
  const table = pointer(state, State.Table)
  if (table != 0) beginRow(frame, table)
  if (flags & StateFlag.Wanted) {
    if (table != 0 || (word(parent, OpenElement.Flags) & StateFlag.Wanted) == 0) keepRows(frame)
    else addBits(frame, OpenElement.Flags, StateFlag.Wanted)
  }
  return frame
}

export function beginContent(): void {
  set(Walker.TextStart, used(Walker.Text))
}

/** It depends on nothing but the element. */
function endingOfParent(frame: usize, token: usize): Ending {
  const children = word(frame, OpenElement.Children)
  const texts = word(frame, OpenElement.Texts) + i32(hasText)
  if (texts == 0 && (children > 1 || (word(frame, OpenElement.Flags) & OpenFlag.EndsFormatted) == 0))
    return Ending.Parent
  const isShort = positionOf(token) - load<i64>(frame + (OpenElement.Position << 2)) <= ProseLimit.Bytes
  if (texts == 0) return isShort ? Ending.Formatted : Ending.Parent
  const isList = children >= ProseLimit.FewestChildren && children / ProseLimit.ChildrenPerText >= texts
  return isShort && !isList ? Ending.Prose : Ending.List
}

function endingOfLeaf(frame: usize): Ending {
  const flags = word(frame, OpenElement.Flags)
  if (hasText) return Ending.Value
  if (flags & OpenFlag.IsNil) return Ending.Nil
  return flags & OpenFlag.HasAttributes && used(Walker.Text) == get(Walker.TextStart) ? Ending.Empty : Ending.Value
}

/** An element's end shows whether its children with formatting names are fields, and gives an outer namesake its children back. */
function reviewFirstChildren(from: i32, ending: Ending): void {
  const fact = ending == Ending.Prose ? 0 : ending == Ending.Formatted ? Fact.IsOnlyChild : Fact.IsField
  for (let offset = used(Walker.FirstChildren) - FIRST_CHILD_SIZE; offset >= from; offset -= FIRST_CHILD_SIZE) {
    const entry = addressIn(Walker.FirstChildren, offset)
    const state = pointer(entry, 0)
    store<i32>(pointer(state, State.LastParent), word(entry, 1))
    if (word(state, State.Flags) & StateFlag.Formats) addBits(state, State.Facts, fact)
  }
  setUsed(Walker.FirstChildren, from)
}

/** Forgets the innermost element. */
export function leaveElement(ending: Ending): void {
  const frame = innermost()
  if (used(Walker.FirstChildren) > word(frame, OpenElement.FirstChildren))
    reviewFirstChildren(word(frame, OpenElement.FirstChildren), ending)
  if (used(Walker.Bindings) > word(frame, OpenElement.Bindings)) unbindFrom(word(frame, OpenElement.Bindings))
  set(Walker.Frame, i32(frame - FRAME_SIZE))
  beginContent()
  hasText = false
}

/** With `isCut`, the document has ended within the element, which then has no value. */
export function closeElement(token: usize, isCut: bool): void {
  const frame = innermost()
  const state = pointer(frame, OpenElement.State)
  const hasChildren = word(frame, OpenElement.Children) > 0
  if (isCut) {
    setUsed(Walker.Text, get(Walker.TextStart))
    addBits(frame, OpenElement.Flags, OpenFlag.IsNil)
    hasText = false
  }
  const ending = hasChildren ? endingOfParent(frame, token) : inline.always(endingOfLeaf(frame))
  if (hasChildren ? isInProse(frame) : get(Walker.Gathering) != 0) host.closeInProse(ending, f64(positionOf(token)))
  else if (ending != Ending.Value) setUsed(Walker.Text, get(Walker.TextStart))
  if (ending == Ending.Value) inline.always(takeValue(state, get(Walker.TextStart), !hasText, token))
  else if (ending == Ending.Nil) addBits(state, State.Facts, Fact.HasValue)
  else if (ending >= Ending.Prose) {
    increment(state, State.Values)
    addBits(state, State.Facts, Fact.HasProse | (ending == Ending.Prose ? Fact.IsMixed : 0))
  }
  const flags = word(state, State.Flags)
  if (flags & StateFlag.EndWatched && !isCut) host.watchEnd(token)
  if (flags & StateFlag.Formats && ending != Ending.Parent && ending != Ending.List)
    addBits(frame - FRAME_SIZE, OpenElement.Flags, OpenFlag.EndsFormatted)
  if (inline.always(hasOwnRow(frame))) endRow(frame)
  inline.always(leaveElement(ending))
}

/** Adds a child that `pivot` makes. Its value must not lie in `Walker.Text`. A length of -1 stands for nil. */
export function addField(state: usize, value: usize, length: i32, token: usize): void {
  beginChild(state, token)
  if (word(state, State.Flags) & StateFlag.Hidden) return
  const frame = enterElement(state, 0, used(Walker.Bindings), token)
  beginContent()
  if (length < 0) addBits(frame, OpenElement.Flags, OpenFlag.IsNil)
  else {
    memory.copy(reserve(Walker.Text, length + get(Walker.InputSize)), value, length)
    setUsed(Walker.Text, used(Walker.Text) + length)
    hasText = !isBlank(value, value + length)
  }
  closeElement(token, false)
}
