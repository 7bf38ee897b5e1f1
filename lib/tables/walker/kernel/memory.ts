import { setWord, word } from '../../../parser/kernel/state'
import { Growing, Walker } from '../kernel-layout'
import { allocate } from './host'

export const PAGE_SIZE: usize = 64 * 1024
/** Bytes are copied in blocks, which may reach this far past their end. */
const OVERRUN = 128

export function get(slot: Walker): i32 {
  return word(0, slot)
}

export function set(slot: Walker, value: i32): void {
  setWord(0, slot, value)
}

/** Reads a word that holds an address. */
export function pointer(structure: usize, index: i32): usize {
  return usize(word(structure, index))
}

export function addBits(structure: usize, index: i32, bits: i32): void {
  setWord(structure, index, word(structure, index) | bits)
}

/** Adds to a count that takes two words, and returns it. */
export function increment(structure: usize, index: i32): i64 {
  const count = load<i64>(structure + (usize(index) << 2)) + 1
  store<i64>(structure + (usize(index) << 2), count)
  return count
}

/** The address of an offset in a region. */
export function addressIn(region: Walker, offset: i32): usize {
  return usize(get(region + Growing.Start) + offset)
}

export function used(region: Walker): i32 {
  return get(region + Growing.Used)
}

export function setUsed(region: Walker, size: i32): void {
  set(region + Growing.Used, size)
}

function grow(region: Walker, least: i32): void {
  const size = max(least, 2 * get(region + Growing.Size))
  const start = allocate(size)
  memory.copy(start, addressIn(region, 0), used(region))
  set(region + Growing.Start, i32(start))
  set(region + Growing.Size, size)
}

/** Makes room for more bytes, and gives their address. */
export function reserve(region: Walker, size: i32): usize {
  if (used(region) + size + OVERRUN > get(region + Growing.Size)) grow(region, used(region) + size + OVERRUN)
  return addressIn(region, used(region))
}

/** The same for text that does not come from the input, whose room stays. */
export function reserveText(size: i32): usize {
  return inline.always(reserve(Walker.Text, size + get(Walker.InputSize)))
}
