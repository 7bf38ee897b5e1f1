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
