// Decodes one block of bzip2, in AssemblyScript: Huffman codes, move-to-front, the Burrows–Wheeler transform, and runs.
import { BlockFault, Bzip2Memory } from '../bzip2-layout'

const MAX_BLOCK = 900_000
const MAX_TABLES = 6
const MAX_CODE_LENGTH = 20
const GROUP_SIZE = 50
/** A code of up to this many bits is found with one lookup. */
const QUICK_BITS = 10

/** The parts of a Huffman table, in bytes. */
const enum Table {
  /** For each run of `QUICK_BITS` bits: its symbol times 32 plus its length, or 0. */
  Quick = 0,
  /** For each length: the first code that is too large for it, and what to add to a code for its place in `Symbols`. */
  Limits = 2048,
  Offsets = 2176,
  Symbols = 2304,
  Size = 3072,
}

const TABLES: usize = 0x2000
const SELECTORS: usize = 0x8000
const LENGTHS: usize = 0x10000
const COUNTS: usize = 0x10400
/** The byte values in use, the most recent first. */
const RECENT: usize = 0x10900
/** For each index below 16, the shuffle that moves that lane to the front. */
const SHUFFLES: usize = 0x10b00
const CHECKSUMS: usize = 0x11000

for (let index: usize = 0; index < 256; index++) {
  const lane = index & 15
  store<u8>(SHUFFLES + index, lane == 0 ? index >> 4 : lane <= index >> 4 ? lane - 1 : lane)
  let entry = u32(index) << 24
  for (let step = 0; step < 8; step++) entry = (entry << 1) ^ (i32(entry) < 0 ? 0x04c11db7 : 0)
  store<u32>(CHECKSUMS + (index << 2), entry)
}

/** Where reading has got to in the input, and where that ends, in bits. */
let position: u32 = 0
let end: u32 = 0
// The state of `writeOutput`.
let link: u32 = 0
let left = 0
let previous = -1
let runLength = 0
let checksum: u32 = 0

function peekAt(bit: u32, count: i32): u32 {
  return (bswap<u32>(load<u32>(usize(bit >> 3), Bzip2Memory.Input)) << (bit & 7)) >> (32 - count)
}

function read(count: i32): i32 {
  position += count
  return i32(peekAt(position - count, count))
}

function linkAt(index: i32): usize {
  return usize(Bzip2Memory.Links) + (usize(index) << 2)
}

/** Lists the byte values in use in `RECENT`, and returns how many there are. */
function readAlphabet(): i32 {
  let count = 0
  const rows = read(16)
  for (let row = 0; row < 16; row++) {
    const columns = rows & (0x8000 >> row) ? read(16) : 0
    for (let column = 0; column < 16; column++)
      if (columns & (0x8000 >> column)) store<u8>(RECENT + usize(count++), 16 * row + column)
  }
  return count
}

function readSelectors(count: i32, tables: i32): bool {
  // One table in each four bits, the most recent lowest.
  let order = 0x543210
  for (let index = 0; index < count; index++) {
    let shift = 0
    while (read(1)) if ((shift += 4) >= 4 * tables) return false
    const table = (order >> shift) & 15
    order = (order & (-16 << shift)) | ((order & ((1 << shift) - 1)) << 4) | table
    store<u8>(SELECTORS + usize(index), table)
    if (position > end) return false
  }
  return true
}

function readLengths(symbols: i32): bool {
  for (let symbol = 0, length = read(5); symbol < symbols; symbol++) {
    while (true) {
      if (length < 1 || length > MAX_CODE_LENGTH || position > end) return false
      if (!read(1)) break
      length += read(1) ? -1 : 1
    }
    store<u8>(LENGTHS + usize(symbol), length)
  }
  return true
}

function buildTable(table: usize, symbols: i32): bool {
  memory.fill(table, 0, Table.Limits)
  for (let length = 1, code = 0, place = 0; length <= MAX_CODE_LENGTH; length++, code <<= 1) {
    store<i32>(table + (usize(length) << 2), place - code, Table.Offsets)
    for (let symbol = 0; symbol < symbols; symbol++) {
      if (load<u8>(LENGTHS + usize(symbol)) != length) continue
      if (code >= 1 << length) return false
      store<u16>(table + (usize(place++) << 1), symbol, Table.Symbols)
      const spare = QUICK_BITS - length
      for (let rest = 0; spare >= 0 && rest < 1 << spare; rest++)
        store<u16>(table + (usize((code << spare) | rest) << 1), (symbol << 5) | length)
      code++
    }
    store<i32>(table + (usize(length) << 2), code, Table.Limits)
  }
  return true
}

/** As an entry of `Table.Quick`, for a longer code. */
function findLongCode(table: usize, bit: u32): i32 {
  for (let length = QUICK_BITS + 1; length <= MAX_CODE_LENGTH; length++) {
    const code = i32(peekAt(bit, length))
    if (code >= load<i32>(table + (usize(length) << 2), Table.Limits)) continue
    const place = code + load<i32>(table + (usize(length) << 2), Table.Offsets)
    return (i32(load<u16>(table + (usize(place) << 1), Table.Symbols)) << 5) | length
  }
  return 0
}

/** Moves the byte at an index of `RECENT` to the front. The first sixteen are kept in a register, as `front`. */
function moveToFront(front: v128, index: usize): v128 {
  if (index < 16) return i8x16.swizzle(front, v128.load(SHUFFLES + (index << 4)))
  const value = load<u8>(RECENT + index)
  v128.store(RECENT, front)
  for (let at = RECENT + index; at >= RECENT + 16; at -= 16) v128.store(at - 15, v128.load(at - 16))
  return i8x16.replace_lane(i8x16.swizzle(front, v128.load(SHUFFLES + 240)), 0, value)
}

/** Puts the block's bytes, still transformed, into the links. Returns how many there are, or -1. */
function readSymbols(groups: i32, lastSymbol: i32): i32 {
  let front = v128.load(RECENT)
  let size = 0
  let runBit = 1
  for (let group = 0, bit = position; group < groups && position <= end; group++, position = bit) {
    const table = TABLES + usize(load<u8>(SELECTORS + usize(group))) * Table.Size
    for (let index = 0; index < GROUP_SIZE; index++) {
      let entry = i32(load<u16>(table + (usize(inline.always(peekAt(bit, QUICK_BITS))) << 1)))
      if (entry == 0 && (entry = findLongCode(table, bit)) == 0) {
        position = bit + MAX_CODE_LENGTH
        return -1
      }
      bit += entry & 31
      const symbol = entry >> 5
      let count = 1
      if (symbol < 2) {
        // The symbols 0 and 1 are the digits of a count of further copies of the last byte.
        count = runBit << symbol
        runBit <<= 1
      } else if (symbol == lastSymbol) {
        position = bit
        return size
      } else {
        front = inline.always(moveToFront(front, usize(symbol - 1)))
        runBit = 1
      }
      if (count > MAX_BLOCK - size) {
        position = bit
        return -1
      }
      const value = i32(i8x16.extract_lane_u(front, 0))
      store<i32>(COUNTS + (usize(value) << 2), load<i32>(COUNTS + (usize(value) << 2)) + count)
      for (let done = 0; done < count; done += 4) v128.store(linkAt(size + done), i32x4.splat(value))
      size += count
    }
  }
  return -1
}

/** Gives each link, above its byte, the index of the link that follows it in the original order. */
function linkBytes(size: i32): void {
  for (let at = COUNTS, total = 0; at < COUNTS + 1024; at += 4) {
    const count = load<i32>(at)
    store<i32>(at, total)
    total += count
  }
  for (let index = 0; index < size; index++) {
    const counter = COUNTS + (usize(load<u8>(linkAt(index))) << 2)
    const place = load<i32>(counter)
    store<i32>(counter, place + 1)
    store<i32>(linkAt(place), load<i32>(linkAt(place)) | (index << 8))
  }
}

function refuse(): BlockFault {
  return position > end ? BlockFault.Incomplete : BlockFault.Invalid
}

/** Reads the block that goes on at a bit of the input, after its mark and checksum. Returns the bit after it, or a fault. */
export function readBlock(start: u32, inputBits: u32): i32 {
  position = start
  end = inputBits
  const isRandomised = read(1)
  const origin = read(24)
  const symbols = readAlphabet() + 2
  const tables = read(3)
  const groups = read(15)
  if (symbols == 2 || tables < 2 || tables > MAX_TABLES || !readSelectors(groups, tables)) return refuse()
  for (let table = 0; table < tables; table++)
    if (!readLengths(symbols) || !buildTable(TABLES + usize(table) * Table.Size, symbols)) return refuse()
  memory.fill(COUNTS, 0, 1024)
  const size = readSymbols(groups, symbols - 1)
  if (origin >= size || position > end) return refuse()
  if (isRandomised) return BlockFault.Randomised
  linkBytes(size)
  link = load<u32>(linkAt(origin))
  left = size
  previous = -1
  runLength = 0
  checksum = 0xffffffff
  return i32(position)
}

function addToChecksum(sum: u32, value: i32): u32 {
  return (sum << 8) ^ load<u32>(CHECKSUMS + (usize((sum >> 24) ^ u32(value)) << 2))
}

/** Writes the next part of the block to the output, and returns its size. */
export function writeOutput(): i32 {
  let out = usize(Bzip2Memory.Output)
  const last = out + usize(Bzip2Memory.OutputSize - 256)
  let next = link
  let sum = checksum
  let before = previous
  let run = runLength
  let count = left
  for (; count > 0 && out < last; count--) {
    next = load<u32>(linkAt(next >> 8))
    const value = i32(next & 255)
    if (run < 4) {
      run = select<i32>(run + 1, 1, value == before)
      before = value
      store<u8>(out++, value)
      sum = inline.always(addToChecksum(sum, value))
      continue
    }
    // After four equal bytes comes the number of further ones.
    for (let copy = 0; copy < value; copy++) {
      store<u8>(out++, before)
      sum = inline.always(addToChecksum(sum, before))
    }
    run = 0
  }
  link = next
  checksum = sum
  previous = before
  runLength = run
  left = count
  return i32(out) - Bzip2Memory.Output
}

/** Whether the whole block has been written. */
export function isWritten(): bool {
  return left == 0
}

/** The checksum of what has been written. */
export function checksumSoFar(): u32 {
  return ~checksum
}
