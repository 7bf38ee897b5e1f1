import type { Place } from '../core/errors.js'
import { resolveLimits, type Limits } from '../core/limits.js'
import type { Reporter } from '../core/reporter.js'
import { localPart } from '../text/names.js'
import { CheckLevel, checksAtLeast, Kind, Mode } from './enums.js'
import { Kernel } from './kernel.js'
import { Frame, Slot, Table, TextOnly, Word } from './memory-layout.js'
import { SourceBuffer } from './source-buffer.js'
import type { Tape } from './tape.js'
import type { TokenHandler } from './token-handler.js'
import { Window } from './window.js'

/** How a scanner reads. */
export interface ScannerOptions extends Limits {
  checkLevel: CheckLevel
  /** `'name'` gives an entity's name for its text; `'check'` lets pass those that only an unread DTD could declare. */
  entities?: 'expand' | 'name' | 'check'
  /** Whether a declaration and a DOCTYPE may follow a root element, to begin another document. */
  concatenated?: boolean
  prohibitDtd?: boolean
  /** Whether the input is cut from a document, so that prefixes and entities are not checked. */
  isExcerpt?: boolean
  textOnly?: readonly string[]
  /** The place of the first byte. */
  start?: Place
}

/** Where a scan is: its input, its tokens and its open elements. */
export class ScanState {
  readonly limits: Required<Limits>
  readonly kernel: Kernel
  readonly tape: Tape
  readonly source: SourceBuffer
  readonly window: Window
  handler: TokenHandler = {}
  /** The encoding that the input declares, if its bytes have proved to be UTF-8. */
  overruledEncoding: string | undefined

  constructor(
    readonly options: ScannerOptions,
    readonly reporter: Reporter,
  ) {
    this.limits = resolveLimits(options)
    this.kernel = new Kernel(this.limits.maxDepth, this.limits.maxAttributes)
    this.kernel.words[Slot.CheckLevel] = options.checkLevel
    this.tape = this.kernel.tape
    this.source = new SourceBuffer(this.kernel, options.start ?? { line: 1, column: 1, offset: 0 })
    this.window = new Window(this.kernel, this.source)
  }

  /** The first token that the handler has not read. */
  get cursor(): number {
    return this.kernel.words[Slot.TokensRead] >> 2
  }

  set cursor(token: number) {
    this.kernel.words[Slot.TokensRead] = token << 2
  }

  /** The end of the tokens that the handler may read. Those of an unfinished tag can still change. */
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
    return checksAtLeast(this.options.checkLevel, CheckLevel.Content)
  }

  /** Whether text is allowed outside every element. */
  get allowsText(): boolean {
    return !checksAtLeast(this.options.checkLevel, CheckLevel.Documents)
  }

  /** The name of the start tag that is being scanned, as a byte string. */
  get tagName(): string {
    const start = this.tape.start(this.ready) + 1
    return this.window.text(start, start + this.tape.nameLength(this.ready))
  }

  /** The address before which nothing will be edited or asked for again. */
  get releasableUpTo(): number {
    const token = this.oldestToken
    return this.window.outsideEdits(token < this.tokensEnd ? this.tape.outerStart(token) : this.window.position)
  }

  /** The name of the open element at a depth from 1, as a byte string. */
  openName(depth: number): string {
    const start = this.kernel.words[Slot.Names] + this.frame(depth, Frame.Name)
    return this.kernel.bytes.toString('latin1', start, start + this.frame(depth, Frame.NameLength))
  }

  /** Adds a token that the host has scanned, from the position up to `end`, and goes on after it. */
  emitProlog(end: number): void {
    this.tape.tokens.set([Kind.Prolog, this.window.position, end, 0], this.tokensEnd)
    this.kernel.words[Slot.TokensUsed] += Word.Count << 2
    this.window.position = end
  }

  /** Has the kernel stop at every start tag with this name, given as a byte string. */
  watchElement(name: string): void {
    const { kernel } = this
    const everyTag = -1
    if (!kernel.setSymbol(Table.Watched, localPart(name), 1)) kernel.words[Slot.Watching] = everyTag
    else kernel.words[Slot.Watching] ||= 1
  }

  /** The last token so far, which may still change. */
  get lastToken(): number {
    return this.tokensEnd - Word.Count
  }

  /** The first token that must be kept. */
  get oldestToken(): number {
    return Math.min(this.handler.oldestToken ?? this.cursor, this.ready)
  }

  /** The Open token of the open element at a depth, or -1 if it has been dropped. */
  openToken(depth: number): number {
    return this.frame(depth, Frame.Token) >> 2
  }

  /** The length in bytes of the name of the open element at a depth. */
  openNameLength(depth: number): number {
    return this.frame(depth, Frame.NameLength)
  }

  /** Continues inside the last attribute value at an address, taking the next `quotes` quotes as part of the value. */
  continueValue(at: number, quotes: number): void {
    this.kernel.words[Slot.InnerQuotes] = quotes
    this.kernel.words[Slot.Mode] = Mode.Value
    this.window.position = at
  }

  /** Notes that one of the quotes given to `continueValue` has been escaped. */
  passInnerQuote(): void {
    this.kernel.words[Slot.InnerQuotes]--
  }

  /** Lets the next `<` in a `textOnly` element start markup, or every `<` from here on. */
  allowMarkup(extent: 'once' | 'always'): void {
    this.kernel.words[Slot.TextOnly] = extent === 'once' ? TextOnly.PassOne : TextOnly.Off
  }

  /** The index in the kernel's words of the frame of an open element. */
  frameAt(depth: number): number {
    return (this.kernel.words[Slot.Frames] >> 2) + depth * Frame.Count
  }

  private frame(depth: number, word: Frame): number {
    return this.kernel.words[this.frameAt(depth) + word]
  }
}
