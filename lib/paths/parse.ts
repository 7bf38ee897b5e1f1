// The one path language: a small subset of XPath, for `select`, `columns` and the options that name a field.
import { UsageError } from '../core/errors.js'
import { getOwn } from '../core/objects.js'
import { matchAt } from '../text/byte-strings.js'
import { LOCAL_NAME, localPart } from '../text/names.js'
import { printable } from '../text/printable.js'
import {
  FUNCTIONS,
  type Expression,
  type FieldPath,
  type Namespaces,
  type NameTest,
  type Operator,
  type Selector,
  type Step,
  type Take,
} from './syntax.js'

const NAME = new RegExp(LOCAL_NAME, 'uy')
const LITERAL = /'([^']*)'|"([^"]*)"/y
const NUMBER = /-?(?:\d+(?:\.\d*)?|\.\d+)/y
const CALL = /([a-z-]+)\s*\(/y
/** The operators, from those that bind least. */
const OPERATORS = [/or(?![\w.-])/y, /and(?![\w.-])/y, /=|!=/y, /<=|>=|<|>/y, /[+-]/y]
const URI = /\{([^{}]*)\}/y

/** Whether a predicate gives a number, which then means a position. */
function isNumeric(expression: Expression): boolean {
  if ('constant' in expression) return typeof expression.constant === 'number'
  if ('call' in expression) return /last|position|count/.test(expression.call)
  return 'operator' in expression && /[+-]/.test(expression.operator)
}

class PathParser {
  private at = 0
  /** The step whose predicates are being read. */
  private current: Step | undefined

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
    const fromRoot = !this.accept('//') && !this.accept('.//') && this.accept('/')
    const steps = [this.step()]
    for (let slashes; (slashes = this.match(/\/\/?/y));) steps.push(this.step(slashes[0] === '//'))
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
    let isDeep = this.text[this.at - 1] === '/' && this.accept('/')
    if (up === 0 && !isDeep && !this.sees('..') && this.accept('.')) return { up, steps: [], take: 'text' }
    const steps: Step[] = []
    for (;;) {
      const take = this.ending()
      if (take === 'ownText' && up > 0 && steps.length === 0) this.fail("an ancestor's attribute or child")
      if (take && isDeep) steps.push(this.anyElementWith(take))
      if (take) return { up, steps, take }
      steps.push(this.step(isDeep))
      if (!this.accept('/')) return { up, steps, take: 'text' }
      isDeep = this.accept('/')
    }
  }

  private anyElementWith(take: Take): Step {
    if (typeof take !== 'object') this.fail('an element or an attribute after //')
    const predicates = [{ path: { up: 0, steps: [], take } }]
    return { name: {}, predicates, depth: 'selfOrBelow', source: `//${JSON.stringify(take)}` }
  }

  private ending(): Take | undefined {
    if (this.accept('#text') || this.accept('text()')) return 'ownText'
    if (this.accept('name()')) return 'name'
    if (!this.accept('@')) return undefined
    return this.sees('*') ? this.fail("an attribute's name") : this.nameTest()
  }

  private step(isDeep = false): Step {
    this.skipSpace()
    const start = this.at
    const outer = this.current
    const step: Step = (this.current = {
      name: this.nameTest(),
      predicates: [],
      source: '',
      ...(isDeep && { depth: 'below' }),
    })
    while (this.accept('[')) {
      if (this.match(/0+\s*\]/y)) this.fail('a position from 1')
      const predicate = this.expression(0)
      step.usesPosition ||= isNumeric(predicate)
      step.predicates.push(predicate)
      this.expect(']')
    }
    this.current = outer
    step.source = (isDeep ? '/' : '') + this.text.slice(start, this.at).trim()
    return step
  }

  private expression(level: number): Expression {
    if (level === OPERATORS.length) return this.operand()
    let left = this.expression(level + 1)
    for (let found; (found = this.match(OPERATORS[level]));)
      left = { operator: found[0] as Operator, args: [left, this.expression(level + 1)] }
    return left
  }

  private operand(): Expression {
    const step = this.current as Step
    const literal = this.match(LITERAL)
    if (literal) return { constant: literal[1] ?? literal[2] }
    const digits = this.match(NUMBER)
    if (digits) return { constant: Number(digits[0]) }
    if (this.accept('(')) {
      const inner = this.expression(0)
      this.expect(')')
      return inner
    }
    const name = matchAt(CALL, this.text, this.at)?.[1]
    if (name !== undefined && name !== 'text' && name !== 'name') return this.call(name, step)
    if (this.sees('..') || this.sees('/')) this.fail('a path within the element')
    const path = this.relativePath()
    step.testsContent ||= path.steps.length > 0 || path.take === 'text' || path.take === 'ownText'
    return { path }
  }

  private call(name: string, step: Step): Expression {
    if (!Object.hasOwn(FUNCTIONS, name)) this.fail(`one of the functions ${Object.keys(FUNCTIONS).join(', ')}`)
    const call = name as keyof typeof FUNCTIONS
    this.match(CALL)
    const args = Array.from({ length: FUNCTIONS[call] }, (_, index): Expression => {
      if (index > 0) this.expect(',')
      if (call === 'normalize-space' && this.sees(')')) {
        step.testsContent = true
        return { path: { up: 0, steps: [], take: 'text' } }
      }
      return this.expression(0)
    })
    if (call === 'count' && !('path' in args[0])) this.fail('a path to count')
    this.expect(')')
    step.usesLast ||= call === 'last'
    step.usesPosition ||= call === 'last' || call === 'position'
    return { call, args }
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
    while (/[ \t\r\n]/.test(this.text.charAt(this.at))) this.at++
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
  if (
    other ||
    path.up > 0 ||
    path.take !== 'text' ||
    path.steps.length === 0 ||
    (option === 'explode' && path.steps.some(({ depth }) => depth))
  ) {
    throw new UsageError(`${option} takes the path of a child element, such as lines/line, not ${printable(text)}`)
  }
  return path.steps
}

/** Splits text at a separator, except inside brackets, braces and quotes. */
export function splitOutsideBrackets(text: string, separator: string): string[] {
  const parts = ['']
  let depth = 0
  for (let at = 0; at < text.length;) {
    const piece = matchAt(depth > 0 ? /'[^']*'|"[^"]*"|[^]/y : /\{[^}]*\}|[^]/y, text, at)?.[0] as string
    at += piece.length
    if (piece === '[' && text.includes(']', at)) depth++
    else if (piece === ']' && depth > 0) depth--
    if (piece === separator && depth === 0) parts.push('')
    else parts[parts.length - 1] += piece
  }
  return parts
}

/** Whether a text is the path of a field. */
export function isPath(text: string): boolean {
  try {
    return parseField(text, 'columns').length > 0
  } catch (error) {
    if (error instanceof UsageError) return false
    throw error
  }
}

/** The path through elements with exactly these names, whatever characters they have. */
export function literalPath(text: string): FieldPath {
  const steps = text.split('/').map((name) => ({ name: { local: localPart(name) }, predicates: [], source: name }))
  return { up: 0, steps, take: 'text' }
}
