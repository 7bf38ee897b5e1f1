import { FieldShape, type RecordShape } from '../../records/inference/record-shape.js'
import type { RecordSpool } from '../../records/inference/record-spool.js'
import { ABSENT, SpooledRecords } from '../../records/inference/spooled-records.js'
import { ParquetFile, ROW_GROUP_SIZE } from './parquet-file.js'
import type { ParquetLibrary } from './parquet-library.js'

/** The size of a row group is checked after about this many bytes of values. */
const CHECKED_EVERY = 1024 * 1024

/** Puts records of one shape into the columns of a file. */
class RecordEncoder {
  /** About how many bytes it has been given since this was last reset. */
  added = 0
  readonly file: ParquetFile
  private readonly fields: FieldShape[]
  private readonly places: Int32Array

  constructor(
    private readonly shape: RecordShape,
    library: ParquetLibrary,
  ) {
    const { fields } = shape
    // Readers refuse a file without columns.
    this.fields = fields.size > 0 ? [...fields.values()] : [new FieldShape(0, '#text', '#text')]
    this.places = new Int32Array(this.fields.length)
    this.file = new ParquetFile(
      this.fields.map(({ key, type, levels }) => ({ name: key, ...type, depth: levels.length })),
      library,
    )
  }

  add(records: SpooledRecords, record: number): void {
    const { fields, places, file } = this
    records.findMembers(record, places)
    for (let index = 0; index < fields.length; index++) {
      const { id } = fields[index]
      this.addValue(index, records, places[id], 0, 0)
      places[id] = ABSENT
    }
    this.added += records.end(record) - records.start(record) + fields.length
    file.rows++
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
        yield* [...encoder.file.end(), undefined]
        ;[encoder, rows] = [new RecordEncoder(spool.shape, library), 1]
      }
      encoder.add(records, record)
      if (encoder.added < CHECKED_EVERY) continue
      encoder.added = 0
      // An empty piece lets the caller's event loop turn.
      yield* encoder.file.size >= ROW_GROUP_SIZE ? encoder.file.takeGroup() : [new Uint8Array(0)]
    }
  }
  yield* encoder.file.end()
}
