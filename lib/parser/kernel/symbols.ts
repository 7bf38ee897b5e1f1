// A hash table from a table number and a name to a number. It never forgets, and refuses new names when it is full.
import { Size, Slot } from './constants'
import { copyBytes, hashBytes, sameBytes } from './bytes'
import { address, setWord, word } from './state'

const enum Entry {
  Value,
  Table,
  Length,
  Successor,
  /** The address of its place in the hash table. */
  Slot,
  Count,
}

const ENTRY_SIZE: usize = (<usize>Entry.Count) << 2
let entries = 0
let stored: usize = (<usize>Size.SymbolSlots) << 2

function sizeOfEntry(length: usize): usize {
  return (ENTRY_SIZE + length + 3) & ~3
}

function isEntryFor(entry: usize, table: i32, name: usize, length: usize): bool {
  if (word(entry, Entry.Table) != table || usize(word(entry, Entry.Length)) != length) return false
  return inline.always(sameBytes(entry + ENTRY_SIZE, name, length))
}

function findSlot(table: i32, name: usize, length: usize): usize {
  let index = inline.always(hashBytes(name, length, table))
  while (true) {
    const slot = address(Slot.Symbols) + (usize(index++ & (Size.SymbolSlots - 1)) << 2)
    const entry = load<usize>(slot)
    if (entry == 0 || inline.always(isEntryFor(entry, table, name, length))) return slot
  }
}

/** The entry for a name, or 0. */
export function findSymbol(table: i32, name: usize, length: usize): usize {
  return load<usize>(inline.always(findSlot(table, name, length)))
}

/** As `findSymbol`, but first tries the entry that followed `previous` last time. Records mostly keep their order. */
export function findSymbolAfter(previous: usize, table: i32, name: usize, length: usize): usize {
  const expected: usize = previous == 0 ? 0 : usize(word(previous, Entry.Successor))
  if (expected != 0 && inline.always(isEntryFor(expected, table, name, length))) return expected
  const entry = findSymbol(table, name, length)
  if (previous != 0) setWord(previous, Entry.Successor, i32(entry))
  return entry
}

/** The value of an entry, or 0 if there is none. */
export function symbolValue(entry: usize): i32 {
  return entry == 0 ? 0 : word(entry, Entry.Value)
}

/** Stores a value and returns its entry, or 0 if there is no room. */
export function setSymbol(table: i32, name: usize, length: usize, value: i32): usize {
  const slot = findSlot(table, name, length)
  let entry = load<usize>(slot)
  if (entry == 0) {
    const size = sizeOfEntry(length)
    if (entries >= Size.SymbolSlots / 2 || stored + size > <usize>Size.SymbolStore) return 0
    entry = address(Slot.Symbols) + stored
    stored += size
    entries++
    setWord(entry, Entry.Table, table)
    setWord(entry, Entry.Length, <i32>length)
    setWord(entry, Entry.Successor, 0)
    setWord(entry, Entry.Slot, i32(slot))
    copyBytes(entry + ENTRY_SIZE, name, length)
    store<usize>(slot, entry)
  }
  setWord(entry, Entry.Value, value)
  return entry
}

/** Empties the table, in a time that depends on its entries and not on its size. */
export function forgetSymbols(): void {
  for (let entry = address(Slot.Symbols) + (usize(Size.SymbolSlots) << 2); entries > 0; entries--) {
    store<usize>(usize(word(entry, Entry.Slot)), 0)
    entry += sizeOfEntry(usize(word(entry, Entry.Length)))
  }
  stored = usize(Size.SymbolSlots) << 2
}
