import type { Name, Scope, Tape } from '../parser/index.js'
import { parseSelect, type Namespaces, type NameTest, type Selector, type Step } from './parse.js'
import { isSelective, matchesName, passes, type Positions } from './step-matching.js'

/** A step of a `select`, with the one that follows it. */
export interface Link {
  step: Step
  next: Link | undefined
}

/** What testing an element's children needs to know of it. */
export interface Context {
  /** The steps that its children are tested against. */
  readonly links: readonly Link[]
  readonly scope: Scope
  readonly positions: Positions
}

/** Whether an element is selected, and the steps that its children are tested against. */
export interface Match {
  isSelected: boolean
  links: readonly Link[]
}

const chain = ({ steps }: Selector): Link =>
  steps.reduceRight<Link | undefined>((next, step) => ({ step, next }), undefined) as Link

/** A parsed `select`, matched from the top down as start tags go by. */
export class Selection {
  /** The steps that root elements are tested against. */
  readonly links: readonly Link[]
  /** The tests of a selected element's own name. */
  readonly lastNames: NameTest[]
  /** Whether it tests the attributes of a selected element's ancestors, and whether it counts siblings. */
  readonly testsAncestors: boolean
  readonly countsSiblings: boolean
  /** The first steps of the paths that may start at any depth. */
  readonly floating: readonly Link[]

  readonly testsContent = false

  constructor(
    readonly source: string,
    namespaces?: Namespaces,
    option = 'select',
  ) {
    const selectors = parseSelect(source, namespaces, option)
    this.floating = selectors.filter((selector) => !selector.fromRoot).map(chain)
    this.links = selectors.map(chain)
    this.lastNames = selectors.map(({ steps }) => steps[steps.length - 1].name)
    this.testsAncestors = selectors.some(({ steps }) =>
      steps.slice(0, -1).some(({ predicates }) => predicates.length > 0),
    )
    const predicates = selectors.flatMap(({ steps }) => steps.flatMap((step) => step.predicates))
    this.countsSiblings = predicates.some((predicate) => 'position' in predicate)
  }

  /** Whether a selected element may have any name. */
  get hasWildcard(): boolean {
    return this.lastNames.some(({ local }) => local === undefined)
  }

  /** Tests a start tag, and gives the steps for its children. */
  match(parent: Context, name: Name, tape: Tape, token: number, limit?: number): Match {
    let links = this.floating
    let isSelected = false
    for (const { step, next } of parent.links) {
      if (!matchesName(step.name, name)) continue
      if (isSelective(step) && !passes(step, tape, token, parent.scope, parent.positions, limit)) continue
      if (next) links = [...links, next]
      else isSelected = true
    }
    return { isSelected, links }
  }
}
