// Each type's place in a Parquet schema, and its values in the PLAIN encoding.
import type { ParquetType, SchemaElement } from 'hyparquet'
import type { ByteBuilder } from '../../core/byte-builder.js'
import type { FieldType } from '../../records/inference/record-shape.js'
import { MAX_PRECISION } from '../../types/value-form.js'
import { INT64_PRECISION } from '../../types/value-stats.js'
import { FormatKernel } from '../format-kernel.js'
import { OVERRUN, PlainType } from '../kernel-layout.js'

/** A column of a Parquet file. `depth` is the number of lists around each value. */
export interface ParquetField extends FieldType {
  name: string
  /** How many lists lie around its values. */
  depth?: number
  /** Present if its values are objects. */
  members?: ParquetField[] | undefined
}

/** The size of a decimal that 64 bits cannot hold. */
export const WIDE_DECIMAL_BYTES = 16
/** The size of the length before a text. */
export const LENGTH_BYTES = 4
const WIDTHS = { BOOLEAN: 1, INT32: 4, INT64: 8, DOUBLE: 8, FIXED_LEN_BYTE_ARRAY: WIDE_DECIMAL_BYTES }
const PLAIN_TYPES: Partial<Record<ParquetField['type'], PlainType>> = {
  text: PlainType.Text,
  integer: PlainType.Integer,
  decimal: PlainType.Decimal,
  boolean: PlainType.Boolean,
  date: PlainType.Date,
  timestamp: PlainType.Timestamp,
  timestamptz: PlainType.ZonedTimestamp,
}

const isWide = ({ precision = MAX_PRECISION }: ParquetField): boolean => precision > INT64_PRECISION

/** How a field's values are described. */
export function leafOf(field: ParquetField): Omit<SchemaElement, 'name'> {
  const { type, precision = MAX_PRECISION, scale = 0 } = field
  if (type === 'text') return { type: 'BYTE_ARRAY', converted_type: 'UTF8', logical_type: { type: 'STRING' } }
  if (type === 'date') return { type: 'INT32', converted_type: 'DATE', logical_type: { type: 'DATE' } }
  if (type === 'timestamp' || type === 'timestamptz')
    return {
      type: 'INT64',
      converted_type: 'TIMESTAMP_MICROS',
      logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: type === 'timestamptz', unit: 'MICROS' },
    }
  if (type !== 'decimal')
    return { type: ({ binary: 'BYTE_ARRAY', integer: 'INT64', double: 'DOUBLE', boolean: 'BOOLEAN' } as const)[type] }
  const digits = {
    converted_type: 'DECIMAL',
    precision,
    scale,
    logical_type: { type: 'DECIMAL', precision, scale },
  } as const
  return isWide(field)
    ? { type: 'FIXED_LEN_BYTE_ARRAY', type_length: WIDE_DECIMAL_BYTES, ...digits }
    : { type: 'INT64', ...digits }
}

/** The type as the kernel knows it, if it does. */
export function plainTypeOf(field: ParquetField): { type: PlainType; scale: number } | undefined {
  const type = PLAIN_TYPES[field.type]
  if (type === undefined || (field.type === 'decimal' && isWide(field))) return undefined
  return { type, scale: field.type === 'decimal' ? (field.scale ?? 0) : 0 }
}

/** The size of each value, or 0 if it has its length before it. */
export const widthOf = (type: ParquetType): number => WIDTHS[type as keyof typeof WIDTHS] ?? 0

/** Where the value that starts at an offset ends. */
export function plainEnd(view: DataView, at: number, width: number): number {
  return at + (width > 0 ? width : LENGTH_BYTES + view.getInt32(at, true))
}

/** A view for reading numbers. */
export const dataViewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length)

/** Appends a value, given as the text of a cell. The kernel encodes every type that it knows. */
export function addPlain(out: ByteBuilder, field: ParquetField, bytes: Buffer, start: number, end: number): void {
  const { type, scale = 0 } = field
  if (type === 'text' || type === 'binary') {
    out.size = out.reserve(LENGTH_BYTES).writeInt32LE(end - start, out.size)
    out.addRange(bytes, start, end)
  } else if (type === 'double')
    out.size = out.reserve(WIDTHS.DOUBLE).writeDoubleLE(Number(bytes.toString('latin1', start, end)), out.size)
  else if (type === 'decimal' && isWide(field)) {
    const [whole, fraction = ''] = bytes.toString('latin1', start, end).split('.')
    const value = BigInt(whole + fraction.padEnd(scale, '0').slice(0, scale))
    out.size = out.reserve(WIDE_DECIMAL_BYTES).writeBigInt64BE(value >> 64n, out.size)
    out.size = out.bytes.writeBigUInt64BE(BigInt.asUintN(64, value), out.size)
  } else FormatKernel.borrow((instance) => addInKernel(out, field, instance, bytes, start, end))
}

function addInKernel(
  out: ByteBuilder,
  field: ParquetField,
  { arena, exports }: FormatKernel,
  bytes: Buffer,
  start: number,
  end: number,
): void {
  const length = end - start
  const value = arena.take(WIDTHS.INT64 + length + OVERRUN)
  const text = value + WIDTHS.INT64
  const { bytes: memory } = arena
  for (let at = 0; at < length; at++) memory[text + at] = bytes[start + at]
  const { type, scale } = plainTypeOf(field) as { type: PlainType; scale: number }
  out.addRange(memory, value, exports.putValue(value, text, text + length, type, scale))
}
