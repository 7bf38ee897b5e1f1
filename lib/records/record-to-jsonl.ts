import type { Transform } from 'node:stream'
import { TextBatch } from '../core/batch.js'
import { checkOptions } from '../core/options.js'
import { engineStage } from '../core/stage.js'
import { asRecord, toJson } from './values.js'

/** Plain objects → JSON Lines. */
export function recordToJsonl(options: Record<string, never> = {}): Transform {
  checkOptions('recordToJsonl', options, [])
  const batch = new TextBatch()
  const write = (record: unknown): readonly Buffer[] => batch.add(`${toJson(asRecord(record, 'recordToJsonl'))}\n`)
  return engineStage({ write, idle: () => batch.take(), end: () => batch.take() }, { writableObjectMode: true })
}
