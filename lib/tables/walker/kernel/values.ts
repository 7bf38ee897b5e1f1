// Tallies each value, and puts it into its cell. The host does both for one in an unusual spelling.
import { copyBytes, isSpace } from '../../../parser/kernel/bytes'
import { byte, setWord, word } from '../../../parser/kernel/state'
import { Byte } from '../../../text/ascii'
import { Form } from '../../../types/form-bits'
import { Fact, State, StateFlag, Walker } from '../kernel-layout'
import { formOf, hasOffsetOrSpace, isZero, padding, scale, whole } from './forms'
import * as host from './host'
import { addBits, addressIn, increment, pointer, reserve, setUsed, used } from './memory'
import { innermostRow, setCell } from './rows'

const TIMES = Form.Timestamp | Form.ZonedTimestamp

function raise(state: usize, index: State, value: i32): void {
  setWord(state, index, max(word(state, index), value))
}

function tally(state: usize, form: i32, token: usize): void {
  if ((word(state, State.Forms) & form) == 0) host.noteNews(state, token)
  addBits(state, State.Forms, form)
  raise(state, State.Whole, whole)
  if (form == Form.Integer) return addBits(state, State.Facts, isZero ? 0 : Fact.HasBareInteger)
  if (form == Form.Decimal) addBits(state, State.Facts, padding == scale && !isZero ? Fact.HasZeroFraction : 0)
  else if (form & TIMES) addBits(state, State.Facts, hasOffsetOrSpace ? Fact.HasOffsetOrSpace : 0)
  else return
  raise(state, State.Scale, scale)
  raise(state, State.PaddedScale, padding > 0 ? scale : 0)
  setWord(state, State.MinScale, min(word(state, State.MinScale), scale))
}

/** Adds a member to the row's `_spellings`, if the column will give the value back otherwise. */
function keepSpelling(state: usize, form: i32, value: usize, length: i32): void {
  const padded = word(state, State.Padding)
  const isCanonical = scale == padded || (scale > padded && padding == 0)
  if (isCanonical && !(form & TIMES && hasOffsetOrSpace)) return
  const keyLength = word(state, State.SpellingKeyLength)
  const member = reserve(Walker.Spellings, keyLength + length + 1)
  copyBytes(member, pointer(state, State.SpellingKey), keyLength)
  copyBytes(member + keyLength, value, length)
  store<u8>(member + keyLength + length, Byte.Quote)
  setUsed(Walker.Spellings, used(Walker.Spellings) + keyLength + length + 1)
}

/** Returns false if the host has to take the value. */
function readForm(state: usize, start: i32, end: i32, token: usize): bool {
  const value = addressIn(Walker.Text, start)
  const form = inline.always(formOf(value, addressIn(Walker.Text, end))) & word(state, State.Accepted)
  if (form == 0 || whole > word(state, State.MostWhole) || scale > word(state, State.MostScale)) return false
  inline.always(tally(state, form, token))
  if (word(state, State.SpellingKey) != 0) keepSpelling(state, form, value, end - start)
  return true
}

/** Takes the text from an offset to its end as a value. An attribute never counts as blank. */
export function takeValue(state: usize, from: i32, isBlank: bool, token: usize): void {
  const flags = word(state, State.Flags)
  let start = from
  let end = used(Walker.Text)
  if (flags & StateFlag.Trims) {
    while (start < end && isSpace(byte(addressIn(Walker.Text, start)))) start++
    while (start < end && isSpace(byte(addressIn(Walker.Text, end - 1)))) end--
  }
  if (!isBlank) {
    if (start < end) increment(state, State.Values)
    addBits(state, State.Facts, Fact.HasValue | Fact.HasCharacters | Fact.HasText)
  } else addBits(state, State.Facts, start < end ? Fact.HasValue | Fact.HasCharacters : Fact.HasValue)
  if (flags & StateFlag.ValueWatched) host.watchValue(state, start, end)
  const cell = word(state, State.Cell)
  if (flags & StateFlag.ReadsForms && !readForm(state, start, end, token)) host.takeValue(state, start, end, token)
  else if (cell != 0) inline.always(setCell(inline.always(innermostRow()), cell, start, end))
  if (cell == 0) setUsed(Walker.Text, from)
}
