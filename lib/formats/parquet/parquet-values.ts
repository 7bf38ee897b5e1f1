// Each type's place in a Parquet schema, and its values in the PLAIN encoding.
import type { ParquetType, SchemaElement } from 'hyparquet'
import type { ByteBuilder } from '../../core/byte-builder.js'
import type { FieldType } from '../../records/inference/record-shape.js'
import { MAX_PRECISION, twoDigits } from '../../types/value-form.js'
import { INT64_PRECISION } from '../../types/value-stats.js'
import { Byte } from '../../text/ascii.js'
import { PlainType } from '../kernel-layout.js'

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
const SAFE_DIGITS = 15
const SECONDS_PER_DAY = 86_400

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

function addInt32(out: ByteBuilder, value: number): void {
  const bytes = out.reserve(4)
  for (let shift = 0; shift < 32; shift += 8) bytes[out.size++] = value >> shift
}

function addInt64(out: ByteBuilder, value: number | bigint): void {
  if (typeof value === 'bigint') return void (out.size = out.reserve(8).writeBigInt64LE(value, out.size))
  addInt32(out, value | 0)
  addInt32(out, Math.floor(value / 2 ** 32))
}

/** A decimal times ten to the power of `scale`. Any digits past the scale are zeros. */
function scaled(bytes: Buffer, start: number, end: number, scale: number): number | bigint {
  if (end - start + scale > SAFE_DIGITS) {
    const [whole, fraction = ''] = bytes.toString('latin1', start, end).split('.')
    return BigInt(whole + fraction.padEnd(scale, '0').slice(0, scale))
  }
  const isNegative = bytes[start] === Byte.Hyphen
  let at = isNegative ? start + 1 : start
  let value = 0
  for (; at < end && bytes[at] !== Byte.Dot; at++) value = 10 * value + bytes[at] - Byte.Zero
  for (const last = at++ + scale; at <= last; at++) value = 10 * value + (at < end ? bytes[at] - Byte.Zero : 0)
  return isNegative ? -value : value
}

function daysSinceEpoch(bytes: Buffer, at: number): number {
  // Date.UTC takes a year below 100 to be in the 1900s. The calendar repeats every 400 years, or 146,097 days.
  const year = 100 * twoDigits(bytes, at) + twoDigits(bytes, at + 2) + 400
  return Date.UTC(year, twoDigits(bytes, at + 5) - 1, twoDigits(bytes, at + 8)) / (1000 * SECONDS_PER_DAY) - 146_097
}

function microseconds(bytes: Buffer, start: number, end: number, hasZone: boolean): number | bigint {
  const minutesAt = (at: number): number => 60 * twoDigits(bytes, at) + twoDigits(bytes, at + 3)
  const hasOffset = hasZone && bytes[end - 3] === Byte.Colon
  const offset = hasOffset ? (bytes[end - 6] === Byte.Hyphen ? -1 : 1) * minutesAt(end - 5) : 0
  const minutes = daysSinceEpoch(bytes, start) * (SECONDS_PER_DAY / 60) + minutesAt(start + 11) - offset
  const rest = Number(scaled(bytes, start + 17, end - (hasOffset ? 6 : hasZone ? 1 : 0), 6))
  const time = minutes * 60e6 + rest
  return Number.isSafeInteger(minutes * 60e6) && Number.isSafeInteger(time)
    ? time
    : BigInt(minutes) * 60_000_000n + BigInt(rest)
}

/** Appends a value, given as the text of a cell. A boolean takes a byte, until its page packs it. */
export function addPlain(out: ByteBuilder, field: ParquetField, bytes: Buffer, start: number, end: number): void {
  const { type } = field
  if (type === 'text' || type === 'binary') {
    addInt32(out, end - start)
    out.addRange(bytes, start, end)
  } else if (type === 'integer') addInt64(out, scaled(bytes, start, end, 0))
  else if (type === 'date') addInt32(out, daysSinceEpoch(bytes, start))
  else if (type === 'boolean') out.addByte(end - start === 'true'.length ? 1 : 0)
  else if (type === 'double')
    out.size = out.reserve(8).writeDoubleLE(Number(bytes.toString('latin1', start, end)), out.size)
  else if (type !== 'decimal') addInt64(out, microseconds(bytes, start, end, type === 'timestamptz'))
  else if (!isWide(field)) addInt64(out, scaled(bytes, start, end, field.scale ?? 0))
  else {
    const value = BigInt(scaled(bytes, start, end, field.scale ?? 0))
    out.size = out.reserve(WIDE_DECIMAL_BYTES).writeBigInt64BE(value >> 64n, out.size)
    out.size = out.bytes.writeBigUInt64BE(BigInt.asUintN(64, value), out.size)
  }
}
