import { Byte, Slot } from './constants'
import { matching } from './bytes'
import { set } from './state'

/** One bit for each of the sixteen bytes at `at` that lie before `to`. */
function before(at: usize, to: usize): i32 {
  return (1 << min(i32(to - at), 16)) - 1
}

/** Marks the LFs and the lone CRs among sixteen bytes. */
function lineEnds(at: usize): v128 {
  const bytes = v128.load(at)
  return v128.or(matching(bytes, Byte.Lf), v128.andnot(matching(bytes, Byte.Cr), matching(v128.load(at, 1), Byte.Lf)))
}

const BATCH: usize = 1024

/** Counts the LFs in a batch of bytes, or returns -1 if it has a CR. */
function countLineFeeds(from: usize): i32 {
  let counts = i8x16.splat(0)
  let returns = counts
  for (let at = from; at < from + BATCH; at += 32) {
    const first = v128.load(at)
    const second = v128.load(at, 16)
    counts = i8x16.sub(counts, i8x16.add(matching(first, Byte.Lf), matching(second, Byte.Lf)))
    returns = v128.or(returns, v128.or(matching(first, Byte.Cr), matching(second, Byte.Cr)))
  }
  if (v128.any_true(returns)) return -1
  const sums = i32x4.extadd_pairwise_i16x8_u(i16x8.extadd_pairwise_i8x16_u(counts))
  const low = i32x4.extract_lane(sums, 0) + i32x4.extract_lane(sums, 1)
  return low + i32x4.extract_lane(sums, 2) + i32x4.extract_lane(sums, 3)
}

/** Counts line ends, and leaves the address after the last of them in `Slot.LineStart`. */
export function countLines(from: usize, to: usize): i32 {
  let count = 0
  let at = from
  // Every byte of the input passes here. Counting LFs alone takes fewer instructions, and is right where no CR is.
  for (; at + BATCH <= to; at += BATCH) {
    const feeds = countLineFeeds(at)
    if (feeds < 0) break
    count += feeds
  }
  for (; at < to; at += 16) count += popcnt(i8x16.bitmask(lineEnds(at)) & before(at, to))
  let last = 0
  while (count > 0 && last == 0) last = i8x16.bitmask(lineEnds((at -= 16))) & before(at, to)
  set(Slot.LineStart, i32(at) + 32 - clz(last))
  return count
}

/** Counts the bytes that begin a UTF-8 character. */
export function countCharacters(from: usize, to: usize): i32 {
  let count = 0
  for (let at = from; at < to; at += 16) {
    count += popcnt(i8x16.bitmask(i8x16.gt_s(v128.load(at), i8x16.splat(-65))) & before(at, to))
  }
  return count
}
