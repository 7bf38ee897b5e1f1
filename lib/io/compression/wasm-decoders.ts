// Drives the WebAssembly of xz-decompress and zstddec, which the build takes from those packages. Their own wrappers cannot
// go on to a second stream, hang on damage, and deadlock on xz within xz.
import { wasmFactory, type WasmMemory } from '../../core/wasm.js'
import dependencies from '../../text/dependencies.cjs'
import type { DecodingStep, StreamDecoder } from './stream-decoder.js'

/** The most output of one step, and the most input. */
export const STEP_OUTPUT = 1024 * 1024
/** See `STEP_OUTPUT`. */
export const STEP_INPUT = 256 * 1024

/** One call of a library: how much it read, what it wrote, and how it ended. */
type Turn = Omit<DecodingStep, 'output'> & { output: Uint8Array }

/** Fills two halves of some memory in turn, so that one can be read while the next is made. */
export abstract class WasmDecoder implements StreamDecoder {
  readonly sliceSize = STEP_INPUT
  private readonly halves: Buffer[]

  constructor(memory: ArrayBufferLike = new ArrayBuffer(2 * STEP_OUTPUT)) {
    this.halves = [0, STEP_OUTPUT].map((start) => Buffer.from(memory, start, STEP_OUTPUT))
  }

  step(input: Uint8Array): DecodingStep {
    const [half] = this.halves.reverse()
    let size = 0
    let consumed = 0
    for (;;) {
      const turn = this.turn(input.subarray(consumed))
      // Into shared memory, `fill` is a plain copy, where `set` goes word by word.
      if (turn.output.length > 0) half.fill(turn.output, size, (size += turn.output.length))
      consumed += turn.consumed
      const isStarved = consumed === input.length && !turn.hasMore
      if (turn.isEnd || turn.failure || isStarved || size + TURN_SIZE > STEP_OUTPUT)
        return { ...turn, consumed, output: [half.subarray(0, size)] }
    }
  }

  protected abstract turn(input: Uint8Array): Turn
}

/** The most that one call of either library reads or writes. */
const TURN_SIZE = 128 * 1024

const createXz = wasmFactory<{
  memory: WasmMemory
  create_context(): number
  destroy_context(context: number): void
  supply_input(context: number, size: number): void
  get_next_output(context: number): number
}>(dependencies.xzWasm)

/** The words of xz-decompress's context. */
const enum XzWord {
  BufferSize,
  Input,
  InputUsed,
  Output = 4,
  OutputUsed,
}

const XZ_STREAM_END = 1
/** The results of XZ Embedded that valid data can cause. */
const XZ_UNSUPPORTED: Record<number, string> = {
  2: 'a SHA-256 check',
  3: 'a dictionary larger than 64 MiB',
  4: 'a dictionary larger than 64 MiB',
  6: 'a SHA-256 check, or a filter other than LZMA2',
}

const XZ_FOOTER = Buffer.from('YZ')

/** Input up to the first bytes that could end a stream. */
function upToFooter(input: Uint8Array): Uint8Array {
  const at = Buffer.from(input.buffer, input.byteOffset, input.length).indexOf(XZ_FOOTER)
  return input.subarray(0, input[0] === XZ_FOOTER[1] ? 1 : at < 0 ? input.length : at + XZ_FOOTER.length)
}

class XzDecoder extends WasmDecoder {
  private readonly wasm = createXz()
  private context = 0
  private mayHaveEnded = false

  protected turn(input: Uint8Array): Turn {
    const { wasm } = this
    const context = (this.context ||= wasm.create_context())
    const words = (): Uint32Array => new Uint32Array(wasm.memory.buffer, context)
    const size = words()[XzWord.BufferSize]
    // The library would run on into whatever follows a stream, and tells of its end only if it is given nothing.
    const slice = this.mayHaveEnded ? input.subarray(0, 0) : upToFooter(input.subarray(0, size))
    new Uint8Array(wasm.memory.buffer).set(slice, words()[XzWord.Input])
    wasm.supply_input(context, slice.length)
    words()[XzWord.OutputUsed] = 0
    const result = wasm.get_next_output(context)
    const after = words()
    const output = new Uint8Array(wasm.memory.buffer, after[XzWord.Output], after[XzWord.OutputUsed])
    const consumed = after[XzWord.InputUsed]
    this.mayHaveEnded = consumed === slice.length && slice[consumed - 1] === XZ_FOOTER[1]
    const turn = {
      output,
      consumed,
      hasMore: output.length === size || this.mayHaveEnded,
      isEnd: result === XZ_STREAM_END,
    }
    if (result > XZ_STREAM_END)
      return {
        ...turn,
        failure: {
          isUnsupported: result in XZ_UNSUPPORTED,
          reason: XZ_UNSUPPORTED[result] ?? 'it is not valid, or its checksum is wrong',
        },
      }
    if (!turn.isEnd) return turn
    turn.output = output.slice()
    wasm.destroy_context(context)
    this.context = 0
    return turn
  }
}

const createZstd = wasmFactory<{
  memory: WasmMemory
  malloc(size: number): number
  ZSTD_createDCtx(): number
  ZSTD_decompressStream(context: number, output: number, input: number): number
}>(dependencies.zstdWasm)

const ZSTD_CHECKSUM_WRONG = -22
const ZSTD_WINDOW_TOO_LARGE = -16

class ZstdDecoder extends WasmDecoder {
  private readonly wasm = createZstd({ env: { emscripten_notify_memory_growth: () => undefined } })
  private readonly context = this.wasm.ZSTD_createDCtx()
  private readonly input = this.wasm.malloc(TURN_SIZE)
  private readonly output = this.wasm.malloc(TURN_SIZE)
  /** The address, size and position of the output, and then of the input. */
  private readonly buffers = this.wasm.malloc(24)

  protected turn(input: Uint8Array): Turn {
    const { wasm, buffers } = this
    const slice = input.subarray(0, TURN_SIZE)
    new Uint8Array(wasm.memory.buffer).set(slice, this.input)
    new Uint32Array(wasm.memory.buffer, buffers).set([this.output, TURN_SIZE, 0, this.input, slice.length, 0])
    const result = wasm.ZSTD_decompressStream(this.context, buffers, buffers + 12)
    const [, , size, , , consumed] = new Uint32Array(wasm.memory.buffer, buffers, 6)
    const output = new Uint8Array(wasm.memory.buffer, this.output, size)
    const turn = { output, consumed, hasMore: size === TURN_SIZE, isEnd: result === 0 }
    if (result >= 0) return turn
    const isUnsupported = result === ZSTD_WINDOW_TOO_LARGE
    const fault = result === ZSTD_CHECKSUM_WRONG ? 'its checksum is wrong' : 'it is not valid'
    return { ...turn, failure: { isUnsupported, reason: isUnsupported ? 'a window larger than 128 MiB' : fault } }
  }
}

/** A decoder that runs on this thread. `memory` is for its output. */
export function createWasmDecoder(kind: 'xz' | 'zstd', memory?: ArrayBufferLike): WasmDecoder {
  return new (kind === 'xz' ? XzDecoder : ZstdDecoder)(memory)
}
