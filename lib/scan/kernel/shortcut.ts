// Takes a stretch of ordinary tags and text with its state in registers, which halves the time of a scan. It judges
// nothing: at anything else it stops, and `scan` goes on from there.
import { Byte, Frame, Head, Kind, Size, Slot, Table, Word } from '../abi'
import {
  APOSTROPHE_STOPS,
  copyBytes,
  findStop,
  QUOTE_STOPS,
  sameBytes,
  skipAsciiName,
  skipSpaces,
  TEXT_STOPS,
} from './bytes'
import { colon, isAsciiNameStart, skipName } from './characters'
import { findStopPastReferences } from './references'
import { address, byte, checksNesting, get, moveTo, position, set, setWord, word } from './state'
import { findSymbol, symbolValue } from './symbols'
import { isWatched } from './tags'
import { frameAt, nameLengthOf, startOf, tokenAt, TOKEN_SIZE, writeToken } from './tokens'

const FRAME_SIZE: usize = usize(Frame.Count) << 2
const MOST_ATTRIBUTES = 64
/** Room for the tokens of one turn of the loop, and for the step of `scan` after it. */
const TOKEN_ROOM: usize = usize(MOST_ATTRIBUTES + 8) * TOKEN_SIZE
const XMLN = 0x6e6c6d78

/** Skips a name that is not plain ASCII. Returns 0 if there is none, or if its prefix is not known to be declared. */
function skipOtherName(name: usize): usize {
  const after = skipName(name)
  const isDeclared = colon == 0 || !checksNesting() || symbolValue(findSymbol(Table.Prefixes, name, colon - name)) != 0
  return after > name && isDeclared ? after : 0
}

function repeatsName(open: usize, token: usize): bool {
  const length = nameLengthOf(token)
  for (let other = open + TOKEN_SIZE; other < token; other += TOKEN_SIZE) {
    if (nameLengthOf(other) == length && sameBytes(startOf(other), startOf(token), length)) return true
  }
  return false
}

/** Writes tokens for the attributes from `at` on, and the tag's end into `open`. Returns the next token, or 0. */
function takeAttributes(at: usize, open: usize): usize {
  const last = open + usize(min(get(Slot.MaxAttributes), MOST_ATTRIBUTES)) * TOKEN_SIZE
  let token = open + TOKEN_SIZE
  let seen: u64 = 0
  let hasPrefixed = false
  while (true) {
    let name = at + 1
    if (byte(at) != Byte.Space || !inline.always(isAsciiNameStart(byte(name)))) {
      name = inline.always(skipSpaces(at))
      if (name == at || !inline.always(isAsciiNameStart(byte(name)))) {
        setWord(open, Word.End, i32(name))
        return token
      }
    }
    if (token > last) return 0
    if (load<u32>(name) == XMLN) return 0
    let head: i32 = Kind.Attribute
    let equals = inline.always(skipAsciiName(name))
    if (byte(equals) != Byte.Equals) {
      // Two prefixes might stand for one namespace.
      if (hasPrefixed || (equals = skipOtherName(name)) == 0 || byte(equals) != Byte.Equals) return 0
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
    if (length > usize(Size.MaxName)) return 0
    inline.always(writeToken(token, head | (i32(length) << Head.NameShift), name, at++, i32(length) + 2))
    const bit = u64(1) << u64(byte(name) + 3 * byte(equals - 1) + 7 * i32(length))
    if ((seen & bit) != 0 && repeatsName(open, token)) return 0
    seen |= bit
    token += TOKEN_SIZE
  }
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
    if (byte(at + 1) == Byte.Slash) {
      if (nests) {
        const length = usize(word(frame, Frame.NameLength))
        after = at + length + 3
        if (!inline.always(sameBytes(at + 2, address(Slot.Names) + usize(word(frame, Frame.Name)), length))) break
        if (byte(after - 1) != Byte.Greater) break
        if (word(frame, Frame.OpensScope) != 0 || frame <= frameAt(1)) break
        const open = word(frame, Frame.Token)
        if (open >= 0) setWord(tokens + usize(open), Word.Extra, (i32(token - tokens) - open) >> 2)
        inline.always(writeToken(token, Kind.Close, at, after, 0))
        token += TOKEN_SIZE
        frame -= FRAME_SIZE
      } else {
        after = inline.always(skipName(at + 2)) + 1
        if (after - at - 4 >= usize(Size.MaxName) || byte(after - 1) != Byte.Greater) break
      }
    } else {
      const name = at + 1
      let head: i32 = Kind.Open
      after = inline.always(isAsciiNameStart(byte(name))) ? inline.always(skipAsciiName(name)) : name
      if (byte(after) > Byte.Greater || byte(after) == Byte.Colon) {
        if ((after = skipOtherName(name)) == 0) break
        if (colon != 0) head |= Head.Prefixed
      }
      const length = after - name
      if (length - 1 >= usize(Size.MaxName)) break
      if (get(Slot.Watching) != 0 && isWatched((head & Head.Prefixed) != 0 ? colon + 1 : name, after)) break
      const stacked = word(frame, Frame.Name) + word(frame, Frame.NameLength)
      if (nests && stacked + i32(length) > get(Slot.NamesSize)) break
      if (nests && frame >= frameAt(get(Slot.MaxDepth))) break
      let next = token + TOKEN_SIZE
      let isEmpty = false
      if (byte(after) != Byte.Greater) {
        if ((next = takeAttributes(after, token)) == 0) break
        after = usize(word(token, Word.End))
        if ((isEmpty = byte(after) == Byte.Slash)) after++
        if (byte(after) != Byte.Greater) break
      }
      inline.always(writeToken(token, head | (i32(length) << Head.NameShift), at, ++after, 0))
      if (nests && isEmpty) {
        setWord(token, Word.Extra, i32(next - token) >> 2)
        inline.always(writeToken(next, Kind.Close, after, after, 0))
        next += TOKEN_SIZE
      } else if (nests) {
        frame += FRAME_SIZE
        inline.always(copyBytes(address(Slot.Names) + usize(stacked), name, length))
        setWord(frame, Frame.Name, stacked)
        setWord(frame, Frame.NameLength, i32(length))
        setWord(frame, Frame.Token, i32(token - tokens))
        setWord(frame, Frame.OpensScope, 0)
      }
      token = next
    }
    let head: i32 = Kind.Text
    at = inline.always(findStop(after, TEXT_STOPS))
    if (byte(at) != Byte.Less) {
      const first = at
      if (load<u16>(at) == (Byte.Cr | (Byte.Lf << 8))) at = inline.always(findStop(at + 2, TEXT_STOPS))
      if (byte(at) != Byte.Less) {
        at = first
        text = after
        break
      }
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
  if ((get(Slot.Raw) | get(Slot.Reviewed) | get(Slot.InnerQuotes)) != 0) return 0
  if (!checksNesting()) return inline.always(takeOrdinary(false))
  return get(Slot.Depth) == 0 ? 0 : inline.always(takeOrdinary(true))
}
