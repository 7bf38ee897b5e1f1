// Finds the state for a name, by way of the prefixes in scope.
import { copyBytes, hashBytes, sameBytes } from '../../../parser/kernel/bytes'
import { byte, setWord, word } from '../../../parser/kernel/state'
import { Byte } from '../../../text/ascii'
import { Binding, Known, NameKind, State, Walker } from '../kernel-layout'
import { makeState } from './host'
import { addressIn, get, pointer, reserve, set, setUsed, used } from './memory'

const STATE_SIZE: usize = State.Count << 2
const BINDING_SIZE = Binding.Count << 2
const STATE_BUCKETS = 8192
const BINDING_BUCKETS = 256
const NONE = -1

const stateBuckets = memory.data(STATE_BUCKETS << 2)
/** Each has the offset of its latest binding, plus one. */
const bindingBuckets = memory.data(BINDING_BUCKETS << 2)
let lastBinding = NONE
let lastState: usize = 0

function isStateFor(state: usize, context: i32, namespace: i32, name: usize, length: i32): bool {
  const differences =
    (word(state, State.Context) ^ context) |
    (word(state, State.Namespace) ^ namespace) |
    (word(state, State.NameLength) ^ length)
  return differences == 0 && inline.always(sameBytes(state + STATE_SIZE, name, usize(length)))
}

function bucketOf(context: i32, namespace: i32, name: usize, length: i32): usize {
  const hash = hashBytes(name, usize(length), context * 31 + namespace)
  return stateBuckets + (usize(hash & (STATE_BUCKETS - 1)) << 2)
}

function search(context: i32, namespace: i32, name: usize, length: i32): usize {
  let state = load<usize>(inline.always(bucketOf(context, namespace, name, length)))
  while (state != 0 && !inline.always(isStateFor(state, context, namespace, name, length)))
    state = pointer(state, State.NextInBucket)
  return state
}

function searchOrMake(context: i32, namespace: i32, name: usize, length: i32, token: usize): usize {
  let state = inline.always(search(context, namespace, name, length))
  if (state != 0) return state
  let stem = length
  while (stem > 1 && u32(byte(name + stem - 1) - Byte.Zero) < 10) stem--
  if (stem < length && (state = search(context, namespace | NameKind.Numbered, name, stem)) != 0) return state
  state = makeState(context, namespace, name, length, token)
  const bucket = bucketOf(context, word(state, State.Namespace), name, word(state, State.NameLength))
  setWord(state, State.NextInBucket, load<i32>(bucket))
  store<usize>(bucket, state)
  return state
}

/** Records mostly keep their order, so it first tries the state that came next the last time. */
export function findState(context: i32, namespace: i32, name: usize, length: i32, token: usize): usize {
  let state: usize = lastState == 0 ? 0 : pointer(lastState, State.Successor)
  if (state == 0 || !inline.always(isStateFor(state, context, namespace, name, length))) {
    state = searchOrMake(context, namespace, name, length, token)
    if (lastState != 0) setWord(lastState, State.Successor, i32(state))
  }
  return (lastState = state)
}

function bucketOfPrefix(prefix: usize, length: i32): usize {
  const hash = length == 0 ? 0 : hashBytes(prefix, usize(length), 0)
  return bindingBuckets + (usize(hash & (BINDING_BUCKETS - 1)) << 2)
}

/** Declares a prefix, until `unbindFrom` is given the size that the bindings had before. */
export function bind(prefix: usize, prefixLength: i32, uri: usize, uriLength: i32): void {
  const size = (BINDING_SIZE + prefixLength + uriLength + 3) & ~3
  const binding = reserve(Walker.Bindings, size)
  const bucket = bucketOfPrefix(prefix, prefixLength)
  setWord(binding, Binding.Previous, lastBinding)
  setWord(binding, Binding.NextInBucket, load<i32>(bucket) - 1)
  setWord(binding, Binding.PrefixLength, prefixLength)
  setWord(binding, Binding.UriLength, uriLength)
  setWord(binding, Binding.Namespace, uriLength == 0 ? Known.NoNamespace : NONE)
  copyBytes(binding + BINDING_SIZE, prefix, prefixLength)
  copyBytes(binding + BINDING_SIZE + prefixLength, uri, uriLength)
  lastBinding = used(Walker.Bindings)
  store<i32>(bucket, lastBinding + 1)
  setUsed(Walker.Bindings, lastBinding + size)
  set(Walker.BindingChanges, get(Walker.BindingChanges) + 1)
}

export function unbindFrom(size: i32): void {
  while (lastBinding >= size) {
    const binding = addressIn(Walker.Bindings, lastBinding)
    const bucket = bucketOfPrefix(binding + BINDING_SIZE, word(binding, Binding.PrefixLength))
    store<i32>(bucket, word(binding, Binding.NextInBucket) + 1)
    lastBinding = word(binding, Binding.Previous)
  }
  setUsed(Walker.Bindings, size)
  set(Walker.BindingChanges, get(Walker.BindingChanges) + 1)
}

/** The id of the namespace that a prefix stands for. */
export function namespaceOf(prefix: usize, length: i32): i32 {
  for (let offset = load<i32>(bucketOfPrefix(prefix, length)) - 1; offset != NONE;) {
    const binding = addressIn(Walker.Bindings, offset)
    offset = word(binding, Binding.NextInBucket)
    if (word(binding, Binding.PrefixLength) != length || !sameBytes(binding + BINDING_SIZE, prefix, length)) continue
    if (word(binding, Binding.Namespace) == NONE) {
      const uri = findState(Known.Namespaces, 0, binding + BINDING_SIZE + length, word(binding, Binding.UriLength), 0)
      setWord(binding, Binding.Namespace, word(uri, State.Inner))
    }
    return word(binding, Binding.Namespace)
  }
  return Known.NoNamespace
}
