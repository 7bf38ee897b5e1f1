import type { InspectOptionsStylized } from 'node:util'
import { UsageError, type Place } from '../core/errors.js'
import { isPlainObject } from '../core/objects.js'
import type { ELEMENT_TYPE } from '../core/stage-types.js'
import { isStructured, resolveValue, toXmlText } from '../core/values.js'
import { Kind, Scope, TapeBuilder, type Tape } from '../parser/index.js'
import { childElements } from '../paths/step-matching.js'
import type { Namespaces } from '../paths/syntax.js'
import { ancestorOf } from '../split/ancestor-element.js'
import type { ElementView } from '../split/element-view.js'
import { localPart, prefixPart } from '../text/names.js'
import { findTokens, firstValue } from './navigation.js'
import { attributesOf, inheritedDeclarations, onTape, outerXml } from './views.js'

/** A child of an element: another element, or text. */
export type XmlNode = XmlElement | string

/** An element as plain data. */
export interface XmlElementJson {
  name: string
  attributes: Record<string, string>
  children: (XmlElementJson | string)[]
}

const sameItems = <Item>(left: readonly Item[], right: readonly Item[]): boolean =>
  left.length === right.length && left.every((item, index) => item === right[index])

const sameEntries = (left: object, right: object): boolean =>
  sameItems(Object.keys(left), Object.keys(right)) && sameItems(Object.values(left), Object.values(right))

/**
 * An element with all that is inside it. One that was read is a view of its own copy of the bytes: its parts are made
 * when they are first asked for, and it stays valid for as long as it is kept. Every part can be changed in place.
 */
export class XmlElement {
  declare readonly [ELEMENT_TYPE]?: true
  #view: ElementView | undefined
  #name: string | undefined
  #attributes: Record<string, string> | undefined
  #children: XmlNode[] | undefined
  /** The children as they were read, to tell whether they have been changed. */
  #original: readonly XmlNode[] | undefined

  constructor(name: string, attributes?: Record<string, string>, children?: XmlNode[]) {
    this.#name = name
    this.#attributes = attributes
    this.#children = children
    // Tools that compare objects look at own properties only. As accessors, these are still made at their first use.
    Object.defineProperty(this, 'name', OWN_PROPERTIES.name)
    Object.defineProperty(this, 'attributes', OWN_PROPERTIES.attributes)
    Object.defineProperty(this, 'children', OWN_PROPERTIES.children)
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
    const element = new XmlElement('')
    element.#name = undefined
    element.#view = view
    return element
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

  /** @internal Whether an element was read, and has not been changed. */
  static isAsRead(element: XmlElement): boolean {
    return element.#isIntact()
  }

  /** @internal The element's origin, even if it cannot be written. */
  static originOf(element: unknown): ElementView['origin'] {
    return element instanceof XmlElement ? element.#view?.origin : undefined
  }

  /** The name as it is written, with its prefix. */
  get name(): string {
    return this.#name ?? this.#view?.tape.name(this.#view.token).qualified ?? ''
  }

  set name(name: string) {
    this.#name = name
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
    return this.#scopeWithin(this.#view?.scope ?? Scope.top).resolve(this.prefix)
  }

  /** The attributes by name, `xmlns` among them. */
  get attributes(): Record<string, string> {
    return (this.#attributes ??= this.#view ? attributesOf(this.#view.tape, this.#view.token) : {})
  }

  set attributes(attributes: Record<string, string>) {
    this.#attributes = attributes
  }

  /**
   * The child elements and the text between them, in order. Comments and processing instructions are not listed; they
   * are written out again unless this list is changed.
   */
  get children(): XmlNode[] {
    if (this.#children === undefined) {
      this.#children = this.#readChildren()
      this.#original = [...this.#children]
    }
    return this.#children
  }

  set children(children: XmlNode[]) {
    this.#children = children
  }

  /** The child elements alone, in a new array. */
  get elements(): XmlElement[] {
    return this.children.filter((child) => child instanceof XmlElement)
  }

  /** All the text inside the element, in order. Setting it replaces the children. */
  get text(): string {
    if (this.#children === undefined) return this.#view?.tape.text(this.#view.token) ?? ''
    return this.#children.map((child) => (child instanceof XmlElement ? child.text : toXmlText(child))).join('')
  }

  set text(text: string) {
    this.#children = text === '' ? [] : [text]
  }

  /** Where the selected element that this is, or is part of, starts in the input. */
  get position(): Place | undefined {
    const origin = this.#view?.origin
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
    if (this.#view) return XmlElement.fromView({ ...XmlElement.viewOf(this, 'clone') })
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
    const own = Object.entries(this.attributes).flatMap(([key, value]): [string, string][] => {
      const text = toXmlText(value)
      return text === null ? [] : [[key, text]]
    })
    const scope = this.#scopeWithin(inherited.length > 0 && view ? outer.extend(view.scope.all()) : outer)
    return { attributes: [...inherited, ...own], scope }
  }

  /** The objects for some tokens, in ascending order, of this element's own markup. */
  #elementsAt(tape: Tape, open: number, tokens: number[], found: XmlElement[] = []): XmlElement[] {
    if (tokens[found.length] === open) found.push(this)
    if (!(tokens[found.length] < tape.close(open))) return found
    const { elements } = this
    childElements(tape, open).forEach((child, index) => elements[index].#elementsAt(tape, child, tokens, found))
    return found
  }

  #readChildren(): XmlNode[] {
    if (this.#view === undefined) return []
    const { tape, token: open, origin } = this.#view
    const scope = this.#view.scope.enter(tape, open)
    const parent = ancestorOf(this.#view, scope)
    const children: XmlNode[] = []
    for (let token = tape.content(open), close = tape.close(open); token < close; token = tape.nextSibling(token)) {
      if (tape.kind(token) === Kind.Open) children.push(XmlElement.fromView({ tape, token, scope, parent, origin }))
      else if (tape.isText(token) && tape.end(token) > tape.start(token)) {
        const before = typeof children.at(-1) === 'string' ? (children.pop() as string) : ''
        children.push(before + tape.value(token))
      }
    }
    return children
  }

  #hasOriginalChildren(): boolean {
    return (
      this.#view !== undefined &&
      (this.#children === undefined || (this.#original !== undefined && sameItems(this.#children, this.#original)))
    )
  }

  #hasOriginalTag(): boolean {
    const view = this.#view
    if (view === undefined || this.#name !== undefined) return false
    return !this.#attributes || sameEntries(this.#attributes, attributesOf(view.tape, view.token))
  }

  #isIntact(): boolean {
    if (!this.#hasOriginalChildren() || !this.#hasOriginalTag()) return false
    return this.#children?.every((child) => !(child instanceof XmlElement) || child.#isIntact()) ?? true
  }

  #scopeWithin(outer: Scope): Scope {
    const declared = Object.entries(this.attributes).filter(([name]) => name === 'xmlns' || name.startsWith('xmlns:'))
    return declared.length === 0
      ? outer
      : outer.extend(new Map(declared.map(([name, uri]) => [name.slice('xmlns:'.length), uri])))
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
  #addOriginalContent(builder: TapeBuilder, open: number, { tape, token: element }: ElementView, scope: Scope): void {
    const { elements } = this
    const close = tape.close(element)
    if (tape.content(element) < close) builder.enter(open)
    for (let token = tape.content(element), index = 0; token < close; token = tape.nextSibling(token)) {
      if (tape.kind(token) === Kind.Open) elements[index++].#addTo(builder, scope)
      else builder.copy(tape, token, tape.nextSibling(token))
    }
  }
}

const OWN_PROPERTIES = Object.fromEntries(
  ['name', 'attributes', 'children'].map((key) => [
    key,
    { ...Object.getOwnPropertyDescriptor(XmlElement.prototype, key), enumerable: true },
  ]),
)
