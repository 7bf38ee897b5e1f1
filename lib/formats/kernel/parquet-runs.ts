// Parquet's hybrid of run-length encoding and bit packing, for levels and for the indexes of a dictionary.

/** Values are packed in groups of this many, and a run has at least as many. */
const GROUP = 8

let values: usize = 0
let areBytes = false

function valueAt(index: i32): u32 {
  return areBytes ? load<u8>(values + usize(index)) : load<u32>(values + (usize(index) << 2))
}

function endOfRun(start: i32, limit: i32): i32 {
  const value = inline.always(valueAt(start))
  let end = start + 1
  while (end < limit && inline.always(valueAt(end)) == value) end++
  return end
}

/** Where the next run starts, after whole groups. */
function endOfGroups(start: i32, count: i32): i32 {
  let end = start + GROUP
  while (end < count && inline.always(endOfRun(end, min(end + GROUP, count))) < end + GROUP) end += GROUP
  return min(end, count)
}

function putVarint(out: usize, value: u32): usize {
  for (; value >= 0x80; value >>= 7) store<u8>(out++, value | 0x80)
  store<u8>(out, value)
  return out + 1
}

/** The last group is filled up with zeros. */
function putPacked(out: usize, start: i32, end: i32, bits: i32): usize {
  const groups = (end - start + GROUP - 1) / GROUP
  out = putVarint(out, (groups << 1) | 1)
  let waiting: u64 = 0
  let waitingBits = 0
  for (let index = start; index < start + groups * GROUP; index++) {
    if (index < end) waiting |= u64(inline.always(valueAt(index))) << waitingBits
    store<u64>(out, waiting)
    waitingBits += bits
    out += usize(waitingBits >> 3)
    waiting >>= u64(waitingBits & ~7)
    waitingBits &= 7
  }
  return out
}

/** Encodes so many numbers of a byte or a word each, and returns the end of the output. */
export function encodeRuns(numbers: usize, count: i32, numberSize: i32, bits: i32, out: usize): usize {
  values = numbers
  areBytes = numberSize == 1
  for (let start = 0; start < count;) {
    let end = endOfRun(start, count)
    if (end - start >= GROUP) {
      out = putVarint(out, (end - start) << 1)
      store<u32>(out, valueAt(start))
      out += usize((bits + 7) >> 3)
    } else {
      end = endOfGroups(start, count)
      out = putPacked(out, start, end, bits)
    }
    start = end
  }
  return out
}
