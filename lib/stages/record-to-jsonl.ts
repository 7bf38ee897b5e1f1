/**
 * @file `recordToJsonl()` writes plain objects as JSON Lines.
 *
 *     records.pipe(recordToJsonl()) // { id: 1n } → {"id":1}
 *
 * Logic: `formats/json/jsonl-writer.ts`.
 */
import { checkOptions } from '../core/options.js'
import { createStage } from '../core/stage.js'
import { JsonlWriter } from '../formats/json/jsonl-writer.js'
import type { RecordInput, Stage } from '../core/stage-types.js'

/** Plain objects → JSON Lines. */
export function recordToJsonl(options: Record<string, never> = {}): Stage<RecordInput, Buffer> {
  checkOptions('recordToJsonl', options)
  return createStage({
    name: 'recordToJsonl',
    takes: 'records',
    gives: 'bytes',
    makeLogic: () => new JsonlWriter(),
  })
}
