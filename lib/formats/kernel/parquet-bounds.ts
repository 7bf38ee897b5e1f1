// Finds the smallest and the largest PLAIN value of a page, as `ColumnBounds` does. `Result.Least` and `Result.Most` are their addresses.
import { Bound, Result } from '../kernel-layout'

function noteResults(least: usize, most: usize): void {
  store<usize>(Result.Least << 2, least)
  store<usize>(Result.Most << 2, most)
}

export function findInt64Bounds(start: usize, end: usize): void {
  let least = start
  let most = start
  for (let at = start; at < end; at += 8) {
    if (load<i64>(at) > load<i64>(most)) most = at
    else if (load<i64>(at) < load<i64>(least)) least = at
  }
  noteResults(least, most)
}

function compareTexts(left: usize, right: usize): i32 {
  const leftLength = min<i32>(load<i32>(left), Bound.KeptBytes)
  const rightLength = min<i32>(load<i32>(right), Bound.KeptBytes)
  const shared = usize(min(leftLength, rightLength))
  for (let done: usize = 0; done < shared; done += 16) {
    const differences = i8x16.bitmask(i8x16.ne(v128.load(left + done, 4), v128.load(right + done, 4)))
    const first = done + usize(ctz(differences))
    if (differences != 0 && first < shared) return i32(load<u8>(left + first, 4)) - i32(load<u8>(right + first, 4))
  }
  return leftLength - rightLength
}

export function findTextBounds(start: usize, end: usize): void {
  let least = start
  let most = start
  for (let at = start; at < end; at += 4 + usize(load<u32>(at))) {
    if (inline.always(compareTexts(at, most)) > 0) most = at
    else if (inline.always(compareTexts(at, least)) < 0) least = at
  }
  noteResults(least, most)
}
