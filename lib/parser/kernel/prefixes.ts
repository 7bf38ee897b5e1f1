// Keeps a few prefixes that inner elements declare. Asking the host at each record that has one made a scan three times as slow.
import { copyBytes, sameBytes, startsWith } from './bytes'
import { Byte, Head, LocalPrefix, Size, Slot, Table, Word } from './constants'
import { address, byte, get, setWord, word } from './state'
import { findSymbol, symbolValue } from './symbols'
import { endOf, hasFlag, nameLengthOf, startOf, TOKEN_SIZE, tokenAt } from './tokens'

const ENTRY_HEAD: usize = usize(LocalPrefix.Count) << 2
/** The length of `xmlns:`. */
const XMLNS_LENGTH: usize = 6

function entryAt(index: i32): usize {
  return address(Slot.LocalPrefixes) + usize(index) * Size.LocalPrefix
}

/** `count` is how many entries are in scope. */
export function isDeclared(prefix: usize, length: usize, count: i32): bool {
  for (let index = 0; index < count; index++) {
    const entry = entryAt(index)
    if (usize(word(entry, LocalPrefix.Length)) == length && sameBytes(entry + ENTRY_HEAD, prefix, length)) return true
  }
  return symbolValue(findSymbol(Table.Prefixes, prefix, length)) != 0
}

/** Returns false for a declaration that may be illegal, that is too long, or that the host has to hear of. */
function declare(token: usize, index: i32): bool {
  const start = startOf(token)
  const prefix = start + XMLNS_LENGTH
  const length = nameLengthOf(token) - XMLNS_LENGTH
  const uri = start + usize(word(token, Word.Extra))
  const uriLength = endOf(token) - uri
  if (index == Size.MaxLocalPrefixes || ENTRY_HEAD + length + uriLength > usize(Size.LocalPrefix - 16)) return false
  if (uriLength == 0 || startsWith(prefix, 'xml')) return false
  if (get(Slot.ReportsPrefixes) != 0 && findSymbol(Table.Declarations, start, endOf(token) - start) == 0) return false
  const entry = entryAt(index)
  setWord(entry, LocalPrefix.Length, i32(length))
  setWord(entry, LocalPrefix.UriLength, i32(uriLength))
  copyBytes(entry + ENTRY_HEAD, prefix, length)
  copyBytes(entry + ENTRY_HEAD + length, uri, uriLength)
  return true
}

function hasDeclaredPrefix(name: usize, count: i32): bool {
  let colon = name
  while (byte(colon) != Byte.Colon) colon++
  return isDeclared(name, colon - name, count)
}

/**
 * Takes the declarations of the start tag that has just been scanned, and checks its prefixes. Gives how many entries are then
 * in scope, or -1 if the host has to.
 */
export function resolvePrefixes(open: usize, count: i32): i32 {
  const end = tokenAt(get(Slot.TokensUsed))
  for (let token = open + TOKEN_SIZE; token < end; token += TOKEN_SIZE)
    if (hasFlag(token, Head.Prefixed) && hasFlag(token, Head.Declares) && !declare(token, count++)) return -1
  for (let token = open + TOKEN_SIZE; token < end; token += TOKEN_SIZE)
    if (hasFlag(token, Head.Prefixed) && !hasFlag(token, Head.Declares) && !hasDeclaredPrefix(startOf(token), count))
      return -1
  return !hasFlag(open, Head.Prefixed) || hasDeclaredPrefix(startOf(open) + 1, count) ? count : -1
}
