import { FieldShape, type RecordShape } from '../../records/inference/record-shape.js'
import type { RecordSpool } from '../../records/inference/record-spool.js'
import { ABSENT, SpooledRecords } from '../../records/inference/spooled-records.js'
import type { RowBatch } from '../../records/row-batch.js'
import { FormatKernel } from '../format-kernel.js'
import { LEAST_KERNEL_ROWS, type KernelPage } from './parquet-column.js'
import { ParquetFile, ROW_GROUP_SIZE } from './parquet-file.js'
import type { ParquetLibrary } from './parquet-library.js'
import { plainTypeOf } from './parquet-values.js'

/** The size of a row group is checked after about this many bytes of values. */
const CHECKED_EVERY = 1024 * 1024
/** Records are encoded column by column, as many at a time as have this many places for members. */
const MOST_PLACES = 256 * 1024
const WORD = Int32Array.BYTES_PER_ELEMENT

/** Puts records of one shape into the columns of a file. */
class RecordEncoder {
  /** About how many bytes it has been given since this was last reset. */
  added = 0
  readonly file: ParquetFile
  private readonly fields: FieldShape[]
  /** For each record that waits, and in it for the id of each field: the place of its member. */
  private readonly places: Int32Array
  private waiting = 0

  constructor(
    private readonly shape: RecordShape,
    library: ParquetLibrary,
  ) {
    const { fields } = shape
    // Readers refuse a file without columns.
    this.fields = fields.size > 0 ? [...fields.values()] : [new FieldShape(0, '#text', '#text')]
    this.places = new Int32Array(Math.max(MOST_PLACES, this.fields.length))
    this.file = new ParquetFile(
      this.fields.map(({ key, type, levels }) => ({ name: key, ...type, depth: levels.length })),
      library,
    )
  }

  /** The record waits for `flush`, which must come before its batch is gone. */
  add(records: SpooledRecords, record: number): void {
    const { fields, places } = this
    if ((this.waiting + 1) * fields.length > places.length) this.flush(records)
    records.findMembers(record, places, this.waiting++ * fields.length)
    this.added += records.end(record) - records.start(record) + fields.length
  }

  flush(records: SpooledRecords): void {
    const { fields, waiting: rows } = this
    const places = this.places.subarray(0, rows * fields.length)
    const batch = { bytes: records.bytes, cells: places, stride: fields.length, rows }
    const suitsKernel = rows >= LEAST_KERNEL_ROWS && FormatKernel.suits(batch, fields.length)
    const taken = suitsKernel ? FormatKernel.borrow((instance) => this.addInKernel(batch, instance)) : []
    fields.forEach(({ id }, index) => {
      for (let row = taken[index] ?? 0; row < rows; row++)
        this.addValue(index, records, places[row * fields.length + id], 0, 0)
    })
    places.fill(ABSENT)
    this.file.rows += rows
    this.waiting = 0
  }

  /** Gives for each column how many rows the kernel has taken. The batch has places in place of cells. */
  private addInKernel(batch: RowBatch, instance: FormatKernel): number[] {
    const { bytesAt, cellsAt, rowSize } = instance.loadBatch(batch)
    const { rows } = batch
    const { beginField, encodeMembers } = instance.exports
    return this.fields.map(({ id, levels, needsConversion }, index) => {
      const column = this.file.columns[index]
      const plain = plainTypeOf(column.field)
      if (!plain || needsConversion) return 0
      beginField(plain.type, plain.scale, levels.length > 0 ? instance.load(Int32Array.from(levels)) : 0, levels.length)
      const encode = (from: number, { definitions, repetitions, values, room }: KernelPage): number => {
        const place = cellsAt + id * WORD + from * rowSize
        return encodeMembers(bytesAt, place, rows - from, rowSize, definitions, repetitions, values, room)
      }
      return column.addInKernel(instance, { rows, byteCount: batch.bytes.length, encode })
    })
  }

  private addValue(index: number, records: SpooledRecords, at: number, depth: number, repetition: number): void {
    const field = this.fields[index]
    const column = this.file.columns[index]
    if (records.isNull(at)) column.addLevels(2 * depth, repetition)
    else if (depth < field.levels.length) {
      const first = records.firstEntry(at, field.levels[depth])
      const end = records.next(at)
      if (first === end) column.addLevels(2 * depth + 1, repetition)
      for (let entry = first; entry < end; entry = records.next(entry))
        this.addValue(index, records, entry, depth + 1, entry === first ? repetition : depth + 1)
    } else if (field.needsConversion) {
      const cell = this.shape.convert(records, at, field)
      if (cell) column.add(cell.bytes, cell.start, cell.end, repetition)
      else column.addLevels(2 * depth, repetition)
    } else if (column.field.type === 'binary') {
      const bytes = Buffer.from(records.bytes.toString('latin1', records.start(at), records.end(at)), 'base64')
      column.add(bytes, 0, bytes.length, repetition)
    } else column.add(records.bytes, records.start(at), records.end(at), repetition)
  }
}

/** The bytes of Parquet files for spooled records. Each file but the last has `rowsPerFile` rows, and ends with `undefined`. */
export function* parquetOf(
  spool: RecordSpool,
  library: ParquetLibrary,
  rowsPerFile = Infinity,
): Generator<Uint8Array | undefined> {
  const batches = spool.read()
  let encoder = new RecordEncoder(spool.shape, library)
  let rows = 0
  for (const records of batches) {
    for (let record = 0; record < records.words.length; record = records.next(record)) {
      if (rows++ === rowsPerFile) {
        encoder.flush(records)
        yield* [...encoder.file.end(), undefined]
        ;[encoder, rows] = [new RecordEncoder(spool.shape, library), 1]
      }
      encoder.add(records, record)
      if (encoder.added < CHECKED_EVERY) continue
      encoder.flush(records)
      encoder.added = 0
      // An empty piece lets the caller's event loop turn.
      yield* encoder.file.size >= ROW_GROUP_SIZE ? encoder.file.takeGroup() : [new Uint8Array(0)]
    }
    encoder.flush(records)
  }
  yield* encoder.file.end()
}
