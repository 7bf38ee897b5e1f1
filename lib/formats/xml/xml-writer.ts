import { XmlError } from '../../core/errors.js'
import { XmlElement } from '../../elements/element.js'
import { NAMESPACE_HINT, namespaceFault } from '../../elements/namespace-faults.js'
import { inheritedDeclarations } from '../../elements/views.js'
import { declaredPrefix, Kind, nextToken, placeholderNamespace, Scope, type Tape } from '../../parser/index.js'
import { childElements, findAttribute } from '../../paths/step-matching.js'
import { whereIs, type Ancestor, type ElementView } from '../../splitter/element-view.js'
import { checkHeapFor } from '../../splitter/record-memory.js'
import { toCdata, toReference } from '../../text/escaping.js'
import { truncate } from '../../text/printable.js'
import { BuiltElementWriter } from './built-elements.js'

/** How XML is written. */
export interface XmlOptions {
  /** The name of the element around the others. Default: `root`. */
  root?: string
  /** Whether to begin with an XML declaration. Default: true. */
  declaration?: boolean
  /** Puts each child element on a line of its own: `true` for two spaces, a number of spaces, or the indent itself. */
  indent?: boolean | number | string
  /** `false` writes `<a></a>` in place of `<a/>`. */
  selfClosing?: boolean
  /** Writes text as CDATA: all that would need escaping, or all text of the elements with these names. */
  cdata?: boolean | readonly string[]
  /** Also escapes `"` and `'` in text, and `'` in attributes. */
  escapeQuotes?: boolean
  /** Further characters to write as references. */
  escapeChars?: string
  /** Writes every character beyond ASCII as a reference. */
  ascii?: boolean
}

/** A place for elements: the scope there, and what comes before each on its line. */
interface Level {
  scope: Scope
  indent: string
}

/** Children are joined after this many, since a string that is only appended to keeps every piece. */
const MAX_PIECES = 1024
const XML_SPACE = { prefix: 'xml', local: 'space' }

function spaceSetting(tape: Tape, open: number, scope: Scope): string | undefined {
  const attribute = findAttribute(tape, open, XML_SPACE, scope)
  return attribute < 0 ? undefined : tape.value(attribute)
}

function inheritsPreserve(ancestor: Ancestor | undefined): boolean {
  if (ancestor === undefined) return false
  const setting = spaceSetting(ancestor.tag, 0, ancestor.scope)
  return setting === undefined ? inheritsPreserve(ancestor.parent) : setting === 'preserve'
}

/** Whether an element holds only child elements, and white space that starts new lines. */
function canIndent(tape: Tape, open: number): boolean {
  if (tape.shape(open) !== 'parent') return false
  for (let token = tape.content(open), close = tape.close(open); token < close; token = tape.nextSibling(token)) {
    if (tape.isText(token) && !tape.value(token).includes('\n')) return false
  }
  return true
}

/** Writes elements as well-formed XML, or throws. */
export class XmlWriter {
  /** What comes before the first element. */
  readonly header: string
  /** The rest of the root's content after the last element, and its end tag. */
  private readonly rest: string
  private readonly rootEnd: string
  private readonly indent: string | undefined
  private readonly inText: RegExp
  private readonly inAttribute: RegExp
  /** What the receiver wants as references, which CDATA cannot give. */
  private readonly forcedReferences: RegExp
  /** The scope and the indent that the elements have, and those of the root's children. */
  private level: Level
  private readonly rootLevel: Level
  private readonly builtElements: BuiltElementWriter | undefined
  private view!: ElementView

  /** `rootElement` takes the place of the option `root`. The elements go after the children of its descendant at `into`. */
  constructor(
    private readonly options: XmlOptions,
    rootElement?: ElementView,
    into = rootElement?.token,
  ) {
    const { root = 'root', declaration = true, indent = false, escapeChars = '', escapeQuotes, ascii } = options
    this.indent =
      indent === false ? undefined : typeof indent === 'string' ? indent : ' '.repeat(indent === true ? 2 : indent)
    const listed = [...escapeChars].map((character) => `\\u{${character.codePointAt(0)?.toString(16)}}`).join('')
    const forcedReferences = `${listed}${escapeQuotes ? `"'` : ''}${ascii ? '\\x7f-\\u{10ffff}' : ''}`
    this.forcedReferences = new RegExp(`[${forcedReferences}]`, 'u')
    this.inText = new RegExp(`[&<>\\r${forcedReferences}]`, 'gu')
    this.inAttribute = new RegExp(`[&<>"\\t\\n\\r${forcedReferences}]`, 'gu')
    this.level = { scope: Scope.top, indent: this.indent ?? '' }
    const parts = rootElement && this.envelope(rootElement, into as number)
    this.rootLevel = parts?.rootLevel ?? this.level
    this.header =
      (declaration ? '<?xml version="1.0" encoding="UTF-8"?>\n' : '') + (parts?.before ?? `<${this.verbatim(root)}>\n`)
    this.rest = parts?.after ?? ''
    this.rootEnd = `</${rootElement?.tape.name(rootElement.token).qualified ?? root}>\n`
    const { inText, inAttribute, level } = this
    const style = {
      indent: this.indent,
      inText,
      inAttribute,
      selfClosing: options.selfClosing ?? true,
      scope: level.scope,
    }
    if (!options.cdata && !ascii && escapeChars === '') this.builtElements = new BuiltElementWriter(style)
  }

  /** What comes after the last element. */
  get footer(): string {
    return this.rest + this.rootEnd
  }

  /** The same with some last children for the root. No element may follow it. */
  footerWith(trailer: readonly ElementView[]): string {
    this.level = this.rootLevel
    return this.rest + trailer.map((view) => this.write(view)).join('') + this.rootEnd
  }

  /** An element in its place, with its line end. */
  write(view: ElementView): string {
    checkHeapFor(view)
    this.view = view
    const { scope, indent } = this.level
    const margin = this.indent === undefined || inheritsPreserve(view.parent) ? undefined : `\n${indent}`
    return `${indent}${this.element(view.tape, view.token, this.scopeOf(view), margin, this.inherited(view, scope))}\n`
  }

  /** The same for an element that a program has built, without a tape. Undefined if it needs one. */
  writeBuilt(element: XmlElement): string | undefined {
    const { scope, indent } = this.level
    const markup = this.builtElements?.write(element, scope, this.indent === undefined ? undefined : `\n${indent}`)
    return markup && `${indent}${markup}\n`
  }

  /** The declarations that an element needs from its ancestors. */
  inherited(view: ElementView, target = Scope.top): string {
    return inheritedDeclarations(view, target)
      .map(([name, uri]) => this.attribute(name, uri))
      .join('')
  }

  /** A name whose prefix the element does not bind takes the root's namespace for it. */
  private scopeOf({ scope }: ElementView): Scope {
    return this.level.scope === Scope.top ? scope : this.level.scope.extend(scope.all())
  }

  /** `recordToElement` declares each prefix that it does not know with a placeholder. The root's namespace is the real one. */
  private hidesRootPrefix(tape: Tape, attribute: number): boolean {
    if (this.level.scope === Scope.top || !tape.isDeclaration(attribute)) return false
    const prefix = declaredPrefix(tape.name(attribute))
    return this.level.scope.resolve(prefix) !== '' && tape.value(attribute) === placeholderNamespace(prefix)
  }

  /** The markup of a root before and after the end of its descendant at `into`, without its own end tag. It sets the `level`. */
  private envelope(view: ElementView, into: number): { before: string; after: string; rootLevel: Level } {
    const { tape } = (this.view = view)
    const levels: Level[] = []
    let before = ''
    let after = ''
    for (let open: number | undefined = view.token; open !== undefined;) {
      const outer = levels.at(-1) ?? { scope: view.scope, indent: '' }
      const level = { scope: outer.scope.enter(tape, open), indent: outer.indent + (this.indent ?? '') }
      const inner: number | undefined = childElements(tape, open).find(
        (child) => child <= into && into < tape.close(child),
      )
      const close = tape.close(open)
      const isRoot = levels.push(level) === 1
      before += `${outer.indent}${this.startTag(tape, open, level.scope, isRoot ? this.inherited(view) : '')}>\n`
      before += this.lines(tape, tape.content(open), inner ?? close, level)
      const later = inner === undefined ? '' : this.lines(tape, tape.nextSibling(inner), close, level)
      after = later + (isRoot ? '' : `${outer.indent}</${tape.name(open).qualified}>\n`) + after
      open = inner
    }
    this.level = levels[levels.length - 1]
    return { before, after, rootLevel: levels[0] }
  }

  /** Some siblings, each on a line of its own. */
  private lines(tape: Tape, from: number, to: number, { scope, indent }: Level): string {
    const margin = this.indent === undefined ? undefined : `\n${indent}`
    let markup = ''
    for (let token = from; token < to; token = tape.nextSibling(token)) {
      if (!tape.isText(token)) markup += `${indent}${this.node(tape, token, scope, margin)}\n`
      else if (!tape.isBlank(token)) markup += this.text(tape.value(token), false)
    }
    return markup
  }

  /** A start tag without its closing delimiter. `scope` is the one inside it. */
  private startTag(tape: Tape, open: number, scope: Scope, inherited: string): string {
    const reason = namespaceFault(tape, open, scope)
    if (reason) this.refuse(reason, NAMESPACE_HINT)
    let markup = `<${this.verbatim(tape.name(open).qualified)}${inherited}`
    for (let token = nextToken(open), content = tape.content(open); token < content; token = nextToken(token))
      if (!this.hidesRootPrefix(tape, token)) markup += this.attribute(tape.name(token).qualified, tape.value(token))
    return markup
  }

  /** `margin` is the line break and indent before the element's end tag, if its children are to be indented. */
  private element(tape: Tape, open: number, outer: Scope, margin: string | undefined, inherited = ''): string {
    const scope = outer.enter(tape, open)
    const { qualified, local } = tape.name(open)
    const start = tape.content(open)
    const close = tape.close(open)
    let markup = this.startTag(tape, open, scope, inherited)
    if (start === close) return this.options.selfClosing === false ? `${markup}></${qualified}>` : `${markup}/>`
    markup += '>'
    const indents = margin !== undefined && canIndent(tape, open) && spaceSetting(tape, open, scope) !== 'preserve'
    const inner = indents ? margin + (this.indent as string) : undefined
    const { cdata } = this.options
    const isListed = typeof cdata === 'object' && (cdata.includes(qualified) || cdata.includes(local))
    const pieces: string[] = []
    for (let token = start; token < close; token = tape.nextSibling(token)) {
      if (!tape.isText(token)) pieces.push((inner ?? '') + this.node(tape, token, scope, inner))
      else if (!indents)
        pieces.push(this.text(tape.value(token), tape.kind(token) === Kind.Cdata || (isListed && !tape.isBlank(token))))
      if (pieces.length >= MAX_PIECES) markup += pieces.splice(0).join('')
    }
    for (const piece of pieces) markup += piece
    return `${markup}${indents ? margin : ''}</${qualified}>`
  }

  private node(tape: Tape, token: number, scope: Scope, margin: string | undefined): string {
    if (tape.kind(token) === Kind.Open) return this.element(tape, token, scope, margin)
    return this.verbatim(tape.markup(token, nextToken(token)))
  }

  private text(value: string, prefersCdata: boolean): string {
    const asCdata =
      (prefersCdata || (this.options.cdata === true && /[&<>]/.test(value))) && !this.forcedReferences.test(value)
    return asCdata ? toCdata(value) : value.replace(this.inText, toReference)
  }

  private attribute(name: string, value: string): string {
    return ` ${this.verbatim(name)}="${value.replace(this.inAttribute, toReference)}"`
  }

  /** A name, a comment or an instruction, where references mean nothing. */
  private verbatim(markup: string): string {
    if (this.options.ascii && /[^\t\n\r -~]/.test(markup))
      this.refuse(`${truncate(markup)} cannot be written in ASCII`, 'Leave out --ascii (ascii).')
    return markup
  }

  private refuse(message: string, hint: string): never {
    throw new XmlError('UNWRITABLE', message, { ...(this.view && whereIs(this.view)), hint })
  }
}
