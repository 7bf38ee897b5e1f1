// The bzip2 packages for Node are either several times slower than the native tool, or cannot be bundled and add handlers to
// the process. So blocks are decoded by a kernel of our own, in `bzip2-kernel/`.
import { wasmFactory, type WasmMemory } from '../../core/wasm.js'
import dependencies from '../../text/dependencies.cjs'
import { Bzip2Memory } from './bzip2-layout.js'

const createKernel = wasmFactory<{
  memory: WasmMemory
  readBlock(start: number, inputBits: number): number
  writeOutput(): number
  isWritten(): number
  checksumSoFar(): number
}>(dependencies.bzip2Wasm)

/** The bits of a block's mark and its checksum, and of those at the end of a stream. */
export const BLOCK_HEADER_BITS = 80

/** Some input in which a block starts at a bit, and memory for its output. */
export interface BlockTask {
  input: Uint8Array
  bit: number
  memory: SharedArrayBuffer
}

/** A block that a thread has decoded. */
export interface DecodedBlock {
  /** Its length in the input. */
  bits: number
  size: number
  checksum: number
}

/** Decodes one block of bzip2 at a time. */
export class BlockDecoder {
  private readonly wasm = createKernel()
  private readonly bytes = Buffer.from(this.wasm.memory.buffer)

  /** Whether `nextPart` has given the whole block, and the checksum of what it has given. */
  get isDone(): boolean {
    return this.wasm.isWritten() !== 0
  }

  get checksum(): number {
    return this.wasm.checksumSoFar() >>> 0
  }

  /** Reads the block that starts at a bit. Returns its length in bits, or a `BlockFault`. */
  read(input: Uint8Array, bit: number): number {
    const slice = input.subarray(0, Bzip2Memory.InputSize)
    this.bytes.set(slice, Bzip2Memory.Input)
    const end = this.wasm.readBlock(bit + BLOCK_HEADER_BITS, 8 * slice.length)
    return end < 0 ? end : end - bit
  }

  /** The next part of the block. It lasts until the next call. */
  nextPart(): Buffer {
    return this.bytes.subarray(Bzip2Memory.Output, Bzip2Memory.Output + this.wasm.writeOutput())
  }

  /** Decodes a block into a task's memory. Undefined if there is no block there, or if it has several parts. */
  decodeWhole({ input, bit, memory }: BlockTask): DecodedBlock | undefined {
    const bits = this.read(input, bit)
    const part = bits < 0 ? undefined : this.nextPart()
    if (!part?.length || !this.isDone) return undefined
    Buffer.from(memory).fill(part, 0, part.length)
    return { bits, size: part.length, checksum: this.checksum }
  }
}
