/**
 * @file `recordToCsv()` writes plain objects as CSV.
 *
 *     records.pipe(recordToCsv({ columns: ['id', 'name'] })) // { id: 1, name: 'a,b' } → 1,"a,b"
 *
 * Logic: `formats/csv/csv-writer.ts`.
 */
import { byteStage } from '../core/byte-stage.js'
import { checkOptions, CSV_OPTIONS } from '../core/options.js'
import type { Stage } from '../core/stage-types.js'
import { CsvWriter, type RecordToCsvOptions } from '../formats/csv/csv-writer.js'

/**
 * Plain objects → CSV. Without `columns`, rows wait in a temporary file until every key is known, unless the stage
 * before is an `elementToRecord` that has them.
 */
export function recordToCsv(options: RecordToCsvOptions = {}): Stage<object, Buffer> {
  checkOptions('recordToCsv', options, CSV_OPTIONS, 'columns', 'maxColumns', 'onProblem')
  const writer = new CsvWriter(options)
  return byteStage('recordToCsv', writer, { writableObjectMode: true }).on('pipe', (source: object) =>
    writer.noteSource(source),
  )
}
