// The one way from the tokens of whole documents to facts, and to rows if there is a schema.
import { resolveLimits, type Limits } from '../../core/limits.js'
import { Tape } from '../../parser/index.js'
import { NULL_CELL } from '../../formats/row-batch.js'
import type { Facts } from '../schema/facts.js'
import type { Schema } from '../schema/schema.js'
import { DocumentPaths, type PathNode, type PathOptions } from './document-paths.js'
import { ElementRules, type DeletionWatcher, type ElementRuleOptions } from './element-rules.js'
import { Ending, Growing, OpenElement, Walker } from './kernel-layout.js'
import { NameResolver } from './name-resolver.js'
import { PathStates, type PathState, type Zone } from './path-states.js'
import { ProseGatherer } from './prose-gatherer.js'
import { readFacts } from './read-facts.js'
import { RowBatches, type RowOutput } from './row-batches.js'
import { ValueTaker, type ValueTakerOptions } from './value-taker.js'
import { WalkerKernel, type WalkerHost } from './walker-kernel.js'

/** The options of a `TableWalker`. */
export interface WalkerOptions extends PathOptions, ElementRuleOptions, ValueTakerOptions, Limits {
  markup?: 'text' | 'keep'
  /** Whether only the selected elements and their ancestors get rows. */
  isNarrowed?: boolean
}

/** Follows the records that have a primary key. */
export interface KeyWatcher {
  readonly deletions: readonly DeletionWatcher[]
  /** The `StateFlag` that a state needs for it. */
  flagsFor(state: PathState): number
  takeValue(state: PathState, text: string): void
  /** Takes the end of the innermost element. */
  endElement(): void
}

/** What a walk starts from, and what it gives beside facts. */
export interface WalkerSetup {
  previous: Schema
  /** As for `DocumentPaths`. */
  lists?: Set<string>
  output?: RowOutput | undefined
  watchKeys?: ((walker: TableWalker) => KeyWatcher) | undefined
  /** Called when a path is new, or has its first repeat or its first value of some kind. `token` is then that of the news. */
  onNews?(node: PathNode): void
}

/** Walks documents, one after another. */
export class TableWalker {
  readonly kernel: WalkerKernel
  readonly paths: DocumentPaths
  readonly states: PathStates
  readonly rules: ElementRules
  readonly rows: RowBatches | undefined
  /** The token on the tape that the kernel last asked about, which is the place of any error. */
  token = 0
  private readonly names: NameResolver
  private readonly values: ValueTaker
  private readonly prose: ProseGatherer
  private readonly keys: KeyWatcher | undefined
  private readonly isNarrowed: boolean

  constructor(
    options: WalkerOptions,
    private readonly setup: WalkerSetup,
  ) {
    const { maxDepth, maxRecordSize } = resolveLimits(options)
    const kernel = (this.kernel = new WalkerKernel(this.createHost(), maxDepth))
    this.isNarrowed = options.isNarrowed ?? false
    this.paths = new DocumentPaths(setup.previous, options, setup.lists)
    this.rows = setup.output && new RowBatches(kernel, setup.output)
    this.states = new PathStates(kernel, this.paths, this.rows, (state) => this.prepare(state))
    this.keys = setup.watchKeys?.(this)
    this.rules = new ElementRules(options, this.keys?.deletions ?? [])
    this.names = new NameResolver(kernel, this.paths, this.states, this.rules)
    this.values = new ValueTaker(kernel, this.rows, options)
    this.prose = new ProseGatherer(kernel, this.states, this.values, { ...options, maxTextSize: maxRecordSize })
    this.states.begin(this.rules.top, this.isNarrowed ? 'outside' : 'within')
  }

  get facts(): Facts {
    return readFacts(this.kernel, this.paths, this.states)
  }

  /** How many bytes it has walked. */
  get position(): number {
    return this.kernel.position
  }

  /** How many elements are open. */
  get depth(): number {
    return this.kernel.depth
  }

  /** The one that is being walked. */
  get tape(): Tape {
    return this.kernel.tape
  }

  /** Something about the open element at a depth. */
  wordOfOpen(depth: number, word: OpenElement): number {
    return this.kernel.word(this.kernel.frameAt(depth), word)
  }

  /** The size of the text since the last tag. */
  get pendingSize(): number {
    const { words } = this.kernel
    return words[Walker.Text + Growing.Used] - words[Walker.TextStart]
  }

  /** Cuts that text, which then has no type but text all the same. */
  cutPendingText(size: number): void {
    this.kernel.words[Walker.Text + Growing.Used] -= Math.max(this.pendingSize - size, 0)
  }

  beginDocument(name: string | undefined, id?: number): void {
    const { kernel } = this
    const top = kernel.frameAt(0)
    // Each root is the first child of a parent of its own.
    kernel.setWord(top, OpenElement.Serial, Math.min(kernel.word(top, OpenElement.Serial), -1) - 1)
    if (!this.rows) return
    this.setDocumentCell(Walker.Source, name)
    this.setDocumentCell(Walker.Document, id?.toString())
  }

  /** Takes some tokens, which must not split a start tag. `zone` is that of the outermost elements among them. */
  walk(tape: Tape, from: number, to: number, zone: Zone): void {
    if (this.isNarrowed) this.states.enterZone(zone)
    this.token = from
    this.kernel.walk(tape, from, to, this.flush)
  }

  /** Leaves out the element whose start tag is next, however many calls it takes to give all of that. */
  hideElement(): void {
    this.kernel.words[Walker.Hidden]++
  }

  /** Ends the open elements, since reading has stopped. A value that is cut off is null. */
  closeOpenElements(): void {
    const { kernel } = this
    kernel.words[Walker.Hidden] = 0
    while (kernel.depth > 0) kernel.exports.closeElement(0, true)
  }

  /** Goes back to a depth after an error. The facts and the rows are no longer of use. */
  unwindTo(depth: number): void {
    const { kernel } = this
    kernel.words[Walker.Hidden] = 0
    while (kernel.depth > depth) kernel.exports.leaveElement(Ending.Parent)
  }

  /** Passes on the rows that are complete. */
  readonly flush = (): void => {
    this.rows?.flush()
    this.kernel.exports.keepOpenRows()
  }

  private prepare(state: PathState): void {
    this.values.prepare(state)
    this.states.addFlags(state.address, this.keys?.flagsFor(state) ?? 0)
    this.setup.onNews?.(state.node)
  }

  private setDocumentCell(cell: Walker, text: string | undefined): void {
    const { kernel } = this
    const bytes = Buffer.from(text ?? '')
    const start = kernel.addText(bytes)
    kernel.words.set([text ? start : NULL_CELL, start + bytes.length], cell)
    kernel.words[Walker.TextStart] = start + bytes.length
  }

  private noteToken(address: number): void {
    if (address !== 0) this.token = this.kernel.tokenOf(address)
  }

  private createHost(): WalkerHost {
    return {
      makeState: (context, namespace, name, length, token) => {
        this.noteToken(token)
        return this.names.makeState(context, namespace, name, length, token)
      },
      chooseState: (state, token) => {
        this.noteToken(token)
        return this.names.chooseState(state, token)
      },
      stateOfRepeat: (state) => this.states.repeatOf(this.states.at(state)).address,
      noteNews: (state, token) => {
        this.noteToken(token)
        this.setup.onNews?.(this.states.at(state).node)
      },
      takeValue: (address, start, end, token) => {
        const state = this.states.at(address)
        const { stats, hasMismatch } = state
        const { forms } = stats
        this.noteToken(token)
        this.values.take(state, start, end)
        if (stats.forms !== forms || state.hasMismatch !== hasMismatch) this.setup.onNews?.(state.node)
      },
      watchValue: (state, start, end) => {
        const { bytes, textStart } = this.kernel
        this.keys?.takeValue(this.states.at(state), bytes.toString('utf8', textStart + start, textStart + end))
      },
      watchEnd: (token) => {
        this.noteToken(token)
        this.keys?.endElement()
      },
      openInProse: (state, position) => this.prose.open(this.states.all.get(state), position),
      attributeInProse: (state, start, end) => this.prose.addAttribute(this.states.at(state), start, end),
      closeInProse: (ending, position) => this.prose.close(ending, position),
    }
  }
}
