// What runs on a `WritingThread`.
import { parentPort } from 'node:worker_threads'
import { copyBytes } from '../../core/byte-builder.js'
import type { ThreadData } from '../../core/thread.js'
import { createWasmMemory, WasmArena } from '../../core/wasm.js'
import { OVERRUN } from '../../formats/kernel-layout.js'
import { BufferedWriters } from '../../formats/table-writer.js'
import type { RowBatch } from '../../formats/row-batch.js'
import type { DestinationOptions } from './destination.js'
import type { Call, Outcome, SharedBatch } from './writing-thread.js'

type Methods = Record<string, ((...parameters: unknown[]) => unknown) | undefined>

const WORD = Int32Array.BYTES_PER_ELEMENT

class WritingProgram {
  /** What `openParquet` or `openSqlite` has made. All other calls go to it. */
  private object: object = {}
  /** Batches are copied to where the kernel for formats can read them. */
  private readonly arena = new WasmArena(createWasmMemory(1))
  private text = { start: 0, end: 0, regionEnd: 0 }
  private hasFailed = false

  constructor(private readonly closing: Int32Array) {}

  async answer({ method, parameters, batch }: Call): Promise<Outcome> {
    const isAbandoned = Atomics.load(this.closing, 0) !== 0
    if (method !== 'close' && (isAbandoned || this.hasFailed)) return { result: undefined }
    try {
      if (method === 'openParquet') {
        const { parquetFormat } = await import('./folder/parquet-folder.js')
        this.object = new BufferedWriters(parquetFormat())
      } else if (method === 'openSqlite') {
        const { SqliteDriver } = await import('./sqlite/sqlite-driver.js')
        this.object = await SqliteDriver.open(parameters[0] as DestinationOptions, this.stopIfAbandoned)
      }
      return { result: await (this.object as Methods)[method]?.(...parameters, ...(batch ? [this.load(batch)] : [])) }
    } catch (error) {
      this.hasFailed ||= batch !== undefined
      return { error: error as Error, properties: { ...(error as Error) } }
    }
  }

  private readonly stopIfAbandoned = (): void => {
    if (Atomics.load(this.closing, 0) !== 0) throw new Error('The run has ended')
  }

  private load({ memory, byteCount, stride, rows }: SharedBatch): RowBatch {
    const { arena } = this
    const cellsSize = rows * stride * WORD
    if (byteCount !== undefined) {
      arena.release()
      const start = this.copyIn(Buffer.from(memory, cellsSize, byteCount))
      this.text = { start, end: start + byteCount, regionEnd: arena.used }
    }
    const { start, end, regionEnd } = this.text
    arena.release(regionEnd)
    const cells = this.copyIn(Buffer.from(memory, 0, cellsSize)) / WORD
    return {
      get bytes() {
        return arena.bytes.subarray(start, end)
      },
      get cells() {
        return arena.words.subarray(cells, cells + rows * stride)
      },
      stride,
      rows,
      arena,
    }
  }

  private copyIn(bytes: Buffer): number {
    const start = this.arena.take(bytes.length + OVERRUN)
    copyBytes(this.arena.bytes, start, bytes)
    return start
  }
}

/** Answers the calls of the main thread, one after another. */
export function runWritingThread({ closing }: ThreadData<unknown>): void {
  const program = new WritingProgram(closing)
  let last = Promise.resolve()
  parentPort?.on('message', (call: Call | null) => {
    last = last.then(async () => {
      parentPort?.postMessage(call === null ? undefined : await program.answer(call))
      if (call?.done && Atomics.store(call.done, 0, 1)) Atomics.notify(call.done, 0)
    })
  })
}
