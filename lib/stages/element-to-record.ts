/**
 * @file `elementToRecord()` turns each element into a plain object.
 *
 *     elements.pipe(elementToRecord()) // <r id="1"><n>x</n></r> → { '@id': '1', n: 'x' }
 *
 * Logic: `records/mapper.ts`, with one file for each shape of record in `records/shaping/`.
 */
import type { Transform } from 'node:stream'
import { byteStage } from '../core/byte-stage.js'
import { checkOptions, ERROR_OPTIONS, RECORD_OPTIONS } from '../core/options.js'
import { Reporter, type ErrorOptions } from '../core/reporter.js'
import { NOTHING } from '../core/stage-logic.js'
import { handleElement } from '../elements/element-stage.js'
import { fixedKeys } from '../records/columns.js'
import { RecordMapper } from '../records/mapper.js'
import type { AnyRecord, RecordOf, RecordOptions } from '../records/record.js'
import { reportUnmatched } from '../records/unmatched-paths.js'

/** The options of `elementToRecord`. */
export interface ElementToRecordOptions extends RecordOptions, ErrorOptions {}

/** A Transform whose output has a known type when it is iterated. */
export type TypedTransform<Output> = { [Symbol.asyncIterator](): AsyncIterableIterator<Output> } & Transform

/** Elements → plain objects. */
export function elementToRecord<const Options extends ElementToRecordOptions = Record<never, never>>(
  options: Options & ElementToRecordOptions = {} as Options,
): TypedTransform<RecordOf<Options>> {
  checkOptions('elementToRecord', options, RECORD_OPTIONS, ERROR_OPTIONS)
  const mapper = new RecordMapper(options)
  const reporter = new Reporter(options)
  const write = (element: unknown): Iterable<AnyRecord> => {
    let records: Iterable<AnyRecord> = NOTHING
    handleElement('elementToRecord', element, reporter, (view) => void (records = mapper.map(view)))
    return records
  }
  const end = (): Iterable<AnyRecord> => {
    if (mapper.sample.paths.length > 0) reportUnmatched(mapper.unmatchedPaths, reporter)
    return NOTHING
  }
  // One element can give any number of records, so this stage has to be able to pause between them.
  const stage = byteStage({ write, end }, { objectMode: true, writableObjectMode: true })
  if (mapper.keys) fixedKeys.set(stage, mapper.keys)
  return stage as TypedTransform<RecordOf<Options>>
}
