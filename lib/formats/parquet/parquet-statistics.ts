// The smallest and the largest value of a column chunk, by which a reader skips row groups.
import type { ColumnMetaData, ParquetType } from 'hyparquet'
import { ByteBuilder } from '../../core/byte-builder.js'
import { FormatKernel, LARGEST_INPUT } from '../format-kernel.js'
import { Bound, Result } from '../kernel-layout.js'
import { dataViewOf, LENGTH_BYTES, plainEnd, WIDE_DECIMAL_BYTES } from './parquet-values.js'

type Statistics = NonNullable<ColumnMetaData['statistics']>
/** Compares the PLAIN values at two offsets. */
type Compare = (view: DataView, left: number, right: number) => number

/** Bytes from this one on may start a value that cannot be rounded up. */
const HIGHEST_LEAD_BYTE = 0xf4

function compareBytes(view: DataView, left: number, right: number, length: number): number {
  for (let index = 0; index < length; index++) {
    const difference = view.getUint8(left + index) - view.getUint8(right + index)
    if (difference !== 0) return difference
  }
  return 0
}

function compareByteArrays(view: DataView, left: number, right: number): number {
  const leftLength = Math.min(view.getInt32(left, true), Bound.KeptBytes)
  const rightLength = Math.min(view.getInt32(right, true), Bound.KeptBytes)
  const shared = Math.min(leftLength, rightLength)
  return compareBytes(view, left + LENGTH_BYTES, right + LENGTH_BYTES, shared) || leftLength - rightLength
}

const ORDERS: Partial<Record<ParquetType, Compare>> = {
  BOOLEAN: (view, left, right) => view.getUint8(left) - view.getUint8(right),
  INT32: (view, left, right) => view.getInt32(left, true) - view.getInt32(right, true),
  INT64: (view, left, right) =>
    view.getInt32(left + 4, true) - view.getInt32(right + 4, true) ||
    view.getUint32(left, true) - view.getUint32(right, true),
  DOUBLE: (view, left, right) => view.getFloat64(left, true) - view.getFloat64(right, true),
  BYTE_ARRAY: compareByteArrays,
  FIXED_LEN_BYTE_ARRAY: (view, left, right) =>
    view.getInt8(left) - view.getInt8(right) || compareBytes(view, left, right, WIDE_DECIMAL_BYTES),
}

/** The bytes of a bound, as the value that the footer's writer turns back into them. */
export function boundOf(type: ParquetType, bound: Uint8Array): Statistics['min_value'] {
  const view = dataViewOf(bound)
  if (type === 'BOOLEAN') return bound[0] === 1
  if (type === 'INT32') return view.getInt32(0, true)
  if (type === 'INT64') return view.getBigInt64(0, true)
  if (type === 'DOUBLE') return view.getFloat64(0, true)
  return type === 'BYTE_ARRAY' ? new Uint8Array(bound) : (view.getBigInt64(0) << 64n) + view.getBigUint64(8)
}

/** Finds the bounds of a column chunk, page by page. */
export class ColumnBounds {
  /** The smallest and the largest value of each page. */
  private readonly candidates = new ByteBuilder(16)
  private hasNaN = false

  /** `width` is that of a value, or 0 if each has its length before it. */
  constructor(
    private readonly type: ParquetType,
    private readonly width: number,
  ) {}

  /** Takes some values in the PLAIN encoding. */
  add(values: Buffer): void {
    for (const value of this.extremesOf(values)) {
      const kept = value.subarray(0, Bound.KeptBytes)
      const { candidates } = this
      if (this.width === 0)
        candidates.size = candidates.reserve(LENGTH_BYTES).writeInt32LE(kept.length, candidates.size)
      candidates.addBytes(kept)
    }
  }

  /** The bounds, unless there are none that a reader could trust. */
  get statistics(): Statistics {
    const [min, max] = this.extremesOf(this.candidates.view)
    if (!min || this.hasNaN || (max.length > Bound.Longest && max[0] >= HIGHEST_LEAD_BYTE)) return {}
    const min_value = boundOf(this.type, min)
    const max_value = boundOf(this.type, max)
    if (this.type !== 'DOUBLE') return { min_value, max_value }
    // The format wants both zeros to lie within the bounds.
    return { min_value: min_value || -0, max_value: max_value || 0 }
  }

  /** The smallest and the largest value, without their lengths. */
  private extremesOf(values: Buffer): Buffer[] {
    if (values.length === 0) return []
    const { width } = this
    const view = dataViewOf(values)
    const offsets = this.findInKernel(values) ?? this.find(view)
    return offsets.map((at) => values.subarray(width === 0 ? at + LENGTH_BYTES : at, plainEnd(view, at, width)))
  }

  /** As `find`, for the two commonest types. */
  private findInKernel(values: Buffer): number[] | undefined {
    const { type } = this
    const suits = values.length >= FormatKernel.leastCells && values.length <= LARGEST_INPUT
    if (!suits || (type !== 'INT64' && type !== 'BYTE_ARRAY')) return undefined
    return FormatKernel.borrow((instance) => {
      const start = instance.load(values)
      const find = type === 'INT64' ? instance.exports.findInt64Bounds : instance.exports.findTextBounds
      find(start, start + values.length)
      return [Result.Least, Result.Most].map((word) => instance.arena.words[word] - start)
    })
  }

  /** The offsets of the smallest and the largest value. */
  private find(view: DataView): number[] {
    const compare = ORDERS[this.type] as Compare
    const mayBeNaN = this.type === 'DOUBLE'
    let min = 0
    let max = 0
    for (let at = 0; at < view.byteLength; at = plainEnd(view, at, this.width)) {
      if (compare(view, at, max) > 0) max = at
      else if (compare(view, at, min) < 0) min = at
      else if (mayBeNaN && Number.isNaN(view.getFloat64(at, true))) this.hasNaN = true
    }
    return [min, max]
  }
}
