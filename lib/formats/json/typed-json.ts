import { ByteBuilder } from '../../core/byte-builder.js'
import { CHUNK_SIZE } from '../../core/stage-logic.js'
import { ValueKind } from '../../parser/index.js'
import { FieldShape, RecordShape } from '../../records/inference/record-shape.js'
import { ABSENT, SpooledRecords } from '../../records/inference/spooled-records.js'
import { Byte } from '../../text/ascii.js'

const NEEDS_ESCAPE = Uint8Array.from({ length: 256 }, (_, byte) =>
  Number(byte < Byte.Space || byte === Byte.Quote || byte === Byte.Backslash),
)
const NULL = Buffer.from('null')

/** Writes spooled records as JSON in their common shape: with every key, each list at its full depth, and each value in its type. */
export class TypedJson {
  readonly out = new ByteBuilder(2 * CHUNK_SIZE)
  private readonly places: Int32Array
  private readonly keys: Buffer[]

  constructor(private readonly shape: RecordShape) {
    this.places = new Int32Array(shape.all.length)
    this.keys = shape.all.map(({ key }) => Buffer.from(`${JSON.stringify(key)}:`))
  }

  addRecord(records: SpooledRecords, at: number): void {
    records.findMembers(at, this.places)
    this.addMembers(records, this.shape.fields)
    this.out.addByte(Byte.Lf)
  }

  /** `depth` counts the lists around it. */
  addValue(records: SpooledRecords, at: number, field: FieldShape, depth = 0): void {
    const { out } = this
    if (records.isNull(at)) out.addBytes(NULL)
    else if (depth < field.levels.length) {
      const first = records.firstEntry(at, field.levels[depth])
      const end = records.next(at)
      out.addByte(Byte.OpenBracket)
      for (let entry = first; entry < end; entry = records.next(entry)) {
        if (entry > first) out.addByte(Byte.Comma)
        this.addValue(records, entry, field, depth + 1)
      }
      out.addByte(Byte.CloseBracket)
    } else if (field.members) {
      if (records.kind(at) === ValueKind.Object) records.findMembers(at, this.places)
      else this.places[(field.members.get('#text') as FieldShape).id] = at
      this.addMembers(records, field.members)
    } else if (field.needsConversion) {
      const cell = this.shape.convert(records, at, field)
      if (cell) this.addScalar(cell.bytes, cell.start, cell.end, field)
      else out.addBytes(NULL)
    } else if (records.kind(at) === ValueKind.Json) out.addRange(records.bytes, records.start(at), records.end(at))
    else this.addScalar(records.bytes, records.start(at), records.end(at), field)
  }

  private addMembers(records: SpooledRecords, members: ReadonlyMap<string, FieldShape>): void {
    const { out, places } = this
    let separator = Byte.OpenBrace
    for (const field of members.values()) {
      out.addByte(separator)
      out.addBytes(this.keys[field.id])
      this.addValue(records, places[field.id], field)
      places[field.id] = ABSENT
      separator = Byte.Comma
    }
    if (members.size === 0) out.addByte(separator)
    out.addByte(Byte.CloseBrace)
  }

  private addScalar(bytes: Buffer, start: number, end: number, { type: { type } }: FieldShape): void {
    // JSON has no number for NaN and Infinity, which end in a letter.
    const isLiteral =
      type === 'integer' ||
      type === 'decimal' ||
      type === 'boolean' ||
      (type === 'double' && bytes[end - 1] <= Byte.Zero + 9)
    if (isLiteral) return this.out.addRange(bytes, start, end)
    const { out } = this
    const target = out.reserve(end - start + 2)
    let size = out.size
    let marks = 0
    target[size++] = Byte.Quote
    for (let index = start; index < end; index++) marks |= NEEDS_ESCAPE[(target[size++] = bytes[index])]
    target[size++] = Byte.Quote
    if (marks === 0) out.size = size
    else out.addText(JSON.stringify(bytes.toString('utf8', start, end)))
  }
}
