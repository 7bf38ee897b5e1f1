// Loads the kernel in `kernel/`. Each step for tables takes a fifth to a third of the plain code's time there.
import { bytesOf, copyBytes } from '../../core/byte-builder.js'
import { WasmArena, wasmFactory, type WasmMemory } from '../../core/wasm.js'
import { startOf } from '../../records/events/event-buffer.js'
import dependencies from '../../text/dependencies.cjs'

interface Exports {
  memory: WasmMemory
  resolveRun(...addressesAndSettings: number[]): number
  gatherFacts(...addressesAndSettings: number[]): void
  countRows(): number
  fillRows(): void
}

/** What the kernel asks; `kernel/host.ts` describes each. A step needs only its own. */
export interface TableKernelHost {
  resolveChild?(parent: number, key: number): number
  beginPath?(id: number): number
  takeValue?(id: number, start: number, end: number): number
  resolvePlan?(parentKey: number, id: number): void
}

/** The size of a word in bytes. */
export const WORD = Int32Array.BYTES_PER_ELEMENT

const instantiate = wasmFactory<Exports>(dependencies.tablesWasm)

/** An instance with its memory. */
export class TableKernel {
  /** Fewer words of events do not pay for using one. */
  static leastWords = 2048
  private static shared: TableKernel | undefined
  readonly exports: Exports
  readonly arena: WasmArena

  constructor(private host: TableKernelHost) {
    this.exports = instantiate({
      host: {
        resolveChild: (parent: number, key: number) => this.host.resolveChild?.(parent, key),
        beginPath: (id: number) => this.host.beginPath?.(id),
        takeValue: (id: number, start: number, end: number) => this.host.takeValue?.(id, start, end),
        resolvePlan: (parentKey: number, id: number) => this.host.resolvePlan?.(parentKey, id),
      },
    })
    this.arena = new WasmArena(this.exports.memory)
  }

  /** Does some work that leaves nothing in the memory, in an instance that all jobs of a thread share. */
  static borrow<Result>(host: TableKernelHost, work: (instance: TableKernel) => Result): Result {
    const instance = (TableKernel.shared ??= new TableKernel({}))
    instance.host = host
    instance.arena.release()
    try {
      return work(instance)
    } finally {
      instance.host = {}
    }
  }

  /** Copies some words of events in, and returns their address. The word before them says where their bytes start. */
  loadEvents(words: Int32Array, from: number, to: number): number {
    const { arena } = this
    const first = arena.take((to - from + 2) * WORD) + 2 * WORD
    arena.words[first / WORD - 1] = startOf(words, from)
    copyBytes(arena.bytes, first, bytesOf(words.subarray(from, to)))
    return first
  }

  /** The address of a new region of zeros. */
  takeZeros(size: number): number {
    const start = this.arena.take(size)
    this.arena.bytes.fill(0, start, start + size)
    return start
  }
}
