// Text between tags. Each function scans from the position up to a `<`, which it answers with `Stop.None`.
import { Byte, CheckLevel, Head, Kind, Slot, Stop } from './constants'
import { CHARACTER_STOPS, findStop, REFERENCE_STOPS, skipSpaces, TEXT_STOPS } from './bytes'
import { explainReference, readReference, skipCharacter } from './characters'
import { findStopPastReferences } from './references'
import { awaits, byte, end, get, moveTo, position, stopAt, unexpected } from './state'
import { emit } from './tokens'

/** Scans text inside an element. `start` and `head` are those of the token so far. */
export function scanText(start: usize, head: i32): Stop {
  let at = position()
  let stop = Stop.None
  while (true) {
    at = inline.always(findStop(at, TEXT_STOPS))
    const character = byte(at)
    if (character == Byte.Less) break
    let next = at + 1
    if (character == Byte.Ampersand) {
      next = findStopPastReferences(at, TEXT_STOPS)
      if (next == at) stop = explainReference(at)
      else head |= Head.Encoded
    } else if (character == Byte.Cr) {
      // A token must not end between CR and LF.
      if (awaits(next)) stop = Stop.NeedsInput
      head |= Head.Encoded
    } else if (character == Byte.CloseBracket) {
      const doubled = byte(next) == Byte.CloseBracket
      if (awaits(doubled ? at + 2 : next)) stop = Stop.NeedsInput
      else if (doubled && byte(at + 2) == Byte.Greater) stop = stopAt(Stop.CdataEnd, at)
    } else if ((next = skipCharacter(at)) == 0) {
      stop = unexpected(Stop.Character, at)
    }
    if (stop != Stop.None) break
    at = next
  }
  if (at > start) inline.always(emit(head, start, at, 0))
  moveTo(at)
  return stop
}

/** Scans the white space around a root element. */
export function scanOutside(start: usize): Stop {
  let at = skipSpaces(position())
  const splitsLineEnd = awaits(at) && at > position() && byte(at - 1) == Byte.Cr
  if (splitsLineEnd) at--
  if (at > start) emit(Kind.Text | Head.Encoded, start, at, 0)
  moveTo(at)
  if (splitsLineEnd) return Stop.NeedsInput
  return byte(at) == Byte.Less ? Stop.None : unexpected(Stop.OutsideRoot, at)
}

/** Looks only at characters and, if asked, at references to them and the sections where references mean nothing. */
export function skimText(): Stop {
  const references = get(Slot.CheckLevel) == CheckLevel.References
  const start = position()
  let at = start
  while (true) {
    at = inline.always(findStop(at, references ? REFERENCE_STOPS : CHARACTER_STOPS))
    const character = byte(at)
    const before = at > start ? byte(at - 1) : 0
    if (references && at >= end() && (before == Byte.Less || before == Byte.Ampersand)) {
      moveTo(at - 1)
      return Stop.NeedsInput
    }
    if (before == Byte.Less && (character == Byte.Bang || character == Byte.Question)) {
      moveTo(at - 1)
      return Stop.None
    }
    if (before == Byte.Ampersand && character == Byte.Hash && readReference(at - 1) == 0) {
      moveTo(at - 1)
      return explainReference(at - 1)
    }
    const next = skipCharacter(at)
    if (next == 0) {
      moveTo(at)
      return unexpected(Stop.Character, at)
    }
    at = next
  }
}
