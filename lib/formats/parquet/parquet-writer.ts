import { setImmediate as nextTurn } from 'node:timers/promises'
import { relocate } from '../../core/errors.js'
import { Reporter, type ProblemOptions } from '../../core/reporter.js'
import { NOTHING, type StageLogic } from '../../core/stage-logic.js'
import { RecordShape } from '../../records/inference/record-shape.js'
import { RecordSpool } from '../../records/inference/record-spool.js'
import type { RecordOptions } from '../../records/record.js'
import { TypeConverter } from '../../records/type-converter.js'
import { asRecord } from '../../records/values.js'
import { STORAGE, type InferenceOptions } from '../../schema/types.js'
import { loadParquetLibrary } from './parquet-library.js'
import { parquetOf } from './record-parquet.js'

/** The options of `recordToParquet`. */
export interface RecordToParquetOptions
  extends Pick<RecordOptions, 'types' | 'timeZone' | 'decimalComma' | 'maxColumns'>, InferenceOptions, ProblemOptions {
  /** Where records wait until their types are known. Default: the system's temporary folder. */
  tempDir?: string
}

/** The logic of `recordToParquet`. */
export class ParquetWriter implements StageLogic<unknown, Buffer> {
  private readonly spool: RecordSpool
  private readonly typeConverter: TypeConverter | undefined
  private count = 0

  constructor(options: RecordToParquetOptions) {
    this.spool = new RecordSpool(
      new RecordShape(options, STORAGE.parquet),
      { tempDir: options.tempDir },
      new Reporter(options),
    )
    this.typeConverter = options.types && new TypeConverter({ ...options, format: 'parquet' })
  }

  write(input: unknown): Iterable<Buffer> {
    const record = { ...asRecord(input, 'recordToParquet') }
    this.count++
    try {
      this.typeConverter?.apply(record)
      this.spool.add(record)
    } catch (error) {
      throw relocate(error, { record: this.count })
    }
    return NOTHING
  }

  async *end(): AsyncGenerator<Buffer> {
    for (const bytes of parquetOf(this.spool, loadParquetLibrary())) {
      if (bytes?.length) yield Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
      else await nextTurn()
    }
  }

  close(): void {
    this.spool.close()
  }
}
