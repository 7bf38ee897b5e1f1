import { problemAt, UsageError, type Problem } from '../core/errors.js'
import { getOrMake } from '../core/objects.js'
import { checkOptions, DEDUPE_OPTIONS } from '../core/options.js'
import type { Reporter } from '../core/reporter.js'
import { Kind, nextToken, type Scope, type Tape } from '../parser/index.js'
import { parseField } from '../paths/parse.js'
import { childElements, fieldValues } from '../paths/step-matching.js'
import type { FieldPath, Namespaces } from '../paths/syntax.js'
import { whereIs, type ElementView } from '../splitter/element-view.js'
import dependencies from '../text/dependencies.cjs'
import { truncate } from '../text/printable.js'
import { XmlElement } from './element.js'
import { onTape, without } from './views.js'

/** The options of `dedupeChildren`. */
export interface DedupeOptions {
  /**
   * What makes two siblings the same: `'content'` (the default), `'name'`, the name and the value at a path such as
   * `'@id'`, or the key that a function gives. A child without that value, or with the key `undefined`, is kept.
   */
  by?: 'content' | 'name' | (string & {}) | ((child: XmlElement) => unknown)
  /** Which of them stays. Default: `'first'`. */
  keep?: 'first' | 'last'
  /** Whether to do the same inside the children, at every depth. Default: false. */
  deep?: boolean
  /** Prefixes for use in `by`, and their namespaces. */
  namespaces?: Namespaces
  /** Called for each child that is dropped, with the code `DUPLICATE_DROPPED` and the place of its record. */
  onProblem?: (problem: Problem) => void
}

/** With no more children than this, comparing every pair of names is quicker than a set. */
const FEW = 12
/** V8 hashes a longer string by its length alone, which would make a map of them quadratic. */
const LONGEST_HASHED = 16_000

const asKey = (text: string): string =>
  text.length < LONGEST_HASHED ? text : dependencies.crypto().createHash('sha256').update(text).digest('hex')

/** Whether two of an element's children could have the same name. Most records pass on a mask of their first bytes. */
function mayHaveSameNames(tape: Tape, open: number): boolean {
  let seen = 0
  let collides = false
  for (
    let token = nextToken(open), close = tape.close(open);
    token < close && !collides;
    token = tape.nextSibling(token)
  ) {
    if (tape.kind(token) !== Kind.Open) continue
    const bit = 1 << (tape.bytes[tape.start(token) + 1] + 3 * tape.nameLength(token))
    collides = (seen & bit) !== 0 || tape.isPrefixed(token)
    seen |= bit
  }
  if (!collides) return false
  const names = childElements(tape, open).map((child) => tape.name(child).local)
  return names.length > FEW
    ? new Set(names).size < names.length
    : names.some((name, index) => names.indexOf(name) < index)
}

/** Gives elements with equal content the same number. Children are numbered first, so each token is read once. */
class ContentNumbers {
  private readonly numbers = new Map<string, number>()
  private readonly known = new Map<number, number>()

  constructor(
    private readonly tape: Tape,
    private readonly dropped: ReadonlySet<number>,
  ) {}

  of(open: number, outer: Scope): number {
    return getOrMake(this.known, open, () =>
      getOrMake(this.numbers, this.describe(open, outer), () => this.numbers.size),
    )
  }

  private describe(open: number, outer: Scope): string {
    const { tape } = this
    const scope = outer.enter(tape, open)
    const nameOf = (token: number): string => `${scope.namespaceOf(tape, token)}\0${tape.name(token).local}`
    const attributes: string[] = []
    const keepsBlanks = tape.shape(open) !== 'parent'
    let content = ''
    for (let token = nextToken(open), close = tape.close(open); token < close; token = tape.nextSibling(token)) {
      const kind = tape.kind(token)
      if (kind === Kind.Attribute && !tape.isDeclaration(token))
        attributes.push(`${nameOf(token)}\0${tape.value(token)}`)
      else if (kind === Kind.Open && !this.dropped.has(token)) content += `\0${this.of(token, scope)}\0`
      else if (keepsBlanks && tape.isText(token)) content += tape.value(token)
    }
    // XML cannot contain NUL, so it keeps the parts apart.
    return asKey([nameOf(open), attributes.length, ...attributes.sort(), content].join('\0'))
  }
}

/** The logic of `dedupeChildren`. */
export class DuplicateRemover {
  private readonly paths: FieldPath[] | undefined

  constructor(private readonly options: DedupeOptions) {
    checkOptions('dedupeChildren', options, DEDUPE_OPTIONS)
    const { by = 'content', namespaces } = options
    if (typeof by === 'string' && by !== 'content' && by !== 'name') this.paths = parseField(by, 'by', namespaces)
    if (this.paths?.some((path) => path.up > 0)) throw new UsageError('by takes a path within the child, without ../')
  }

  /** The element without its duplicates, which the reporter counts; the same view if it has none. */
  apply(view: ElementView, reporter?: Reporter): ElementView {
    const { tape, token } = view
    const { by, deep, onProblem } = this.options
    if (!deep && typeof by !== 'function' && !mayHaveSameNames(tape, token)) return view
    const dropped = new Set<number>()
    this.visit(view, token, view.scope, dropped, new ContentNumbers(tape, dropped))
    if (reporter) reporter.duplicates += dropped.size
    for (const child of onProblem ? [...dropped].sort((left, right) => left - right) : []) {
      const message = `A duplicate <${truncate(tape.name(child).qualified)}> was dropped`
      onProblem?.(
        problemAt('DUPLICATE_DROPPED', message, {
          ...whereIs({ ...onTape(view, tape), token: child }),
          file: reporter?.file,
        }),
      )
    }
    return dropped.size === 0 ? view : onTape(view, without(tape, token, dropped))
  }

  private visit(view: ElementView, open: number, outer: Scope, dropped: Set<number>, contents: ContentNumbers): void {
    const { tape } = view
    const scope = outer.enter(tape, open)
    const children = childElements(tape, open)
    if (this.options.deep) for (const child of children) this.visit(view, child, scope, dropped, contents)
    if (children.length < 2) return
    if (this.options.keep === 'last') children.reverse()
    const seen = new Set<unknown>()
    for (const child of children) {
      const key = this.keyOf(view, child, scope, contents)
      if (key !== undefined && seen.size === seen.add(key).size) dropped.add(child)
    }
  }

  private keyOf(view: ElementView, child: number, scope: Scope, contents: ContentNumbers): unknown {
    const { tape } = view
    const { by = 'content' } = this.options
    if (by === 'content') return contents.of(child, scope)
    if (typeof by === 'function') {
      return (
        by(XmlElement.fromView({ tape: tape.copy(child), token: 0, scope, parent: undefined, origin: view.origin })) ??
        undefined
      )
    }
    const name = `${scope.enter(tape, child).namespaceOf(tape, child)}\0${tape.name(child).local}`
    if (this.paths === undefined) return name
    const values = fieldValues(this.paths, tape, child, scope)
    return values.length > 0 ? asKey([name, ...values].join('\0')) : undefined
  }
}
