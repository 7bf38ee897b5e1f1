import { ValueKind } from '../../parser/index.js'
import { FieldShape, type RecordShape } from '../../records/inference/record-shape.js'
import type { RecordSpool } from '../../records/inference/record-spool.js'
import { ABSENT, SpooledRecords } from '../../records/inference/spooled-records.js'
import type { RowBatch } from '../row-batch.js'
import { FormatKernel } from '../format-kernel.js'
import {
  IN_ROW,
  LEAST_KERNEL_ROWS,
  nestingWithin,
  ParquetColumn,
  type KernelPage,
  type Nesting,
} from './parquet-column.js'
import { ParquetFile, ROW_GROUP_SIZE } from './parquet-file.js'
import type { ParquetLibrary } from './parquet-library.js'
import { plainTypeOf, type ParquetField } from './parquet-values.js'

/** The size of a row group is checked after about this many bytes of values. */
const CHECKED_EVERY = 1024 * 1024
/** Records are encoded column by column, as many at a time as have this many places for members. */
const MOST_PLACES = 256 * 1024
const WORD = Int32Array.BYTES_PER_ELEMENT

/** A field with its columns, of which an object has several, and the levels that the objects around it take. */
interface PlacedField {
  field: FieldShape
  outer: Nesting
  columns: ParquetColumn[]
  members: PlacedField[] | undefined
}

function toParquetField({ key, type, levels, members }: FieldShape): ParquetField {
  // Parquet has no object without members.
  const inner = members?.size ? [...members.values()].map(toParquetField) : undefined
  return { name: key, ...type, depth: levels.length, members: inner }
}

/** Takes the field's columns from the start of `columns`. */
function place(field: FieldShape, outer: Nesting, columns: Iterator<ParquetColumn, undefined>): PlacedField {
  const nesting = nestingWithin(toParquetField(field), outer)
  const members = field.members?.size
    ? [...field.members.values()].map((one) => place(one, nesting, columns))
    : undefined
  return {
    field,
    outer,
    members,
    columns: members?.flatMap((one) => one.columns) ?? [columns.next().value as ParquetColumn],
  }
}

/** Puts records of one shape into the columns of a file. */
class RecordEncoder {
  /** About how many bytes it has been given since this was last reset. */
  added = 0
  readonly file: ParquetFile
  private readonly fields: PlacedField[]
  /** How many fields there are, with the members of objects. */
  private readonly width: number
  /** For each record that waits, and in it for the id of each field: the place of its member. */
  private readonly places: Int32Array
  private waiting = 0
  /** The places of the members of the objects that are being added. */
  private readonly memberPlaces: Int32Array

  constructor(
    private readonly shape: RecordShape,
    library: ParquetLibrary,
  ) {
    // Readers refuse a file without columns.
    const fields = shape.fields.size > 0 ? [...shape.fields.values()] : [new FieldShape(0, '#text', '#text')]
    this.width = Math.max(shape.all.length, 1)
    this.places = new Int32Array(Math.max(MOST_PLACES, this.width))
    this.memberPlaces = new Int32Array(this.width)
    this.file = new ParquetFile(fields.map(toParquetField), library)
    const columns = this.file.columns.values()
    this.fields = fields.map((field) => place(field, IN_ROW, columns))
  }

  /** The record waits for `flush`, which must come before its batch is gone. */
  add(records: SpooledRecords, record: number): void {
    const { width, places } = this
    if ((this.waiting + 1) * width > places.length) this.flush(records)
    records.findMembers(record, places, this.waiting++ * width)
    this.added += records.end(record) - records.start(record) + width
  }

  flush(records: SpooledRecords): void {
    const { fields, width, waiting: rows } = this
    const places = this.places.subarray(0, rows * width)
    const batch = { bytes: records.bytes, cells: places, stride: width, rows }
    const suitsKernel = rows >= LEAST_KERNEL_ROWS && FormatKernel.suits(batch, width)
    const taken = suitsKernel ? FormatKernel.borrow((instance) => this.addInKernel(batch, instance)) : []
    fields.forEach((placed, index) => {
      for (let row = taken[index] ?? 0; row < rows; row++)
        this.addValue(placed, records, places[row * width + placed.field.id], 0, 0)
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
    return this.fields.map(({ field: { id, levels, needsConversion, members }, columns: [column] }) => {
      const plain = plainTypeOf(column.field)
      if (!plain || needsConversion || members) return 0
      beginField(plain.type, plain.scale, levels.length > 0 ? instance.load(Int32Array.from(levels)) : 0, levels.length)
      const encode = (from: number, { definitions, repetitions, values, room }: KernelPage): number => {
        const place = cellsAt + id * WORD + from * rowSize
        return encodeMembers(bytesAt, place, rows - from, rowSize, definitions, repetitions, values, room)
      }
      return column.addInKernel(instance, { rows, byteCount: batch.bytes.length, encode })
    })
  }

  /** `depth` counts the field's own lists around the value. */
  private addValue(placed: PlacedField, records: SpooledRecords, at: number, depth: number, repetition: number): void {
    const { field, outer, columns, members } = placed
    const [column] = columns
    const whenNull = outer.definition + 2 * depth
    if (records.isNull(at)) for (const one of columns) one.addLevels(whenNull, repetition)
    else if (depth < field.levels.length) {
      const first = records.firstEntry(at, field.levels[depth])
      const end = records.next(at)
      if (first === end) for (const one of columns) one.addLevels(whenNull + 1, repetition)
      for (let entry = first; entry < end; entry = records.next(entry))
        this.addValue(placed, records, entry, depth + 1, entry === first ? repetition : outer.repetition + depth + 1)
    } else if (members) this.addObject(placed, records, at, repetition)
    else if (field.needsConversion || field.members) {
      const cell = field.members ? undefined : this.shape.convert(records, at, field)
      if (cell) column.add(cell.bytes, cell.start, cell.end, repetition)
      else column.addLevels(whenNull, repetition)
    } else if (column.field.type === 'binary') {
      const bytes = Buffer.from(records.bytes.toString('latin1', records.start(at), records.end(at)), 'base64')
      column.add(bytes, 0, bytes.length, repetition)
    } else column.add(records.bytes, records.start(at), records.end(at), repetition)
  }

  private addObject(
    { field, members = [] }: PlacedField,
    records: SpooledRecords,
    at: number,
    repetition: number,
  ): void {
    const { memberPlaces } = this
    if (records.kind(at) === ValueKind.Object) records.findMembers(at, memberPlaces)
    else memberPlaces[(field.members?.get('#text') as FieldShape).id] = at
    for (const member of members) {
      this.addValue(member, records, memberPlaces[member.field.id], 0, repetition)
      memberPlaces[member.field.id] = ABSENT
    }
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
        encoder = new RecordEncoder(spool.shape, library)
        rows = 1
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
