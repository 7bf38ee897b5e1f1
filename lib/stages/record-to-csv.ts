/**
 * @file `recordToCsv()` writes plain objects as CSV.
 *
 *     records.pipe(recordToCsv({ columns: ['id', 'name'] })) // { id: 1, name: 'a,b' } → 1,"a,b"
 *
 * Logic: `formats/csv/csv-writer.ts`.
 */
import { checkOptions, CSV_OPTIONS } from '../core/options.js'
import { createStage } from '../core/stage.js'
import { Reporter } from '../core/reporter.js'
import type { RecordInput, Stage } from '../core/stage-types.js'
import { CsvWriter, type RecordToCsvOptions } from '../formats/csv/csv-writer.js'

/**
 * Plain objects → CSV. Without `columns`, rows wait in a temporary file until every key is known, unless the stage
 * before is an `elementToRecord` that has them.
 */
export function recordToCsv(options: RecordToCsvOptions = {}): Stage<RecordInput, Buffer> {
  checkOptions('recordToCsv', options, CSV_OPTIONS, 'columns', 'maxColumns', 'onProblem')
  const requested = (): boolean => options.escapeFormulas ?? options.excel ?? false
  return createStage({
    name: 'recordToCsv',
    takes: 'records',
    gives: 'bytes',
    makeLogic: ({ watch, upstream }) =>
      new CsvWriter(options, new Reporter({ ...watch(options), requested }), upstream),
  })
}
