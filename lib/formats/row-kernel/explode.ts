// Writes a row for each variant of a record, as `records/shaping/explode.ts` makes them: a copy of its tokens that keeps
// one of the elements at each step. The copies lie one above another, after the occurrences.
import { Byte, isTextOrSection, Kind, RowStatus, Size, Slot, StepFit, Table, Word } from '../../parser/kernel/constants'
import { fitStep } from './host'
import { OCCURRENCE_SIZE, skipBlank } from './match-record'
import { writeOneRow } from './rows'
import { address, byte, get, set, setWord, word } from '../../parser/kernel/state'
import { findSymbol, setSymbol, symbolValue } from '../../parser/kernel/symbols'
import { closeOf, endOf, kindOf, nameLengthOf, startOf, TOKEN_SIZE, tokenAt } from '../../parser/kernel/tokens'

/** For each step, the distance from the start of a variant to the element whose children it chooses among. */
const parents = memory.data(Size.MaxExplodeSteps << 2)

function startsPath(step: i32): bool {
  return step == get(Slot.ExplodeSteps) || ((get(Slot.ExplodeStarts) >> step) & 1) != 0
}

function after(token: usize): usize {
  return (kindOf(token) == Kind.Open ? closeOf(token) : token) + TOKEN_SIZE
}

function copyTokens(to: usize, from: usize, end: usize): usize {
  for (; from < end; from += TOKEN_SIZE, to += TOKEN_SIZE) v128.store(to, v128.load(from))
  return to
}

/** How a token fits a step, or 0 if there is no room for its name. */
function fitOf(token: usize, step: i32): StepFit {
  if (kindOf(token) != Kind.Open) return StepFit.None
  const table = Table.Exploded - step
  const symbol = inline.always(findSymbol(table, startOf(token) + 1, nameLengthOf(token)))
  if (symbol != 0) return symbolValue(symbol)
  return symbolValue(setSymbol(table, startOf(token) + 1, nameLengthOf(token), fitStep(step, i32(token >> 2))))
}

/** Makes the elements around a step's choice so many bytes of tokens longer. */
function lengthen(variant: usize, step: i32, bytes: i32): void {
  do {
    const open = variant + usize(word(parents, step))
    setWord(open, Word.Extra, word(open, Word.Extra) + (bytes >> 2))
  } while (!startsPath(step--))
}

/** Goes on with the next path, from the record's start. */
function explodeNextPath(variant: usize, step: i32, free: usize): RowStatus {
  while (!startsPath(step)) step++
  return step == get(Slot.ExplodeSteps) ? writeOneRow(variant) : explodeAt(variant, variant, step, free)
}

function explodeAt(variant: usize, parent: usize, step: i32, rest: usize): RowStatus {
  const close = closeOf(parent)
  let wanted = StepFit.None
  let keepsText = false
  for (let token = parent + TOKEN_SIZE; token < close; token = after(token)) {
    if ((wanted = min(wanted, fitOf(token, step))) == 0) return RowStatus.Declined
    if (kindOf(token) != Kind.Text && kindOf(token) != Kind.Cdata) continue
    const at = inline.always(skipBlank(token))
    if (at >= endOf(token)) continue
    // A reference could stand for more white space.
    if (byte(at) == Byte.Ampersand && byte(at + 1) == Byte.Hash) return RowStatus.Declined
    keepsText = true
  }
  if (wanted == StepFit.None) return explodeNextPath(variant, step + 1, rest)
  if (startsPath(step + 1)) set(Slot.ExplodeMatches, get(Slot.ExplodeMatches) | (1 << step))

  const content = copyTokens(rest, variant, parent + TOKEN_SIZE)
  let restEnd = content
  for (let token = parent + TOKEN_SIZE; token < close; token = after(token)) {
    const isKept = isTextOrSection(kindOf(token)) ? keepsText : fitOf(token, step) != wanted
    if (isKept) restEnd = copyTokens(restEnd, token, after(token))
  }
  restEnd = copyTokens(restEnd, close, after(variant))
  let place = content
  for (let token = parent + TOKEN_SIZE; token < close; token = after(token)) {
    if (fitOf(token, step) != wanted) {
      if (keepsText || !isTextOrSection(kindOf(token))) place += after(token) - token
      continue
    }
    const chosen = copyTokens(restEnd, rest, place)
    const end = copyTokens(copyTokens(chosen, token, after(token)), place, restEnd)
    setWord(parents, step, i32(parent - variant))
    lengthen(restEnd, step, i32(end - restEnd) - i32(after(variant) - variant))
    const status = startsPath(step + 1)
      ? explodeNextPath(restEnd, step + 1, end)
      : explodeAt(restEnd, chosen, step + 1, end)
    if (status != RowStatus.Written) return status
  }
  return RowStatus.Written
}

/** Appends the rows for the record whose Open token is at word `token`: all of them, or none. */
export function writeRows(token: i32): RowStatus {
  const record = tokenAt(token << 2)
  if (get(Slot.ExplodeSteps) == 0) return writeOneRow(record)
  const used = get(Slot.OutputUsed)
  const rowsLeft = get(Slot.RowsLeft)
  const free = address(Slot.Occurrences) + ((after(record) - record) / TOKEN_SIZE) * OCCURRENCE_SIZE
  const status = explodeAt(record, record, 0, free)
  if (status == RowStatus.Written) return status
  set(Slot.OutputUsed, used)
  set(Slot.RowsLeft, rowsLeft)
  return status
}
