import { FormatKernel } from '../format-kernel.js'
import { OVERRUN } from '../kernel-layout.js'

/** How many bits a number from 0 takes. */
export const bitsFor = (highest: number): number => 32 - Math.clz32(highest)

/** Encodes so many numbers at an address of the kernel as runs and packed bits. The result starts with `lead` free bytes. */
export function encodeRunsAt(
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
