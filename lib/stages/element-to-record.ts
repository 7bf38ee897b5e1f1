/**
 * @file `elementToRecord()` turns each element into a plain object.
 *
 *     elements.pipe(elementToRecord()) // <r id="1"><n>x</n></r> → { '@id': '1', n: 'x' }
 *
 * Logic: `records/mapper.ts`, with one file for each shape of record in `records/shaping/`.
 */
import { checkOptions, ERROR_OPTIONS, RECORD_OPTIONS } from '../core/options.js'
import { Reporter, type ErrorOptions } from '../core/reporter.js'
import type { KnownFields } from '../core/stage-logic.js'
import { createStage } from '../core/stage.js'
import type { KnownOptions, Stage } from '../core/stage-types.js'
import type { XmlElement } from '../elements/element.js'
import { RecordMapper } from '../records/mapper.js'
import { RecordMaker } from '../records/record-maker.js'
import type { RecordOf, RecordOptions } from '../records/record.js'
import type { ValidateOptions } from '../records/validation.js'

/** The options of `elementToRecord`. */
export interface ElementToRecordOptions extends RecordOptions, ValidateOptions, ErrorOptions {}

/** Elements → plain objects. */
export function elementToRecord<const Options extends ElementToRecordOptions = Record<never, never>>(
  options: KnownOptions<Options, ElementToRecordOptions> = {} as KnownOptions<Options, ElementToRecordOptions>,
): Stage<XmlElement, RecordOf<Options>> {
  checkOptions('elementToRecord', options, RECORD_OPTIONS, ERROR_OPTIONS, 'validate')
  const fields = (): KnownFields => {
    const { keys, types } = new RecordMapper(options)
    // A schema may give other keys than it is given.
    return options.validate ? { types } : { keys, types }
  }
  return createStage({
    name: 'elementToRecord',
    takes: 'elements',
    gives: 'records',
    makeLogic: ({ watch }) => new RecordMaker(options, new Reporter(watch(options))),
    fields,
  }) as Stage<XmlElement, RecordOf<Options>>
}
