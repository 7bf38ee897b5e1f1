import { UsageError, XmlError } from '../core/errors.js'
import { checkOptions, LIMIT_OPTIONS, REPAIR_OPTIONS } from '../core/options.js'
import { ListenerCalls } from '../core/listener-calls.js'
import { Reporter, type ProblemOptions } from '../core/reporter.js'
import { XmlElement } from '../elements/element.js'
import { onTape, outerXml } from '../elements/views.js'
import { DocumentFinder, onlyDocument, type IncludeOptions } from '../io/documents.js'
import { listFiles } from '../io/file-list.js'
import { sourcesOrChunks, discard, type Source } from '../io/input.js'
import { CheckLevel, Scope } from '../parser/index.js'
import { Selection, type Context } from '../paths/selection.js'
import type { Namespaces } from '../paths/syntax.js'
import { recordInputOptions, XmlInput, type InputOptions } from '../repair/xml-input.js'
import type { ElementView } from '../split/element-view.js'
import { truncate } from '../text/printable.js'
import { Base64Decoder, readAs, type TypedValues } from '../text/typed.js'
import { ValueParseError } from '../text/value-parse-error.js'
import { NodeCursor, type NodeSettings, type NodeType } from './node-cursor.js'
import { NodeState } from './node-state.js'

/** The settings of an `XmlReader`. */
export interface XmlReaderOptions
  extends NodeSettings, ProblemOptions, IncludeOptions, Omit<InputOptions, 'strict' | 'fragments'> {
  /** Accepts any number of elements at the top, and text between them. */
  fragments?: boolean
  /** Refuses an input that has a DOCTYPE. */
  prohibitDtd?: boolean
  /** Repairs what is broken, in place of refusing it. */
  repair?: boolean
  /** Prefixes for use in `elements(select)`, and their namespaces. */
  namespaces?: Namespaces
  /** Once it is aborted, the source is freed and the next move rejects. */
  signal?: AbortSignal
  /**
   * With `'dotnet'`, it moves as .NET's reader does: a method that consumes nodes goes on to the node after them, `<a/>` has
   * no end node, and a name must have its prefix. Default: `'stay'`.
   */
  positioning?: 'stay' | 'dotnet'
}

const OPTIONS = ['entities', 'fragments', 'prohibitDtd', 'repair', 'namespaces', 'onProblem', 'maxValueSize'] as const
const IGNORE_OPTIONS = ['ignoreWhitespace', 'ignoreComments', 'ignoreProcessingInstructions'] as const
const CONTENT: ReadonlySet<NodeType> = new Set<NodeType>(['element', 'endElement', 'text', 'cdata'])
// Most moves need no input, and a promise that is already settled is the cheapest thing to await.
const MOVED = Promise.resolve(true)

function openCursor(source: Source | readonly Source[], options: XmlReaderOptions): NodeCursor {
  const sources = sourcesOrChunks(source)
  checkOptions(
    'XmlReader',
    options,
    REPAIR_OPTIONS,
    LIMIT_OPTIONS,
    IGNORE_OPTIONS,
    OPTIONS,
    'include',
    'signal',
    'positioning',
  )
  if (!options.repair && (options.textOnly ?? options.invalidChars))
    throw new UsageError('invalidChars and textOnly need repair: true')
  const parts = recordInputOptions({ ...options, strict: !options.repair })
  if (options.fragments) parts.scanner.checkLevel = CheckLevel.Content
  const listeners = new ListenerCalls()
  const reporter = new Reporter({ onProblem: listeners.watch(options).onProblem, requested: () => true })
  const { include, signal } = options
  const finder = new DocumentFinder(listFiles(sources), {
    include,
    signal,
    onProblem: (problem) => reporter.report(problem),
  })
  const input = new XmlInput(parts, reporter)
  const chunks = onlyDocument(finder.documents(), ({ charset }) => input.expectCharset(charset))
  return new NodeCursor(input, listeners.between(chunks), options)
}

/**
 * A forward-only cursor over the nodes of a source, after .NET's `XmlReader`.
 *
 * By default, a method that consumes something stays on the last node that it consumed, and the next call starts with the
 * node after it. A loop that looks at `name` after `skip()` needs `positioning: 'dotnet'`.
 */
export class XmlReader extends NodeState implements AsyncDisposable {
  /** @internal */
  protected readonly cursor: NodeCursor
  /** The serial number of the last node that was consumed. */
  private consumedSerial = -1
  /** For a subtree: whether its element is still ahead, is being read, or is done. */
  private phase: 'whole' | 'before' | 'inside' | 'after' = 'whole'
  private subtree: XmlReader | undefined

  constructor(
    private readonly source: Source | readonly Source[],
    private readonly options: XmlReaderOptions = {},
  ) {
    super()
    this.isDotnet = options?.positioning === 'dotnet'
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
    if (this.phase !== 'whole' || this.subtree) return this.readInSubtree()
    try {
      this.options.signal?.throwIfAborted()
      if (this.isDotnet && this.isEmptyElement) this.cursor.tryNext()
      return this.cursor.tryNext() ? MOVED : this.cursor.next()
    } catch (error) {
      return Promise.reject(error as Error)
    }
  }

  /** Stays on an element, an end, a text or a CDATA section that is not consumed yet, or moves to the next one. */
  async moveToContent(): Promise<NodeType> {
    if (this.subtree) await this.leaveSubtree()
    if (this.isUnconsumed && CONTENT.has(this.nodeType)) return this.nodeType
    while ((await this.read()) && !CONTENT.has(this.nodeType));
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
    while (await this.read()) if (this.isAt(name, namespaceURI)) return true
    return false
  }

  /** Moves to an element with a name inside the current one. Resolves to false at the current one's end. */
  async readToDescendant(name: string, namespaceURI?: string): Promise<boolean> {
    if (this.nodeType !== 'none' && this.nodeType !== 'element') return false
    if (this.isDotnet && this.isEmptyElement) return false
    const depth = this.nodeType === 'none' ? -1 : this.cursor.depth
    while ((await this.read()) && this.cursor.depth > depth) if (this.isAt(name, namespaceURI)) return true
    return false
  }

  /** Moves to a later sibling with a name. Resolves to false at the parent's end. */
  async readToNextSibling(name: string, namespaceURI?: string): Promise<boolean> {
    if (this.subtree) await this.leaveSubtree()
    // After readStartElement the reader is inside that element, before its first child.
    const isInside = this.nodeType === 'element' && !this.isUnconsumed
    const depth = this.nodeType === 'none' ? this.baseDepth : this.cursor.depth + (isInside ? 1 : 0)
    while ((await this.read()) && this.cursor.depth >= depth) {
      if (this.cursor.depth === depth && this.isAt(name, namespaceURI)) return true
    }
    return false
  }

  /** Consumes an element that holds only text, and gives that text. */
  readElementContentAsString(name?: string, namespaceURI?: string): Promise<string> {
    return this.readContent('string', name, namespaceURI)
  }

  /** As `readElementContentAsString`, for an integer. It fails if digits would be lost. */
  readElementContentAsInteger(name?: string, namespaceURI?: string): Promise<number> {
    return this.readContent('integer', name, namespaceURI)
  }

  /** As `readElementContentAsString`, for a decimal number. It fails if digits would be lost. */
  readElementContentAsNumber(name?: string, namespaceURI?: string): Promise<number> {
    return this.readContent('number', name, namespaceURI)
  }

  /** As `readElementContentAsString`, for `true`, `false`, `1` or `0`. */
  readElementContentAsBoolean(name?: string, namespaceURI?: string): Promise<boolean> {
    return this.readContent('boolean', name, namespaceURI)
  }

  /** As `readElementContentAsString`, for an ISO 8601 date. One without a zone is taken as UTC. */
  readElementContentAsDate(name?: string, namespaceURI?: string): Promise<Date> {
    return this.readContent('date', name, namespaceURI)
  }

  /** As `readElementContentAsString`, for base64. */
  readElementContentAsBase64(name?: string, namespaceURI?: string): Promise<Buffer> {
    return this.readContent('base64', name, namespaceURI)
  }

  /** Consumes an element, and gives the markup between its tags. */
  readInnerXml(): Promise<string> {
    return this.readMarkup(({ tape, token }) => tape.innerMarkup(token))
  }

  /** Consumes an element, and gives its markup with the namespace declarations that it inherits. */
  readOuterXml(): Promise<string> {
    return this.readMarkup(outerXml)
  }

  /** Consumes an element, and gives it whole. */
  readElement(name?: string, namespaceURI?: string): Promise<XmlElement> {
    return this.consume((view) => XmlElement.fromView(onTape(view, view.tape.copy(view.token))), name, namespaceURI)
  }

  /** A reader for the current element alone. Closing it, or moving this reader, consumes the rest of the element. */
  readSubtree(): XmlReader {
    if (this.nodeType !== 'element') throw this.misuse('an element')
    const subtree = (this.subtree = new XmlReader(this.cursor as unknown as Source, this.options))
    subtree.phase = 'before'
    subtree.baseDepth = this.cursor.depth
    return subtree
  }

  /** Gives each element from here on that `select` matches; by default the root's children. */
  async *elements(select = '/*/*'): AsyncGenerator<XmlElement> {
    const selection = new Selection(select, this.options.namespaces)
    if (selection.testsContent)
      throw new UsageError('The reader tests start tags only; test the content of the elements that it gives')
    const { cursor, baseDepth } = this
    const contexts: Context[] = [{ links: selection.links, scope: this.scopeAt(baseDepth), positions: new Map() }]
    const test = (depth: number, { tape, token }: Pick<ElementView, 'tape' | 'token'>, limit?: number): boolean => {
      const { name, scope } = cursor.open[depth]
      const { isSelected, links } = selection.match(contexts[depth - baseDepth], name, tape, token, limit)
      contexts[depth - baseDepth + 1] = { links: isSelected ? selection.floating : links, scope, positions: new Map() }
      return isSelected
    }
    if (this.subtree) await this.leaveSubtree()
    const isAtStart = this.nodeType === 'element' && this.isUnconsumed
    const entered = this.nodeType === 'none' ? baseDepth : cursor.open.length - (isAtStart ? 1 : 0)
    for (let depth = baseDepth; depth < entered; depth++)
      test(depth, { tape: cursor.ancestorAt(depth + 1)?.tag ?? cursor.tape, token: 0 })
    for (let isNode = isAtStart || (await this.read()); isNode;) {
      const isSelected = this.nodeType === 'element' && test(cursor.depth, cursor, cursor.after)
      if (isSelected) yield await this.readElement()
      isNode = isSelected && this.isDotnet ? !this.eof : await this.read()
    }
  }

  /** Consumes the current text, CDATA section or comment, or the text of the current element, in pieces. */
  async *readValueChunks(): AsyncGenerator<string> {
    if (!this.isUnconsumed) await this.moveToContent()
    if (this.nodeType === 'endElement' || this.nodeType === 'none') throw this.misuse('text or an element')
    if (this.nodeType !== 'element') {
      yield* this.cursor.pieces()
      return this.markConsumed()
    }
    while ((await this.cursor.next()) && this.cursor.type !== 'endElement') {
      const { type } = this.cursor
      if (type === 'element') throw this.misuse('only text')
      if (type === 'text' || type === 'cdata' || type === 'whitespace') yield* this.cursor.pieces()
    }
    await this.passNode()
  }

  /** As `readValueChunks`, decoding base64. */
  async *readBase64Chunks(): AsyncGenerator<Buffer> {
    const decoder = new Base64Decoder()
    try {
      for await (const piece of this.readValueChunks()) {
        const bytes = decoder.write(piece)
        if (bytes.length > 0) yield bytes
      }
      const last = decoder.end()
      if (last.length > 0) yield last
    } catch (error) {
      throw this.badValue(error, 'The text')
    }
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

  private get isUnconsumed(): boolean {
    return this.nodeType !== 'none' && this.consumedSerial !== this.cursor.serial && this.subtree === undefined
  }

  private markConsumed(): void {
    if (!this.isDotnet) this.consumedSerial = this.cursor.serial
  }

  /** Is done with the current node. */
  private passNode(): Promise<boolean> | void {
    return this.isDotnet ? this.read() : this.markConsumed()
  }

  /** On any other node than an element, .NET gives nothing and moves on. */
  private async readMarkup(take: (view: ElementView) => string): Promise<string> {
    if (!this.isDotnet || this.nodeType === 'element') return this.consume(take)
    if (this.nodeType !== 'none') await this.read()
    return ''
  }

  private scopeAt(depth: number): Scope {
    return depth === 0 ? Scope.top : this.cursor.open[depth - 1].scope
  }

  private async leaveSubtree(): Promise<void> {
    await this.subtree?.close()
    this.subtree = undefined
    this.markConsumed()
  }

  private async readInSubtree(): Promise<boolean> {
    const { cursor } = this
    if (this.subtree) await this.leaveSubtree()
    if (this.phase === 'before') return ((this.phase = 'inside'), true)
    if (this.isDotnet && this.isEmptyElement) cursor.tryNext()
    if (this.phase === 'inside' && cursor.type === 'endElement' && cursor.depth === this.baseDepth) this.phase = 'after'
    return this.phase !== 'after' && cursor.next()
  }

  private async moveToEndOf(depth: number): Promise<void> {
    const { cursor } = this
    while (!(cursor.type === 'endElement' && cursor.depth === depth) && (cursor.tryNext() ?? (await cursor.next())));
  }

  private async expectElement(name?: string, namespaceURI?: string): Promise<void> {
    if (!(await this.isStartElement(name, namespaceURI)))
      throw this.misuse(name === undefined ? 'an element' : `<${name}>`)
  }

  private async consume<Result>(
    take: (view: ElementView) => Result,
    name?: string,
    namespaceURI?: string,
  ): Promise<Result> {
    await this.expectElement(name, namespaceURI)
    const { cursor } = this
    await cursor.loadElement()
    const { tape, token, depth, place } = cursor
    const result = take({
      tape,
      token,
      scope: this.scopeAt(depth),
      parent: cursor.ancestorAt(depth),
      origin: { ...place, record: undefined },
    })
    cursor.jumpToEnd()
    await this.passNode()
    return result
  }

  private readContent<Type extends keyof TypedValues>(
    type: Type,
    name?: string,
    namespaceURI?: string,
  ): Promise<TypedValues[Type]> {
    const take = ({ tape, token }: ElementView): TypedValues[Type] => {
      if (tape.shape(token) !== 'leaf') {
        const hint = 'Use readElement, readInnerXml or readStartElement.'
        throw new XmlError('READER_MISUSE', `Expected only text in <${this.name}> but found child elements`, {
          ...this.position,
          hint,
        })
      }
      const text = tape.text(token)
      try {
        return readAs(type, text)
      } catch (error) {
        throw this.badValue(error, `The value "${truncate(text)}" of <${this.name}>`)
      }
    }
    return this.consume(take, name, namespaceURI)
  }

  private badValue(error: unknown, subject: string): unknown {
    const hint = 'Read it as text instead.'
    return error instanceof ValueParseError
      ? new XmlError('BAD_VALUE', `${subject} ${error.message}`, { ...this.position, hint })
      : error
  }
}
