import { Byte, Frame, Head, Kind, Mode, Size, Slot, Stop, Word } from './constants'
import { APOSTROPHE_STOPS, findStop, hashBytes, QUOTE_STOPS, sameBytes, skipSpaces, startsWith } from './bytes'
import { colon, explainReference, skipCharacter, skipName } from './characters'
import { findStopPastReferences } from './references'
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
import { isDeclared, resolvePrefixes } from './prefixes'
import { addFlag, emit, endOf, frameAt, hasFlag, lastToken, nameLengthOf, startOf, tokenAt, TOKEN_SIZE } from './tokens'

/** The first four bytes of `xmlns`, as one little-endian word. */
export const XMLN = 0x6e6c6d78

const XML_NAMESPACE_LENGTH = 36
const XMLNS_NAMESPACE_LENGTH = 29

// Entries of the table of seen attributes carry the number of their tag, so that it never needs clearing.
let tagSerial: u64 = 0
let needsReview = false
let hasNewPrefix = false

export function beginAttributes(): void {
  tagSerial++
  needsReview = hasNewPrefix = false
}

/** Has the tag's prefixes resolved at its end, unless that of the name that was just skipped is known. */
export function checkPrefix(name: usize): void {
  if (!isDeclared(name, colon - name, word(frameAt(get(Slot.Depth)), Frame.LocalPrefixes))) hasNewPrefix = true
}

/** Gives how many prefixes the kernel keeps within the tag that has just been scanned, or -1 if the host has to review it. */
export function prefixesWithin(open: usize): i32 {
  const depth = get(Slot.Depth)
  const around = word(frameAt(depth), Frame.LocalPrefixes)
  if (needsReview || (hasNewPrefix && depth == 0)) return -1
  return hasNewPrefix ? resolvePrefixes(open, around) : around
}

/** Remembers an attribute's name, and says whether the tag already has it. */
function isDuplicate(name: usize, length: usize, distance: i32): bool {
  // Hashing the local name makes `a:x` meet `b:x`, which are one attribute if the two prefixes mean the same.
  const local = colon == 0 ? name : colon + 1
  let index = inline.always(hashBytes(local, name + length - local, 0))
  while (true) {
    const slot = address(Slot.SeenAttributes) + ((<usize>(index++ & get(Slot.SeenAttributesMask))) << 4)
    if (load<u64>(slot) != tagSerial) {
      store<u64>(slot, tagSerial)
      store<i32>(slot, distance, 8)
      return false
    }
    const other = tokenAt(get(Slot.Tag) + load<i32>(slot, 8))
    if (nameLengthOf(other) == length && sameBytes(startOf(other), name, length)) return true
    if (colon != 0 && hasFlag(other, Head.Prefixed) && !hasFlag(other, Head.Declares)) needsReview = true
  }
}

function namespaceFlags(name: usize, length: usize): i32 {
  const declares = load<u32>(name) == XMLN && byte(name + 4) == 0x73 && (length == 5 || colon == name + 5)
  if (declares) addFlag(tokenAt(get(Slot.Tag)), Head.Declares)
  if (colon == 0) return declares ? Head.Declares : 0
  if (!declares) {
    checkPrefix(name)
    return Head.Prefixed
  }
  hasNewPrefix = true
  return Head.Prefixed | Head.Declares
}

/** A namespace needs no review unless it could be one of the two reserved names. */
function checkNamespace(token: usize): void {
  const uri = startOf(token) + <usize>word(token, Word.Extra)
  const length = endOf(token) - uri
  const isReserved =
    (length == XML_NAMESPACE_LENGTH || length == XMLNS_NAMESPACE_LENGTH) && startsWith(uri, 'http://www.w3.org/')
  if (isReserved || hasFlag(token, Head.Encoded)) needsReview = true
}

/** Scans the rest of the value of the last token. */
export function scanValue(): Stop {
  const token = lastToken()
  const quote = byte(startOf(token) + <usize>word(token, Word.Extra) - 1)
  const stops = quote == Byte.Quote ? QUOTE_STOPS : APOSTROPHE_STOPS
  let at = position()
  let stop = Stop.None
  while (true) {
    at = inline.always(findStop(at, stops))
    const character = byte(at)
    if (character == quote && get(Slot.InnerQuotes) == 0) break
    let next: usize
    if (character == Byte.Ampersand) {
      if ((next = findStopPastReferences(at, stops)) == at) stop = explainReference(at)
    } else if ((next = skipCharacter(at)) == 0) stop = unexpected(Stop.Character, at)
    else if (character == quote) stop = stopAt(Stop.ValueQuote, at)
    else if (character == Byte.Less) stop = stopAt(Stop.ValueLessThan, at)
    if (stop != Stop.None) {
      enter(Mode.Value)
      moveTo(at)
      return stop
    }
    if (character < 0x80) addFlag(token, Head.Encoded)
    at = next
  }
  setWord(token, Word.End, <i32>at)
  if (hasFlag(token, Head.Declares)) checkNamespace(token)
  enter(Mode.Tag)
  moveTo(at + 1)
  return Stop.None
}

/** Scans the attribute at `name`. The position stays before it until its opening quote is found. */
export function scanAttribute(name: usize): Stop {
  const after = inline.always(skipName(name))
  const length = after - name
  if (length > <usize>Size.MaxName) return stopAt(Stop.NameTooLong, name)
  if (length == 0 || name == position()) return unexpected(Stop.Attribute, name)
  const equals = inline.always(skipSpaces(after))
  if (byte(equals) != Byte.Equals) return unexpected(Stop.Attribute, equals)
  const quote = inline.always(skipSpaces(equals + 1))
  if (byte(quote) != Byte.Quote && byte(quote) != Byte.Apostrophe) return unexpected(Stop.Attribute, quote)

  const distance = get(Slot.TokensUsed) - get(Slot.Tag)
  let head = Kind.Attribute | ((<i32>length) << Head.NameShift)
  if (checksNesting()) {
    if (distance / <i32>TOKEN_SIZE > get(Slot.MaxAttributes)) return stopAt(Stop.TooManyAttributes, name)
    if (inline.always(isDuplicate(name, length, distance))) return stopAt(Stop.DuplicateAttribute, name)
    if (colon != 0 || length == 5) head |= namespaceFlags(name, length)
  }
  inline.always(emit(head, name, quote + 1, <i32>(quote + 1 - name)))
  set(Slot.Position, <i32>quote + 1)
  return inline.always(scanValue())
}
