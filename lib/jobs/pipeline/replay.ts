// Writes the records that have waited for their common shape.

import { CHUNK_SIZE } from '../../core/stage-logic.js'
import { Cell } from '../../formats/csv/csv-dialect.js'
import { TypedJson } from '../../formats/json/typed-json.js'
import { Block } from '../../formats/row-buffer.js'
import { Tape, ValueKind } from '../../parser/index.js'
import { FieldShape } from '../../records/inference/record-shape.js'
import { RecordSpool } from '../../records/inference/record-spool.js'
import { ABSENT, SpooledRecords } from '../../records/inference/spooled-records.js'

/** The spooled records as JSON Lines. A block lasts until the next is asked for. */
export function* replayAsJson(spool: RecordSpool): Generator<Block> {
  const batches = spool.read()
  const json = new TypedJson(spool.shape)
  for (const records of batches) {
    for (let at = 0; at < records.words.length; at = records.next(at)) {
      json.addRecord(records, at)
      if (json.out.size < 4 * CHUNK_SIZE) continue
      yield { bytes: json.out.view, width: 0 }
      json.out.clear()
    }
  }
  yield { bytes: json.out.view, width: 0 }
}

/** The texts of each spooled record, in the order of the shape's fields. A list or an object is JSON. */
export function* replayAsCells(spool: RecordSpool, batches: Iterable<SpooledRecords>): Generator<Cell[]> {
  const fields = [...spool.shape.fields.values()]
  const places = new Int32Array(spool.shape.all.length)
  const json = new TypedJson(spool.shape)
  for (const records of batches) {
    const strings = new Tape(records.bytes, records.words)
    const cellOf = (field: FieldShape): Cell => {
      const at = places[field.id]
      places[field.id] = ABSENT
      if (records.isNull(at)) return null
      if (field.levels.length === 0 && !field.members) {
        if (field.needsConversion) {
          const cell = spool.shape.convert(records, at, field)
          return cell ? cell.bytes.toString('latin1', cell.start, cell.end) : null
        }
        const text = strings.string(records.start(at), records.end(at))
        return records.kind(at) === ValueKind.Json ? (JSON.parse(text) as string) : text
      }
      json.out.clear()
      json.addValue(records, at, field)
      return json.out.bytes.toString('utf8', 0, json.out.size)
    }
    for (let at = 0; at < records.words.length; at = records.next(at)) {
      records.findMembers(at, places)
      yield fields.map(cellOf)
    }
  }
}
