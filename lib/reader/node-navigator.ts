import { discard, type Source } from '../io/input.js'
import { NodeCursor } from './node-cursor.js'
import type { NodeType } from './node-types.js'
import { NodeState } from './node-state.js'
import { openCursor, type XmlReaderOptions } from './open-cursor.js'

const CONTENT: ReadonlySet<NodeType> = new Set<NodeType>(['element', 'endElement', 'text', 'cdata'])
// Most moves need no input, and a promise that is already settled is the cheapest thing to await.
const MOVED = Promise.resolve(true)

/** How an `XmlReader` moves from node to node. */
export abstract class NodeNavigator extends NodeState implements AsyncDisposable {
  /** @internal */
  protected readonly cursor: NodeCursor
  /** The serial number of the last node that was consumed. */
  private consumedSerial = -1
  /** @internal For a subtree: whether its element is still ahead, is being read, or is done. */
  protected phase: 'whole' | 'before' | 'inside' | 'after' = 'whole'
  /** @internal */
  protected subtree: NodeNavigator | undefined
  private readonly signal: AbortSignal | undefined

  constructor(
    private readonly source: Source | readonly Source[],
    /** @internal */
    protected readonly options: XmlReaderOptions = {},
  ) {
    super()
    this.isDotnet = options?.positioning === 'dotnet'
    this.signal = options?.signal
    this.cursor = source instanceof NodeCursor ? source : openCursor(source, options)
    if (source !== (this.cursor as unknown)) options.signal?.addEventListener('abort', this.onAbort, { once: true })
  }

  get nodeType(): NodeType {
    return this.phase === 'whole' || this.phase === 'inside' ? this.cursor.type : 'none'
  }

  /** Whether the reader has moved past the last node. */
  get eof(): boolean {
    return this.phase === 'after' || this.cursor.isEof
  }

  /** Moves to the next node. Resolves to false at the end. */
  read(): Promise<boolean> {
    try {
      return this.tryRead() ? MOVED : this.waitAndRead()
    } catch (error) {
      return Promise.reject(error as Error)
    }
  }

  /**
   * Moves to the next node and gives true, if that needs no waiting. Otherwise it stays and gives false, as it does at the end.
   *
   * @example
   * while (reader.tryRead() || (await reader.read())) count++
   */
  tryRead(): boolean {
    if (this.subtree !== undefined || this.signal?.aborted) return false
    if (this.phase !== 'whole' && (this.phase !== 'inside' || this.cursor.depth === this.baseDepth)) return false
    return this.cursor.tryMove(this.isDotnet && this.isEmptyElement)
  }

  /** Stays on an element, an end, a text or a CDATA section that is not consumed yet, or moves to the next one. */
  async moveToContent(): Promise<NodeType> {
    if (this.subtree) await this.leaveSubtree()
    if (this.isUnconsumed && CONTENT.has(this.nodeType)) return this.nodeType
    while ((this.tryRead() || (await this.read())) && !CONTENT.has(this.nodeType));
    return this.nodeType
  }

  /** Consumes the current element with all that is inside it, or any other node. */
  async skip(): Promise<void> {
    if (this.subtree && this.isDotnet) await this.leaveSubtree()
    if (!this.isUnconsumed) await this.moveToContent()
    if (this.nodeType === 'element') await this.moveToEndOf(this.cursor.depth)
    await this.passNode()
  }

  /** Moves to content, and says whether that is the start of an element. A name without a prefix matches any prefix. */
  async isStartElement(name?: string, namespaceURI?: string): Promise<boolean> {
    await this.moveToContent()
    return this.isAt(name, namespaceURI)
  }

  /** Moves to content, checks that it is the start of such an element, and consumes that start. */
  async readStartElement(name?: string, namespaceURI?: string): Promise<void> {
    await this.expectElement(name, namespaceURI)
    await this.passNode()
  }

  /** Moves to content, checks that it is the end of an element, and consumes it. */
  async readEndElement(): Promise<void> {
    if ((await this.moveToContent()) !== 'endElement') throw this.misuse('an end tag')
    await this.passNode()
  }

  /** Moves to the next element with a name. Resolves to false at the end of the input. */
  async readToFollowing(name: string, namespaceURI?: string): Promise<boolean> {
    while (this.tryRead() || (await this.read())) if (this.isAt(name, namespaceURI)) return true
    return false
  }

  /** Moves to an element with a name inside the current one. Resolves to false at the current one's end. */
  async readToDescendant(name: string, namespaceURI?: string): Promise<boolean> {
    if (this.nodeType !== 'none' && this.nodeType !== 'element') return false
    if (this.isDotnet && this.isEmptyElement) return false
    const depth = this.nodeType === 'none' ? -1 : this.cursor.depth
    while ((this.tryRead() || (await this.read())) && this.cursor.depth > depth)
      if (this.isAt(name, namespaceURI)) return true
    return false
  }

  /** Moves to a later sibling with a name. Resolves to false at the parent's end. */
  async readToNextSibling(name: string, namespaceURI?: string): Promise<boolean> {
    if (this.subtree) await this.leaveSubtree()
    // After readStartElement the reader is inside that element, before its first child.
    const isInside = this.nodeType === 'element' && !this.isUnconsumed
    const depth = this.nodeType === 'none' ? this.baseDepth : this.cursor.depth + (isInside ? 1 : 0)
    while ((this.tryRead() || (await this.read())) && this.cursor.depth >= depth) {
      if (this.cursor.depth === depth && this.isAt(name, namespaceURI)) return true
    }
    return false
  }

  /** Frees the source. For a subtree, consumes the rest of its element. */
  async close(): Promise<void> {
    if (this.phase === 'whole') {
      this.subtree = undefined
      this.options.signal?.removeEventListener('abort', this.onAbort)
      this.discardSources()
      return this.cursor.close()
    }
    if (this.subtree) await this.leaveSubtree()
    if (this.phase !== 'after') await this.moveToEndOf(this.baseDepth)
    this.phase = 'after'
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  private readonly onAbort = (): void => {
    this.discardSources()
    this.cursor.abort(this.options.signal?.reason)
  }

  private discardSources(): void {
    for (const source of [this.source].flat()) discard(source as Source)
  }

  /** @internal */
  protected get isUnconsumed(): boolean {
    return this.nodeType !== 'none' && this.consumedSerial !== this.cursor.serial && this.subtree === undefined
  }

  /** @internal */
  protected markConsumed(): void {
    if (!this.isDotnet) this.consumedSerial = this.cursor.serial
  }

  /** @internal Is done with the current node. */
  protected passNode(): Promise<boolean> | void {
    return this.isDotnet ? this.read() : this.markConsumed()
  }

  /** @internal */
  protected async leaveSubtree(): Promise<void> {
    await this.subtree?.close()
    this.subtree = undefined
    this.markConsumed()
  }

  private async waitAndRead(): Promise<boolean> {
    const { cursor } = this
    this.signal?.throwIfAborted()
    if (this.subtree) await this.leaveSubtree()
    if (this.phase === 'before') return ((this.phase = 'inside'), true)
    if (this.phase === 'inside' && this.isAtEndOf(this.baseDepth)) this.phase = 'after'
    if (this.phase === 'after') return false
    if (this.isDotnet && this.isEmptyElement) cursor.tryNext()
    return cursor.next()
  }

  /** In .NET an empty element has no end node, so it is its own end. */
  private isAtEndOf(depth: number): boolean {
    const { cursor } = this
    return cursor.depth === depth && (cursor.type === 'endElement' || (this.isDotnet && cursor.isEmptyElement))
  }

  private async moveToEndOf(depth: number): Promise<void> {
    const { cursor } = this
    while (!this.isAtEndOf(depth)) {
      if (cursor.type === 'element' && cursor.depth >= depth && cursor.hasElement) cursor.jumpToEnd()
      else if (!(cursor.tryNext() ?? (await cursor.next()))) return
    }
  }

  /** @internal */
  protected async expectElement(name?: string, namespaceURI?: string): Promise<void> {
    if (!(await this.isStartElement(name, namespaceURI)))
      throw this.misuse(name === undefined ? 'an element' : `<${name}>`)
  }
}
