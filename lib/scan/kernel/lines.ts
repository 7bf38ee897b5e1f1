import { Byte, Slot } from '../abi'
import { matching } from './bytes'
import { set } from './state'

function before(at: usize, to: usize): i32 {
  return to - at < 16 ? (1 << (<i32>(to - at))) - 1 : 0xffff
}

/** Counts LF, CRLF and lone CR, and leaves the address after the last of them in `Slot.LineStart`. */
export function countLines(from: usize, to: usize): i32 {
  let count = 0
  let lastBlock = from
  let lastBreaks = 0
  for (let at = from; at < to; at += 16) {
    const bytes = v128.load(at)
    const loneCr = v128.andnot(matching(bytes, Byte.Cr), matching(v128.load(at, 1), Byte.Lf))
    const breaks = i8x16.bitmask(v128.or(matching(bytes, Byte.Lf), loneCr)) & before(at, to)
    count += popcnt(breaks)
    lastBlock = select(at, lastBlock, breaks)
    lastBreaks = select(breaks, lastBreaks, breaks)
  }
  set(Slot.LineStart, <i32>lastBlock + 32 - clz(lastBreaks))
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
