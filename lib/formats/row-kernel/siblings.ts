// Writes rows for like records that follow each other, without calling the host, whose work for each record took a sixth of the time.
import { Byte, Head, Kind, RowFlag, RowStatus, SiblingNames, Slot, Word } from '../../parser/kernel/constants'
import { sameBytes } from '../../parser/kernel/bytes'
import { writeRows } from './explode'
import { skipBlank } from './match-record'
import { has } from './output'
import { byte, set, word } from '../../parser/kernel/state'
import { closeOf, endOf, hasFlag, kindOf, nameLengthOf, startOf, TOKEN_SIZE, tokenAt } from '../../parser/kernel/tokens'

function isFiller(token: usize): bool {
  if (kindOf(token) == Kind.Text) return inline.always(skipBlank(token)) >= endOf(token)
  return kindOf(token) == Kind.Comment && !hasFlag(token, Head.Unfinished)
}

function localNameOf(open: usize): usize {
  let at = startOf(open) + 1
  if (hasFlag(open, Head.Prefixed)) while (byte(at++) != Byte.Colon);
  return at
}

function isAlike(token: usize, other: usize, names: SiblingNames): bool {
  if (kindOf(token) != Kind.Open) return false
  const length = nameLengthOf(other)
  if (nameLengthOf(token) == length && sameBytes(startOf(token), startOf(other), length + 1)) return true
  if (names != SiblingNames.SameLocal) return names == SiblingNames.Any
  const local = localNameOf(token)
  const localLength = startOf(token) + 1 + nameLengthOf(token) - local
  return (
    startOf(other) + 1 + length - localNameOf(other) == localLength && sameBytes(local, localNameOf(other), localLength)
  )
}

function declaresNamespace(open: usize): bool {
  let heads = 0
  for (let token = open, close = closeOf(open); token < close; token += TOKEN_SIZE) heads |= word(token, Word.Head)
  return (heads & Head.Declares) != 0
}

/**
 * Follows the complete like-named siblings after the record at word `first`, with only white space and comments between
 * them: at most `most`, and none of more than `largest` bytes. Returns the word of the last.
 */
function followSiblings(first: i32, ready: i32, most: i32, largest: usize, names: SiblingNames, writes: bool): i32 {
  const end = tokenAt(ready << 2)
  let last = tokenAt(first << 2)
  let count = 0
  for (; count < most; count++) {
    let next = closeOf(last) + TOKEN_SIZE
    while (next < end && inline.always(isFiller(next))) next += TOKEN_SIZE
    if (next >= end || !inline.always(isAlike(next, last, names)) || closeOf(next) == next) break
    if (endOf(closeOf(next)) - startOf(next) > largest) break
    if (writes && has(RowFlag.WatchDeclarations) && declaresNamespace(next)) break
    if (writes && writeRows(i32(next - tokenAt(0)) >> 2) != RowStatus.Written) break
    last = next
  }
  set(Slot.SiblingCount, count)
  return i32(last - tokenAt(0)) >> 2
}

/** Finds the last of those siblings. */
export function findSiblings(first: i32, ready: i32, most: i32, largest: usize, names: SiblingNames): i32 {
  return followSiblings(first, ready, most, largest, names, false)
}

/** Appends the rows for each of those siblings, up to the first that it declines. */
export function writeSiblings(first: i32, ready: i32, most: i32, largest: usize): i32 {
  return followSiblings(first, ready, most, largest, SiblingNames.Same, true)
}
