/**
 * @file `recordToParquet()` writes plain objects as one Parquet file.
 *
 *     records.pipe(recordToParquet()) // { id: '1', tag: ['a', 'b'] } → id BIGINT, tag VARCHAR[]
 *
 * Logic: `formats/parquet/parquet-writer.ts`.
 */
import { checkOptions, INFERENCE_OPTIONS } from '../core/options.js'
import { createStage } from '../core/stage.js'
import { Reporter } from '../core/reporter.js'
import type { RecordInput, Stage } from '../core/stage-types.js'
import { ParquetWriter, type RecordToParquetOptions } from '../formats/parquet/parquet-writer.js'

/** Plain objects → Parquet. Types are inferred from every value, so the records wait in a temporary file until the end. */
export function recordToParquet(options: RecordToParquetOptions = {}): Stage<RecordInput, Buffer> {
  checkOptions(
    'recordToParquet',
    options,
    INFERENCE_OPTIONS,
    'onProblem',
    'types',
    'timeZone',
    'decimalComma',
    'maxColumns',
    'tempDir',
  )
  return createStage({
    name: 'recordToParquet',
    takes: 'records',
    gives: 'bytes',
    makeLogic: ({ watch, upstream }) => new ParquetWriter(options, new Reporter(watch(options)), upstream),
  })
}
