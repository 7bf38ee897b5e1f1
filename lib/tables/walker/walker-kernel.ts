// Loads the kernel in `kernel/`, and copies tokens to it. With a memory of its own, its states and rows outlast each scanner.
import { createWasmMemory, WasmArena, wasmFactory } from '../../core/wasm.js'
import { Kind, nextToken, Scope, Tape } from '../../parser/index.js'
import { Word } from '../../parser/memory-layout.js'
import { XML_NAMESPACE } from '../../parser/namespaces.js'
import dependencies from '../../text/dependencies.cjs'
import { Binding, Ending, Growing, OpenElement, StateFlag, Walker } from './kernel-layout.js'

/** The size of a word in bytes. */
export const WORD = Int32Array.BYTES_PER_ELEMENT

/** What the kernel asks. A state and a token are addresses, and a value is two offsets in the kernel's text. */
export interface WalkerHost {
  /** Gives the state for a name that is new in its context. */
  makeState(context: number, namespace: number, name: number, length: number, token: number): number
  /** Gives the state for this occurrence, or 0 if the host has added fields in its place. */
  chooseState(state: number, token: number): number
  stateOfRepeat(state: number): number
  /** A state has its first repeat, or its first value of some form. */
  noteNews(state: number, token: number): void
  /** Tallies a value that the kernel does not accept, and fills its cell. */
  takeValue(state: number, start: number, end: number, token: number): void
  watchValue(state: number, start: number, end: number): void
  watchEnd(token: number): void
  /** The text before the tag is `pendingText`. A position counts the bytes that were walked. */
  openInProse(state: number, position: number): void
  attributeInProse(state: number, start: number, end: number): void
  closeInProse(ending: Ending, position: number): void
}

interface Exports {
  beginInput(tokensEnd: number, addressShift: number, positionShift: number): void
  walk(token: number): number
  addField(state: number, value: number, length: number, token: number): void
  closeElement(token: number, isCut: boolean): void
  leaveElement(ending: Ending): void
  bind(prefix: number, prefixLength: number, uri: number, uriLength: number): void
  reserve(region: Walker, size: number): number
  reserveText(size: number): number
  gatherRows(): void
  keepOpenRows(): void
}

const instantiate = wasmFactory<Exports>(dependencies.tablesWasm)
const FRAME_SIZE = OpenElement.Count * WORD
/** The kernel reads in blocks, which may reach this far past the input. */
const OVERRUN = 128
/** Tokens are copied in slices of this many words, so that the copy stays in the processor's cache. */
const SLICE_WORDS = 16 * 1024

/** A small batch stays in the cache. */
const BATCH_GROWTH = { least: 512 * 1024, most: 4 * 1024 * 1024 }

/** A region that is used again, and replaced when it is too small. */
export class Scratch {
  private start = 0
  private size = 0

  constructor(private readonly arena: WasmArena) {}

  take(size: number): number {
    if (size + OVERRUN > this.size) this.start = this.arena.take((this.size = Math.max(size + OVERRUN, 2 * this.size)))
    return this.start
  }
}

/** An instance with its memory. Any call into it may replace `bytes` and `words`. */
export class WalkerKernel {
  readonly arena = new WasmArena(createWasmMemory(1))
  readonly exports: Exports
  /** The tape that is being walked, and the end of the range. */
  tape!: Tape
  limit = 0
  /** How many bytes it has walked. */
  position = 0
  private readonly input = new Scratch(this.arena)
  private readonly value = new Scratch(this.arena)
  /** What turns the address of a copied token into its index on the tape. */
  private tokenShift = 0
  private knownScope = { changes: -1, scope: Scope.top }

  constructor(host: WalkerHost, maxDepth: number) {
    const { arena } = this
    this.exports = instantiate({
      env: { memory: arena.memory },
      host: { ...host, allocate: (size: number) => arena.take(size) },
    })
    // The frame around the roots, and one for a field that `pivot` makes at the greatest depth.
    const top = arena.take((maxDepth + 2) * FRAME_SIZE)
    this.words[Walker.Frame] = this.words[Walker.TopFrame] = top
    this.setBatchGrowth(0)
    this.setWord(top, OpenElement.Row, -1)
    this.setWord(top, OpenElement.Flags, StateFlag.Wanted)
    const binding = this.load(Buffer.from(`xml${XML_NAMESPACE}`))
    this.exports.bind(binding, 'xml'.length, binding + 'xml'.length, XML_NAMESPACE.length)
  }

  get bytes(): Buffer {
    return this.arena.bytes
  }

  get words(): Int32Array {
    return this.arena.words
  }

  /** How many elements are open. */
  get depth(): number {
    return (this.words[Walker.Frame] - this.words[Walker.TopFrame]) / FRAME_SIZE
  }

  /** The address at which the offsets of values start. */
  get textStart(): number {
    return this.words[Walker.Text + Growing.Start]
  }

  /** The addresses of the text since the last tag. */
  get pendingText(): { start: number; end: number } {
    const { words, textStart } = this
    return { start: textStart + words[Walker.TextStart], end: textStart + words[Walker.Text + Growing.Used] }
  }

  /** The prefixes in scope. */
  get scope(): Scope {
    const { words, bytes } = this
    const changes = words[Walker.BindingChanges]
    if (this.knownScope.changes === changes) return this.knownScope.scope
    const declared = new Map<string, string>()
    const first = words[Walker.Bindings + Growing.Start]
    for (let binding = first; binding < first + words[Walker.Bindings + Growing.Used];) {
      const uri = binding + Binding.Count * WORD + this.word(binding, Binding.PrefixLength)
      const end = uri + this.word(binding, Binding.UriLength)
      declared.set(bytes.toString('utf8', binding + Binding.Count * WORD, uri), bytes.toString('utf8', uri, end))
      binding = Math.ceil(end / WORD) * WORD
    }
    return (this.knownScope = { changes, scope: Scope.top.extend(declared) }).scope
  }

  /** Has batches of rows grow by about so many bytes. */
  setBatchGrowth(size: number): void {
    const growth = Math.min(Math.max(size, BATCH_GROWTH.least), BATCH_GROWTH.most)
    this.words[Walker.BatchSize] = this.words[Walker.BatchGrowth] = growth
  }

  word(structure: number, index: number): number {
    return this.words[structure / WORD + index]
  }

  setWord(structure: number, index: number, value: number): void {
    this.words[structure / WORD + index] = value
  }

  /** Reads a count that takes two words. */
  count(structure: number, index: number): number {
    return (this.word(structure, index) >>> 0) + 2 ** 32 * this.word(structure, index + 1)
  }

  /** The address of the frame of the open element at a depth. */
  frameAt(depth: number): number {
    return this.words[Walker.TopFrame] + depth * FRAME_SIZE
  }

  /** The index on `tape` of a token that the kernel names. */
  tokenOf(address: number): number {
    return address / WORD + this.tokenShift
  }

  /** The address of a region that stays. The kernel for formats may have used that memory before. */
  takeZeros(size: number): number {
    const start = this.arena.take(size)
    this.bytes.fill(0, start, start + size)
    return start
  }

  /** Copies some bytes in. They last until the next call. */
  load(bytes: Uint8Array): number {
    const start = this.value.take(bytes.length)
    this.bytes.set(bytes, start)
    return start
  }

  /** Appends to the kernel's text, and gives the offset. The bytes must not be a view of its memory. */
  addText(bytes: Uint8Array): number {
    const address = this.exports.reserveText(bytes.length)
    this.bytes.set(bytes, address)
    return (this.words[Walker.Text + Growing.Used] += bytes.length) - bytes.length
  }

  /** Walks a range of tokens that splits no start tag. `onBatch` is called whenever a batch of rows is due. */
  walk(tape: Tape, from: number, to: number, onBatch: () => void): void {
    this.tape = tape
    this.limit = to
    while (from < to) {
      let end = Math.min(from + SLICE_WORDS, to)
      while (end < to && tape.kind(end) === Kind.Attribute) end = nextToken(end)
      for (let token = this.copyIn(from, end); (token = this.exports.walk(token)) !== 0;) onBatch()
      from = end
    }
  }

  /** Gives the address of the first token. */
  private copyIn(from: number, to: number): number {
    const { tape } = this
    const start = tape.outerStart(from)
    const size = tape.outerEnd(to - Word.Count) - start
    const tokensSize = (to - from) * WORD
    const tokens = this.input.take(tokensSize + size)
    this.words[Walker.InputSize] = size
    this.exports.reserveText(0)
    const { bytes } = this
    const { buffer, byteOffset } = tape.tokens
    bytes.set(new Uint8Array(buffer, byteOffset + from * WORD, tokensSize), tokens)
    bytes.set(new Uint8Array(tape.bytes.buffer, tape.bytes.byteOffset + start, size), tokens + tokensSize)
    this.exports.beginInput(tokens + tokensSize, tokens + tokensSize - start, this.position - start)
    this.tokenShift = from - tokens / WORD
    this.position += size
    return tokens
  }
}
