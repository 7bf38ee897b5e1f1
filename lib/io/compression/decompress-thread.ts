import { answerTasks, type ThreadData } from '../../core/thread.js'
import { BlockDecoder, type BlockTask } from './bzip2-block.js'
import type { DecompressSetup } from './threaded-decoder.js'
import { createWasmDecoder } from './wasm-decoders.js'

/** Runs a thread that decompresses. */
export function runDecompressThread(data: ThreadData<DecompressSetup>): void {
  const { kind, memory } = data.setup
  if (kind === 'bzip2') {
    const decoder = new BlockDecoder()
    return answerTasks(data, (task: BlockTask) => decoder.decodeWhole(task))
  }
  const decoder = createWasmDecoder(kind, memory)
  answerTasks(data, (input: Uint8Array) => decoder.step(input))
}
