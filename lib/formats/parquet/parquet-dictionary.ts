// The distinct values of a column chunk, so that its pages can hold their indexes instead.
import { ByteBuilder } from '../../core/byte-builder.js'
import { FormatKernel, LARGEST_INPUT } from '../format-kernel.js'
import { DictionaryLimit, OVERRUN, Result } from '../kernel-layout.js'

/** How many bits a number from 0 takes. */
const bitsFor = (highest: number): number => 32 - Math.clz32(highest)

/** Encodes so many numbers at an address of the kernel as runs and packed bits. The result starts with `lead` free bytes. */
function encodeRunsAt(
  { arena, exports }: FormatKernel,
  numbers: { start: number; count: number; size: 1 | 4; bits: number },
  lead: number,
): Buffer {
  const { start, count, size, bits } = numbers
  const out = arena.take(lead + count * (size + 1) + OVERRUN)
  const end = exports.encodeRuns(start, count, size, bits, out + lead)
  return Buffer.from(arena.bytes.subarray(out, end))
}

/** Repetition or definition levels as a page has them, after their length. */
export function encodeLevels(levels: Buffer, highest: number): Buffer {
  return FormatKernel.borrow((instance) => {
    const encoded = encodeRunsAt(
      instance,
      { start: instance.load(levels), count: levels.length, size: 1, bits: bitsFor(highest) },
      4,
    )
    encoded.writeUInt32LE(encoded.length - 4)
    return encoded
  })
}

const SLOT_SIZE = 8

/** It keeps only its entries. The kernel makes a hash table of them for each page, so that no column has one in memory. */
export class ParquetDictionary {
  /** The entries, in the PLAIN encoding. */
  readonly values = new ByteBuilder(16)
  count = 0
  private isClosed = false

  /** `width` is that of a value, or 0 if each has its length before it. */
  constructor(private readonly width: number) {}

  /** The encoded indexes of a page's PLAIN values, or `undefined` if this page and all later ones should stay as they are. */
  encode(page: Buffer, valueCount: number): Buffer | undefined {
    if (this.isClosed) return undefined
    const encoded =
      page.length > LARGEST_INPUT
        ? undefined
        : FormatKernel.borrow((instance) => this.encodeWith(instance, page, valueCount))
    this.isClosed = encoded === undefined
    return encoded
  }

  private encodeWith(instance: FormatKernel, page: Buffer, valueCount: number): Buffer | undefined {
    const { arena } = instance
    const { values, width } = this
    // At most half of the slots are in use.
    const slotCount = 2 << bitsFor(Math.min(this.count + valueCount, DictionaryLimit.Entries) - 1)
    const pageAt = instance.load(page)
    const entries = instance.load(values.view, page.length)
    const table = arena.take(slotCount * SLOT_SIZE)
    const indexes = arena.take(4 * valueCount)
    arena.bytes.fill(0, table, table + slotCount * SLOT_SIZE)
    if (!instance.exports.findIndexes(pageAt, valueCount, width, entries, this.count, table, slotCount, indexes))
      return undefined
    const end = arena.words[Result.End]
    const count = arena.words[Result.Count]
    const isSmaller = this.count > 0 || end - entries + (valueCount * Math.log2(count)) / 8 < page.length
    if (!isSmaller) return undefined
    values.addBytes(arena.bytes.subarray(entries + values.size, end))
    this.count = count
    const bits = bitsFor(Math.max(count - 1, 1))
    return encodeRunsAt(instance, { start: indexes, count: valueCount, size: 4, bits }, 1).fill(bits, 0, 1)
  }
}
