// The one walk over the tokens of whole documents. It never declines: it asks the host about what is new, and keeps the answer.
import { Head, Kind, Word } from '../../../parser/kernel/constants'
import { agreement, isBlank, isSpace, skipSpaces } from '../../../parser/kernel/bytes'
import { byte, word } from '../../../parser/kernel/state'
import { closeOf, hasFlag, kindOf, nameLengthOf, TOKEN_SIZE } from '../../../parser/kernel/tokens'
import { Byte } from '../../../text/ascii'
import { OpenElement, OpenFlag, Known, NAME_KIND_BITS, NameKind, State, StateFlag, Walker } from '../kernel-layout'
import {
  addField,
  beginChild,
  beginContent,
  closeElement,
  enterElement,
  innermost,
  isInProse,
  noteText,
  occur,
} from './elements'
import * as host from './host'
import { appendValue, firstByte, lastByte, tokensEnd } from './input'
import { addBits, addressIn, get, pointer, reserveText, set, setUsed, used } from './memory'
import { bind, findState, namespaceOf, unbindFrom } from './names'
import { isBatchDue } from './rows'
import { takeValue } from './values'

const XMLNS_LENGTH = 5
const ONE = 0x31

function isAttribute(token: usize): bool {
  return token < tokensEnd && kindOf(token) == Kind.Attribute
}

/** The state for the name of a start tag or an attribute within a frame's element. */
function stateOf(frame: usize, token: usize, kind: i32, defaultNamespace: i32): usize {
  const outer = pointer(frame, OpenElement.State)
  if (word(outer, State.Flags) & StateFlag.Opaque) return outer
  let name = firstByte(token) + (kind == NameKind.Attribute ? 0 : 1)
  let length = i32(nameLengthOf(token))
  let namespace = defaultNamespace
  if (hasFlag(token, Head.Prefixed)) {
    let prefixLength = 1
    while (byte(name + prefixLength) != Byte.Colon) prefixLength++
    namespace = namespaceOf(name, prefixLength)
    name += prefixLength + 1
    length -= prefixLength + 1
  }
  return inline.always(
    findState(word(frame, OpenElement.Context), (namespace << NAME_KIND_BITS) | kind, name, length, token),
  )
}

/** Binds the prefixes of a start tag, and gives its default namespace. */
function declarePrefixes(open: usize, defaultNamespace: i32): i32 {
  for (let token = open + TOKEN_SIZE; isAttribute(token); token += TOKEN_SIZE) {
    if (!hasFlag(token, Head.Declares)) continue
    const start = used(Walker.Text)
    const prefixLength = max(i32(nameLengthOf(token)) - XMLNS_LENGTH - 1, 0)
    appendValue(token)
    bind(firstByte(token) + XMLNS_LENGTH + 1, prefixLength, addressIn(Walker.Text, start), used(Walker.Text) - start)
    setUsed(Walker.Text, start)
    if (prefixLength == 0) defaultNamespace = namespaceOf(0, 0)
  }
  return defaultNamespace
}

function isTrue(start: usize, end: usize): bool {
  while (start < end && isSpace(byte(end - 1))) end--
  start = min(skipSpaces(start), end)
  return end - start == 1 ? byte(start) == ONE : end - start == 4 && agreement(start, 'true') == 4
}

function takeAttribute(frame: usize, token: usize): void {
  let state = inline.always(stateOf(frame, token, NameKind.Attribute, Known.NoNamespace))
  if (word(state, State.Flags) & StateFlag.Chosen) state = host.chooseState(state, token)
  const flags = word(state, State.Flags)
  if (flags & StateFlag.Hidden) return
  const start = used(Walker.Text)
  inline.always(appendValue(token))
  if (flags & StateFlag.Nil) {
    const isNil = isTrue(addressIn(Walker.Text, start), addressIn(Walker.Text, used(Walker.Text)))
    addBits(frame, OpenElement.Flags, isNil ? OpenFlag.IsNil : 0)
    return setUsed(Walker.Text, start)
  }
  addBits(frame, OpenElement.Flags, OpenFlag.HasAttributes)
  state = inline.always(occur(state, frame, token))
  if (get(Walker.Gathering) != 0) host.attributeInProse(state, start, used(Walker.Text))
  inline.always(takeValue(state, start, false, token))
}

/** Takes the digits at the end of an element's name as a value. */
function takeNumber(frame: usize, state: usize, open: usize): void {
  const end = firstByte(open) + 1 + nameLengthOf(open)
  let length = 0
  while (u32(byte(end - length - 1) - Byte.Zero) < 10) length++
  const start = used(Walker.Text)
  memory.copy(reserveText(length), end - length, length)
  setUsed(Walker.Text, start + length)
  takeValue(occur(state, frame, open), start, false, open)
}

/** Adds the value of an attribute or a text as a field. It is decoded where it lies, since that makes it no longer. */
function addFieldOf(state: usize, token: usize): void {
  const start = used(Walker.Text)
  const value = firstByte(token) + usize(word(token, Word.Extra))
  appendValue(token)
  const length = used(Walker.Text) - start
  memory.copy(value, addressIn(Walker.Text, start), length)
  setUsed(Walker.Text, start)
  addField(state, value, length, token)
}

function pairStateOf(context: i32, attribute: usize): usize {
  return findState(context, NameKind.Attribute, firstByte(attribute), i32(nameLengthOf(attribute)), attribute)
}

/** Pivots an element whose name is an attribute, and that has one text or none. Returns false if the host has to. */
function pivot(pair: usize, open: usize): bool {
  const close = closeOf(open)
  const takesText = (word(pair, State.Flags) & StateFlag.PairOfText) != 0
  const attributesEnd = takesText ? close - TOKEN_SIZE : close
  if (close == open || close >= tokensEnd || (takesText && kindOf(attributesEnd) != Kind.Text)) return false
  let name: usize = 0
  let value: usize = takesText ? attributesEnd : 0
  for (let token = open + TOKEN_SIZE; token < attributesEnd; token += TOKEN_SIZE) {
    if (kindOf(token) != Kind.Attribute || hasFlag(token, Head.Prefixed | Head.Declares)) return false
    const flags = word(pairStateOf(word(pair, State.Inner), token), State.Flags)
    if (flags & StateFlag.PairName) name = token
    if (flags & StateFlag.PairValue) value = token
  }
  if (name == 0 || value == 0 || hasFlag(name, Head.Encoded | Head.Collapse)) return false
  const key = firstByte(name) + usize(word(name, Word.Extra))
  if (key == lastByte(name) || isSpace(byte(key)) || isSpace(byte(lastByte(name) - 1))) return false
  const context = word(innermost(), OpenElement.Context)
  const field = findState(context, Known.PivotNamespace << NAME_KIND_BITS, key, i32(lastByte(name) - key), open)
  if (word(field, State.Flags) & (StateFlag.Hidden | StateFlag.Chosen)) return false
  addFieldOf(field, value)
  for (let token = open + TOKEN_SIZE; token < attributesEnd; token += TOKEN_SIZE)
    if (token != name && token != value) addFieldOf(pairStateOf(word(field, State.Inner), token), token)
  return true
}

/** Returns the last token of the start tag. */
function openElement(open: usize): usize {
  const parent = innermost()
  const bindings = used(Walker.Bindings)
  let defaultNamespace = word(parent, OpenElement.DefaultNamespace)
  if (hasFlag(open, Head.Declares)) defaultNamespace = declarePrefixes(open, defaultNamespace)
  let state = inline.always(stateOf(parent, open, 0, defaultNamespace))
  if (word(state, State.Flags) & StateFlag.Chosen)
    state = word(state, State.Flags) & StateFlag.Pair && pivot(state, open) ? 0 : host.chooseState(state, open)
  if (state != 0) inline.always(beginChild(state, open))
  if (state == 0 || word(state, State.Flags) & StateFlag.Hidden) {
    if (used(Walker.Bindings) > bindings) unbindFrom(bindings)
    set(Walker.Hidden, 1)
    return open
  }
  const frame = inline.always(enterElement(state, defaultNamespace, bindings, open))
  if (word(state, State.NumberState) != 0) takeNumber(frame, pointer(state, State.NumberState), open)
  let token = open + TOKEN_SIZE
  for (; inline.always(isAttribute(token)); token += TOKEN_SIZE)
    if (!hasFlag(token, Head.Declares)) takeAttribute(frame, token)
  beginContent()
  return token - TOKEN_SIZE
}

function takeText(token: usize): void {
  const frame = innermost()
  const start = used(Walker.Text)
  if (inline.always(isBlank(firstByte(token), lastByte(token)))) {
    const isBeforeChild = token + TOKEN_SIZE < tokensEnd && kindOf(token + TOKEN_SIZE) == Kind.Open
    if ((isBeforeChild || word(frame, OpenElement.Children) > 0) && !inline.always(isInProse(frame))) return
    return appendValue(token)
  }
  inline.always(appendValue(token))
  if (
    !hasFlag(token, Head.Encoded) ||
    !isBlank(addressIn(Walker.Text, start), addressIn(Walker.Text, used(Walker.Text)))
  )
    noteText()
}

/** Passes the tokens within elements that are left out. Returns the next. */
function skipHidden(token: usize): usize {
  let hidden = get(Walker.Hidden)
  for (; hidden > 0 && token < tokensEnd; token += TOKEN_SIZE)
    hidden += kindOf(token) == Kind.Open ? 1 : kindOf(token) == Kind.Close ? -1 : 0
  set(Walker.Hidden, hidden)
  return token
}

/** Walks from a token on. Returns 0 at the end, or the next token if a batch of rows is due. No start tag may be split. */
export function walk(first: usize): usize {
  for (let token = skipHidden(first); token < tokensEnd; token += TOKEN_SIZE) {
    const kind = kindOf(token)
    if (kind == Kind.Text || kind == Kind.Cdata) inline.always(takeText(token))
    else if (kind == Kind.Open) {
      token = inline.always(openElement(token))
      if (get(Walker.Hidden) != 0) token = skipHidden(token + TOKEN_SIZE) - TOKEN_SIZE
    } else if (kind == Kind.Close) {
      inline.always(closeElement(token, false))
      if (inline.always(isBatchDue())) return token + TOKEN_SIZE
    }
  }
  return 0
}
