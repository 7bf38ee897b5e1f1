/**
 * @file `recordToJsonl()` writes plain objects as JSON Lines.
 *
 *     records.pipe(recordToJsonl()) // { id: 1n } → {"id":1}
 *
 * Logic: `toJson` in `records/values.ts`.
 */
import { byteStage } from '../core/byte-stage.js'
import { checkOptions } from '../core/options.js'
import type { Stage } from '../core/stage-types.js'
import { TextBatch } from '../core/text-batch.js'
import { asRecord, toJson } from '../records/values.js'

/** Plain objects → JSON Lines. */
export function recordToJsonl(options: Record<string, never> = {}): Stage<object, Buffer> {
  checkOptions('recordToJsonl', options)
  const batch = new TextBatch()
  const write = (record: unknown): readonly Buffer[] => batch.add(`${toJson(asRecord(record, 'recordToJsonl'))}\n`)
  return byteStage(
    'recordToJsonl',
    { write, flushWhenIdle: () => batch.take(), end: () => batch.take() },
    { writableObjectMode: true },
  )
}
