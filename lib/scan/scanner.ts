import { slices } from '../core/chunks.js'
import { XmlError, type Place } from '../core/errors.js'
import { resolveLimits, type Limits } from '../core/limits.js'
import { Reporter } from '../core/reporter.js'
import { Byte, Frame, Kind, Mode, Raw, Rigour, Slot, Stop, Word } from './abi.js'
import { Entities } from './entities.js'
import { describeStop, SECTION_NAMES, tooLarge, truncation, type Fault } from './faults.js'
import { Kernel, Region } from './kernel.js'
import { Locator, type Finding } from './locator.js'
import { Prolog } from './prolog.js'
import { TagReview } from './review.js'
import { Sink } from './sink.js'
import { EXCERPT_REACH, Source } from './source.js'
import type { Tape } from './tape.js'
import { LONG_STRIDE, STARVED, Window } from './window.js'

/** Repairs faults. The scanner calls it only where the input is not sound. */
export interface Mender {
  /** Looks at the start of the input before anything is scanned. */
  begin(): void
  /** Edits the window so that scanning can go on, or returns the fault that remains. */
  mend(fault: Fault): Fault | undefined
}

/** How a scanner reads. */
export interface ScannerOptions extends Limits {
  rigour: Rigour
  /** `'name'` gives an entity's name for its text; `'check'` lets pass those that only an unread DTD could declare. */
  entities?: 'expand' | 'name' | 'check'
  /** Whether a declaration and a DOCTYPE may follow a root element, to begin another document. */
  concatenated?: boolean
  prohibitDtd?: boolean
  /** Whether the input is cut from a document, so that prefixes and entities are taken on trust. */
  isExcerpt?: boolean
  textOnly?: readonly string[]
  /** The place of the first byte. */
  start?: Place
}

/** A pending name or reference longer than this is scanned again only when it has grown by half. */
const PATIENCE = 1024

/** Turns UTF-8 into tokens for its sink, a step at a time. It accepts only sound XML, and asks its mender about the rest. */
export class Scanner {
  readonly limits: Required<Limits>
  readonly kernel: Kernel
  readonly tape: Tape
  readonly source: Source
  readonly window: Window
  readonly entities: Entities
  readonly prolog: Prolog
  readonly review: TagReview
  readonly locator = new Locator(this)
  sink: Sink = new Sink(this)
  mender: Mender | undefined
  /** Work that takes the place of scanning until it clears itself. */
  task: (() => void) | undefined = () => this.begin()
  /** Called before what is settled may be dropped. */
  beforeRelease: (() => void) | undefined
  finished = false
  /** How many words of tokens have been dropped, to count tokens from the start of the input. */
  droppedTokens = 0
  /** Why the kernel last returned, until that is dealt with. */
  private stop = Stop.None

  constructor(
    readonly options: ScannerOptions,
    readonly reporter: Reporter,
  ) {
    this.limits = resolveLimits(options)
    this.kernel = new Kernel(this.limits.maxDepth, this.limits.maxAttributes)
    this.kernel.words[Slot.Rigour] = options.rigour
    this.tape = this.kernel.tape
    this.source = new Source(this.kernel, options.start ?? { line: 1, column: 1, offset: 0 })
    this.window = new Window(this.kernel, this.source)
    this.entities = new Entities(this, (content) => checkContent(content, this.limits))
    this.review = new TagReview(this)
    this.prolog = new Prolog(this)
  }

  /** The first token that the sink has not read. */
  get cursor(): number {
    return this.kernel.words[Slot.TokensRead] >> 2
  }

  set cursor(token: number) {
    this.kernel.words[Slot.TokensRead] = token << 2
  }

  /** The end of the tokens that the sink may read. Those of an unfinished tag can still change. */
  get ready(): number {
    return this.kernel.words[this.inTag ? Slot.Tag : Slot.TokensUsed] >> 2
  }

  get tokensEnd(): number {
    return this.kernel.words[Slot.TokensUsed] >> 2
  }

  get mode(): Mode {
    return this.kernel.words[Slot.Mode]
  }

  get inTag(): boolean {
    return this.mode === Mode.Tag || this.mode === Mode.Value
  }

  get depth(): number {
    return this.kernel.words[Slot.Depth]
  }

  get hasRoot(): boolean {
    return this.kernel.words[Slot.Roots] !== 0
  }

  get checksNesting(): boolean {
    return this.options.rigour < Rigour.Tags
  }

  /** Whether text may stand outside every element. */
  get allowsText(): boolean {
    return this.options.rigour >= Rigour.Content
  }

  /** The name of the start tag that is being scanned, as a byte string. */
  get tagName(): string {
    const start = this.tape.start(this.ready) + 1
    return this.window.text(start, start + this.tape.nameLength(this.ready))
  }

  /** The address before which nothing will be edited or asked for again. */
  get settled(): number {
    const token = Math.min(this.sink.oldestToken, this.ready)
    return this.window.outsideEdits(token < this.tokensEnd ? this.tape.outerStart(token) : this.window.position)
  }

  /** The name of the open element at a depth from 1, as a byte string. */
  openName(depth: number): string {
    const start = this.kernel.words[Slot.Names] + this.frame(depth, Frame.Name)
    return this.kernel.bytes.toString('latin1', start, start + this.frame(depth, Frame.NameLength))
  }

  /** A word of the kernel's frame for the open element at a depth. */
  frame(depth: number, word: Frame): number {
    const { words } = this.kernel
    return words[(words[Slot.Frames] >> 2) + depth * Frame.Count + word]
  }

  /** Makes each step longer, unless a limit is so low that checking it less often would show. */
  takeLongStrides(): void {
    const { maxLookahead, maxRecordSize } = this.limits
    if (Math.min(maxLookahead, maxRecordSize) >= 16 * LONG_STRIDE) this.window.stride = LONG_STRIDE
  }

  /** Takes more input. Call `step` until it returns false before giving more. */
  write(bytes: Buffer): void {
    if (this.finished || this.source.ended) return
    try {
      this.source.append(bytes)
    } catch (error) {
      throw this.locator.explain(error)
    }
  }

  /** Marks the end of the input. With a `failure`, that is the error once all before it has been scanned. */
  end(failure?: Finding): void {
    if (this.source.ended) return
    this.source.ended = true
    this.locator.failure = failure
  }

  /** Does a bounded amount of work. Returns false when it needs more input, or has finished. */
  step(): boolean {
    if (this.finished || (this.source.end < this.window.wanted && !this.source.ended)) return false
    try {
      if (this.task) this.task()
      else if (this.stop === Stop.Starved) return this.refill()
      else this.scan()
      return true
    } catch (error) {
      if (error === STARVED) return false
      throw this.locator.explain(error)
    }
  }

  /** Adds a token that the host has scanned, from the position up to `end`, and goes on after it. */
  emitProlog(end: number): void {
    this.tape.tokens.set([Kind.Prolog, this.window.position, end, 0], this.tokensEnd)
    this.kernel.words[Slot.TokensUsed] += Word.Count << 2
    this.window.position = end
  }

  /** Forgets the tokens from `token` on and the elements deeper than `depth`, to scan content again. */
  rewind(token: number, depth: number): void {
    const { words } = this.kernel
    words[Slot.TokensUsed] = token << 2
    words[Slot.Depth] = depth
    words[Slot.Mode] = Mode.Content
    words[Slot.Raw] = Raw.Off
    words[Slot.Reviewed] = words[Slot.InnerQuotes] = 0
    this.cursor = Math.min(this.cursor, token)
    this.review.closeScopes()
    this.stop = Stop.None
  }

  /** Lets go of the input before an offset. */
  release(offset: number): void {
    this.beforeRelease?.()
    if (!this.source.canRelease(offset)) return
    this.locator.settle(offset)
    this.source.release(offset)
  }

  private begin(): void {
    this.raise(this.prolog.begin())
    this.mender?.begin()
    this.task = undefined
  }

  private refill(): boolean {
    const { window, source } = this
    const pending = window.end - window.position
    const fault = this.sink.checkProgress() ?? this.checkTokenSize()
    if (fault) return this.raise(fault)
    const minimum = pending > PATIENCE ? pending >> 1 : 0
    window.awaitSource(window.filled + minimum)
    this.compact()
    if (window.fill(minimum) || (source.ended && !this.kernel.words[Slot.Final])) this.stop = Stop.None
    else if (source.ended) this.finish()
    else return false
    return true
  }

  private checkTokenSize(): Fault | undefined {
    const start = this.inTag ? this.tape.start(this.ready) : this.window.position
    return this.window.end - start > this.limits.maxRecordSize
      ? tooLarge(this, 'A tag or a reference', start)
      : undefined
  }

  private compact(): void {
    const token = Math.min(this.sink.oldestToken, this.ready)
    const { settled } = this
    this.release(this.window.toSource(settled))
    const moved = this.window.compact(settled)
    if (moved === 0) return
    this.kernel.exports.dropTokens(token << 2, moved)
    this.droppedTokens += token
  }

  private scan(): void {
    if (this.stop === Stop.None) this.runKernel()
    // The sink may have given up on a record, or on the rest of the input.
    if (this.finished || this.task || this.stop === Stop.Starved) return
    this.raise(this.handle(this.stop))
    this.stop = Stop.None
  }

  private runKernel(): void {
    const { kernel, window } = this
    kernel.words[Slot.Final] = window.isFinal ? 1 : 0
    this.stop = kernel.exports.scan()
    if (kernel.words[Slot.Section] !== 0) {
      this.locator.beginSection(window.toSource(kernel.words[Slot.Section]))
      kernel.words[Slot.Section] = 0
    }
    this.sink.drain()
  }

  private handle(stop: Stop): Fault | undefined {
    const { kernel } = this
    switch (stop) {
      case Stop.TokensFull:
        this.compact()
        return void kernel.reserve(Region.Tokens, kernel.words[Slot.TokensUsed] * 1.25)
      case Stop.NamesFull:
        return void kernel.reserve(Region.Names, kernel.size(Region.Names) * 2)
      case Stop.Review:
        return this.review.reviewTag()
      case Stop.ScopeEnd:
        return void this.review.closeScopes()
      case Stop.Declaration:
        return this.prolog.readDeclaration()
      case Stop.Doctype:
        return this.prolog.readDoctype()
      case Stop.Entity:
        return this.entities.expandReference()
      case Stop.NestedOpener:
        return this.mender && this.sink.suspectSection(kernel.words[Slot.Fault])
      default:
        return describeStop(this, stop)
    }
  }

  private raise(fault: Fault | undefined): true {
    if (fault === undefined) return true
    this.window.awaitSource(this.window.toSource(fault.at) + EXCERPT_REACH + 1)
    const remaining = this.mender ? this.mender.mend(fault) : fault
    if (remaining) this.sink.recover(remaining)
    this.stop = Stop.None
    return true
  }

  private finish(): void {
    const fault = this.faultAtEnd()
    if (fault) return void this.raise(fault)
    if (this.locator.failure) throw this.locator.error(truncation(this))
    this.locator.reportNotes(Infinity)
    this.sink.finish()
    this.finished = true
  }

  private faultAtEnd(): Fault | undefined {
    const { window, mode } = this
    const { position, end } = window
    if (!this.checksNesting) {
      if (mode === Mode.Tag || mode >= Mode.Cdata || position === end) return undefined
      this.kernel.words[Slot.Fault] = position
      return describeStop(this, window.byte(position) === Byte.Ampersand ? Stop.Ampersand : Stop.LessThan)
    }
    if (mode >= Mode.Cdata) {
      const message = `A ${SECTION_NAMES[mode]} is never closed, or the input is cut off inside it`
      return { code: 'UNCLOSED_SECTION', message, at: position }
    }
    if (this.depth > 0 || mode !== Mode.Content || position < end) return truncation(this)
    return this.prolog.faultWithoutRoot()
  }
}

const SLICE = 128 * 1024

/** Scans bytes that are all at hand, and returns their first fault. */
export function firstError(bytes: Buffer, options: ScannerOptions): XmlError | undefined {
  const scanner = new Scanner(options, new Reporter({}))
  try {
    for (const slice of slices(bytes, SLICE)) {
      scanner.write(slice)
      while (scanner.step());
    }
    scanner.end()
    while (scanner.step());
    return undefined
  } catch (error) {
    if (error instanceof XmlError) return error
    throw error
  } finally {
    scanner.kernel.recycle()
  }
}

/** Why the text of an entity, as a byte string, is not sound content, if it is not. */
function checkContent(content: string, limits: Limits): string | undefined {
  const bytes = Buffer.from(`<entity>${content}</entity>`, 'latin1')
  return firstError(bytes, { ...limits, rigour: Rigour.Document, entities: 'check', isExcerpt: true })?.reason
}
