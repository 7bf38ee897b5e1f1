// Remembers what `readReference` made of short references. A lookup saves its branches, which are hard to predict.
import { Byte } from './constants'
import { stopsInBlock } from './bytes'
import { readReference, referenced } from './characters'
import { byte } from './state'

/** The parts of an entry, in bytes: the reference's spelling, a mask of its length, that length, and its character. */
const enum Entry {
  Spelling = 0,
  Mask = 8,
  Length = 16,
  Character = 20,
  Size = 32,
}

const SLOT_BITS = 6
const entries = memory.data(Entry.Size << SLOT_BITS, 16)
/** Holds a reference of more than eight bytes, until the next. */
const longEntry = memory.data(Entry.Size, 16)

function learn(slot: usize, at: usize): usize {
  const after = readReference(at)
  if (after == 0) return 0
  const length = after - at
  const entry = length > 8 ? longEntry : slot
  const mask = u64(-1) >> (64 - u64(length) * 8)
  store<u64>(entry, (load<u64>(at) & mask) - Byte.Ampersand, Entry.Spelling)
  store<u64>(entry, mask, Entry.Mask)
  store<usize>(entry, length, Entry.Length)
  store<i32>(entry, referenced, Entry.Character)
  return entry
}

/** The entry for the reference that starts with the ampersand at `at`, or 0 if `readReference` refuses it. */
export function findReference(at: usize): usize {
  const bytes = load<u64>(at)
  const slot = entries + usize((u32(bytes) * 0x9e3779b1) >> (32 - SLOT_BITS)) * Entry.Size
  // Spellings are stored less their ampersand, so that an empty entry matches nothing.
  const isKnown = (bytes & load<u64>(slot, Entry.Mask)) - Byte.Ampersand == load<u64>(slot, Entry.Spelling)
  return isKnown ? slot : learn(slot, at)
}

export function lengthOfReference(entry: usize): usize {
  return load<usize>(entry, Entry.Length)
}

export function characterOf(entry: usize): i32 {
  return load<i32>(entry, Entry.Character)
}

/** As `findStop`, but passes valid references. It takes all the stops of a block at once, so none waits for the last. */
export function findStopPastReferences(at: usize, table: usize): usize {
  while (true) {
    for (let stops = inline.always(stopsInBlock(at, table)); stops != 0; stops &= stops - 1) {
      const stop = at + usize(ctz(stops))
      if (byte(stop) != Byte.Ampersand || inline.always(findReference(stop)) == 0) return stop
    }
    at += 64
  }
}
