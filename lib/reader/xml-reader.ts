import { UsageError, XmlError } from '../core/errors.js'
import { ReadyIterator } from '../core/ready-iterator.js'
import { ElementMaker } from '../elements/element-maker.js'
import type { XmlElement } from '../elements/element.js'
import { onTape, outerXml } from '../elements/views.js'
import type { Source } from '../io/input.js'
import { Scope } from '../parser/index.js'
import { Selection, type Context } from '../paths/selection.js'
import type { ElementView } from '../splitter/element-view.js'
import { truncate } from '../text/printable.js'
import { Base64Decoder, readAs, type TypedValues } from '../text/typed.js'
import { ValueParseError } from '../text/value-parse-error.js'
import type { OpenElement } from './node-cursor.js'
import type { NodeType } from './node-types.js'
import { NodeNavigator } from './node-navigator.js'

/** The state of `elements`. */
interface Search {
  /** Tests the current node. Each is tested once, since positions are counted. */
  isSelected(): boolean
  /** Whether the current node has passed that test, and waits for the rest of its element. */
  isAtSelected: boolean
}

const TEXT_NODES: ReadonlySet<NodeType> = new Set<NodeType>(['text', 'whitespace', 'cdata'])

/**
 * A forward-only cursor over the nodes of a source, after .NET's `XmlReader`.
 *
 * By default, a method that consumes something stays on the last node that it consumed, and the next call starts with the
 * node after it. A loop that looks at `name` after `skip()` needs `positioning: 'dotnet'`.
 */
export class XmlReader extends NodeNavigator {
  private readonly maker = new ElementMaker()
  private readonly toElement = (view: ElementView): XmlElement =>
    this.maker.make(onTape(view, view.tape.copy(view.token)))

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

  /**
   * Consumes the text from the current node, or from the start of the current element, up to the next tag, comment or
   * instruction, and gives it. On any other node, and on `<a/>`, it stays and gives `''`.
   */
  async readString(): Promise<string> {
    if (this.subtree) await this.leaveSubtree()
    const isInText = TEXT_NODES.has(this.nodeType)
    if (!isInText && (this.nodeType !== 'element' || this.isEmptyElement)) return ''
    let text = isInText && this.isUnconsumed ? this.value : ''
    while (TEXT_NODES.has(await this.cursor.peek()) && (await this.read())) text += this.value
    await this.passNode()
    return text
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
    return this.consume(this.toElement, name, namespaceURI)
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
  elements(select = '/*/*'): AsyncGenerator<XmlElement> {
    const search: Search = { isSelected: () => false, isAtSelected: false }
    return new ReadyIterator(this.selectedElements(select, search), () => this.nextSelected(search))
  }

  /** The next element, if it needs no waiting. */
  private nextSelected(search: Search): XmlElement | undefined {
    while (!this.isDotnet && !search.isAtSelected && this.tryRead()) {
      if (!search.isSelected()) continue
      search.isAtSelected = !this.cursor.hasElement
      if (search.isAtSelected) break
      const element = this.takeElement(this.toElement)
      this.markConsumed()
      return element
    }
    return undefined
  }

  private async *selectedElements(select: string, search: Search): AsyncGenerator<XmlElement, void, undefined> {
    const selection = new Selection(select, this.options.namespaces)
    if (selection.testsContent)
      throw new UsageError('The reader tests start tags only; test the content of the elements that it gives')
    const { cursor, baseDepth } = this
    const contexts: Context[] = [{ links: selection.links, scope: this.scopeAt(baseDepth), positions: new Map() }]
    const test = (depth: number, { tape, token }: Pick<ElementView, 'tape' | 'token'>, limit?: number): boolean => {
      const { name, scope } = cursor.openAt(depth) as OpenElement
      const { isSelected, links } = selection.match(contexts[depth - baseDepth], name, tape, token, limit)
      contexts[depth - baseDepth + 1] = { links: isSelected ? selection.floating : links, scope, positions: new Map() }
      return isSelected
    }
    if (this.subtree) await this.leaveSubtree()
    const isAtStart = this.nodeType === 'element' && this.isUnconsumed
    const entered = this.nodeType === 'none' ? baseDepth : cursor.openCount - (isAtStart ? 1 : 0)
    for (let depth = baseDepth; depth < entered; depth++)
      test(depth, { tape: cursor.ancestorOf(cursor.openAt(depth))?.tag ?? cursor.tape, token: 0 })
    search.isSelected = () => this.nodeType === 'element' && test(cursor.depth, cursor, cursor.after)
    for (let isNode = isAtStart || (await this.read()); isNode;) {
      const isSelected = search.isAtSelected || search.isSelected()
      search.isAtSelected = false
      if (isSelected) yield await this.readElement()
      if (isSelected && this.isDotnet) isNode = !this.eof
      else isNode = search.isAtSelected || this.tryRead() || (await this.read())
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

  /** On any other node than an element, .NET gives nothing and moves on. */
  private async readMarkup(take: (view: ElementView) => string): Promise<string> {
    if (!this.isDotnet || this.nodeType === 'element') return this.consume(take)
    if (this.nodeType !== 'none') await this.read()
    return ''
  }

  private scopeAt(depth: number): Scope {
    return this.cursor.openAt(depth - 1)?.scope ?? Scope.top
  }

  private async consume<Result>(
    take: (view: ElementView) => Result,
    name?: string,
    namespaceURI?: string,
  ): Promise<Result> {
    if (!this.isUnconsumed || !this.isAt(name, namespaceURI)) await this.expectElement(name, namespaceURI)
    if (!this.cursor.hasElement) await this.cursor.loadElement()
    const result = this.takeElement(take)
    const passing = this.passNode()
    if (passing) await passing
    return result
  }

  /** Gives what `take` makes of the current element, which is all on the tape, and moves to its end. */
  private takeElement<Result>(take: (view: ElementView) => Result): Result {
    const { cursor } = this
    const { tape, token, depth, place } = cursor
    const result = take({
      tape,
      token,
      scope: this.scopeAt(depth),
      parent: cursor.ancestorOf(cursor.top?.parent),
      origin: { line: place.line, column: place.column, offset: place.offset, record: undefined },
    })
    cursor.jumpToEnd()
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
