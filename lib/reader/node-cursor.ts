import type { Chunk } from '../core/chunks.js'
import { hintForStrictCaller } from '../core/codes.js'
import { withHint, XmlError, type Place } from '../core/errors.js'
import { feed } from '../core/steps.js'
import {
  isTextOrSection,
  Kind,
  nextToken,
  Scope,
  tooLarge,
  type Name,
  type Scanner,
  type Tape,
  type TokenHandler,
} from '../parser/index.js'
import type { XmlInput } from '../repair/xml-input.js'
import type { Ancestor } from '../splitter/element-view.js'
import { Byte } from '../text/ascii.js'
import type { NodeSettings, NodeType } from './node-types.js'

/** The element at one depth that the cursor is at or inside. The next element at that depth takes the object over. */
export interface OpenElement {
  readonly parent: OpenElement | undefined
  child: OpenElement | undefined
  /** How many elements are around it. */
  readonly depth: number
  name: Name
  /** The scope inside it. */
  scope: Scope
  preservesSpace: boolean
  /** Its Open token, counted from the start of the input. */
  token: number
  /** Made before that token is dropped, or when it is first needed. */
  ancestor: Ancestor | undefined
}

const DEFAULT_MAX_VALUE_SIZE = 8 * 1024 * 1024
const ANY_NAME: ReadonlySet<string> = new Set(['*'])

function openElementIn(parent: OpenElement | undefined, name: Name, scope: Scope): OpenElement {
  const depth = parent === undefined ? 0 : parent.depth + 1
  const element = { parent, child: undefined, depth, name, scope, preservesSpace: false, token: 0, ancestor: undefined }
  if (parent) parent.child = element
  return element
}

/** Walks a scanner's tokens as nodes. It moves at once if the tokens are there; `pull` gets more. */
export class NodeCursor implements TokenHandler {
  readonly scanner: Scanner
  readonly tape: Tape
  type: NodeType = 'none'
  /** The node's first token, and the token after its last. Pulling shifts both. */
  token = 0
  after = 0
  /** Counts the moves, so that what was worked out for one node is not taken for another's. */
  serial = 0
  isEof = false
  /** Whether the node's value is too large to be held, and so is not all there. */
  isLarge = false
  /** The innermost element around the node. An element's start and end nodes count it too. */
  top: OpenElement | undefined = undefined
  /** The node's value, if that is the usual indentation. */
  indentation: string | undefined = undefined
  private readonly maxValueSize: number
  private readonly ignoresWhitespace: boolean
  private readonly batches: AsyncGenerator<Iterable<void>>
  private steps: Iterator<void> | undefined
  private failure: { error: unknown } | undefined
  private isPulling = false
  /** The scanner's `ready` as of the last pull. */
  private ready = 0
  /** A token before this has another after it, and nothing is in the way of moving to it. */
  private ordinaryUpTo = 0
  /** The kind of the large node whose remaining pieces are still to be passed. */
  private unfinished: Kind | undefined

  constructor(
    input: XmlInput,
    chunks: AsyncIterable<Chunk>,
    private readonly settings: NodeSettings,
  ) {
    this.scanner = input.scanner
    this.scanner.handler = this
    this.tape = input.scanner.tape
    // The input is not closed when it ends, since tokens and positions are still read from its memory.
    const unclosed = { write: input.write.bind(input), end: input.end.bind(input) }
    this.batches = feed(unclosed, chunks, () => input.scanner.finished)
    this.ignoresWhitespace = settings.ignoreWhitespace ?? false
    this.maxValueSize = settings.maxValueSize ?? DEFAULT_MAX_VALUE_SIZE
  }

  get depth(): number {
    const { top, type } = this
    return top === undefined ? 0 : type === 'element' || type === 'endElement' ? top.depth : top.depth + 1
  }

  /** How many elements are open. */
  get openCount(): number {
    return (this.top?.depth ?? -1) + 1
  }

  /** Whether the node is the start of an element written as `<a/>`. */
  get isEmptyElement(): boolean {
    const { tape, token, after } = this
    return this.type === 'element' && tape.close(token) === after && tape.start(after) === tape.end(after)
  }

  get place(): Place {
    const { source, window } = this.scanner
    const isAtNode = this.type !== 'none' && this.token < this.scanner.ready
    return { ...source.locate(window.toSource(isAtNode ? this.tape.outerStart(this.token) : window.position)) }
  }

  onTokens(): void {}

  /** Moves to the next node. Returns undefined, and can be called again, if that needs a `pull`. */
  tryNext(): boolean | undefined {
    if (this.takeOrdinary()) return true
    if (this.isPulling)
      throw new XmlError('READER_MISUSE', 'The reader is still moving', { hint: 'Await each call before the next.' })
    this.leaveNode()
    this.type = 'none'
    this.isLarge = false
    this.ordinaryUpTo = 0
    const { ready } = this
    while (this.unfinished !== undefined && this.nextPiece(ready) !== undefined);
    for (this.token = this.after; this.token < ready && this.unfinished === undefined; this.token = this.after) {
      const type = this.classify(this.token, ready)
      if (type === undefined) return undefined
      if (type === 'none') continue
      this.type = type
      if (!this.isLarge) this.ordinaryUpTo = nextToken(ready, -1)
      return true
    }
    if (!this.scanner.finished || this.failure) return undefined
    this.isEof = true
    return false
  }

  /** Moves to the next node, or with `passesEnd` to the one after it, if that needs no `pull`. Otherwise it stays. */
  tryMove(passesEnd: boolean): boolean {
    return (!passesEnd && this.takeOrdinary()) || this.moveOrStay(passesEnd)
  }

  /** The type of the next node, without moving to it. */
  async peek(): Promise<NodeType> {
    for (; ; await this.pull()) {
      const restore = this.save()
      const type = this.tryNext() === undefined ? undefined : this.type
      restore()
      if (type !== undefined) return type
    }
  }

  async next(): Promise<boolean> {
    let moved: boolean | undefined
    while ((moved = this.tryNext()) === undefined) await this.pull()
    return moved
  }

  /** Has the scanner take a step, keeping the tokens from `token` on. An error is raised only when none are left. */
  async pull(): Promise<void> {
    if (this.failure) throw this.failure.error
    const { scanner } = this
    this.ancestorOf(this.top)
    this.ordinaryUpTo = 0
    scanner.cursor = this.token
    const { droppedTokens } = scanner
    this.isPulling = true
    try {
      if (this.steps?.next().done !== false) {
        const batch = await this.batches.next()
        this.steps = batch.done ? undefined : batch.value[Symbol.iterator]()
        if (batch.done) scanner.stop()
      }
    } catch (error) {
      this.failure = { error: withHint(error, hintForStrictCaller) }
      await this.batches.return(undefined)
    } finally {
      this.isPulling = false
    }
    this.token -= scanner.droppedTokens - droppedTokens
    this.after -= scanner.droppedTokens - droppedTokens
    this.ready = scanner.ready
  }

  /** Whether the whole of the current element is on the tape, and within the limit of a record. */
  get hasElement(): boolean {
    const { tape, token } = this
    const close = tape.close(token)
    return close > token && tape.end(close) - tape.start(token) <= this.scanner.limits.maxRecordSize
  }

  /** Pulls until the whole of the current element is on the tape. */
  async loadElement(): Promise<void> {
    const { tape, scanner } = this
    const limit = scanner.limits.maxRecordSize
    const isOpen = (): boolean => tape.close(this.token) === this.token
    const size = (): number =>
      (isOpen() ? scanner.window.position : tape.end(tape.close(this.token))) - tape.start(this.token)
    while (isOpen() && size() <= limit) await this.pull()
    if (size() > limit) throw scanner.locator.error(tooLarge(scanner, 'An element', tape.start(this.token)))
  }

  /** Moves from the start of a loaded element to its end. */
  jumpToEnd(): void {
    this.after = this.tape.close(this.token)
    this.tryNext()
  }

  /** The value of the current node in pieces, however large it is. */
  async *pieces(): AsyncGenerator<string> {
    const { serial } = this
    for (let token = this.token; token < this.after && serial === this.serial; token = nextToken(token))
      yield* this.tape.valuePieces(token)
    while (this.unfinished !== undefined && serial === this.serial) {
      const piece = this.nextPiece(this.scanner.ready)
      if (piece !== undefined) yield* this.tape.valuePieces(piece)
      else if (this.unfinished !== undefined) {
        this.token = this.after
        await this.pull()
      }
    }
  }

  /** The open element at a depth from 0. */
  openAt(depth: number): OpenElement | undefined {
    let element = this.top
    while (element !== undefined && element.depth > depth) element = element.parent
    return element
  }

  /** An open element as the ancestor of what is inside it. */
  ancestorOf(element: OpenElement | undefined): Ancestor | undefined {
    if (element === undefined) return undefined
    const { droppedTokens, ready } = this.scanner
    return (element.ancestor ??= {
      tag: this.tape.copyTag(element.token - droppedTokens, ready),
      scope: element.scope,
      parent: this.ancestorOf(element.parent),
      children: new Map(),
      replaced: [],
      dropped: ANY_NAME,
    })
  }

  /** Frees the input, and has the next pull fail. */
  abort(reason: unknown): void {
    this.failure ??= { error: reason }
    this.batches.return(undefined).catch(() => undefined)
  }

  async close(): Promise<void> {
    this.scanner.stop()
    this.isEof = true
    this.type = 'none'
    this.failure = this.unfinished = undefined
    this.after = this.ready = this.ordinaryUpTo = 0
    await this.batches.return(undefined)
  }

  /** Passes the next piece of a large node and returns its token, if it is there. */
  private nextPiece(ready: number): number | undefined {
    const { tape, after: token, unfinished } = this
    if (token >= ready) {
      if (this.scanner.finished) this.unfinished = undefined
      return undefined
    }
    if (tape.kind(token) !== unfinished) return (this.unfinished = undefined)
    if (unfinished !== Kind.Text && !tape.isUnfinished(token)) this.unfinished = undefined
    this.after = nextToken(this.after)
    return token
  }

  private moveOrStay(passesEnd: boolean): boolean {
    const restore = this.save()
    if (passesEnd) this.tryNext()
    if (this.tryNext()) return true
    restore()
    return false
  }

  /** Gives a function that returns to the current node, as long as nothing is pulled. */
  private save(): () => void {
    const { type, token, after, serial, isEof, isLarge, unfinished, top, indentation } = this
    const element = { ...top }
    return () => {
      Object.assign(this, { type, token, after, serial, isEof, isLarge, unfinished, top, indentation, ordinaryUpTo: 0 })
      if (top) Object.assign(top, element)
    }
  }

  private leaveNode(): void {
    if (this.type === 'endElement') this.top = this.top?.parent
    this.indentation = undefined
    this.serial++
  }

  /** Moves to a tag, or to a short text that is all in one token. This is nearly every node, so it has a path of its own. */
  private takeOrdinary(): boolean {
    const { tape, after: token } = this
    if (token >= this.ordinaryUpTo) return false
    const kind = tape.kind(token)
    if (kind === Kind.Text) return this.takeText(token)
    if (kind !== Kind.Open && kind !== Kind.Close) return false
    this.leaveNode()
    this.token = token
    this.after = nextToken(token)
    this.type = kind === Kind.Open ? this.enter(token, this.ready) : 'endElement'
    return true
  }

  private takeText(token: number): boolean {
    const { tape } = this
    if (tape.kind(nextToken(token)) === Kind.Text || tape.end(token) - tape.start(token) > this.maxValueSize)
      return false
    const indentation = tape.indentation(token)
    const isBlank = indentation !== undefined || tape.isBlank(token)
    if (isBlank && this.ignoresWhitespace) return false
    this.leaveNode()
    this.token = token
    this.after = nextToken(token)
    this.indentation = indentation
    this.type = isBlank ? 'whitespace' : 'text'
    return true
  }

  /** Finds the extent and type of the node at a token: `'none'` to pass over it, undefined if it is not all there. */
  private classify(token: number, ready: number): NodeType | undefined {
    const { tape, settings } = this
    const kind = tape.kind(token)
    if (kind === Kind.Open) return this.enter(token, ready)
    if (kind === Kind.Text) return this.classifyText(token, ready)
    const isIgnored =
      kind === Kind.Comment
        ? settings.ignoreComments
        : kind === Kind.Instruction && settings.ignoreProcessingInstructions
    if (isTextOrSection(kind) && !isIgnored) {
      const isLarge = tape.end(token) - tape.start(token) > this.maxValueSize
      if (tape.isUnfinished(token) && !isLarge) return undefined
      this.isLarge = isLarge
      if (tape.isUnfinished(token)) this.unfinished = kind
    }
    this.after = nextToken(token)
    if (kind === Kind.Close) return 'endElement'
    if (kind === Kind.Prolog)
      return tape.bytes[tape.start(token) + 1] === Byte.Question ? 'xmlDeclaration' : 'documentType'
    if (isIgnored) return 'none'
    return kind === Kind.Cdata ? 'cdata' : kind === Kind.Comment ? 'comment' : 'processingInstruction'
  }

  private enter(token: number, ready: number): NodeType {
    const { tape, top } = this
    let preservesSpace = top?.preservesSpace ?? false
    let after = nextToken(token)
    for (; after < ready && tape.kind(after) === Kind.Attribute; after = nextToken(after)) {
      if (tape.isPrefixed(after) && tape.name(after).qualified === 'xml:space')
        preservesSpace = tape.value(after) === 'preserve'
    }
    const name = tape.name(token)
    const scope = (top?.scope ?? Scope.top).enter(tape, token, ready)
    const element = top?.child ?? openElementIn(top, name, scope)
    element.name = name
    element.scope = scope
    element.preservesSpace = preservesSpace
    element.token = token + this.scanner.droppedTokens
    element.ancestor = undefined
    this.top = element
    this.after = after
    return 'element'
  }

  private classifyText(token: number, ready: number): NodeType | undefined {
    const { tape } = this
    let after = token
    let isBlank = true
    for (; after < ready && tape.kind(after) === Kind.Text; after = nextToken(after));
    const isWhole = after < ready || this.scanner.finished
    const isLarge = tape.end(nextToken(after, -1)) - tape.start(token) > this.maxValueSize
    if (!isWhole && !isLarge) return undefined
    for (let piece = token; isBlank && piece < after; piece = nextToken(piece)) isBlank = tape.isBlank(piece)
    this.after = after
    this.isLarge = isLarge
    if (!isWhole) this.unfinished = Kind.Text
    if (isLarge || !isBlank) return 'text'
    return this.ignoresWhitespace && !this.top?.preservesSpace ? 'none' : 'whitespace'
  }
}
