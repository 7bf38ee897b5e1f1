// Matches a record's tokens against the plan, and notes where each path occurs.
import { Byte, Head, isTextOrSection, Kind, Node, Resolved, RowFlag, Slot, Word } from '../../parser/kernel/constants'
import { isSpace, matching } from '../../parser/kernel/bytes'
import { resolveKey, resolveName } from './host'
import { address, byte, get, setWord, word } from '../../parser/kernel/state'
import { findSymbolAfter, setSymbol, symbolValue } from '../../parser/kernel/symbols'
import { closeOf, endOf, hasFlag, kindOf, nameLengthOf, startOf, TOKEN_SIZE } from '../../parser/kernel/tokens'

/** One appearance of a path in the record, in 32-bit words. */
export const enum Occurrence {
  Token,
  Parent,
  Next,
  Node,
  Flags,
  /** The address after the occurrences inside an element. */
  End,
  Count,
}

export const enum Found {
  Value = 1,
  Nil = 2,
  Children = 4,
  Attributes = 8,
  Written = 16,
  /** No earlier record has had its path. */
  New = 32,
  /** An element within it is excluded. */
  Excluded = 64,
  /** Its token may be an attribute, but not one of the element before it. */
  Detached = 128,
}

export const OCCURRENCE_SIZE: usize = (<usize>Occurrence.Count) << 2
export const RECORD_NODE = 1
/** The node above the attributes of pivoted children. Their keys have the table of its children. */
const PIVOT_NODE = 0

/** The serial number of the current row. */
export let row = 0
/** Whether any path is a list in the current row. */
export let repeats = false
export let occurrencesEnd: usize = 0

export function nodeAt(node: i32): usize {
  return address(Slot.Nodes) + <usize>node * ((<usize>Node.Count) << 2)
}

export function isFound(occurrence: usize, flag: Found): bool {
  return (word(occurrence, Occurrence.Flags) & flag) != 0
}

export function mark(occurrence: usize, flag: Found): void {
  setWord(occurrence, Occurrence.Flags, word(occurrence, Occurrence.Flags) | flag)
}

export function isNull(occurrence: usize): bool {
  return !isFound(occurrence, Found.Value) || isFound(occurrence, Found.Nil)
}

function fill(occurrence: usize): void {
  mark(occurrence, Found.Value)
  setWord(nodeAt(word(occurrence, Occurrence.Node)), Node.Filled, row)
}

/** Adds an occurrence, or returns 0 if the node was reached before under another spelling of its name. */
function occur(index: i32, symbol: usize, token: usize, parent: usize): usize {
  const node = nodeAt(index)
  const occurrence = occurrencesEnd
  occurrencesEnd += OCCURRENCE_SIZE
  setWord(occurrence, Occurrence.Token, <i32>token)
  setWord(occurrence, Occurrence.Parent, <i32>parent)
  setWord(occurrence, Occurrence.Next, 0)
  setWord(occurrence, Occurrence.Node, index)
  setWord(occurrence, Occurrence.Flags, word(node, Node.Row) == 0 ? Found.New : 0)
  if (word(node, Node.Row) != row) {
    setWord(node, Node.Row, row)
    setWord(node, Node.Symbol, <i32>symbol)
    setWord(node, Node.First, <i32>occurrence)
    if (word(node, Node.IsArray) != 0) repeats = true
  } else {
    if (word(node, Node.Symbol) != <i32>symbol) return 0
    setWord(<usize>word(node, Node.Last), Occurrence.Next, <i32>occurrence)
    repeats = true
  }
  setWord(node, Node.Last, <i32>occurrence)
  return occurrence
}

function remember(table: i32, name: usize, length: usize, resolved: i32): usize {
  return resolved == Resolved.NotYet ? 0 : setSymbol(table, name, length, resolved)
}

/** The symbol for a child or an attribute of a node, or 0 if there is none yet or no room for it. */
function lookUp(previous: usize, node: i32, token: usize, isAttribute: bool): usize {
  const table = node * 2 + (isAttribute ? 1 : 0)
  const name = startOf(token) + (isAttribute ? 0 : 1)
  const symbol = inline.always(findSymbolAfter(previous, table, name, nameLengthOf(token)))
  if (symbol != 0) return symbol
  return remember(table, name, nameLengthOf(token), resolveName(node, i32(token >> 2)))
}

/** The symbol for the value of the attribute that names a pivoted child. */
function lookUpKey(previous: usize, token: usize): usize {
  const value = startOf(token) + <usize>word(token, Word.Extra)
  const length = endOf(token) - value
  const symbol = inline.always(findSymbolAfter(previous, PIVOT_NODE * 2, value, length))
  return symbol != 0 ? symbol : remember(PIVOT_NODE * 2, value, length, resolveKey(i32(token >> 2)))
}

/** The first byte of a text that is not white space, or its end. */
export function skipBlank(token: usize): usize {
  let at = startOf(token)
  const first = v128.load(at)
  const indent = v128.or(v128.or(matching(first, Byte.Space), matching(first, Byte.Lf)), matching(first, Byte.Tab))
  at += <usize>ctz(~i8x16.bitmask(indent))
  while (at < endOf(token) && isSpace(byte(at))) at++
  return at
}

/** Decides whether an element is a field of a record without named columns. Returns false to decline the row. */
function finishDiscovered(occurrence: usize, close: usize): bool {
  let hasText = false
  let token = <usize>word(occurrence, Occurrence.Token) + TOKEN_SIZE
  const isLeaf = !isFound(occurrence, Found.Children)
  for (; token < close && !hasText; token += TOKEN_SIZE) {
    const kind = kindOf(token)
    if (kind == Kind.Open) token = closeOf(token)
    else if (kind == Kind.Text || kind == Kind.Cdata) {
      const at = isLeaf ? startOf(token) : inline.always(skipBlank(token))
      hasText = at < endOf(token)
      // A reference could stand for more white space.
      if (hasText && !isLeaf && byte(at) == Byte.Ampersand && byte(at + 1) == Byte.Hash) return false
    }
  }
  // A record that mixes text with children has one more field.
  if (hasText && !isLeaf && word(occurrence, Occurrence.Node) == RECORD_NODE) return false
  if (hasText || (isLeaf && (isFound(occurrence, Found.Nil) || !isFound(occurrence, Found.Attributes)))) {
    fill(occurrence)
  }
  return true
}

/** Reads `xsi:nil`. Returns false for a spelling that only the host understands. */
function readNil(token: usize, occurrence: usize): bool {
  const value = startOf(token) + <usize>word(token, Word.Extra)
  const length = endOf(token) - value
  const TRUE = 0x65757274
  const FALS = 0x736c6166
  if (length == 4 && load<u32>(value) == TRUE) mark(occurrence, Found.Nil)
  else if (length != 5 || load<u32>(value) != FALS) return false
  return true
}

let lastPivotAttribute: usize = 0
let lastPivotKey: usize = 0

/** Notes a child that holds a name and a value. Returns false if it holds anything else, or if its name repeats. */
function matchPivoted(open: usize, record: usize, takesText: bool): bool {
  let key: usize = 0
  let nil: usize = 0
  let value: usize = takesText ? open : 0
  let token = open + TOKEN_SIZE
  for (; kindOf(token) == Kind.Attribute; token += TOKEN_SIZE) {
    if (hasFlag(token, Head.Declares | Head.Collapse)) return false
    lastPivotAttribute = inline.always(lookUp(lastPivotAttribute, PIVOT_NODE, token, true))
    const role = symbolValue(lastPivotAttribute)
    if (role == Resolved.PivotKey) key = token
    else if (role == Resolved.PivotValue) value = token
    else if (role == Resolved.Nil && takesText) nil = token
    else return false
  }
  const close = closeOf(open)
  if (key == 0 || value == 0 || (token != close && (nil != 0 || !takesText))) return false
  for (; token < close; token += TOKEN_SIZE) if (kindOf(token) == Kind.Open) return false

  mark(record, Found.Children)
  lastPivotKey = inline.always(lookUpKey(lastPivotKey, key))
  const node = symbolValue(lastPivotKey)
  if (node <= 0) return node == Resolved.Ignore
  if (word(nodeAt(node), Node.Row) == row) return false
  const occurrence = inline.always(occur(node, lastPivotKey, value, record))
  setWord(occurrence, Occurrence.End, i32(occurrencesEnd))
  mark(occurrence, Found.Detached)
  fill(occurrence)
  return nil == 0 || readNil(nil, occurrence)
}

/** Returns false if an element's value depends on what was excluded: it has no child left, or its text takes in theirs. */
function finishWithExcluded(occurrence: usize): bool {
  const parent = <usize>word(occurrence, Occurrence.Parent)
  if (parent != 0) mark(parent, Found.Excluded)
  return isFound(occurrence, Found.Children) && !isFound(occurrence, Found.Value)
}

/** Whether all that lies between an element's children is single texts, which go with the children if those are pivoted. */
function hasOnlyIndentation(open: usize): bool {
  for (let token = open + TOKEN_SIZE, close = closeOf(open); token < close; token += TOKEN_SIZE) {
    const kind = kindOf(token)
    if (kind == Kind.Open) token = closeOf(token)
    else if (isTextOrSection(kind) && (kind != Kind.Text || isTextOrSection(kindOf(token + TOKEN_SIZE)))) return false
  }
  return true
}

function walkRecord(open: usize): bool {
  const discover = (get(Slot.RowFlags) & RowFlag.Discover) != 0
  if (++row == 0) row = 1
  repeats = false
  occurrencesEnd = address(Slot.Occurrences)
  lastPivotAttribute = lastPivotKey = 0
  let hasPivoted = false
  let symbol: usize = 0
  let current = occur(RECORD_NODE, 0, open, 0)
  for (let token = open + TOKEN_SIZE; current != 0; token += TOKEN_SIZE) {
    const kind = kindOf(token)
    if (isTextOrSection(kind)) continue
    if (kind == Kind.Close) {
      // A nil element with content is left to the host.
      if (isFound(current, Found.Nil) && kindOf(token - TOKEN_SIZE) != Kind.Attribute) return false
      if (!discover) inline.always(fill(current))
      else if (!inline.always(finishDiscovered(current, token))) return false
      if (isFound(current, Found.Excluded) && !finishWithExcluded(current)) return false
      setWord(current, Occurrence.End, i32(occurrencesEnd))
      current = <usize>word(current, Occurrence.Parent)
      continue
    }
    if (kind == Kind.Attribute && hasFlag(token, Head.Declares)) continue
    symbol = inline.always(lookUp(symbol, word(current, Occurrence.Node), token, kind == Kind.Attribute))
    const node = symbolValue(symbol)
    if (node > 0) {
      // In JSON, the pivoted fields come last.
      if (hasPivoted && discover && (get(Slot.RowFlags) & RowFlag.Json) != 0) return false
      const occurrence = inline.always(occur(node, symbol, token, current))
      if (occurrence == 0 || hasFlag(token, Head.Collapse)) return false
      mark(current, kind == Kind.Open ? Found.Children : Found.Attributes)
      if (kind == Kind.Open) current = occurrence
      else inline.always(fill(occurrence))
    } else if (node == Resolved.Ignore) {
      if (kind == Kind.Open) {
        mark(current, Found.Children)
        token = closeOf(token)
      }
    } else if (node == Resolved.Excluded) {
      mark(current, Found.Excluded)
      token = closeOf(token)
    } else if (node == Resolved.PivotedText || node == Resolved.PivotedAttribute) {
      hasPivoted = true
      if (!matchPivoted(token, current, node == Resolved.PivotedText)) return false
      token = closeOf(token)
    } else if (node != Resolved.Nil || !readNil(token, current)) return false
  }
  return !hasPivoted || hasOnlyIndentation(open)
}

function addConstants(): void {
  for (let index = 0; index < get(Slot.ConstantCount); index++) {
    const token = address(Slot.Constants) + usize(index) * TOKEN_SIZE
    const occurrence = occur(i32(nameLengthOf(token)), 0, token, address(Slot.Occurrences))
    mark(occurrence, Found.Detached)
    fill(occurrence)
  }
}

/** Matches the record that starts at `open`. Returns false if the host has to write this row. */
export function matchRecord(open: usize): bool {
  if (walkRecord(open)) {
    addConstants()
    return true
  }
  // The host may not follow the same children, so these paths have yet to match.
  for (let occurrence = address(Slot.Occurrences); occurrence < occurrencesEnd; occurrence += OCCURRENCE_SIZE)
    if (isFound(occurrence, Found.New)) setWord(nodeAt(word(occurrence, Occurrence.Node)), Node.Row, 0)
  return false
}
