import type { RowFormat } from '../records/kernel/kernel-rows.js'

/** Rows that the kernel has written in a writer's own format. In a chain, the writer gets them in place of their records. */
export class WrittenRows {
  /** For CSV, `width` says how many of the columns they have. */
  constructor(
    readonly bytes: Buffer,
    readonly count: number,
    readonly width: number,
  ) {}
}

const LARGEST_THROUGH_HEAP = 1024 * 1024

/**
 * V8 frees dead buffers when its own heap fills, or else once they add up to 32 MB or more. Copying rows puts nothing on that
 * heap, which raised the peak by 15 to 40 MB, so each copy goes by way of a string.
 */
export function copyThroughHeap(bytes: Buffer): Buffer {
  return bytes.length > LARGEST_THROUGH_HEAP ? Buffer.from(bytes) : Buffer.from(bytes.toString('latin1'), 'latin1')
}

/** A writer that may take `WrittenRows`. */
export interface RowTaker {
  /** The format for the kernel, or undefined if it cannot write this one. */
  kernelFormat(): RowFormat | undefined
}
