// Writes an element that a program has built straight as text, which saves building a tape for it. Anything unusual
// is declined and left to `XmlWriter`, which also says what is wrong with it.
import { XmlElement } from '../../elements/element.js'
import { illegalBinding, placeholderNamespace, type Scope } from '../../parser/index.js'
import { firstInvalidChar } from '../../text/characters.js'
import { isPlainText, toReference } from '../../text/escaping.js'
import { isQualifiedName, prefixPart } from '../../text/names.js'

const MAX_NAMES = 4096
const LONGEST_NAME = 256

/** The parts of the tags with one name. */
interface Tags {
  prefix: string
  start: string
  end: string
  asAttribute: string
}

const knownTags = new Map<string, Tags>()

function tagsFor(name: string): Tags | undefined {
  let tags = knownTags.get(name)
  if (tags !== undefined) return tags
  if (typeof name !== 'string' || name.length > LONGEST_NAME || !isQualifiedName(name)) return undefined
  if (knownTags.size >= MAX_NAMES) knownTags.clear()
  const prefix = name === 'xmlns' ? name : prefixPart(name)
  knownTags.set(name, (tags = { prefix, start: `<${name}`, end: `</${name}>`, asAttribute: ` ${name}="` }))
  return tags
}

function escaped(text: unknown, special: RegExp): string | undefined {
  if (typeof text !== 'string') return undefined
  if (isPlainText(text)) return text
  return firstInvalidChar(text) === undefined ? text.replace(special, toReference) : undefined
}

/** What it takes from an `XmlWriter`. */
export interface BuiltElementStyle {
  indent: string | undefined
  inText: RegExp
  inAttribute: RegExp
  selfClosing: boolean
  /** The scope in which the records are written. */
  scope: Scope
}

/** Writes elements in one style. */
export class BuiltElementWriter {
  /** The scope inside the start tag that was written last. */
  private scope: Scope

  constructor(private readonly style: BuiltElementStyle) {
    this.scope = style.scope
  }

  /** An element's markup, or undefined. `margin` comes before its end tag if its children are to be indented. */
  write(element: XmlElement, outer: Scope, margin: string | undefined): string | undefined {
    const tags = XmlElement.isBuilt(element) ? tagsFor(element.name) : undefined
    const attributes = tags && this.attributes(element.attributes, outer)
    const { scope, style } = this
    if (!tags || attributes === undefined || (tags.prefix !== '' && !scope.resolve(tags.prefix))) return undefined
    const { children } = element
    const indents = margin !== undefined && children.length > 0 && children.every((child) => typeof child !== 'string')
    // Whether blank text is indentation is for the writer to say.
    if (margin !== undefined && !indents && children.length > 1) return undefined
    const inner = indents ? margin + (style.indent as string) : undefined
    let content = ''
    for (const child of children) {
      const markup = child instanceof XmlElement ? this.write(child, scope, inner) : escaped(child, style.inText)
      if (markup === undefined) return undefined
      content += inner === undefined ? markup : inner + markup
    }
    if (content === '' && style.selfClosing) return `${tags.start}${attributes}/>`
    return `${tags.start}${attributes}>${content}${indents ? margin : ''}${tags.end}`
  }

  private attributes(attributes: Record<string, string>, outer: Scope): string | undefined {
    let markup = ''
    let declared: Map<string, string> | undefined
    let prefix: string | undefined
    for (const name in attributes) {
      const tags = tagsFor(name)
      const value = escaped(attributes[name], this.style.inAttribute)
      if (tags === undefined || value === undefined) return undefined
      if (tags.prefix === 'xmlns') {
        const bound = name.slice('xmlns:'.length)
        const uri = attributes[name]
        if (illegalBinding(bound, uri)) return undefined
        if (uri === placeholderNamespace(bound) && this.style.scope.resolve(bound) !== '') continue
        ;(declared ??= new Map()).set(bound, uri)
      } else if (tags.prefix !== '') {
        // Two prefixes could stand for one namespace.
        if (name === 'xml:space' || (prefix ??= tags.prefix) !== tags.prefix) return undefined
      }
      markup += `${tags.asAttribute}${value}"`
    }
    this.scope = declared ? outer.extend(declared) : outer
    return prefix === undefined || this.scope.resolve(prefix) ? markup : undefined
  }
}
