/**
 * @file `elementToRecord()` turns each element into a plain object.
 *
 *     elements.pipe(elementToRecord()) // <r id="1"><n>x</n></r> → { '@id': '1', n: 'x' }
 *
 * Logic: `records/mapper.ts`, with one file for each shape of record in `records/shaping/`.
 */
import { byteStage } from '../core/byte-stage.js'
import { checkOptions, ERROR_OPTIONS, RECORD_OPTIONS } from '../core/options.js'
import { Reporter, type ErrorOptions } from '../core/reporter.js'
import { NOTHING } from '../core/stage-logic.js'
import type { KnownOptions, Stage } from '../core/stage-types.js'
import { handleElement } from '../elements/element-stage.js'
import type { XmlElement } from '../elements/element.js'
import { fixedKeys } from '../records/columns.js'
import { RecordMapper } from '../records/mapper.js'
import type { AnyRecord, RecordOf, RecordOptions } from '../records/record.js'
import { reportUnmatched } from '../records/unmatched-paths.js'

/** The options of `elementToRecord`. */
export interface ElementToRecordOptions extends RecordOptions, ErrorOptions {}

/** Elements → plain objects. */
export function elementToRecord<const Options extends ElementToRecordOptions = Record<never, never>>(
  options: KnownOptions<Options, ElementToRecordOptions> = {} as KnownOptions<Options, ElementToRecordOptions>,
): Stage<XmlElement, RecordOf<Options>> {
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
  const stage = byteStage(
    'elementToRecord',
    { write, end, close: () => mapper.close() },
    { objectMode: true, writableObjectMode: true },
  )
  if (mapper.keys) fixedKeys.set(stage, mapper.keys)
  return stage as Stage<XmlElement, RecordOf<Options>>
}
