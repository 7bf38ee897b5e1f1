// The columns of a row. Those that are not named are placed by the host, when a record first has a value for them.
import { Node, Slot } from '../../parser/kernel/constants'
import { findColumn } from './host'
import { Found, isFound, nodeAt, Occurrence, OCCURRENCE_SIZE, occurrencesEnd } from './match-record'
import { address, setWord, word } from '../../parser/kernel/state'

export function columnNode(column: i32): i32 {
  return word(address(Slot.Columns), column)
}

/** Makes sure that a node has its column, and with that its key and its type. */
export function isPlaced(node: i32): bool {
  if (word(nodeAt(node), Node.Column) >= 0) return true
  const column = findColumn(node)
  setWord(nodeAt(node), Node.Column, column)
  return column >= 0
}

/** The same for every field of the record. */
export function placeFields(): bool {
  for (let occurrence = address(Slot.Occurrences); occurrence < occurrencesEnd; occurrence += OCCURRENCE_SIZE) {
    if (isFound(occurrence, Found.Value) && !inline.always(isPlaced(word(occurrence, Occurrence.Node)))) return false
  }
  return true
}
