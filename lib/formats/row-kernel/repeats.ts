// Follows the occurrences of a path that repeats, one level at a time, for writing them as lists within lists.
import { Node } from '../../parser/kernel/constants'
import { nodeAt, Occurrence, RECORD_NODE } from './match-record'
import { setWord, word } from '../../parser/kernel/state'

const MAX_PATH = 64
const path = memory.data(MAX_PATH << 2)

let pathLength = 0

export function isRepeated(node: i32): bool {
  for (; node != RECORD_NODE; node = word(nodeAt(node), Node.Parent)) {
    if (word(nodeAt(node), Node.First) != word(nodeAt(node), Node.Last)) return true
    if (word(nodeAt(node), Node.IsArray) != 0) return true
  }
  return false
}

/** Lists the nodes from `node` up to the record, and returns the level of the record, or -1 if that is too far. */
export function tracePath(node: i32): i32 {
  let length = 0
  for (; node != 0 && length < MAX_PATH; node = word(nodeAt(node), Node.Parent)) {
    setWord(nodeAt(node), Node.Cursor, word(nodeAt(node), Node.First))
    setWord(path, length++, node)
  }
  pathLength = length
  return node == 0 ? length - 1 : -1
}

/** The step that a level of the traced path is, counted from 1. */
export function stepAt(level: i32): i32 {
  return pathLength - 1 - level
}

/** The node at a level of the traced path. Level 0 is its end. */
export function nodeOnPath(level: i32): usize {
  return nodeAt(word(path, level))
}

export function isUnder(occurrence: usize, parent: usize): bool {
  return occurrence != 0 && usize(word(occurrence, Occurrence.Parent)) == parent
}

export function nextOf(occurrence: usize): usize {
  return usize(word(occurrence, Occurrence.Next))
}

/** Whether the first occurrence of a path under `parent` starts a list. */
export function startsList(occurrence: usize, parent: usize): bool {
  return isUnder(nextOf(occurrence), parent) || word(nodeAt(word(occurrence, Occurrence.Node)), Node.IsArray) != 0
}

/** Whether an element of the traced path leads to the path's end. If not, the cursors below it pass what it holds. */
export function reachesEnd(level: i32, element: usize): bool {
  const end = usize(word(element, Occurrence.End))
  const next = usize(word(nodeOnPath(0), Node.Cursor))
  if (next != 0 && next < end) return true
  while (--level > 0) {
    let cursor = usize(word(nodeOnPath(level), Node.Cursor))
    while (cursor != 0 && cursor < end) cursor = nextOf(cursor)
    setWord(nodeOnPath(level), Node.Cursor, i32(cursor))
  }
  return false
}
