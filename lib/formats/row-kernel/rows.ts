// Writes a record as a row straight from its tokens, or declines it and leaves it to the host.
import { Byte, RowFlag, RowStatus, Slot } from '../../parser/kernel/constants'
import { putCsvRow } from './csv-rows'
import { putJsonRow } from './json-rows'
import { matchRecord, repeats } from './match-record'
import { beginRow, has, refusal } from './output'
import { putSpooledRow } from './spooled-rows'
import { address, get, set } from '../../parser/kernel/state'
import { put } from '../../parser/kernel/decoding'
import { putXmlRow } from './xml-rows'

function putRow(start: usize, record: usize): usize {
  if (has(RowFlag.Xml)) return putXmlRow(start, record)
  if (!matchRecord(record)) return 0
  // Named columns of JSON are tested one by one, since some may be declared lists.
  if (repeats && has(RowFlag.DeclineRepeats) && (has(RowFlag.Discover) || !has(RowFlag.Json))) return 0
  if (has(RowFlag.Spooled)) return putSpooledRow(start)

  return has(RowFlag.Json) ? putJsonRow(start) : putCsvRow(start)
}

/** Appends the row for the record that starts at a token. */
export function writeOneRow(record: usize): RowStatus {
  if (get(Slot.RowsLeft) == 0) return RowStatus.Declined
  const start = beginRow()
  const end: usize = start == 0 ? 0 : putRow(start, record)
  if (end == 0) return refusal
  set(Slot.OutputUsed, i32((has(RowFlag.Spooled) ? end : put(end, Byte.Lf)) - address(Slot.Output)))
  set(Slot.RowsLeft, get(Slot.RowsLeft) - 1)
  return RowStatus.Written
}
