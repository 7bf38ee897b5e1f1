import { XmlError, type Place } from '../core/errors.js'
import { getOwn } from '../core/objects.js'
import { attributesOf } from '../elements/views.js'
import { Kind, nextToken } from '../parser/index.js'
import { findAttribute } from '../paths/step-matching.js'
import { localPart, prefixPart } from '../text/names.js'
import { truncate } from '../text/printable.js'
import type { NodeCursor, OpenElement } from './node-cursor.js'
import type { NodeType } from './node-types.js'

/** What an `XmlReader` exposes of the node that it is at. */
export abstract class NodeState {
  /** @internal */
  protected abstract readonly cursor: NodeCursor
  /** @internal The depth of a subtree's element, or 0. */
  protected baseDepth = 0
  /** @internal */
  protected isDotnet = false
  /** The attributes that were made last, and the serial number of their node. */
  private knownAttributes: Record<string, string> = {}
  private attributesSerial = -1

  /** The kind of node; `'none'` before the first and after the last. */
  abstract get nodeType(): NodeType

  /** The name of an element or a DOCTYPE, the target of a processing instruction, or `''`. */
  get name(): string {
    const type = this.nodeType
    if (type === 'element' || type === 'endElement') return (this.cursor.top as OpenElement).name.qualified
    return this.otherName(type)
  }

  private otherName(type: NodeType): string {
    const { tape, token } = this.cursor
    switch (type) {
      case 'processingInstruction':
        return tape.name(token).qualified
      case 'xmlDeclaration':
        return 'xml'
      case 'documentType':
        return /^<!DOCTYPE\s+([^\s[>]+)/.exec(tape.value(token))?.[1] ?? ''
      default:
        return ''
    }
  }

  get localName(): string {
    return localPart(this.name)
  }

  /** The prefix, or `''`. */
  get prefix(): string {
    return prefixPart(this.name)
  }

  /** An element's namespace, or `''`. */
  get namespaceURI(): string {
    const isElement = this.nodeType === 'element' || this.nodeType === 'endElement'
    return isElement ? (this.cursor.top?.scope.resolve(this.prefix) ?? '') : ''
  }

  /** The content of a text, a CDATA section, a comment, an instruction, a declaration or a DOCTYPE, or `''`. */
  get value(): string {
    const type = this.nodeType
    if (type === 'element' || type === 'endElement' || type === 'none') return ''
    const { tape, token, after, isLarge, indentation } = this.cursor
    if (indentation !== undefined) return indentation
    return after === nextToken(token) && type === 'text' && !isLarge ? tape.value(token) : this.otherValue(type)
  }

  private otherValue(type: NodeType): string {
    const { tape, token, after, isLarge } = this.cursor
    if (isLarge) throw new XmlError('VALUE_TOO_LARGE', `This ${type} node is too large for value`, this.position)
    let value = tape.value(token)
    for (let piece = nextToken(token); piece < after; piece = nextToken(piece)) value += tape.value(piece)
    if (tape.kind(token) === Kind.Prolog) return value.replace(/^<(?:\?xml|!DOCTYPE)\s+|\??>$/g, '').trimEnd()
    return type === 'processingInstruction' ? value.slice(this.name.length).replace(/^[ \t\n]+/, '') : value
  }

  /** How many elements are around the node. */
  get depth(): number {
    return this.nodeType === 'none' ? 0 : this.cursor.depth - this.baseDepth
  }

  /** Whether the node is the start of an element written as `<a/>`. Its end node follows all the same. */
  get isEmptyElement(): boolean {
    return this.nodeType === 'element' && this.cursor.isEmptyElement
  }

  get hasAttributes(): boolean {
    return this.nodeType === 'element' && this.cursor.after > nextToken(this.cursor.token)
  }

  /** An element's attributes by name, `xmlns` among them. The object stays valid after the reader moves. */
  get attributes(): Readonly<Record<string, string>> {
    if (!this.hasAttributes) return {}
    const { tape, token, after, serial } = this.cursor
    if (this.attributesSerial !== serial) this.knownAttributes = attributesOf(tape, token, after)
    this.attributesSerial = serial
    return this.knownAttributes
  }

  /** Where the node starts. */
  get position(): Place {
    return this.cursor.place
  }

  /** The value of an attribute, by its name as written or by its local name and namespace; null if there is none. */
  getAttribute(name: string, namespaceURI?: string): string | null {
    const { tape, token, after, top } = this.cursor
    if (namespaceURI === undefined || top === undefined || !this.hasAttributes)
      return getOwn(this.attributes, name) ?? null
    const attribute = findAttribute(tape, token, { local: name, uri: namespaceURI }, top.scope, after)
    return attribute < 0 ? null : tape.value(attribute)
  }

  /** @internal Whether the node is the start of an element with a name, as `isStartElement` takes it. */
  protected isAt(name?: string, namespaceURI?: string): boolean {
    if (this.nodeType !== 'element') return false
    if (namespaceURI !== undefined && this.namespaceURI !== namespaceURI) return false
    const own = this.cursor.top?.name
    if (this.isDotnet && namespaceURI === undefined) return name === undefined || name === own?.qualified
    return name === undefined || name === own?.local || (namespaceURI === undefined && name === own?.qualified)
  }

  /** @internal */
  protected misuse(expected: string): XmlError {
    const type = this.nodeType
    const named: Partial<Record<NodeType, string>> = {
      element: `<${this.name}>`,
      endElement: `</${this.name}>`,
      none: 'the end of the input',
    }
    const found =
      named[type] ??
      (type === 'text' && !this.cursor.isLarge ? `the text "${truncate(this.value, 30)}"` : `a ${type} node`)
    return new XmlError('READER_MISUSE', `Expected ${expected} but found ${found}`, this.position)
  }
}
