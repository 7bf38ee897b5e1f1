// Takes a stretch of ordinary tags and text with its state in registers, which halves the time of a scan. It validates
// nothing: at anything else it stops, and `scan` goes on from there.
import { Byte, Frame, Head, Kind, Size, Slot, Word } from './constants'
import { XMLN } from './attributes'
import { APOSTROPHE_STOPS, findStop, QUOTE_STOPS, sameBytes, skipAsciiName, skipSpaces, TEXT_STOPS } from './bytes'
import { colon, isAsciiNameStart, skipName } from './characters'
import { isDeclared } from './prefixes'
import { findStopPastReferences } from './references'
import { address, byte, checksNesting, get, moveTo, position, set, setWord, word } from './state'
import { isWatched, namesUpTo, openOf, pushFrame, putClose } from './tags'
import { endOf, FRAME_SIZE, frameAt, nameLengthOf, startOf, tokenAt, TOKEN_SIZE, writeToken } from './tokens'

const MAX_ATTRIBUTES = 64
/** Room for the tokens of one turn of the loop, and for the step of `scan` after it. */
const TOKEN_ROOM: usize = usize(MAX_ATTRIBUTES + 8) * TOKEN_SIZE
const CRLF = 0x0a0d

function isNameLength(length: usize): bool {
  return length - 1 < usize(Size.MaxName)
}

/** Skips a name that is not plain ASCII. Returns 0 if there is none, or if its prefix is not known to be declared. */
function skipOtherName(name: usize, frame: usize): usize {
  const after = skipName(name)
  const isKnown = colon == 0 || !checksNesting() || isDeclared(name, colon - name, word(frame, Frame.LocalPrefixes))
  return after > name && isKnown ? after : 0
}

function repeatsName(open: usize, token: usize): bool {
  const length = nameLengthOf(token)
  for (let other = open + TOKEN_SIZE; other < token; other += TOKEN_SIZE) {
    if (nameLengthOf(other) == length && sameBytes(startOf(other), startOf(token), length)) return true
  }
  return false
}

/** Writes tokens for the attributes from `at` on, and the tag's end into `open`. Returns the next token, or 0. */
function takeAttributes(at: usize, open: usize, frame: usize): usize {
  const last = open + usize(min(get(Slot.MaxAttributes), MAX_ATTRIBUTES)) * TOKEN_SIZE
  let token = open + TOKEN_SIZE
  let seen: u64 = 0
  let hasPrefixed = false
  while (true) {
    let name = at + 1
    if (byte(at) != Byte.Space || !inline.always(isAsciiNameStart(byte(name)))) {
      name = inline.always(skipSpaces(at))
      if (name == at || !inline.always(isAsciiNameStart(byte(name)))) {
        const closer = byte(name) == Byte.Slash ? name + 1 : name
        setWord(open, Word.End, i32(closer + 1))
        return byte(closer) == Byte.Greater ? token : 0
      }
    }
    if (token > last) return 0
    if (load<u32>(name) == XMLN) return 0
    let head: i32 = Kind.Attribute
    let equals = inline.always(skipAsciiName(name))
    if (byte(equals) != Byte.Equals) {
      // Two prefixes might stand for one namespace.
      if (hasPrefixed || (equals = skipOtherName(name, frame)) == 0 || byte(equals) != Byte.Equals) return 0
      hasPrefixed = colon != 0
      if (hasPrefixed && checksNesting()) head |= Head.Prefixed
    }
    const length = equals - name
    const quote = byte(equals + 1)
    let stops = QUOTE_STOPS
    if (quote != Byte.Quote) {
      if (quote != Byte.Apostrophe) return 0
      stops = APOSTROPHE_STOPS
    }
    at = inline.always(findStop(equals + 2, stops))
    if (byte(at) != quote) {
      if (byte((at = findStopPastReferences(at, stops))) != quote) return 0
      head |= Head.Encoded
    }
    if (!isNameLength(length)) return 0
    inline.always(writeToken(token, head | (i32(length) << Head.NameShift), name, at, i32(length) + 2))
    // One bit for each name, so that most tags need no comparing of names.
    const bit = u64(1) << u64(byte(name) + 3 * byte(equals - 1) + 7 * i32(length))
    if ((seen & bit) != 0 && repeatsName(open, token)) return 0
    seen |= bit
    at++
    token += TOKEN_SIZE
  }
}

/** The address after the end tag at `at`, if that simply closes the element in `frame`; otherwise 0. */
function skipMatchingEndTag(at: usize, frame: usize): usize {
  const length = usize(word(frame, Frame.NameLength))
  if (!inline.always(sameBytes(at + 2, address(Slot.Names) + usize(word(frame, Frame.Name)), length))) return 0
  if (byte(at + length + 2) != Byte.Greater) return 0
  return word(frame, Frame.OpensScope) != 0 || frame <= frameAt(1) ? 0 : at + length + 3
}

/** The address after the end tag at `at`, whatever its name, or 0. */
function skipAnyEndTag(at: usize): usize {
  const after = inline.always(skipName(at + 2))
  return isNameLength(after - at - 2) && byte(after) == Byte.Greater ? after + 1 : 0
}

/** Writes the Open token of the start tag at `at`, and those of its attributes. Returns the next token, or 0. */
function takeStartTag(at: usize, open: usize, frame: usize): usize {
  const name = at + 1
  let local = name
  let after = inline.always(isAsciiNameStart(byte(name))) ? inline.always(skipAsciiName(name)) : name
  if (byte(after) > Byte.Greater || byte(after) == Byte.Colon) {
    if ((after = skipOtherName(name, frame)) == 0) return 0
    if (colon != 0) local = colon + 1
  }
  if (!isNameLength(after - name)) return 0
  if (get(Slot.Watching) != 0 && isWatched(local, after)) return 0
  const head = Kind.Open | (i32(after - name) << Head.NameShift) | (local == name ? 0 : Head.Prefixed)
  inline.always(writeToken(open, head, at, after + 1, 0))
  return byte(after) == Byte.Greater ? open + TOKEN_SIZE : takeAttributes(after, open, frame)
}

/** Whether the element at `open` has room on the stacks, inside the one in `frame`. */
function fitsInside(frame: usize, open: usize): bool {
  if (frame >= frameAt(get(Slot.MaxDepth))) return false
  return inline.always(namesUpTo(frame)) + i32(nameLengthOf(open)) <= get(Slot.NamesSize)
}

function takeOrdinary(nests: bool): usize {
  const tokens = tokenAt(0)
  const lastToken = tokenAt(get(Slot.TokensSize)) - TOKEN_ROOM
  let token = tokenAt(get(Slot.TokensUsed))
  let frame = frameAt(get(Slot.Depth))
  let at = position()
  let text: usize = 0
  while (token < lastToken) {
    let after: usize
    if (byte(at + 1) != Byte.Slash) {
      const open = token
      const next = inline.always(takeStartTag(at, open, frame))
      if (next == 0 || (nests && !inline.always(fitsInside(frame, open)))) break
      after = endOf(open)
      token = next
      if (nests && byte(after - 2) == Byte.Slash) token = inline.always(putClose(token, open, after, after))
      else if (nests) frame = inline.always(pushFrame(frame, open, 0))
    } else if (nests) {
      if ((after = inline.always(skipMatchingEndTag(at, frame))) == 0) break
      token = inline.always(putClose(token, inline.always(openOf(frame)), at, after))
      frame -= FRAME_SIZE
    } else if ((after = inline.always(skipAnyEndTag(at))) == 0) break

    let head: i32 = Kind.Text
    at = inline.always(findStop(after, TEXT_STOPS))
    if (byte(at) != Byte.Less) {
      // Indentation in a file from Windows is as ordinary as any.
      const next = load<u16>(at) == CRLF ? inline.always(findStop(at + 2, TEXT_STOPS)) : at
      if (byte(next) != Byte.Less) {
        text = after
        break
      }
      at = next
      head |= Head.Encoded
    }
    if (at > after) {
      inline.always(writeToken(token, head, after, at, 0))
      token += TOKEN_SIZE
    }
  }
  set(Slot.TokensUsed, i32(token - tokens))
  set(Slot.Depth, i32((frame - frameAt(0)) / FRAME_SIZE))
  moveTo(at)
  return text
}

/** Goes on from the `<` at the position. Returns the start of the text in which it stopped, or 0 if it is at a `<`. */
export function takeShortcut(): usize {
  if ((get(Slot.TextOnly) | get(Slot.Resolution) | get(Slot.InnerQuotes)) != 0) return 0
  if (!checksNesting()) return inline.always(takeOrdinary(false))
  return get(Slot.Depth) == 0 ? 0 : inline.always(takeOrdinary(true))
}
