// Writes the events for a range of tokens, as `EventBuffer.addTokens` does: words to one region and bytes to another.
import { Escape, EventHead, EventKind, Head, Kind, Slot, Table, Word } from './constants'
import { isBlank } from './bytes'
import { resolveName } from './host'
import { address, set, word } from './state'
import { findSymbolAfter, setSymbol, symbolValue } from './symbols'
import { endOf, hasFlag, kindOf, nameLengthOf, startOf, TOKEN_SIZE, tokenAt } from './tokens'
import { putPiece } from './values'

function putDecoded(out: usize, token: usize): usize {
  const start = startOf(token) + usize(word(token, Word.Extra))
  if (hasFlag(token, Head.Encoded)) return putPiece(out, start, token, Escape.Bare)
  const length = endOf(token) - start
  for (let at: usize = 0; at < length; at += 16) v128.store(out + at, v128.load(start + at))
  return out + length
}

/**
 * Takes whole elements, with the text between them. `base` is added to each event's offset, and `blank` says whether the
 * text before them is white space. Returns how many words it wrote, or -1 if the host has to do the work.
 */
export function writeEvents(from: i32, to: i32, base: i32, blank: bool): i32 {
  const bytes = address(Slot.Output)
  let out = bytes
  let event = address(Slot.Occurrences)
  let symbol: usize = 0
  for (let token = tokenAt(from << 2), end = tokenAt(to << 2); token < end; token += TOKEN_SIZE) {
    const kind = kindOf(token)
    if (kind == Kind.Text || kind == Kind.Cdata) {
      const start = out
      out = inline.always(putDecoded(out, token))
      blank = blank && inline.always(isBlank(start, out))
    }
    if (kind > Kind.Close || kind == Kind.Prolog) continue
    let head: i32 = EventKind.Close
    if (kind != Kind.Close) {
      const name = startOf(token) + (kind == Kind.Open ? 1 : 0)
      symbol = inline.always(findSymbolAfter(symbol, Table.Names, name, nameLengthOf(token)))
      if (symbol == 0) symbol = setSymbol(Table.Names, name, nameLengthOf(token), resolveName(0, i32(token >> 2)))
      if (symbol == 0 || hasFlag(token, Head.Collapse)) return -1
      head = (symbolValue(symbol) << EventHead.IdShift) | (kind == Kind.Open ? EventKind.Open : EventKind.Attribute)
    }
    if (kind == Kind.Attribute) out = inline.always(putDecoded(out, token))
    else if (blank) head |= EventHead.Blank
    store<i32>(event, head)
    store<i32>(event, base + i32(out - bytes), 4)
    event += 8
    blank = true
  }
  set(Slot.OutputUsed, i32(out - bytes))
  return i32(event - address(Slot.Occurrences)) >> 2
}
