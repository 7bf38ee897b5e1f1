import { Thread } from '../../core/thread.js'
import type { DecodingStep, StreamDecoder } from './stream-decoder.js'
import { createWasmDecoder, STEP_INPUT, STEP_OUTPUT, type WasmDecoder } from './wasm-decoders.js'

/** What a thread that decompresses starts with. Its output goes into `memory`. */
export interface DecompressSetup {
  kind: 'xz' | 'zstd' | 'bzip2'
  memory?: SharedArrayBuffer
}

/** A step as a thread tells it: its output is a view of the shared memory. */
type ToldStep = Omit<DecodingStep, 'output'> & { output: Uint8Array[] }

/** Decodes xz or zstd on another thread, beside the parser. */
export class ThreadedDecoder implements StreamDecoder {
  readonly sliceSize = STEP_INPUT
  private readonly thread: Thread<Uint8Array, ToldStep>
  /** Takes over if the thread could not start. */
  private local: WasmDecoder | undefined
  private hasAnswered = false

  constructor(private readonly kind: 'xz' | 'zstd') {
    this.thread = new Thread('decompress', { kind, memory: new SharedArrayBuffer(2 * STEP_OUTPUT) })
  }

  async step(input: Buffer): Promise<DecodingStep> {
    const copy = new Uint8Array(input)
    const step = await this.thread.run(copy, [copy.buffer])
    this.thread.check()
    if (step === undefined) {
      if (this.hasAnswered) throw new Error('The thread that was decompressing has ended')
      return (this.local ??= createWasmDecoder(this.kind)).step(input)
    }
    this.hasAnswered = true
    return { ...step, output: step.output.map((view) => Buffer.from(view.buffer, view.byteOffset, view.length)) }
  }

  close(): Promise<void> {
    return this.thread.close()
  }
}
