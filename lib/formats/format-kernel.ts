// Loads the kernel in `kernel/`. It takes half the time of TypeScript, or less, even if its input has to be copied in.
import { bytesOf, copyBytes } from '../core/byte-builder.js'
import { getOrMake } from '../core/objects.js'
import { createWasmMemory, WasmArena, wasmFactory } from '../core/wasm.js'
import type { RowBatch } from './row-batch.js'
import dependencies from '../text/dependencies.cjs'
import { OVERRUN } from './kernel-layout.js'

interface Exports {
  encodeCsv(...addressesAndSizes: number[]): number
  encodePlain(...addressesAndSizes: number[]): number
  putValue(out: number, start: number, end: number, type: number, scale: number): number
  beginField(type: number, scale: number, listLevels: number, listCount: number): void
  encodeMembers(...addressesAndSizes: number[]): number
  findFilledCells(cells: number, end: number, out: number): number
  findInt64Bounds(start: number, end: number): void
  findTextBounds(start: number, end: number): void
  findIndexes(...addressesAndSizes: number[]): number
  encodeRuns(...addressesAndSizes: number[]): number
}

const instantiate = wasmFactory<Exports>(dependencies.formatsWasm)
/** The kernel keeps its memory, so it takes no input that would make that large. */
export const LARGEST_INPUT = 12 * 1024 * 1024

/** An instance in a memory. Calls are synchronous, so all jobs of a thread share one, but for batches that lie in another's. */
export class FormatKernel {
  /** A batch with fewer cells does not pay for using it. */
  static leastCells = 256
  private static shared: WasmArena | undefined
  private static readonly instances = new WeakMap<WasmArena, FormatKernel>()
  readonly exports: Exports

  private constructor(readonly arena: WasmArena) {
    this.exports = instantiate({ env: { memory: arena.memory } })
  }

  /** Whether it pays to give it so many columns of a batch. */
  static suits({ bytes, stride, rows }: RowBatch, columns: number): boolean {
    const size = bytes.length + rows * stride * Int32Array.BYTES_PER_ELEMENT
    return size <= LARGEST_INPUT && rows * columns >= FormatKernel.leastCells
  }

  /** Does some work, and then frees the regions that it has taken. Their bytes last until the next work. */
  static borrow<Result>(
    work: (instance: FormatKernel) => Result,
    arena = (FormatKernel.shared ??= new WasmArena(createWasmMemory(1))),
  ): Result {
    const instance = getOrMake(FormatKernel.instances, arena, () => new FormatKernel(arena))
    const { used } = arena
    try {
      return work(instance)
    } finally {
      arena.release(used)
    }
  }

  /** Calls back with the indexes of the cells that are not null in each row of a batch. They last for that call. */
  static eachFilled(batch: RowBatch, take: (row: number, indexes: Int32Array) => void): void {
    FormatKernel.borrow((instance) => {
      const { arena, exports } = instance
      const { cellsAt, rowSize } = instance.loadBatch(batch)
      const out = arena.take(rowSize)
      for (let row = 0, at = cellsAt; row < batch.rows; row++, at += rowSize)
        take(row, arena.words.subarray(out >> 2, exports.findFilledCells(at, at + rowSize, out) >> 2))
    }, batch.arena)
  }

  /** Copies some data in, with `room` bytes after it, and returns its address. */
  load(data: ArrayBufferView, room = 0): number {
    const start = this.arena.take(data.byteLength + room + OVERRUN)
    copyBytes(this.arena.bytes, start, bytesOf(data))
    return start
  }

  /** Copies a batch in unless it lies in this memory, and returns its addresses. */
  loadBatch({ bytes, cells, stride, rows, arena }: RowBatch): { bytesAt: number; cellsAt: number; rowSize: number } {
    const rowSize = stride * Int32Array.BYTES_PER_ELEMENT
    if (arena === this.arena) return { bytesAt: bytes.byteOffset, cellsAt: cells.byteOffset, rowSize }
    return { bytesAt: this.load(bytes), cellsAt: this.load(cells.subarray(0, rows * stride)), rowSize }
  }
}
