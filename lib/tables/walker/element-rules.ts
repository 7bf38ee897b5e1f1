// Finds the elements and attributes that `exclude`, `pivot` and `hardDelete` name. Their paths start at any depth.
import { getOrMake } from '../../core/objects.js'
import { Scope, Tape } from '../../parser/index.js'
import type { Step } from '../../paths/element-path.js'
import { stemOf } from '../../paths/numbered-names.js'
import { parseField, splitOutsideBrackets } from '../../paths/parse.js'
import { Selection, type Link } from '../../paths/selection.js'
import type { Positions } from '../../paths/step-matching.js'
import type { NameTest } from '../../paths/syntax.js'
import type { RecordOptions } from '../../records/record.js'
import { Pivoter, pivotersOf } from '../../records/shaping/pivot.js'
import { unmatchedPath, type Unmatched } from '../../records/unmatched-paths.js'

/** The options that change which values a whole document gives. */
export interface ElementRuleOptions extends Pick<RecordOptions, 'namespaces' | 'pivot' | 'trim'> {
  exclude?: readonly string[]
}

/** Elements that announce a deletion, and what reads one. */
export interface DeletionWatcher {
  path: string
  read(tape: Tape, open: number, scope: Scope): void
}

/** An element that matches is left out, unless its rule drops an attribute of it, pivots it, or takes it as a deletion. */
export interface ElementRule {
  selection: Selection
  attribute?: NameTest
  pivoter?: Pivoter
  deletion?: DeletionWatcher
}

/** How far the rules have got at an element. */
export interface RuleProgress {
  /** The same for all elements whose attributes and children fare alike. */
  key: string
  /** For each rule, the steps that its children are tested against. */
  links: (readonly Link[])[]
  /** The rules that it has matched. */
  matched: ElementRule[]
}

/** An element on a tape. `limit` is the end of the tokens that are complete. */
export interface TapeElement {
  tape: Tape
  token: number
  limit: number
  scope: Scope
  /** Those of its siblings. */
  positions: Positions
}

function exclusionRule(path: string, namespaces: RecordOptions['namespaces']): ElementRule {
  const steps = splitOutsideBrackets(path, '/')
  const last = steps[steps.length - 1].trim()
  if (!last.startsWith('@')) return { selection: new Selection(path, namespaces, 'exclude') }
  const elements = steps.slice(0, -1).join('/')
  const selection = new Selection(/^\/*$/.test(elements) ? '*' : elements, namespaces, 'exclude')
  return { selection, attribute: parseField(last, 'exclude', namespaces)[0].take as NameTest }
}

/** Whether a rule leaves out the elements that it matches. */
export const isExclusion = ({ attribute, pivoter, deletion }: ElementRule): boolean =>
  !attribute && !pivoter && !deletion

/** The rules of a walk. */
export class ElementRules {
  /** Outside any element. */
  readonly top: RuleProgress
  private readonly rules: ElementRule[]
  private readonly unused: Map<ElementRule, Unmatched>
  private readonly linkIds = new Map<Link, number>()

  constructor(options: ElementRuleOptions, deletions: readonly DeletionWatcher[]) {
    const { exclude = [], namespaces } = options
    const pivoters = pivotersOf(options)
    const paths = [...exclude, ...pivoters.map(({ source }) => source)]
    const given: ElementRule[] = [
      ...exclude.map((path) => exclusionRule(path, namespaces)),
      ...pivoters.map((pivoter) => ({ pivoter, selection: new Selection(pivoter.source, namespaces, 'pivot') })),
    ]
    const describe = ({ pivoter }: ElementRule): string => `The path to ${pivoter ? 'pivot' : 'exclude'}`
    this.unused = new Map(given.map((rule, index) => [rule, unmatchedPath(describe(rule), paths[index])]))
    // Deletions come first, so that no other rule hides one.
    this.rules = [
      ...deletions.map((deletion) => ({ deletion, selection: new Selection(deletion.path, namespaces, 'hardDelete') })),
      ...given,
    ]
    this.top = this.progressOf(
      this.rules.map(({ selection }) => selection.links),
      [],
    )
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

  /** The paths of `exclude` and `pivot` that have had no effect. */
  get unmatched(): Unmatched[] {
    return [...this.unused.values()]
  }

  noteUse(rule: ElementRule): void {
    this.unused.delete(rule)
  }

  /** Whether two children with one name and namespace can fare differently. */
  variesFor({ links }: RuleProgress, { name, isNumbered }: Step): boolean {
    return links.flat().some(({ step: { name: test, predicates } }) => {
      if (isNumbered && stemOf(test.local ?? '') === name) return true
      return (test.local ?? name) === name && (predicates.length > 0 || test.prefix !== undefined)
    })
  }

  match(
    outer: RuleProgress,
    { tape, token, limit, scope, positions }: TapeElement,
    name = tape.name(token),
  ): RuleProgress {
    const matches = this.rules.map(({ selection }, index) => {
      const context = { links: outer.links[index], scope, positions }
      return selection.match(context, name, tape, token, selection.testsContent ? undefined : limit)
    })
    const matched = this.rules.filter((_, index) => matches[index].isSelected)
    return this.progressOf(
      matches.map(({ links }) => links),
      matched,
    )
  }

  private progressOf(links: RuleProgress['links'], matched: ElementRule[]): RuleProgress {
    const idOf = (link: Link): number => getOrMake(this.linkIds, link, () => this.linkIds.size)
    const key = `${links.flat().map(idOf).sort().join()} ${matched.map((rule) => this.rules.indexOf(rule)).join()}`
    return { key, links, matched }
  }
}
