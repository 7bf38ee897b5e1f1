// The distinct values of a column chunk, so that its pages can hold their indexes instead.
import { ByteBuilder } from '../../core/byte-builder.js'
import { dataViewOf, plainEnd } from './parquet-values.js'

/** Once a dictionary would grow past either limit, the rest of the chunk is PLAIN. */
const MOST_BYTES = 1024 * 1024
const MOST_ENTRIES = 65_536
/** A dictionary is given up if nearly all of the values in this many first bytes differ. */
const TRIAL_BYTES = 32 * 1024
const MOSTLY_DISTINCT = 0.95
/** Values that collide this often would take quadratic time. */
const MOST_PROBES = 64
const NO_INDEX = -1

function hashOf(view: DataView, start: number, end: number): number {
  let hash = 0
  for (; start + 4 <= end; start += 4) hash = Math.imul(hash ^ (hash >>> 15) ^ view.getInt32(start, true), 0x9e3779b1)
  for (; start < end; start++) hash = Math.imul(hash ^ (hash >>> 15) ^ view.getUint8(start), 0x9e3779b1)
  return hash ^ (hash >>> 16)
}

/** A hash table with open addressing, over bytes: a `Map` would need a string for each value. */
export class ParquetDictionary {
  /** The entries, in the PLAIN encoding. */
  readonly values = new ByteBuilder(16)
  count = 0
  /** Where each entry starts, and where the last ends. */
  private starts = new Int32Array(5)
  /** The index of an entry plus one, or 0. At most half are in use. */
  private slots = new Int32Array(8)
  private isClosed = false

  /** `width` is that of a value, or 0 if each has its length before it. */
  constructor(private readonly width: number) {}

  /** About how many bytes it holds. */
  get size(): number {
    return this.values.size + this.starts.byteLength + this.slots.byteLength
  }

  /** The indexes of a page's PLAIN values, or `undefined` if this page and all later ones should stay as they are. */
  encode(page: Buffer, valueCount: number): Int32Array | undefined {
    if (this.isClosed) return undefined
    const { count } = this
    const indexes = this.findAll(page, valueCount)
    const isSmaller = count > 0 || this.values.size + (valueCount * Math.log2(this.count)) / 8 < page.length
    if (indexes && isSmaller) return indexes
    this.isClosed = true
    this.count = count
    this.values.size = this.starts[count]
    if (count === 0) this.values.clear(0)
    this.starts = this.slots = new Int32Array(0)
    return undefined
  }

  private findAll(page: Buffer, valueCount: number): Int32Array | undefined {
    const view = dataViewOf(page)
    const indexes = new Int32Array(valueCount)
    let isOnTrial = this.count === 0
    for (let value = 0, start = 0; value < valueCount; value++) {
      const end = plainEnd(view, start, this.width)
      const index = this.find(page, start, end, hashOf(view, start, end))
      if (index === NO_INDEX) return undefined
      indexes[value] = index
      start = end
      if (isOnTrial && end > TRIAL_BYTES) {
        if (this.count > MOSTLY_DISTINCT * (value + 1)) return undefined
        isOnTrial = false
      }
    }
    return indexes
  }

  /** The index of a value, which is added if it is new. */
  private find(page: Buffer, start: number, end: number, hash: number): number {
    const { slots } = this
    for (let probe = 0; probe < MOST_PROBES; probe++) {
      const slot = (hash + probe) & (slots.length - 1)
      if (slots[slot] === 0) return this.add(page, start, end, slot)
      if (this.isEntry(slots[slot] - 1, page, start, end)) return slots[slot] - 1
    }
    return NO_INDEX
  }

  private isEntry(index: number, page: Buffer, start: number, end: number): boolean {
    const { bytes } = this.values
    let at = this.starts[index]
    if (this.starts[index + 1] - at !== end - start) return false
    while (start < end) if (bytes[at++] !== page[start++]) return false
    return true
  }

  private add(page: Buffer, start: number, end: number, slot: number): number {
    if (this.count === MOST_ENTRIES || this.values.size + end - start > MOST_BYTES) return NO_INDEX
    this.values.addRange(page, start, end)
    this.slots[slot] = ++this.count
    this.starts[this.count] = this.values.size
    if (2 * this.count === this.slots.length) this.grow()
    return this.count - 1
  }

  private grow(): void {
    const view = dataViewOf(this.values.view)
    const slots = (this.slots = new Int32Array(2 * this.slots.length))
    const starts = new Int32Array(2 * this.count + 1)
    starts.set(this.starts)
    this.starts = starts
    for (let index = 0; index < this.count; index++) {
      let slot = hashOf(view, starts[index], starts[index + 1]) & (slots.length - 1)
      while (slots[slot] !== 0) slot = (slot + 1) & (slots.length - 1)
      slots[slot] = index + 1
    }
  }
}
