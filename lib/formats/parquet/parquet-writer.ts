import { setImmediate as nextTurn } from 'node:timers/promises'
import { relocate } from '../../core/errors.js'
import { entriesOf, getOwn, setOwn } from '../../core/objects.js'
import { Pause } from '../../core/pause.js'
import type { ProblemOptions, Reporter } from '../../core/reporter.js'
import { NOTHING, type KnownFields, type StageLogic } from '../../core/stage-logic.js'
import { RecordShape } from '../../records/inference/record-shape.js'
import { RecordSpool } from '../../records/inference/record-spool.js'
import { typesOf, valueTypeOf, type KnownTypes } from '../../records/known-types.js'
import type { AnyRecord, RecordOptions } from '../../records/record.js'
import { TypeConverter } from '../../records/type-converter.js'
import { reportUnmatched, unmatchedPath } from '../../records/unmatched-paths.js'
import { asExactNumbers, asRecord } from '../../records/values.js'
import { STORAGE, type InferenceOptions } from '../../types/types.js'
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
  private readonly typeConverter: TypeConverter
  private count = 0

  /** `upstream` tells what the stages before this one know of the records. */
  constructor(
    private readonly options: RecordToParquetOptions,
    private readonly reporter: Reporter,
    private readonly upstream: () => KnownFields | undefined,
  ) {
    this.spool = new RecordSpool(new RecordShape(options, STORAGE.parquet), { tempDir: options.tempDir }, reporter)
    this.typeConverter = new TypeConverter({ ...options, format: 'parquet' })
  }

  write(input: unknown): Iterable<Buffer> {
    const given = asRecord(input, 'recordToParquet')
    const { shape } = this.spool
    if (this.count++ === 0) shape.earlierTypes = (this.upstream()?.types as KnownTypes | undefined) ?? {}
    shape.earlierTypes = typesOf(given) ?? shape.earlierTypes
    try {
      this.spool.add(this.withTypes(given, shape.earlierTypes))
    } catch (error) {
      throw relocate(error, { record: this.count })
    }
    return NOTHING
  }

  *end(): Generator<Buffer | Pause> {
    if (this.count > 0) this.reportUnmatchedTypes()
    else this.addKnownColumns()
    for (const bytes of parquetOf(this.spool, loadParquetLibrary())) {
      if (bytes?.length) yield Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
      else yield new Pause(nextTurn())
    }
  }

  close(): void {
    this.spool.close()
  }

  /** What an earlier stage has converted is not read as the source's text again. */
  private withTypes(given: AnyRecord, earlierTypes: KnownTypes): AnyRecord {
    const { typeConverter } = this
    const record: AnyRecord = {}
    for (const [key, value] of entriesOf(given)) {
      const known = getOwn(earlierTypes, key)
      const earlier = valueTypeOf(known)
      const own = getOwn(this.options.types ?? {}, key)
      if (own !== undefined) typeConverter.matched.add(key)
      if (own === undefined) setOwn(record, key, asExactNumbers(value, known))
      else if (earlier === undefined || earlier === 'string') setOwn(record, key, typeConverter.convert(key, value))
      else
        setOwn(
          record,
          key,
          typeof own === 'function' && own === earlier ? value : typeConverter.retype(key, own, value),
        )
    }
    return record
  }

  /** A file without rows has the columns that are known all the same. */
  private addKnownColumns(): void {
    const { shape } = this.spool
    const { keys = [], types = {} } = this.upstream() ?? {}
    shape.earlierTypes = types as KnownTypes
    for (const key of [...keys, ...Object.keys(this.options.types ?? {})]) shape.memberOf(undefined, key)
  }

  private reportUnmatchedTypes(): void {
    const unmatched = Object.keys(this.options.types ?? {})
      .filter((key) => !this.typeConverter.matched.has(key))
      .map((key) => unmatchedPath('The typed column', key))
    reportUnmatched(
      { unmatched, paths: [[...this.spool.shape.fields.keys()]] },
      this.reporter,
      'No record has that key.',
    )
  }
}
