import { EventKind, Kind, nextToken, Scope, type Tape } from '../../parser/index.js'
import { parseField, splitOutsideBrackets } from '../../paths/parse.js'
import { Selection, type Context } from '../../paths/selection.js'
import { findAttribute } from '../../paths/step-matching.js'
import type { NameTest } from '../../paths/syntax.js'
import { isBlank } from '../../text/characters.js'
import type { EventBuffer } from '../../records/events/event-buffer.js'
import { pivotName } from '../../records/events/path-resolver.js'
import type { RecordOptions } from '../../records/record.js'
import { pivotersOf, type Pivoter } from '../../records/shaping/pivot.js'
import { unmatchedPath, type Unmatched } from '../../records/unmatched-paths.js'
import { DeletionReader } from './deletions.js'
import type { KeyRule } from './key-rules.js'

/** The options that change which events a whole document gives. Their paths start at any depth, as those of `select` do. */
export interface EventFilterOptions extends Pick<RecordOptions, 'namespaces' | 'pivot' | 'trim'> {
  exclude?: readonly string[]
}

/** The paths that an element's children are tested against. */
interface Level {
  scope: Scope
  /** One for each rule. */
  contexts: Context[]
}

interface Rule {
  selection: Selection
  /** What happens to an element that matches: it is dropped, it loses an attribute, it is pivoted, or it is a deletion. */
  attribute?: NameTest
  pivoter?: Pivoter
  deletion?: DeletionReader
}

function exclusionRule(path: string, namespaces: RecordOptions['namespaces']): Rule {
  const steps = splitOutsideBrackets(path, '/')
  const last = steps[steps.length - 1].trim()
  if (!last.startsWith('@')) return { selection: new Selection(path, namespaces, 'exclude') }
  const elements = steps.slice(0, -1).join('/')
  const selection = new Selection(/^\/*$/.test(elements) ? '*' : elements, namespaces, 'exclude')
  return { selection, attribute: parseField(last, 'exclude', namespaces)[0].take as NameTest }
}

/** Adds the events of a document, given its tokens in order, with `exclude`, `pivot` and `hardDelete` applied. */
export class EventFilter {
  private readonly rules: Rule[]
  private readonly unused: Map<Rule, Unmatched>
  private levels: Level[] = []
  /** How many excluded elements are open. */
  private hidden = 0

  constructor(
    private readonly events: EventBuffer,
    options: EventFilterOptions,
    keyRules: readonly KeyRule[],
  ) {
    const { exclude = [], namespaces } = options
    const pivoters = pivotersOf(options)
    const paths = [...exclude, ...pivoters.map(({ source }) => source)]
    this.rules = [
      ...exclude.map((path) => exclusionRule(path, namespaces)),
      ...pivoters.map((pivoter) => ({ pivoter, selection: new Selection(pivoter.source, namespaces, 'pivot') })),
    ]
    this.unused = new Map(
      this.rules.map((rule, index) => [
        rule,
        unmatchedPath(`The path to ${rule.pivoter ? 'pivot' : 'exclude'}`, paths[index]),
      ]),
    )
    // A delivery need not have deletions. Their rules come first, so that no other hides one.
    const readers = keyRules.flatMap(({ element, deletions }) =>
      deletions.map((one) => new DeletionReader(element, one, options)),
    )
    this.rules.unshift(
      ...readers.map((deletion) => ({
        deletion,
        selection: new Selection(deletion.rule.path, namespaces, 'hardDelete'),
      })),
    )
    this.restart()
  }

  /** Whether some options call for a filter. */
  static isNeeded({ exclude, pivot }: EventFilterOptions, keyRules: readonly KeyRule[]): boolean {
    return exclude !== undefined || pivot !== undefined || keyRules.some(({ deletions }) => deletions.length > 0)
  }

  /** The paths of the elements that must be given whole, and not tag by tag. */
  get wholeElements(): string[] {
    return this.rules.flatMap(({ pivoter, deletion, selection }) =>
      pivoter || deletion || selection.testsContent ? selection.source : [],
    )
  }

  get testsContent(): boolean {
    return this.rules.some(({ selection, deletion }) => selection.testsContent && !deletion)
  }

  /** Whether what it does with an element depends on the siblings, or on what the ancestors hold. */
  get dependsOnNeighbours(): boolean {
    return this.rules.some(({ selection }) => selection.countsSiblings || selection.holdsAncestors)
  }

  /** The indexes of the rules that have not matched. */
  get unusedRules(): number[] {
    return [...this.unused.keys()].map((rule) => this.rules.indexOf(rule))
  }

  get unmatched(): Unmatched[] {
    return [...this.unused.values()]
  }

  /** Starts outside any element. */
  restart(): void {
    const scope = Scope.top
    this.levels = [
      { scope, contexts: this.rules.map(({ selection: { links } }) => ({ links, scope, positions: new Map() })) },
    ]
    this.hidden = 0
  }

  /** The range must not split a start tag. */
  addTokens(tape: Tape, from: number, to: number): void {
    for (let token = from; token < to;) {
      const kind = tape.kind(token)
      if (this.hidden > 0) this.hidden += kind === Kind.Open ? 1 : kind === Kind.Close ? -1 : 0
      else if (kind === Kind.Open) {
        token = this.open(tape, token, to)
        continue
      } else {
        if (kind === Kind.Close) this.levels.pop()
        this.events.addTokens(tape, token, nextToken(token))
      }
      token = nextToken(token)
    }
  }

  /** Takes a start tag, and returns the token at which to continue. */
  private open(tape: Tape, open: number, limit: number): number {
    const { events, rules } = this
    const outer = this.levels[this.levels.length - 1]
    const scope = outer.scope.enter(tape, open, limit)
    const content = tape.content(open, limit)
    const matched: Rule[] = []
    const contexts = rules.map((rule, index): Context => {
      const { isSelected, links } = rule.selection.match(
        outer.contexts[index],
        tape.name(open),
        tape,
        open,
        rule.selection.testsContent ? undefined : limit,
      )
      if (isSelected) matched.push(rule)
      return { links, scope, positions: new Map() }
    })
    for (const rule of matched) {
      if (rule.attribute) continue
      const isWhole = tape.close(open) > open && tape.close(open) < limit
      if (rule.pivoter && !(isWhole && this.pivot(rule.pivoter, tape, open, scope, outer))) continue
      this.unused.delete(rule)
      if (rule.pivoter) return tape.nextSibling(open)
      events.add(EventKind.Excluded)
      for (const { deletion } of matched.filter((one) => one.deletion)) {
        events.text.addText(JSON.stringify(deletion?.read(tape, open, scope)))
        events.add(EventKind.Deletion)
      }
      this.hidden = 1
      return content
    }
    this.levels.push({ scope, contexts })
    const dropped = matched.map(({ attribute }) => attribute && findAttribute(tape, open, attribute, scope, limit))
    for (let token = open; token < content; token = nextToken(token)) {
      if (!dropped.includes(token)) events.addTokens(tape, token, nextToken(token))
      else matched.forEach((rule, index) => dropped[index] === token && this.unused.delete(rule))
    }
    return content
  }

  /** Adds an element for each value of a child that holds a name and a value. Returns false if it has no name. */
  private pivot(pivoter: Pivoter, tape: Tape, open: number, scope: Scope, outer: Level): boolean {
    const { events } = this
    const fields = pivoter.fieldsOf(tape, open, scope)
    if (fields.length > 0 && this.excludesField(fields[0][0], tape, open, outer)) {
      events.add(EventKind.Excluded)
      return true
    }
    for (const [name, field] of fields) {
      for (const value of ([field] as unknown[]).flat(Infinity) as (string | null)[]) {
        events.add(EventKind.Open, events.idOf(pivotName(name)))
        events.text.addText(value ?? '')
        events.isBlank = isBlank(value ?? '')
        events.add(value === null ? EventKind.CloseNil : EventKind.Close)
      }
    }
    return fields.length > 0
  }

  /** Whether `exclude` names the field that a pivoted child makes. */
  private excludesField(key: string, tape: Tape, open: number, { contexts }: Level): boolean {
    const name = { qualified: key, prefix: '', local: key }
    const rule = this.rules.find(({ selection, pivoter, attribute, deletion }, index) => {
      const context = { ...contexts[index], positions: new Map() }
      return !pivoter && !attribute && !deletion && selection.match(context, name, tape, open, undefined).isSelected
    })
    if (rule) this.unused.delete(rule)
    return rule !== undefined
  }
}
