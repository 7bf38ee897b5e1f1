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

/** A writer that may take `WrittenRows`. */
export interface RowTaker {
  /** The format for the kernel, or undefined if it cannot write this one. */
  kernelFormat(): RowFormat | undefined
}
