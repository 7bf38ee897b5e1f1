// Parses a DOCTYPE. It works on a byte string and has no effects, so it can run again when more input has come.
import { bytePattern, fromBytes, lineEndsOf, matchAt, toBytes } from '../text/byte-strings.js'
import { isXmlChar } from '../text/characters.js'
import { referencedCode } from '../text/escaping.js'
import { isLocalName } from '../text/names.js'
import { DtdCursor, DtdSyntaxError } from './dtd-cursor.js'

/** An attribute as the DTD declares it. */
export interface AttributeDeclaration {
  collapses: boolean
  /** The default, as it is written between its quotes. */
  value?: string
}

/** A part of a DOCTYPE that is not well-formed, with its replacement. */
export interface DtdFault {
  at: number
  length: number
  message: string
  correction: string
}

/** What a DOCTYPE declares. Names and values are byte strings. */
export interface Dtd {
  length: number
  /** The text of each general entity; null for an external one, false for an unparsed one. */
  entities: Map<string, string | null | false>
  attributes: Map<string, Map<string, AttributeDeclaration>>
  /** Whether declarations could be somewhere that is not read. */
  hasUnreadParts: boolean
  /** Each attribute default, with how many entities were declared before it. */
  defaults: { at: number; length: number; value: string; entityCount: number }[]
  faults: DtdFault[]
}

/** Called before a parameter entity is read; throws if that would pass a limit. */
export type ExpansionGuard = (size: number, depth: number) => void

const ATTRIBUTE_TYPES = ['CDATA', 'ID', 'IDREF', 'IDREFS', 'ENTITY', 'ENTITIES', 'NMTOKEN', 'NMTOKENS', 'NOTATION']
const PUBLIC_ID = /^[- \r\na-zA-Z0-9'()+,./:=?;!*#@$_%]*$/
const IN_LITERAL = bytePattern(String.raw`&#(\d+|x[0-9A-Fa-f]+);|&(NAME);|[&%]|\r\n?`, 'g')
const NEXT_DECLARATION = bytePattern(String.raw`<[!?]|\]\s*>|(?<=>\s{0,99})<NAME`, 'g')
const ROOT_TAG = bytePattern('<NAME', 'y')

class DtdParser {
  readonly dtd: Dtd = {
    length: 0,
    entities: new Map(),
    attributes: new Map(),
    hasUnreadParts: false,
    defaults: [],
    faults: [],
  }
  private readonly parameters = new Map<string, string | null>()
  private readonly reading: string[] = []

  constructor(
    private input: DtdCursor,
    private readonly isStandalone: boolean,
    private readonly guard: ExpansionGuard,
  ) {}

  parse(): Dtd {
    const { input } = this
    this.attempt(() => this.header(), /[[<>]/g, '<!DOCTYPE document')
    if (input.accept('[')) this.subset()
    else if (!input.accept('>')) this.addFault(input.at, 0, 'The DOCTYPE has no end', '>')
    this.dtd.length = input.at
    return this.dtd
  }

  private addFault(at: number, length: number, message: string, correction: string): void {
    if (this.reading.length > 0) throw new DtdSyntaxError(message)
    this.dtd.faults.push({ at, length, message, correction })
  }

  /** Runs `read`; if what it reads is malformed, notes that and goes on at the next match of `resume`. */
  private attempt(read: () => void, resume: RegExp, correction = ''): void {
    const { input, dtd } = this
    const start = input.at
    const faults = dtd.faults.length
    const defaults = dtd.defaults.length
    try {
      read()
    } catch (error) {
      if (!(error instanceof DtdSyntaxError)) throw error
      dtd.faults.length = faults
      dtd.defaults.length = defaults
      input.seek(resume, start + 1)
      this.addFault(start, input.at - start, error.message, correction + lineEndsOf(input.text.slice(start, input.at)))
    }
  }

  private header(): void {
    const { input } = this
    input.expect('<!DOCTYPE')
    input.requireSpace()
    input.name()
    if (input.space() && !input.sees('[') && !input.sees('>')) {
      this.externalId(false)
      this.dtd.hasUnreadParts = true
      input.space()
    }
    if (!input.sees('[') && !input.sees('>')) input.fail('[ or >')
  }

  private subset(): void {
    const { input } = this
    for (;;) {
      input.space()
      const start = input.at
      if (input.accept(']')) {
        input.space()
        if (input.accept('>')) return
        if (input.atEnd() || input.sees('<')) return this.addFault(input.at, 0, 'The DOCTYPE has no end', '>')
        input.at = start
      } else if (input.atEnd() || matchAt(ROOT_TAG, input.text, start)) {
        return this.addFault(start, 0, 'The DOCTYPE has no end', ']>')
      }
      this.attempt(() => this.declaration(), NEXT_DECLARATION)
    }
  }

  private declaration(): void {
    const { input } = this
    if (input.accept('<!--')) {
      input.through('--')
      return input.expect('>')
    }
    if (input.accept('<?')) return this.instruction()
    if (input.accept('%')) return this.parameterReference()
    input.expect('<!')
    const keyword = input.keyword(['ELEMENT', 'ATTLIST', 'ENTITY', 'NOTATION'])
    input.requireSpace()
    if (keyword === 'ENTITY') return this.entity()
    if (keyword === 'ATTLIST') return this.attributeList()
    if (keyword === 'ELEMENT') input.name()
    else input.localName()
    input.requireSpace()
    if (keyword === 'NOTATION') this.externalId(true)
    else if (input.accept('(')) this.contentModel()
    else input.keyword(['EMPTY', 'ANY'])
    input.closeDeclaration()
  }

  private instruction(): void {
    const { input } = this
    if (input.localName().toLowerCase() === 'xml') input.fail('a target other than xml')
    if (input.accept('?>')) return
    input.requireSpace()
    input.through('?>')
  }

  private parameterReference(): void {
    const outer = this.input
    const name = outer.localName()
    outer.expect(';')
    this.dtd.hasUnreadParts = true
    const text = this.parameters.get(name)
    if (text === undefined && this.isStandalone)
      throw new DtdSyntaxError(`The entity %${fromBytes(name)}; is not declared`)
    if (typeof text !== 'string') return
    if (this.reading.includes(name)) throw new DtdSyntaxError(`The entity %${fromBytes(name)}; refers to itself`)
    this.guard(text.length, this.reading.push(name))
    const inner = (this.input = new DtdCursor(text, true))
    try {
      for (inner.space(); !inner.atEnd(); inner.space()) this.declaration()
    } finally {
      this.input = outer
      this.reading.pop()
    }
  }

  private externalId(systemIsOptional: boolean): void {
    const { input } = this
    const isPublic = input.keyword(['SYSTEM', 'PUBLIC']) === 'PUBLIC'
    input.requireSpace()
    const first = input.literal()
    if (!isPublic) return
    if (!PUBLIC_ID.test(first)) input.fail('a public identifier')
    const spaced = input.space()
    if (systemIsOptional && input.sees('>')) return
    if (!spaced) input.fail('a space')
    input.literal()
  }

  /** Reads the rest of a content model after its first parenthesis. */
  private contentModel(): void {
    const { input } = this
    input.space()
    if (input.accept('#PCDATA')) {
      let hasNames = false
      for (input.space(); input.accept('|'); input.space(), hasNames = true) {
        input.space()
        input.name()
      }
      input.expect(')')
      if (!input.accept('*') && hasNames) input.fail('*')
      return
    }
    // The separator of each open group, which must be the same throughout it.
    const separators = ['']
    while (separators.length > 0) {
      for (input.space(); input.accept('('); input.space()) separators.push('')
      input.name()
      input.acceptOneOf('?*+')
      while (separators.length > 0 && (input.space(), input.accept(')'))) {
        separators.pop()
        input.acceptOneOf('?*+')
      }
      const last = separators.length - 1
      if (last >= 0) separators[last] = input.acceptOneOf(separators[last] || '|,') ?? input.fail('| or , or )')
    }
  }

  private enumeration(item: () => void): void {
    const { input } = this
    input.expect('(')
    do {
      input.space()
      item()
      input.space()
    } while (input.accept('|'))
    input.expect(')')
  }

  private attributeList(): void {
    const { input, dtd } = this
    const start = input.text.lastIndexOf('<', input.at)
    const element = input.name()
    const declared: [string, AttributeDeclaration][] = []
    while (input.space() && !input.sees('>')) {
      const name = input.name()
      input.requireSpace()
      const type = input.sees('(') ? '' : input.keyword(ATTRIBUTE_TYPES)
      if (type === 'NOTATION') input.requireSpace()
      if (type === '' || type === 'NOTATION') this.enumeration(() => (type ? input.localName() : input.nameToken()))
      input.requireSpace()
      const presence = input.accept('#') ? input.keyword(['REQUIRED', 'IMPLIED', 'FIXED']) : undefined
      if (presence === 'FIXED') input.requireSpace()
      const value = presence === undefined || presence === 'FIXED' ? input.literal() : undefined
      if (value?.includes('<')) throw new DtdSyntaxError('Unescaped < in an attribute default')
      declared.push([name, { collapses: type !== 'CDATA', value }])
    }
    input.expect('>')
    const known = dtd.attributes.get(element) ?? new Map<string, AttributeDeclaration>()
    const [at, length] = this.reading.length > 0 ? [0, 0] : [start, input.at - start]
    for (const [name, declaration] of declared) {
      if (!known.has(name)) known.set(name, declaration)
      const { value } = declaration
      if (value?.includes('&')) dtd.defaults.push({ at, length, value, entityCount: dtd.entities.size })
    }
    dtd.attributes.set(element, known)
  }

  private entity(): void {
    const { input } = this
    const isParameter = input.accept('%')
    if (isParameter) input.requireSpace()
    const name = input.localName()
    input.requireSpace()
    let text: string | null = null
    let isUnparsed = false
    if (input.sees('"') || input.sees("'")) text = this.entityValue()
    else {
      this.externalId(false)
      isUnparsed = input.space() && !isParameter && input.accept('NDATA')
      if (isUnparsed) {
        input.requireSpace()
        input.localName()
      }
    }
    input.closeDeclaration()
    if (isParameter) this.parameters.set(name, this.parameters.has(name) ? (this.parameters.get(name) ?? null) : text)
    else if (!this.dtd.entities.has(name)) this.dtd.entities.set(name, isUnparsed ? false : text)
  }

  /** Reads an entity's literal, and gives its text: numeric references are decoded now, named ones at each use. */
  private entityValue(): string {
    const start = this.input.at + 1
    return this.input.literal().replace(IN_LITERAL, (found: string, digits?: string, name?: string, index = 0) => {
      if (found[0] === '\r') return this.reading.length > 0 ? found : '\n'
      if (name !== undefined && isLocalName(fromBytes(name))) return found
      const code = digits === undefined ? 0 : referencedCode(digits)
      if (isXmlChar(code)) return toBytes(String.fromCodePoint(code))
      const correction = found[0] === '%' ? '&#37;' : '&amp;'
      this.addFault(start + (index as number), 1, `Unescaped ${found[0]} in an entity's value`, correction)
      return found
    })
  }
}

/** Parses the DOCTYPE that starts `text`. Throws `INCOMPLETE` if it needs more, unless the text is `complete`. */
export function parseDoctype(text: string, complete: boolean, isStandalone: boolean, guard: ExpansionGuard): Dtd {
  return new DtdParser(new DtdCursor(text, complete), isStandalone, guard).parse()
}
