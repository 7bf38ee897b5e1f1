import type { Transform } from 'node:stream'
import type { EncodingOptions } from '../bytes/transcoder.js'
import type { Limits } from '../core/limits.js'
import { checkOptions } from '../core/options.js'
import { Reporter, type ProblemOptions } from '../core/reporter.js'
import { queueStage } from '../core/stage.js'
import { JsonIntake } from './json-intake.js'
import type { AnyRecord } from './record.js'
import { exactNumber } from './values.js'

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

/** A JSON array of any size, or JSON Lines → records. */
export function jsonToRecord(options: JsonToRecordOptions = {}): Transform {
  checkOptions('jsonToRecord', options, [
    'select',
    'allowEmpty',
    'from',
    'nested',
    'numbers',
    'encoding',
    'maxRecordSize',
    'maxDepth',
    'onProblem',
  ])
  const queue: AnyRecord[] = []
  const intake = new JsonIntake(
    options,
    new Reporter(options),
    options.numbers === 'string' ? String : exactNumber,
    (record) => queue.push(record),
  )
  return queueStage(intake, queue)
}
