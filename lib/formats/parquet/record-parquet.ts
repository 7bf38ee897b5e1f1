import { ByteBuilder } from '../../core/byte-builder.js'
import { getOwn } from '../../core/objects.js'
import { entriesAt, FieldShape, type RecordShape, type SpooledValue } from '../../records/mapping/record-shape.js'
import type { RecordSpool } from '../../records/mapping/record-spool.js'
import type { ParquetColumn } from './parquet-column.js'
import { ParquetFile, ROW_GROUP_SIZE } from './parquet-file.js'
import type { ParquetLibrary } from './parquet-library.js'

/** The size of a row group is checked after about this many characters of values. */
const CHECKED_EVERY = 1024 * 1024

/** Puts records of one shape into the columns of a file. */
class RecordEncoder {
  /** About how many bytes it has been given since this was last reset. */
  added = 0
  readonly file: ParquetFile
  private readonly fields: [string, FieldShape][]
  private readonly cell = new ByteBuilder()

  constructor({ fields }: RecordShape, library: ParquetLibrary) {
    // Readers refuse a file without columns.
    this.fields = fields.size > 0 ? [...fields] : [['#text', new FieldShape('#text')]]
    this.file = new ParquetFile(
      this.fields.map(([name, { type, levels }]) => ({ name, ...type, depth: levels.length })),
      library,
    )
  }

  add(record: Record<string, SpooledValue>): void {
    this.fields.forEach(([key, { levels }], index) =>
      this.addValue(this.file.columns[index], getOwn(record, key) ?? null, levels, 0, 0),
    )
    this.file.rows++
  }

  private addValue(
    column: ParquetColumn,
    value: SpooledValue,
    levels: number[],
    depth: number,
    repetition: number,
  ): void {
    const { cell } = this
    this.added += 8
    if (value === null) return column.addLevels(2 * depth, repetition)
    if (depth < levels.length) {
      const entries = entriesAt(value, levels[depth])
      if (entries.length === 0) column.addLevels(2 * depth + 1, repetition)
      return entries.forEach((entry, index) =>
        this.addValue(column, entry, levels, depth + 1, index === 0 ? repetition : depth + 1),
      )
    }
    cell.clear()
    if (column.field.type === 'binary') cell.addBytes(Buffer.from(value as string, 'base64'))
    else cell.addText(value as string)
    column.add(cell.bytes, 0, cell.size, repetition)
    this.added += cell.size
  }
}

/** The bytes of Parquet files for spooled records. Each file but the last has `rowsPerFile` rows, and ends with `undefined`. */
export function* parquetOf(
  spool: RecordSpool,
  library: ParquetLibrary,
  rowsPerFile = Infinity,
): Generator<Uint8Array | undefined> {
  const records = spool.read()
  let encoder = new RecordEncoder(spool.shape, library)
  let rows = 0
  for (const record of records) {
    if (rows++ === rowsPerFile) {
      yield* [...encoder.file.end(), undefined]
      ;[encoder, rows] = [new RecordEncoder(spool.shape, library), 1]
    }
    encoder.add(record)
    if (encoder.added < CHECKED_EVERY) continue
    encoder.added = 0
    // An empty piece lets the caller's event loop turn.
    yield* encoder.file.size >= ROW_GROUP_SIZE ? encoder.file.takeGroup() : [new Uint8Array(0)]
  }
  yield* encoder.file.end()
}
