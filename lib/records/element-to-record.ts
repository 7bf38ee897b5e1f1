import type { Transform } from 'node:stream'
import { checkOptions, ERROR_OPTIONS } from '../core/options.js'
import { Reporter, type ErrorOptions } from '../core/reporter.js'
import { objectStage } from '../core/object-stage.js'
import { handleElement } from '../elements/element-stage.js'
import { RecordMapper } from './mapper.js'
import { reportUnmatched } from './misses.js'
import { RECORD_OPTIONS, type RecordOf, type RecordOptions } from './record.js'

/** The options of `elementToRecord`. */
export interface ElementToRecordOptions extends RecordOptions, ErrorOptions {}

/** A Transform whose output has a known type when it is iterated. */
export type TypedTransform<Output> = { [Symbol.asyncIterator](): AsyncIterableIterator<Output> } & Transform

/** The keys that every record from a stage has, so that `recordToCsv` can start at once when the stage is piped to it. */
export const fixedKeys = new WeakMap<object, readonly string[]>()

/** Elements → plain objects. */
export function elementToRecord<const Options extends ElementToRecordOptions = Record<never, never>>(
  options: Options & ElementToRecordOptions = {} as Options,
): TypedTransform<RecordOf<Options>> {
  checkOptions('elementToRecord', options, [...RECORD_OPTIONS, ...ERROR_OPTIONS])
  const mapper = new RecordMapper(options)
  const reporter = new Reporter(options)
  const stage = objectStage({
    write(element, emit) {
      handleElement('elementToRecord', element, reporter, (view) => {
        for (const record of mapper.map(view)) emit(record)
      })
    },
    end() {
      if (mapper.sample.paths.length > 0) reportUnmatched(mapper.misses, reporter)
    },
  })
  if (mapper.keys) fixedKeys.set(stage, mapper.keys)
  return stage as TypedTransform<RecordOf<Options>>
}
