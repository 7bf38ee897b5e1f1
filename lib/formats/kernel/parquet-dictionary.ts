// Finds the index of each PLAIN value in a dictionary, which is a hash table with open addressing.
import { DictionaryLimit, Result } from '../kernel-layout'

/** A dictionary is given up if nearly all of the values in this many first bytes differ. */
const TRIAL_BYTES: usize = 32 * 1024
const MOSTLY_DISTINCT = 0.95
/** Values that collide this often would take quadratic time. */
const MOST_PROBES = 64
const NO_INDEX = -1

/** Each slot has the address of an entry or 0, and the entry's index. */
let slots: usize = 0
let slotMask: u32 = 0
let entries: usize = 0
let entriesEnd: usize = 0
let count = 0

function lengthOf(value: usize, width: usize): usize {
  return width > 0 ? width : 4 + usize(load<u32>(value))
}

/** The last one to eight bytes of a value. */
function tailOf(at: usize, length: usize): u64 {
  return load<u64>(at) << u64(64 - 8 * length)
}

function hashOf(at: usize, length: usize): u32 {
  let hash: u64 = 0
  for (; length > 8; at += 8, length -= 8) hash = (rotl(hash, 29) ^ load<u64>(at)) * 0x9e3779b97f4a7c15
  hash = rotl(hash, 29) ^ tailOf(at, length)
  return u32(((hash ^ (hash >> 32)) * 0x9e3779b97f4a7c15) >> 32)
}

/** Values of different lengths differ in their first four bytes. */
function areEqual(left: usize, right: usize, length: usize): bool {
  for (; length > 8; left += 8, right += 8, length -= 8) if (load<u64>(left) != load<u64>(right)) return false
  return tailOf(left, length) == tailOf(right, length)
}

/** The index of a value, which is added if it is new. */
function indexOf(value: usize, length: usize): i32 {
  const hash = inline.always(hashOf(value, length))
  for (let probe = 0; probe < MOST_PROBES; probe++) {
    const slot = slots + (usize((hash + probe) & slotMask) << 3)
    const entry = load<usize>(slot)
    if (entry != 0) {
      if (inline.always(areEqual(entry, value, length))) return load<i32>(slot, 4)
      continue
    }
    if (count == DictionaryLimit.Entries || entriesEnd - entries + length > usize(DictionaryLimit.Bytes))
      return NO_INDEX
    if (value != entriesEnd) memory.copy(entriesEnd, value, length)
    store<usize>(slot, entriesEnd)
    store<i32>(slot, count, 4)
    entriesEnd += length
    return count++
  }
  return NO_INDEX
}

/**
 * `known` has the dictionary's entries so far, with room for more, and `table` has `slotCount` empty slots. `width` is that of a
 * value, or 0 if each has its length before it. Returns false to give the dictionary up; `Result` has its end and its size.
 */
export function findIndexes(
  page: usize,
  valueCount: i32,
  width: usize,
  known: usize,
  knownCount: i32,
  table: usize,
  slotCount: u32,
  indexes: usize,
): bool {
  slots = table
  slotMask = slotCount - 1
  entries = entriesEnd = known
  for (count = 0; count < knownCount;) {
    const expected = count
    if (indexOf(entriesEnd, lengthOf(entriesEnd, width)) != expected) return false
  }
  let trialEnd = knownCount == 0 ? page + TRIAL_BYTES : usize.MAX_VALUE
  for (let done = 0, value = page; done < valueCount; done++) {
    const length = lengthOf(value, width)
    const index = inline.always(indexOf(value, length))
    if (index == NO_INDEX) return false
    store<i32>(indexes + (usize(done) << 2), index)
    if ((value += length) <= trialEnd) continue
    if (count > MOSTLY_DISTINCT * (done + 1)) return false
    trialEnd = usize.MAX_VALUE
  }
  store<usize>(Result.End << 2, entriesEnd)
  store<i32>(Result.Count << 2, count)
  return true
}
