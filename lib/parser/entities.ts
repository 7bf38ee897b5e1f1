// Writes what the DTD declares into the window: the text of entities, and attribute defaults.
import type { Code } from '../core/codes.js'
import { FREE_EXPANSION } from '../core/limits.js'
import { bytePattern, fromBytes } from '../text/byte-strings.js'
import { isXmlChar } from '../text/characters.js'
import { PREDEFINED, referencedCode, toReference } from '../text/escaping.js'
import { isLocalName, isQualifiedName } from '../text/names.js'
import { withCommas } from '../text/printable.js'
import type { AttributeDeclaration, Dtd } from './dtd.js'
import { Mode } from './enums.js'
import { referenceAt, showName } from './fault-messages.js'
import { Head, Slot, Word } from './memory-layout.js'
import type { ScanState } from './scan-state.js'
import type { Fault } from './token-handler.js'

/** Why an entity cannot be expanded. It is no `Error`, whose stack would cost more than the repair that follows. */
export class EntityFailure {
  constructor(
    readonly code: Code,
    readonly message: string,
  ) {}
}

const REFERENCE = String.raw`&#(\d+|x[0-9A-Fa-f]+);|&(NAME);`
const IN_VALUE = bytePattern(String.raw`${REFERENCE}|[&<"'\t\n\r]`, 'g')
const SECTION = String.raw`<!--[^]*?(?:-->|$)|<!\[CDATA\[[^]*?(?:\]\]>|$)|<\?[^]*?(?:\?>|$)`
const TAG = String.raw`<(?:[^<>"']|"[^"]*"|'[^']*')*>`
const IN_CONTENT = bytePattern(String.raw`${REFERENCE}|${SECTION}|${TAG}|[&\r]`, 'g')
const REFERENCES = bytePattern(`${REFERENCE}|&`, 'g')

/** The declarations in force, and the expansion of entities and defaults within the limits. */
export class Entities {
  /** Whether every entity that the document may use is declared where the scanner reads. */
  isComplete = true
  /** How many bytes entities and defaults have added. */
  added = 0
  private declared: Dtd['entities'] = new Map()
  private attributes: Dtd['attributes'] = new Map()
  /** Whether some declarations are missing from the output of a repair, so that their effects must show there. */
  private shown = false
  private readonly expansions = { content: new Map<string, string>(), value: new Map<string, string>() }
  private readonly expanding: string[] = []

  constructor(
    private readonly scanner: ScanState,
    private readonly checkContent: (content: string) => string | undefined,
  ) {}

  /** Whether so many more bytes stay within `maxEntityRatio`. */
  mayAdd(size: number): boolean {
    const { limits, window } = this.scanner
    const read = Math.max(window.toSource(window.position), 1)
    return this.added + size <= Math.max(FREE_EXPANSION, limits.maxEntityRatio * read)
  }

  /** Whether the DTD declares an entity, given as a byte string. */
  declares(name: string): boolean {
    return this.declared.has(name)
  }

  /** Puts a DTD in force: in place of the one before, or with `merges` beside it. */
  adopt(dtd: Dtd, { merges, shown }: { merges: boolean; shown: boolean }): void {
    this.declared = merges ? new Map([...dtd.entities, ...this.declared]) : dtd.entities
    this.attributes = new Map(merges ? this.attributes : [])
    for (const [element, declarations] of dtd.attributes) {
      const matter = [...declarations].filter(
        ([name, { collapses, value }]) => (collapses || value !== undefined) && isQualifiedName(fromBytes(name)),
      )
      if (matter.length === 0 || this.attributes.has(element)) continue
      this.attributes.set(element, new Map(matter))
      this.scanner.watchElement(element)
    }
    this.shown ||= shown
    this.expansions.content.clear()
    this.expansions.value.clear()
  }

  /** Makes a check that throws an `EntityFailure` if an attribute default of a DTD is invalid, given the entities before it. */
  defaultsCheck(dtd: Dtd, isComplete: boolean): (declared: Dtd['defaults'][number]) => void {
    const order = new Map([...dtd.entities.keys()].map((name, index) => [name, index]))
    return ({ value, entityCount }) => {
      const trial = new Entities(this.scanner, this.checkContent)
      trial.declared = dtd.entities
      for (const [, , name] of (value + trial.expandReferences(value)).matchAll(REFERENCES)) {
        if (name === undefined || PREDEFINED.has(name)) continue
        if (isComplete && (order.get(name) ?? Infinity) >= entityCount) throw this.unknown(name)
      }
    }
  }

  /** Throws an `EntityFailure` if `size` more bytes, at this depth of entities within entities, would pass a limit. */
  guard(size: number, depth: number): void {
    const { limits } = this.scanner
    if (depth > limits.maxEntityDepth) {
      throw new EntityFailure('ENTITY_TOO_DEEP', `Entities nest more than ${limits.maxEntityDepth} deep`)
    }
    if (!this.mayAdd(size)) {
      const ratio = withCommas(limits.maxEntityRatio)
      throw new EntityFailure('ENTITY_TOO_LARGE', `Entities and defaults expand to more than ${ratio} times the input`)
    }
    if (size > limits.maxRecordSize)
      throw new EntityFailure('RECORD_TOO_LARGE', 'An entity is larger than a record may be')
  }

  /** Replaces the named reference at which the kernel stopped. */
  expandReference(): Fault | undefined {
    const { kernel, mode, options } = this.scanner
    const at = kernel.words[Slot.Fault]
    const reference = referenceAt(this.scanner, at)
    const name = reference.slice(1, -1)
    try {
      const text =
        options.entities === 'name' && this.declared.has(name) ? name : this.expand(name, mode === Mode.Value)
      if (text === undefined && !this.mayGoUnread(name)) {
        const { code, message } = this.unknown(name)
        return { code, message, at, length: reference.length, names: [name] }
      }
      this.insert(at, reference.length, text ?? '')
      return undefined
    } catch (error) {
      return { ...this.toFault(error, at), length: reference.length, names: [name] }
    }
  }

  /** Marks the values that collapse in the pending start tag, and adds the defaults that it lacks. */
  applyAttributeList(): 'complete' | 'extended' | Fault {
    if (this.attributes.size === 0) return 'complete'
    const { tape, ready, tokensEnd, window, tagName } = this.scanner
    const declarations = this.attributes.get(tagName)
    if (declarations === undefined) return 'complete'
    const given = new Set<AttributeDeclaration | undefined>()
    for (let token = ready + Word.Count; token < tokensEnd; token += Word.Count) {
      const declaration = declarations.get(window.text(tape.start(token), tape.start(token) + tape.nameLength(token)))
      given.add(declaration)
      if (declaration?.collapses && tape.value(token).includes(' ')) tape.tokens[token] |= Head.Collapse
    }
    let missing = ''
    try {
      for (const [name, declaration] of declarations) {
        if (declaration.value === undefined || given.has(declaration)) continue
        const value = declaration.value.replace(/\r\n?|\n/g, ' ').replaceAll('"', '&quot;')
        missing += ` ${name}="${value}"`
      }
      if (missing !== '') this.insert(window.position, 0, missing)
    } catch (error) {
      return this.toFault(error, tape.start(ready))
    }
    return missing === '' ? 'complete' : 'extended'
  }

  /** The fault for an `EntityFailure`. Any other error is thrown on. */
  toFault(error: unknown, at: number): Fault {
    if (!(error instanceof EntityFailure)) throw error
    return { code: error.code, message: error.message, at }
  }

  private insert(at: number, length: number, text: string): void {
    this.guard(text.length, 0)
    this.added += text.length
    this.scanner.window.replace(at, length, text, this.shown)
  }

  private mayGoUnread(name: string): boolean {
    const { entities, isExcerpt } = this.scanner.options
    return entities === 'check' && (isExcerpt || this.declared.has(name) || !this.isComplete)
  }

  private unknown(name: string): EntityFailure {
    const why = this.declared.has(name) ? 'is external, and those are never read' : 'is not declared'
    return new EntityFailure('UNKNOWN_ENTITY', `The entity &${showName(name)}; ${why}`)
  }

  /** An entity's text in a form that can be inserted in the window, or undefined if it is not known. */
  private expand(name: string, inValue: boolean): string | undefined {
    const cache = inValue ? this.expansions.value : this.expansions.content
    const known = cache.get(name)
    if (known !== undefined) return known
    const text = this.declared.get(name)
    const bad = (why: string): EntityFailure => new EntityFailure('BAD_ENTITY', `The entity &${showName(name)}; ${why}`)
    if (text === false) throw bad('is unparsed')
    if (text === null && inValue) throw bad('is external, and is not allowed in an attribute')
    if (typeof text !== 'string') return undefined
    if (this.expanding.includes(name)) throw bad('refers to itself')
    try {
      this.guard(0, this.expanding.push(name))
      const expansion = inValue ? this.expandValue(text) : this.expandContent(text)
      const reason = !inValue && /<|\]\]>/.test(text) ? this.checkContent(expansion) : undefined
      if (reason !== undefined) throw bad(`is not well-formed: ${reason}`)
      // A ] or > at an edge must not make ]]> with its neighbours.
      const safe = inValue ? expansion : expansion.replace(/^[\]>]/, toReference).replace(/\]$/, toReference)
      cache.set(name, safe)
      return safe
    } finally {
      this.expanding.pop()
    }
  }

  /** Replaces the matches of `pattern`, whose groups are those of `REFERENCE`, refusing as soon as that grows too much. */
  private substitute(text: string, pattern: RegExp, inValue: boolean, other: (found: string) => string): string {
    let size = 0
    return text.replace(pattern, (found: string, digits?: string, name?: string) => {
      const isValid =
        digits === undefined ? name === undefined || isLocalName(fromBytes(name)) : isXmlChar(referencedCode(digits))
      if (found === '&' || !isValid)
        throw new EntityFailure('BAD_ENTITY', 'Invalid reference in an entity or an attribute default')
      if (found[0] !== '&') return other(found)
      if (name === undefined || PREDEFINED.has(name)) return found
      // An unknown entity stays, for the kernel to stop at in its turn.
      const expansion = this.expand(name, inValue) ?? found
      this.guard((size += expansion.length), 0)
      return expansion
    })
  }

  private expandReferences(text: string): string {
    return this.substitute(text, REFERENCES, true, (found) => found)
  }

  private expandValue(text: string): string {
    return this.substitute(text, IN_VALUE, true, (found) => {
      if (found === '<') throw new EntityFailure('BAD_ENTITY', 'An entity puts a < in an attribute value')
      return found === '"' || found === "'" ? toReference(found) : ' '
    })
  }

  private expandContent(text: string): string {
    return this.substitute(text, IN_CONTENT, false, (found) => {
      if (found === '\r') return toReference(found)
      return found[1] === '!' || found[1] === '?' ? found : this.expandReferences(found)
    })
  }
}
