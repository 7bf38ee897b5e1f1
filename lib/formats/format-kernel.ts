// Loads the kernel in `kernel/`. Even with the copies in and out, it takes half the time of TypeScript, or less.
import { bytesOf, copyBytes } from '../core/byte-builder.js'
import { WasmArena, wasmFactory, type WasmMemory } from '../core/wasm.js'
import type { RowBatch } from '../records/row-batch.js'
import dependencies from '../text/dependencies.cjs'
import { OVERRUN } from './kernel-layout.js'

interface Exports {
  memory: WasmMemory
  encodeCsv(...addressesAndSizes: number[]): number
  encodePlain(...addressesAndSizes: number[]): number
  beginField(type: number, scale: number, listLevels: number, listCount: number): void
  encodeMembers(...addressesAndSizes: number[]): number
  findInt64Bounds(start: number, end: number): void
  findTextBounds(start: number, end: number): void
  findIndexes(...addressesAndSizes: number[]): number
  encodeRuns(...addressesAndSizes: number[]): number
}

const instantiate = wasmFactory<Exports>(dependencies.formatsWasm)
/** The kernel keeps its memory, so it takes no input that would make that large. */
export const LARGEST_INPUT = 12 * 1024 * 1024
/** The tables of a batch share its bytes. Copying them all does not pay for a table with fewer cells than one in this many. */
const BYTES_PER_CELL = 512

/** An instance with its memory. Calls are synchronous, so all jobs of a thread share one. */
export class FormatKernel {
  /** A batch with fewer cells does not pay for using it. */
  static leastCells = 256
  private static shared: FormatKernel | undefined
  readonly exports = instantiate()
  readonly arena = new WasmArena(this.exports.memory)

  /** Whether it pays to give it so many columns of a batch. */
  static suits({ bytes, stride, rows }: RowBatch, columns: number): boolean {
    const size = bytes.length + rows * stride * Int32Array.BYTES_PER_ELEMENT
    return size <= LARGEST_INPUT && rows * columns >= Math.max(FormatKernel.leastCells, bytes.length / BYTES_PER_CELL)
  }

  /** Does some work, and then frees the regions that it has taken. Their bytes last until the next work. */
  static borrow<Result>(work: (instance: FormatKernel) => Result): Result {
    const instance = (FormatKernel.shared ??= new FormatKernel())
    const { used } = instance.arena
    try {
      return work(instance)
    } finally {
      instance.arena.release(used)
    }
  }

  /** Copies some data in, with `room` bytes after it, and returns its address. */
  load(data: ArrayBufferView, room = 0): number {
    const start = this.arena.take(data.byteLength + room + OVERRUN)
    copyBytes(this.arena.bytes, start, bytesOf(data))
    return start
  }

  /** Copies a batch in, and returns its addresses. */
  loadBatch({ bytes, cells, stride, rows }: RowBatch): { bytesAt: number; cellsAt: number; rowSize: number } {
    const rowSize = stride * Int32Array.BYTES_PER_ELEMENT
    return { bytesAt: this.load(bytes), cellsAt: this.load(cells.subarray(0, rows * stride)), rowSize }
  }
}
