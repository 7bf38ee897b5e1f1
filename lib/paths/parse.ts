// The one path language: a small subset of XPath, for `select`, `columns` and the options that name a field.
import { UsageError } from '../core/errors.js'
import { getOwn } from '../core/objects.js'
import { matchAt } from '../text/byte-strings.js'
import { LOCAL_NAME } from '../text/names.js'
import { printable } from '../text/printable.js'

/** Prefixes for paths, and the namespaces that they stand for. */
export type Namespaces = Readonly<Record<string, string>>

/** A test of a name. What it leaves undefined may be anything. */
export interface NameTest {
  local?: string
  prefix?: string
  uri?: string
}

/** A test of an element's position among those that passed the tests before it, or of one of its attributes. */
export type Predicate = { position: number } | { attribute: NameTest; value?: string }

/** One step down to child elements. */
export interface Step {
  name: NameTest
  predicates: Predicate[]
  /** The step as it was written. */
  source: string
}

/** One alternative of a `select`. */
export interface Selector {
  fromRoot: boolean
  steps: Step[]
}

/** What a path takes from the element that it reaches. */
export type Take = 'text' | 'ownText' | 'markup' | 'name' | NameTest

/** One alternative of a column. */
export interface FieldPath {
  /** How many ancestors it climbs first. */
  up: number
  steps: Step[]
  take: Take
}

const NAME = new RegExp(LOCAL_NAME, 'uy')
const LITERAL = /'([^']*)'|"([^"]*)"/y
const URI = /\{([^{}]*)\}/y

class PathParser {
  private at = 0

  constructor(
    private readonly text: string,
    private readonly option: string,
    private readonly namespaces: Namespaces,
  ) {}

  alternatives<Path>(read: () => Path): Path[] {
    const paths = [read()]
    while (this.accept('|')) paths.push(read())
    this.skipSpace()
    if (this.at < this.text.length) this.fail('the end of the path')
    return paths
  }

  selector(): Selector {
    const fromRoot = !this.accept('//') && this.accept('/')
    const steps = [this.step()]
    while (this.accept('/')) steps.push(this.step())
    return { fromRoot, steps }
  }

  field(): FieldPath {
    if (!this.accept('xml(')) return this.relativePath()
    const path = this.sees(')') ? { up: 0, steps: [], take: 'text' } : this.relativePath()
    if (path.take !== 'text') this.fail('an element inside xml()')
    this.expect(')')
    return { ...path, take: 'markup' }
  }

  private relativePath(): FieldPath {
    let up = 0
    this.accept('./')
    while (this.accept('../')) up++
    if (up === 0 && !this.sees('..') && this.accept('.')) return { up, steps: [], take: 'text' }
    const steps: Step[] = []
    do {
      const take = this.ending()
      if (take === 'ownText' && up > 0 && steps.length === 0) this.fail("an ancestor's attribute or child")
      if (take) return { up, steps, take }
      steps.push(this.step())
    } while (this.accept('/'))
    return { up, steps, take: 'text' }
  }

  private ending(): Take | undefined {
    if (this.accept('#text') || this.accept('text()')) return 'ownText'
    if (this.accept('name()')) return 'name'
    if (!this.accept('@')) return undefined
    return this.sees('*') ? this.fail("an attribute's name") : this.nameTest()
  }

  private step(): Step {
    this.skipSpace()
    const start = this.at
    const name = this.nameTest()
    const predicates: Predicate[] = []
    while (this.accept('[')) {
      predicates.push(this.predicate())
      this.expect(']')
    }
    return { name, predicates, source: this.text.slice(start, this.at).trim() }
  }

  private predicate(): Predicate {
    const position = this.match(/[1-9]\d*/y)
    if (position) return { position: Number(position[0]) }
    if (!this.accept('@')) this.fail('a position from 1, or @attribute')
    const attribute = this.nameTest()
    if (!this.accept('=')) return { attribute }
    const literal = this.match(LITERAL) ?? this.fail('a value in quotes')
    return { attribute, value: literal[1] ?? literal[2] }
  }

  private nameTest(): NameTest {
    const uri = this.match(URI)?.[1]
    const first = this.localName()
    if (uri !== undefined || first === undefined || !this.accept(':')) return { local: first, uri }
    const bound = getOwn(this.namespaces, first)
    return bound === undefined ? { local: this.localName(), prefix: first } : { local: this.localName(), uri: bound }
  }

  private localName(): string | undefined {
    return this.accept('*') ? undefined : (this.match(NAME) ?? this.fail('a name or *'))[0]
  }

  private skipSpace(): void {
    while (this.text[this.at] === ' ') this.at++
  }

  private sees(literal: string): boolean {
    this.skipSpace()
    return this.text.startsWith(literal, this.at)
  }

  private accept(literal: string): boolean {
    const found = this.sees(literal)
    if (found) this.at += literal.length
    return found
  }

  private expect(literal: string): void {
    if (!this.accept(literal)) this.fail(literal)
  }

  private match(pattern: RegExp): RegExpExecArray | null {
    this.skipSpace()
    const found = matchAt(pattern, this.text, this.at)
    if (found) this.at += found[0].length
    return found
  }

  private fail(expected: string): never {
    const caret = `${' '.repeat(printable(this.text.slice(0, this.at)).length)}^`
    throw new UsageError(
      `Unsupported path in ${this.option}: expected ${expected}\n  ${printable(this.text)}\n  ${caret}`,
    )
  }
}

/** Parses a `select`. Throws a `UsageError` that marks the place of anything outside the language. */
export function parseSelect(text: string, namespaces: Namespaces = {}, option = 'select'): Selector[] {
  const parser = new PathParser(text, option, namespaces)
  return parser.alternatives(() => parser.selector())
}

/** Parses the path of a field, for the option named. */
export function parseField(text: string, option: string, namespaces: Namespaces = {}): FieldPath[] {
  const parser = new PathParser(text, option, namespaces)
  return parser.alternatives(() => parser.field())
}

/** Parses a path that leads from the record down to elements. */
export function parseElementPath(text: string, option: string, namespaces?: Namespaces): Step[] {
  const [path, other] = parseField(text, option, namespaces)
  if (other || path.up > 0 || path.take !== 'text' || path.steps.length === 0) {
    throw new UsageError(`${option} takes the path of a child element, such as lines/line, not ${printable(text)}`)
  }
  return path.steps
}

/** Splits text at a separator, except inside brackets, braces and quotes. */
export function splitOutsideBrackets(text: string, separator: string): string[] {
  const parts = ['']
  for (const [piece] of text.matchAll(/\[(?:'[^']*'|"[^"]*"|[^\]'"])*\]|\{[^}]*\}|[^]/g)) {
    if (piece === separator) parts.push('')
    else parts[parts.length - 1] += piece
  }
  return parts
}
