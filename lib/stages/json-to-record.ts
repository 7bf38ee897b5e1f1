/**
 * @file `jsonToRecord()` parses a JSON array or JSON Lines into flat records.
 *
 *     source.pipe(jsonToRecord()) // [{"a":{"b":1}}] → { 'a/b': 1 }
 *
 * Logic: `formats/json/json-input.ts`.
 */
import type { Chunk } from '../core/chunks.js'
import type { Limits } from '../core/limits.js'
import { checkOptions } from '../core/options.js'
import { Reporter, type ProblemOptions } from '../core/reporter.js'
import { createStage } from '../core/stage.js'
import { draining } from '../core/steps.js'
import type { Stage } from '../core/stage-types.js'
import { JsonInput } from '../formats/json/json-input.js'
import type { JsonRecord } from '../records/record.js'
import { exactNumber } from '../records/values.js'
import type { EncodingOptions } from '../repair/transcoder.js'

/** The options of `jsonToRecord`. */
export interface JsonToRecordOptions
  extends ProblemOptions, EncodingOptions, Pick<Limits, 'maxRecordSize' | 'maxDepth'> {
  /** The keys that lead to the array of records, such as `data/items`. Default: the top. */
  select?: string
  /** Accepts a `select` that matches nothing. */
  allowEmpty?: boolean
  /** With `'jsonl'`, an array at the top is one record, and not a list of them. */
  from?: 'json' | 'jsonl'
  /** Keeps objects nested, in place of flattening them to paths. */
  nested?: boolean
  /** `'auto'` (the default) gives a number, or its digits as a string if a number would lose some. */
  numbers?: 'auto' | 'string'
}

const OPTIONS = ['select', 'allowEmpty', 'from', 'nested', 'numbers', 'encoding', 'onProblem'] as const

/** A JSON array of any size, or JSON Lines → records. */
export function jsonToRecord(options: JsonToRecordOptions = {}): Stage<Chunk, JsonRecord> {
  checkOptions('jsonToRecord', options, OPTIONS, 'maxRecordSize', 'maxDepth')
  const toNumber = options.numbers === 'string' ? String : exactNumber
  return createStage({
    name: 'jsonToRecord',
    takes: 'bytes',
    gives: 'records',
    makeLogic({ watch }) {
      const queue: JsonRecord[] = []
      const add = (record: unknown): unknown => queue.push(record as JsonRecord)
      return draining(new JsonInput(options, new Reporter(watch(options)), toNumber, add), queue)
    },
  })
}
