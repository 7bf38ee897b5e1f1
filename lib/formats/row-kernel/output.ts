// What all the writers of rows share. A function that writes returns the end of its bytes, or 0 if the row is given up.
import { RowFlag, RowStatus, Slot } from '../../parser/kernel/constants'
import { copyBytes } from '../../parser/kernel/bytes'
import { address, get } from '../../parser/kernel/state'

/** Room for a plain value and its delimiters. */
export const PLAIN_ROOM: usize = 48
export let outputEnd: usize = 0
/** Why the row was given up. */
export let refusal = RowStatus.Declined

export function has(flag: RowFlag): bool {
  return (get(Slot.RowFlags) & flag) != 0
}

export function lacksRoom(out: usize, size: usize): bool {
  if (out + size <= outputEnd) return false
  refusal = RowStatus.OutputFull
  return true
}

/** Gives the place for the next row, which has room for the prefix and a little more. */
export function beginRow(): usize {
  const start = address(Slot.Output) + address(Slot.OutputUsed)
  outputEnd = address(Slot.Output) + address(Slot.OutputSize)
  refusal = RowStatus.Declined
  return lacksRoom(start, address(Slot.PrefixLength) + PLAIN_ROOM) ? 0 : start
}

export function putBytes(out: usize, from: usize, length: usize): usize {
  inline.always(copyBytes(out, from, length))
  return out + length
}

export function putPrefix(out: usize): usize {
  return inline.always(putBytes(out, address(Slot.Prefix), address(Slot.PrefixLength)))
}
