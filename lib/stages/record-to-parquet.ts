/**
 * @file `recordToParquet()` writes plain objects as one Parquet file.
 *
 *     records.pipe(recordToParquet()) // { id: '1', tag: ['a', 'b'] } → id BIGINT, tag VARCHAR[]
 *
 * Logic: `formats/parquet/parquet-writer.ts`.
 */
import { byteStage } from '../core/byte-stage.js'
import { checkOptions, INFERENCE_OPTIONS } from '../core/options.js'
import type { Stage } from '../core/stage-types.js'
import { ParquetWriter, type RecordToParquetOptions } from '../formats/parquet/parquet-writer.js'

/** Plain objects → Parquet. Types are inferred from every value, so the records wait in a temporary file until the end. */
export function recordToParquet(options: RecordToParquetOptions = {}): Stage<object, Buffer> {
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
  return byteStage('recordToParquet', new ParquetWriter(options), { writableObjectMode: true })
}
