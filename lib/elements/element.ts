import type { InspectOptionsStylized } from 'node:util'
import { UsageError, type Place } from '../core/errors.js'
import { isPlainObject } from '../core/objects.js'
import type { ELEMENT_TYPE } from '../core/stage-types.js'
import { isStructured, resolveValue, toXmlText } from '../core/values.js'
import { Kind, nextToken, Scope, TapeBuilder, type Tape } from '../parser/index.js'
import type { Namespaces } from '../paths/syntax.js'
import { ancestorOf } from '../splitter/ancestor-element.js'
import type { ElementView } from '../splitter/element-view.js'
import { localPart, prefixPart } from '../text/names.js'
import { findTokens, firstValue } from './navigation.js'
import { attributesOf, hasAttributes, inheritedDeclarations, onTape, outerXml } from './views.js'

/** A child of an element: another element, or text. */
export type XmlNode = XmlElement | string

/** An element as plain data. */
export interface XmlElementJson {
  name: string
  attributes: Record<string, string>
  children: (XmlElementJson | string)[]
}

/** The parts of an element that are made when they are first asked for. */
interface LazyParts {
  /** The name as it was read. */
  name: string
  attributes: Record<string, string> | undefined
  children: XmlNode[] | undefined
}

/** Given in place of the attributes, it has the constructor make them and the children lazy. */
const LAZY = {}
/** Stands in for children that are about to be read. */
const NOT_YET: XmlNode[] = []
/** The descendants of an element of up to this many bytes are made in one pass, as plain objects. */
const LARGEST_AT_ONCE = 16 * 1024

const isLarge = (tape: Tape, open: number): boolean => tape.start(tape.close(open)) - tape.start(open) > LARGEST_AT_ONCE

/**
 * An element with all that is inside it. One that was read is a view of its own copy of the bytes: its parts are made
 * when they are first asked for, and it stays valid for as long as it is kept. Every part can be changed in place.
 */
export class XmlElement {
  declare readonly [ELEMENT_TYPE]?: true
  /** The name as it is written, with its prefix. */
  declare name: string
  /** The attributes by name, `xmlns` among them. */
  declare attributes: Record<string, string>
  /**
   * The child elements and the text between them, in order. Comments and processing instructions are not listed; they
   * are written out again unless this list is changed.
   */
  declare children: XmlNode[]
  /** Where it was read. Siblings share the view of the first, and each has its own `#token`. */
  #source: ElementView | undefined
  #token: number | undefined
  #lazy: LazyParts | undefined
  /** The children as they were read, to tell whether they have been changed. One text alone needs no list. */
  #original: readonly XmlNode[] | string | undefined

  /** Tools that compare objects look at own properties only, so these accessors cannot be the prototype's. */
  static readonly #ACCESSORS: Record<'attributes' | 'children', PropertyDescriptor & ThisType<XmlElement>> = {
    attributes: {
      enumerable: true,
      configurable: true,
      get() {
        const { tape, token } = this.#view as ElementView
        return ((this.#lazy as LazyParts).attributes ??= attributesOf(tape, token))
      },
      set(attributes: Record<string, string>) {
        ;(this.#lazy as LazyParts).attributes = attributes
      },
    },
    children: {
      enumerable: true,
      configurable: true,
      get() {
        const { tape, token } = this.#source as ElementView
        return ((this.#lazy as LazyParts).children ??= this.#readChildren(tape, token))
      },
      set(children: XmlNode[]) {
        ;(this.#lazy as LazyParts).children = children
      },
    },
  }

  constructor(name: string, attributes?: Record<string, string>, children?: XmlNode[]) {
    this.name = name
    if (attributes === LAZY) {
      Object.defineProperty(this, 'attributes', XmlElement.#ACCESSORS.attributes)
      Object.defineProperty(this, 'children', XmlElement.#ACCESSORS.children)
    } else {
      this.attributes = attributes ?? {}
      this.children = children ?? []
    }
  }

  /** The element for what `toJSON` gives. */
  static fromJSON(json: XmlElementJson): XmlElement {
    const { name, attributes = {}, children = [] } = (json ?? {}) as Partial<XmlElementJson>
    if (typeof name !== 'string' || !isPlainObject(attributes) || !Array.isArray(children))
      throw new UsageError('fromJSON takes { name, attributes, children }, as toJSON gives')
    return new XmlElement(
      name,
      { ...attributes },
      children.map((child) => (typeof child === 'string' ? child : XmlElement.fromJSON(child))),
    )
  }

  /** @internal */
  static fromView(view: ElementView): XmlElement {
    const element = new XmlElement(view.tape.name(view.token).qualified, LAZY)
    element.#lazy = { name: element.name, attributes: undefined, children: undefined }
    element.#source = view
    return element
  }

  /** @internal As `fromView`, but it makes all the parts of a small element now. */
  static readAtOnce(view: ElementView): XmlElement {
    return isLarge(view.tape, view.token) ? XmlElement.fromView(view) : XmlElement.#readWhole(view, view.token)
  }

  /** @internal Whether the parts of an element from `fromView` have been asked for. */
  static hasBeenRead(element: XmlElement): boolean {
    const { tape, token } = element.#source as ElementView
    const hasUnreadAttributes = !element.#lazy?.attributes && tape.kind(nextToken(token)) === Kind.Attribute
    return !element.#hasUnreadChildren && !hasUnreadAttributes
  }

  /** @internal Gives the view of what a stage was handed, which is built anew if the element was changed. */
  static viewOf(element: unknown, stage: string): ElementView {
    if (!(element instanceof XmlElement))
      throw new UsageError(`${stage} takes XmlElement objects, such as readElements gives`)
    const view = element.#view
    if (view && element.#isIntact()) return view
    const builder = new TapeBuilder()
    element.#addTo(builder, view?.scope ?? Scope.top)
    const tape = builder.build()
    return view ? onTape(view, tape) : { tape, token: 0, scope: Scope.top, parent: undefined, origin: undefined }
  }

  /** @internal Whether an element was made by a program, and not read. */
  static isBuilt(element: XmlElement): boolean {
    return element.#source === undefined
  }

  /** @internal Whether an element was read, and has not been changed. */
  static isAsRead(element: XmlElement): boolean {
    return element.#isIntact()
  }

  /** @internal The element's origin, even if it cannot be written. */
  static originOf(element: unknown): ElementView['origin'] {
    return element instanceof XmlElement ? element.#source?.origin : undefined
  }

  get localName(): string {
    return localPart(this.name)
  }

  /** The prefix, or `''`. */
  get prefix(): string {
    return prefixPart(this.name)
  }

  /** The namespace, or `''`. */
  get namespaceURI(): string {
    return this.#scopeWithin(this.#source?.scope ?? Scope.top).resolve(this.prefix)
  }

  /** The child elements alone, in a new array. */
  get elements(): XmlElement[] {
    return this.children.filter((child) => child instanceof XmlElement)
  }

  /** All the text inside the element, in order. Setting it replaces the children. */
  get text(): string {
    if (this.#source && this.#hasUnreadChildren) return this.#source.tape.text(this.#source.token)
    const { children } = this
    if (children.length === 1 && typeof children[0] === 'string') return children[0]
    return children.map((child) => (child instanceof XmlElement ? child.text : toXmlText(child))).join('')
  }

  set text(text: string) {
    this.children = text === '' ? [] : [text]
  }

  /** Where the selected element that this is, or is part of, starts in the input. */
  get position(): Place | undefined {
    const origin = this.#source?.origin
    return origin && { line: origin.line, column: origin.column, offset: origin.offset }
  }

  /** The first element at a path inside this one, such as `line[@sku='A']` or `.//note`. */
  find(path: string, namespaces?: Namespaces): XmlElement | undefined {
    const view = XmlElement.viewOf(this, 'find')
    return this.#elementsAt(view.tape, view.token, findTokens(view, path, namespaces).slice(0, 1))[0]
  }

  /** Every element at a path inside this one, in document order. Changing one changes this element. */
  findAll(path: string, namespaces?: Namespaces): XmlElement[] {
    const view = XmlElement.viewOf(this, 'findAll')
    return this.#elementsAt(view.tape, view.token, findTokens(view, path, namespaces))
  }

  /** The first value at the path of a column, such as `@id` or `customer/name`; null if it is absent or nil. */
  value(path: string, namespaces?: Namespaces): string | null {
    return firstValue(XmlElement.viewOf(this, 'value'), path, namespaces)
  }

  /** A copy that can be changed apart from this element. */
  clone(): XmlElement {
    if (this.#source) return XmlElement.fromView({ ...XmlElement.viewOf(this, 'clone') })
    const children = this.children.map((child) => (child instanceof XmlElement ? child.clone() : child))
    return new XmlElement(this.name, { ...this.attributes }, children)
  }

  /** The element as XML, with the namespace declarations that it inherits. */
  toString(): string {
    return outerXml(XmlElement.viewOf(this, 'toString'))
  }

  /** The element as plain data, with the namespace declarations that it inherits. */
  toJSON(): XmlElementJson {
    return this.#toJsonIn(Scope.top)
  }

  /** @internal */
  [Symbol.for('nodejs.util.inspect.custom')](
    depth: number,
    options: InspectOptionsStylized,
    inspect: (value: unknown, options: object) => string,
  ): string {
    if (depth < 0) return options.stylize(`[XmlElement ${this.name}]`, 'special')
    const { name, attributes, children } = this
    return `XmlElement ${inspect({ name, attributes, children }, { ...options, depth: depth + 1 })}`
  }

  get #view(): ElementView | undefined {
    if (this.#token === undefined) return this.#source
    const { tape, scope, parent, origin } = this.#source as ElementView
    return { tape, token: this.#token, scope, parent, origin }
  }

  get #hasUnreadChildren(): boolean {
    return this.#lazy !== undefined && this.#lazy.children === undefined
  }

  #toJsonIn(outer: Scope): XmlElementJson {
    const { attributes, scope } = this.#startTagIn(outer)
    const children = this.children.map((child) =>
      child instanceof XmlElement ? child.#toJsonIn(scope) : (toXmlText(child) ?? ''),
    )
    return { name: this.name, attributes: Object.fromEntries(attributes), children }
  }

  /** The attributes with which it means the same inside another scope, and the scope that they make. */
  #startTagIn(outer: Scope): { attributes: [string, string][]; scope: Scope } {
    const view = this.#view
    const inherited = view
      ? inheritedDeclarations(view, outer).filter(([name]) => !Object.hasOwn(this.attributes, name))
      : []
    const scope = this.#scopeWithin(inherited.length > 0 && view ? outer.extend(view.scope.all()) : outer)
    const attributes = inherited
    for (const name of Object.keys(this.attributes)) {
      const text = toXmlText(this.attributes[name])
      if (text !== null) attributes.push([name, text])
    }
    return { attributes, scope }
  }

  /** The objects for some tokens, in ascending order, of this element's own markup. */
  #elementsAt(tape: Tape, open: number, tokens: number[], found: XmlElement[] = []): XmlElement[] {
    if (tokens[found.length] === open) found.push(this)
    if (!(tokens[found.length] < tape.close(open))) return found
    let token = open
    for (const child of this.children) {
      if (!(child instanceof XmlElement)) continue
      token = token === open ? nextToken(open) : tape.nextSibling(token)
      while (tape.kind(token) !== Kind.Open) token = nextToken(token)
      child.#elementsAt(tape, token, tokens, found)
    }
    return found
  }

  #readChildren(tape: Tape, open: number): XmlNode[] {
    const close = tape.close(open)
    const first = tape.content(open)
    if (nextToken(first) === close && tape.kind(first) === Kind.Text) return [(this.#original = tape.value(first))]
    const isLazy = isLarge(tape, open)
    const children: XmlNode[] = []
    let shared: ElementView | undefined
    for (let token = first, isAfterText = false; token < close; token = tape.nextSibling(token)) {
      if (tape.kind(token) === Kind.Open) {
        shared ??= childView(this.#view as ElementView, token)
        children.push(isLazy ? XmlElement.fromView({ ...shared, token }) : XmlElement.#readWhole(shared, token))
        isAfterText = false
      } else if (tape.isText(token) && tape.end(token) > tape.start(token)) {
        const text = tape.indentation(token) ?? tape.value(token)
        children.push(isAfterText ? (children.pop() as string) + text : text)
        isAfterText = true
      }
    }
    this.#original = children.slice()
    return children
  }

  static #readWhole(source: ElementView, token: number): XmlElement {
    const { tape } = source
    const element = new XmlElement(tape.name(token).qualified, attributesOf(tape, token), NOT_YET)
    element.#source = source
    element.#token = token
    element.children = element.#readChildren(tape, token)
    return element
  }

  #hasOriginalChildren(): boolean {
    if (this.#hasUnreadChildren) return true
    const original = this.#original
    const { children } = this
    if (typeof original === 'string') return children.length === 1 && children[0] === original
    return original?.length === children.length && original.every((child, index) => child === children[index])
  }

  #hasOriginalTag(): boolean {
    if (this.#source === undefined) return false
    const { tape } = this.#source
    const token = this.#token ?? this.#source.token
    if (this.name !== (this.#lazy?.name ?? tape.name(token).qualified)) return false
    return (this.#lazy && !this.#lazy.attributes) || hasAttributes(tape, token, this.attributes)
  }

  #isIntact(): boolean {
    if (!this.#hasOriginalTag() || !this.#hasOriginalChildren()) return false
    return this.#hasUnreadChildren || this.children.every((child) => typeof child === 'string' || child.#isIntact())
  }

  #scopeWithin(outer: Scope): Scope {
    const declared = Object.keys(this.attributes).filter((name) => name === 'xmlns' || name.startsWith('xmlns:'))
    return declared.length === 0
      ? outer
      : outer.extend(new Map(declared.map((name) => [name.slice('xmlns:'.length), this.attributes[name]])))
  }

  #addTo(builder: TapeBuilder, outer: Scope): void {
    const view = this.#view
    const keepsTag = view !== undefined && this.#hasOriginalTag() && inheritedDeclarations(view, outer).length === 0
    if (keepsTag && this.#isIntact()) return builder.copy(view.tape, view.token, view.tape.nextSibling(view.token))
    const { name } = this
    const { attributes, scope } = this.#startTagIn(outer)
    const open = keepsTag ? builder.copyStartTag(view.tape, view.token) : builder.open(name, attributes)
    if (view && this.#hasOriginalChildren()) this.#addOriginalContent(builder, open, view, scope)
    else {
      const children = this.children.filter((child) => child !== '' && child !== undefined && child !== null)
      if (children.length > 0) builder.enter(open)
      for (const child of children) {
        if (child instanceof XmlElement) child.#addTo(builder, scope)
        else if (isStructured(resolveValue(child)))
          throw new UsageError(`A child of ${name} is neither an XmlElement nor text`)
        else builder.text(toXmlText(child) ?? '', name)
      }
    }
    builder.close(open, name)
  }

  /** Copies the content as it was read, comments included, but lets each child element speak for itself. */
  #addOriginalContent(builder: TapeBuilder, open: number, view: ElementView, scope: Scope): void {
    const { tape, token: element } = view
    const close = tape.close(element)
    if (tape.content(element) < close) builder.enter(open)
    const inner = view.scope.enter(tape, element)
    const keepsScope = inner === scope || [...inner.all()].every(([prefix, uri]) => scope.resolve(prefix) === uri)
    if (this.#hasUnreadChildren && keepsScope) return builder.copy(tape, tape.content(element), close)
    const { elements } = this
    for (let token = tape.content(element), index = 0; token < close; token = tape.nextSibling(token)) {
      if (tape.kind(token) === Kind.Open) elements[index++].#addTo(builder, scope)
      else builder.copy(tape, token, tape.nextSibling(token))
    }
  }
}

function childView(view: ElementView, token: number): ElementView {
  const { tape, origin } = view
  const scope = view.scope.enter(tape, view.token)
  return { tape, token, scope, parent: ancestorOf(view, scope), origin }
}
