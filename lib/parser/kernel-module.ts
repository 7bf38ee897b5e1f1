// The WebAssembly module of the kernel: what it offers, and what it asks.
import { wasmFactory, type WasmMemory } from '../core/wasm.js'
import dependencies from '../text/dependencies.cjs'
import { Kind } from './enums.js'
import { Escape, RowStatus, StepFit, Stop, type Table } from './memory-layout.js'

/** The functions of `kernel/index.ts`. */
export interface KernelExports {
  scan(): Stop
  countLines(from: number, to: number): number
  countCharacters(from: number, to: number): number
  dropTokens(droppedBytes: number, movedBytes: number): void
  setSymbol(table: Table, name: number, length: number, value: number): number
  forgetSymbols(): void
  writeRows(token: number): RowStatus
  markText(start: number, end: number): number
  decodeText(out: number, start: number, end: number, kind: Kind): void
  findSiblings(first: number, ready: number, most: number, largest: number, names: number): number
  writeSiblings(first: number, ready: number, most: number, largest: number): number
}

/** What the kernel asks while it writes rows. A token is one of `Kernel.memoryTape`. */
export interface RowHost {
  /** The node for a name that is new under `parent`, or one of `Resolved`. */
  resolveName(parent: number, token: number): number
  /** The same for the value of the attribute that names a pivoted child. */
  resolveKey?(token: number): number
  fitStep?(step: number, token: number): StepFit
  /** The column of a discovered node, or -1 if the output does not have it yet. */
  findColumn?(node: number): number
  /** Replaces the bytes of a value with those in its node's type. Gives a `ValueHead` with their length, or -1. */
  convertValue?(node: number, start: number, end: number): number
  /** Writes the text of an element that has children, or only its own, at an address. Gives the end. */
  writeProse?(token: number, isOwn: boolean, escape: Escape, out: number): number
  /** The last chance to read the kernel's memory. */
  beforeRelease?(): void
}

const instantiate = wasmFactory<KernelExports>(dependencies.kernelWasm)

/** A new instance, whose questions go to whichever host its owner has at the time. */
export function instantiateKernel(memory: WasmMemory, owner: { rowHost: RowHost | undefined }): KernelExports {
  return instantiate({
    env: { memory },
    host: {
      resolveName: (parent: number, token: number) => owner.rowHost?.resolveName(parent, token),
      resolveKey: (token: number) => owner.rowHost?.resolveKey?.(token),
      fitStep: (step: number, token: number) => owner.rowHost?.fitStep?.(step, token),
      findColumn: (node: number) => owner.rowHost?.findColumn?.(node),
      convertValue: (node: number, start: number, end: number) => owner.rowHost?.convertValue?.(node, start, end),
      writeProse: (token: number, isOwn: number, escape: Escape, out: number) =>
        owner.rowHost?.writeProse?.(token, isOwn !== 0, escape, out),
    },
  })
}
