// The parts of the WebAssembly API in use; TypeScript declares it only along with the DOM.

/** The memory of an instance. Growing it replaces `buffer`. */
export interface WasmMemory {
  buffer: ArrayBuffer
  grow(pages: number): number
}

declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object
  Memory: new (limits: { initial: number }) => WasmMemory
  Instance: new (module: object, imports: object) => { exports: unknown }
}

/** A memory of so many pages. */
export function createWasmMemory(pages: number): WasmMemory {
  return new WebAssembly.Memory({ initial: pages })
}

/** Makes instances of a module, which is compiled for the first of them. */
export function wasmFactory<Exports>(load: () => Uint8Array): (imports?: object) => Exports {
  let compiled: object | undefined
  return (imports = {}) =>
    new WebAssembly.Instance((compiled ??= new WebAssembly.Module(load())), imports).exports as Exports
}

const PAGE_SIZE = 64 * 1024

/** Lays regions out one after another in a memory, which grows to hold them. */
export class WasmArena {
  bytes!: Buffer
  words!: Int32Array
  /** The end of the last region. The first page has the module's own data. */
  used = PAGE_SIZE

  constructor(readonly memory: WasmMemory) {
    this.view()
  }

  /** Gives the address of a new region. It may replace `bytes` and `words`. */
  take(size: number): number {
    const start = this.used
    this.used += Math.ceil(size / 16) * 16
    const missing = this.used - this.bytes.length
    if (missing > 0) {
      this.memory.grow(Math.ceil((missing + this.bytes.length / 2) / PAGE_SIZE))
      this.view()
    }
    return start
  }

  /** Forgets the regions from an address on, or all of them. */
  release(start = PAGE_SIZE): void {
    this.used = start
  }

  private view(): void {
    this.bytes = Buffer.from(this.memory.buffer)
    this.words = new Int32Array(this.memory.buffer)
  }
}
