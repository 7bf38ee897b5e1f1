// Loads the WebAssembly kernel and lays out its memory. Every scanner has an instance of its own.
import { createWasmMemory, type WasmMemory } from '../core/wasm.js'
import { instantiateKernel, type KernelExports, type RowHost } from './kernel-module.js'
import { Frame, Node, Size, Slot, Word, type Table } from './memory-layout.js'
import { Tape } from './tape.js'

interface Instance {
  memory: WasmMemory
  exports: KernelExports
  layout: Layout
  rowHost: RowHost | undefined
  /** The views of its memory, for as long as no region has grown. */
  views: { bytes: Buffer; words: Int32Array; tokens: Int32Array } | undefined
}

/** Where everything lies for some limits, before any region has grown. */
interface Layout {
  key: string
  slots: [Slot, number][]
  planText: number
  scratch: number
  starts: number[]
}

/** The parts of memory that can grow, in the order in which they lie. The window never moves. */
export const enum Region {
  Window,
  Tokens,
  Names,
  Source,
  Occurrences,
  Output,
}

/** The input needs more memory than a scanner can address. */
export class AddressSpaceExceeded extends RangeError {}

/** The bytes reserved for the JSON keys and the null text of a row plan. */
export const PLAN_TEXT_SIZE = 512 * 1024

const NO_BYTES = Buffer.alloc(0)
const NO_TOKENS = new Int32Array(0)
/** The words of the kernel's state that are in use. */
const STATE_WORDS = Slot.SiblingCount + 1
const KIBIBYTE = 1024
const PAGE = 64 * KIBIBYTE
// Addresses must fit the signed 32-bit words of a token.
const ADDRESS_SPACE = 2 ** 31 - PAGE
const FIRST_SIZES = [512, 1024, 16, 1024, 1024, 1024].map((size) => size * KIBIBYTE)
const LARGEST_POOLED = 16 * KIBIBYTE * KIBIBYTE
/** Enough for the scanners of one pipeline. */
const POOL_SIZE = 4

/**
 * Instances that were given back. A new one costs page faults and prompts full collections, and V8 has to optimise
 * its callers again, which shows with many small texts or many ranges.
 */
const pool: Instance[] = []

let layouts: Layout[] = []

function layOut(maxDepth: number, maxAttributes: number): Layout {
  const key = `${maxDepth} ${maxAttributes}`
  const known = layouts.find((layout) => layout.key === key)
  if (known) return known
  let used: number = Size.Reserved
  const take = (size: number): number => {
    const start = used
    used += Math.ceil(size / 16) * 16 + Size.Padding
    return start
  }
  const attributeSlots = 2 ** Math.ceil(Math.log2(2 * maxAttributes + 2))
  const slots: Layout['slots'] = [
    [Slot.Symbols, take(Size.SymbolStore)],
    [Slot.SeenAttributes, take(attributeSlots * 16)],
    [Slot.Frames, take((maxDepth + 2) * Frame.Count * 4)],
    [Slot.LocalPrefixes, take(Size.MaxLocalPrefixes * Size.LocalPrefix)],
    [Slot.Nodes, take(Size.MaxNodes * Node.Count * 4)],
    [Slot.Columns, take(Size.MaxNodes * 4)],
    [Slot.SeenAttributesMask, attributeSlots - 1],
    [Slot.MaxDepth, maxDepth],
    [Slot.MaxAttributes, maxAttributes],
  ]
  const layout = {
    key,
    slots,
    planText: take(PLAN_TEXT_SIZE),
    scratch: take(Size.MaxName),
    starts: [...FIRST_SIZES.map(take), used],
  }
  layouts = [layout, ...layouts.slice(0, POOL_SIZE)]
  return layout
}

/** An instance for a layout. Clearing its tables took a fifth of the time for a small document, so each user leaves them tidy. */
function takeInstance(layout: Layout): Instance {
  const index = pool.findLastIndex((instance) => instance.layout === layout)
  if (index >= 0) return pool.splice(index, 1)[0]
  const memory = createWasmMemory(Math.ceil(layout.starts[layout.starts.length - 1] / PAGE))
  const owner = { memory, layout, rowHost: undefined, views: undefined }
  return Object.assign(owner, { exports: instantiateKernel(memory, owner) })
}

/** One instance of the kernel. Growing a region replaces `bytes` and `words`, and moves the regions after it. */
export class Kernel {
  readonly exports: KernelExports
  bytes!: Buffer
  words!: Int32Array
  /** The window and its tokens. */
  readonly tape = new Tape(NO_BYTES, NO_TOKENS)
  readonly planText: number
  private readonly instance: Instance
  private readonly scratch: number
  private isReleased = false
  private hasGrown = false
  /** Where each region starts, and last where they end. */
  private readonly starts: number[]

  constructor(maxDepth: number, maxAttributes: number) {
    const layout = layOut(maxDepth, maxAttributes)
    this.planText = layout.planText
    this.scratch = layout.scratch
    this.starts = [...layout.starts]
    this.instance = takeInstance(layout)
    this.exports = this.instance.exports
    this.publish()
    for (const [slot, value] of layout.slots) this.words[slot] = value
  }

  /** The window, with tokens that may lie anywhere in memory. */
  get memoryTape(): Tape {
    return new Tape(this.bytes, this.words)
  }

  /** Names who answers the kernel's questions while it writes rows. */
  setRowHost(host: RowHost): void {
    this.instance.rowHost = host
  }

  start(region: Region): number {
    return this.starts[region]
  }

  size(region: Region): number {
    return this.starts[region + 1] - this.starts[region] - Size.Padding
  }

  /** Makes a region at least `size` bytes long. */
  reserve(region: Region, size: number): void {
    const current = this.size(region)
    if (size <= current) return
    const next = this.starts[region + 1]
    const end = this.starts[this.starts.length - 1]
    const growth = Math.ceil(Math.max(size - current, Math.min(current / 2, (ADDRESS_SPACE - end) / 4)) / PAGE) * PAGE
    if (end + growth > ADDRESS_SPACE) throw new AddressSpaceExceeded()
    const { memory } = this.instance
    const missing = Math.ceil((end + growth - memory.buffer.byteLength) / PAGE)
    if (missing > 0) memory.grow(missing)
    new Uint8Array(memory.buffer).copyWithin(next + growth, next, end)
    for (let later = region + 1; later < this.starts.length; later++) this.starts[later] += growth
    this.instance.views = undefined
    this.hasGrown = true
    this.publish()
  }

  /** Replaces the window with whole elements from another tape. They then start at token 0. */
  load(tape: Tape, from: number, to: number): void {
    const window = this.start(Region.Window)
    const end = tape.end(to - Word.Count)
    this.reserve(Region.Window, end - tape.start(from))
    this.reserve(Region.Tokens, (to - from) << 2)
    tape.bytes.copy(this.bytes, window, tape.start(from), end)
    this.tape.tokens.set(tape.tokens.subarray(from, to))
    this.words[Slot.TokensUsed] = (to - from) << 2
    this.exports.dropTokens(0, tape.start(from) - window)
  }

  /** Tells the kernel a value for a name, given as a byte string. Returns false if its table is full. */
  setSymbol(table: Table, name: string, value: number): boolean {
    const length = this.bytes.write(name, this.scratch, Size.MaxName, 'latin1')
    return this.exports.setSymbol(table, this.scratch, length, value) !== 0
  }

  /** Returns the instance to the pool. The views are detached, so that late use cannot touch another scanner's data. */
  release(): void {
    if (this.isReleased) return
    this.isReleased = true
    this.instance.rowHost?.beforeRelease?.()
    this.instance.rowHost = undefined
    const { instance, words } = this
    this.words = words.slice(0, STATE_WORDS)
    if (this.bytes.length <= LARGEST_POOLED) {
      this.exports.forgetSymbols()
      const columns = words[Slot.Columns] >> 2
      words.fill(0, columns, columns + words[Slot.ColumnCount]).fill(0, 0, STATE_WORDS)
      if (this.hasGrown) instance.views = undefined
      if (pool.push(instance) > POOL_SIZE) pool.shift()
    }
    this.tape.bytes = this.bytes = NO_BYTES
    this.tape.tokens = NO_TOKENS
  }

  private publish(): void {
    const { words, bytes, tokens } = (this.instance.views ??= {
      words: new Int32Array(this.instance.memory.buffer),
      bytes: Buffer.from(this.instance.memory.buffer),
      tokens: new Int32Array(this.instance.memory.buffer, this.start(Region.Tokens), this.size(Region.Tokens) / 4),
    })
    this.words = words
    this.tape.bytes = this.bytes = bytes
    this.tape.tokens = tokens
    words[Slot.Tokens] = this.start(Region.Tokens)
    words[Slot.TokensSize] = this.size(Region.Tokens)
    words[Slot.Names] = this.start(Region.Names)
    words[Slot.NamesSize] = this.size(Region.Names)
    words[Slot.Occurrences] = this.start(Region.Occurrences)
    words[Slot.Output] = this.start(Region.Output)
    words[Slot.OutputSize] = this.size(Region.Output)
  }
}
