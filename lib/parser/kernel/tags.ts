// Start tags, end tags and the stack of open elements.
import {
  Byte,
  CheckLevel,
  Frame,
  Head,
  Kind,
  Mode,
  Size,
  Slot,
  Stop,
  Table,
  TagResolution,
  TextOnly,
  Word,
} from './constants'
import { beginAttributes, checkPrefix, prefixesWithin, scanAttribute } from './attributes'
import { copyBytes, isSpace, sameBytes, skipSpaces } from './bytes'
import { colon, skipName } from './characters'
import {
  address,
  byte,
  checksNesting,
  enter,
  get,
  moveTo,
  position,
  set,
  setWord,
  stopAt,
  unexpected,
  word,
} from './state'
import { findSymbol } from './symbols'
import { emit, FRAME_SIZE, frameAt, hasRoom, nameLengthOf, startOf, tokenAt, TOKEN_SIZE, writeToken } from './tokens'

let watched = false

/** Whether the host wants to review tags with a local name, given that it watches any. */
export function isWatched(local: usize, end: usize): bool {
  return get(Slot.Watching) < 0 || findSymbol(Table.Watched, local, end - local) != 0
}

/** Where the name of an element inside the one in `frame` goes on the stack of names. */
export function namesUpTo(frame: usize): i32 {
  return word(frame, Frame.Name) + word(frame, Frame.NameLength)
}

/** Fills and returns the frame after `parent`, for the element at `open`. */
export function pushFrame(parent: usize, open: usize, opensScope: i32): usize {
  const name = inline.always(namesUpTo(parent))
  const length = nameLengthOf(open)
  const frame = parent + FRAME_SIZE
  inline.always(copyBytes(address(Slot.Names) + <usize>name, startOf(open) + 1, length))
  setWord(frame, Frame.Name, name)
  setWord(frame, Frame.NameLength, <i32>length)
  setWord(frame, Frame.Token, i32(open - tokenAt(0)))
  setWord(frame, Frame.OpensScope, opensScope)
  setWord(frame, Frame.LocalPrefixes, word(parent, Frame.LocalPrefixes))
  return frame
}

/** The Open token of the element in a frame, or 0 if it has been dropped. */
export function openOf(frame: usize): usize {
  const offset = word(frame, Frame.Token)
  return offset < 0 ? 0 : tokenAt(offset)
}

/** Writes a Close at `token`, links `open` to it unless that is 0, and returns the next token. */
export function putClose(token: usize, open: usize, start: usize, end: usize): usize {
  if (open != 0) setWord(open, Word.Extra, i32(token - open) >> 2)
  inline.always(writeToken(token, Kind.Close, start, end, 0))
  return token + TOKEN_SIZE
}

function emitClose(open: usize, start: usize, end: usize): void {
  set(Slot.TokensUsed, i32(putClose(tokenAt(get(Slot.TokensUsed)), open, start, end) - tokenAt(0)))
}

function finishStartTag(closer: usize, empty: bool): Stop {
  const review = get(Slot.Resolution)
  const token = tokenAt(get(Slot.Tag))
  // The host takes all prefixes over when it reviews a tag.
  let prefixes = 0
  if (review != 0) {
    set(Slot.Resolution, 0)
    if ((review & TagResolution.TextOnly) != 0 && !empty) set(Slot.TextOnly, TextOnly.On)
  } else if (watched || (prefixes = prefixesWithin(token)) < 0) return stopAt(Stop.ResolveTag, closer)

  const after = closer + (empty ? 2 : 1)
  setWord(token, Word.End, <i32>after)
  enter(Mode.Content)
  moveTo(after)
  if (!checksNesting()) return Stop.None
  if (get(Slot.Depth) == 0) set(Slot.Roots, 1)
  if (!empty) {
    const frame = inline.always(pushFrame(frameAt(get(Slot.Depth)), token, review & TagResolution.OpensScope))
    setWord(frame, Frame.LocalPrefixes, prefixes)
    set(Slot.Depth, get(Slot.Depth) + 1)
    return Stop.None
  }
  emitClose(token, after, after)
  return (review & TagResolution.OpensScope) != 0 ? Stop.ScopeEnd : Stop.None
}

/** Scans the attributes and the end of a start tag. */
export function scanTagRest(): Stop {
  while (true) {
    const at = inline.always(skipSpaces(position()))
    const empty = byte(at) == Byte.Slash
    if (byte(empty ? at + 1 : at) == Byte.Greater) return inline.always(finishStartTag(at, empty))
    if (empty) return unexpected(Stop.Attribute, at + 1)
    if (!hasRoom()) return Stop.TokensFull
    const stop = scanAttribute(at)
    if (stop != Stop.None) return stop
  }
}

export function scanStartTag(): Stop {
  const start = position()
  const name = start + 1
  const after = inline.always(skipName(name))
  const length = after - name
  const next = byte(after)
  if (length > <usize>Size.MaxName) return stopAt(Stop.NameTooLong, name)
  if (length == 0 || !(next == Byte.Greater || isSpace(next) || next == Byte.Slash)) {
    return unexpected(Stop.LessThan, after)
  }
  beginAttributes()
  if (checksNesting()) {
    const depth = get(Slot.Depth)
    if (depth == 0 && get(Slot.Roots) && get(Slot.CheckLevel) == CheckLevel.Document)
      return stopAt(Stop.SecondRoot, start)
    if (depth >= get(Slot.MaxDepth)) return stopAt(Stop.TooDeep, start)
    if (namesUpTo(frameAt(depth)) + <i32>length > get(Slot.NamesSize)) return Stop.NamesFull
    if (colon != 0) checkPrefix(name)
  }
  watched = get(Slot.Watching) != 0 && isWatched(colon == 0 ? name : colon + 1, after)
  set(Slot.Tag, get(Slot.TokensUsed))
  const head = Kind.Open | ((<i32>length) << Head.NameShift) | (colon == 0 ? 0 : Head.Prefixed)
  inline.always(emit(head, start, after, 0))
  enter(Mode.Tag)
  moveTo(after)
  return inline.always(scanTagRest())
}

/** Passes a well-spelt end tag if nesting is not being checked, and otherwise finds the byte to blame. */
function scanUnmatchedEndTag(name: usize): Stop {
  const after = skipName(name)
  if (after - name > <usize>Size.MaxName) return stopAt(Stop.NameTooLong, name)
  const closer = after == name ? name : skipSpaces(after)
  if (after == name || byte(closer) != Byte.Greater) return unexpected(Stop.EndTag, closer)
  if (checksNesting()) return stopAt(Stop.EndTag, position())
  moveTo(closer + 1)
  return Stop.None
}

export function scanEndTag(): Stop {
  const start = position()
  const name = start + 2
  const depth = get(Slot.Depth)
  const frame = frameAt(depth)
  const length = <usize>word(frame, Frame.NameLength)
  const expected = address(Slot.Names) + <usize>word(frame, Frame.Name)
  if (depth == 0 || !inline.always(sameBytes(name, expected, length))) return scanUnmatchedEndTag(name)
  const closer = inline.always(skipSpaces(name + length))
  if (byte(closer) != Byte.Greater) return scanUnmatchedEndTag(name)
  inline.always(emitClose(openOf(frame), start, closer + 1))
  set(Slot.Depth, depth - 1)
  moveTo(closer + 1)
  return word(frame, Frame.OpensScope) != 0 ? Stop.ScopeEnd : Stop.None
}
