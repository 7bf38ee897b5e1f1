import type { Name, Scope, Tape } from '../parser/index.js'
import { parseSelect } from './parse.js'
import { isSelective, matchesName, passes, type Positions } from './step-matching.js'
import type { Namespaces, NameTest, Selector, Step } from './syntax.js'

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
  /** Whether it has the name of a step, and has failed that step's other tests. */
  isPassedOver: boolean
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

  /** Whether it has to see elements whole before it can test them, and whether those include ancestors of the selected. */
  readonly testsContent: boolean
  readonly holdsAncestors: boolean

  constructor(
    readonly source: string,
    namespaces?: Namespaces,
    option = 'select',
  ) {
    const selectors = parseSelect(source, namespaces, option)
    this.links = selectors.map(chain)
    this.floating = this.links.filter((_, index) => !selectors[index].fromRoot)
    this.lastNames = selectors.map(({ steps }) => steps[steps.length - 1].name)
    this.testsAncestors = selectors.some(({ steps }) =>
      steps.slice(0, -1).some(({ predicates }) => predicates.length > 0),
    )
    const all = selectors.flatMap(({ steps }) => steps)
    this.countsSiblings = all.some(({ usesPosition }) => usesPosition)
    this.testsContent = all.some(({ testsContent, usesLast }) => testsContent || usesLast)
    this.holdsAncestors = selectors.some(({ steps }) =>
      steps.some((step, index) => step.usesLast || (step.testsContent && index < steps.length - 1)),
    )
  }

  /** Whether an element has to be complete before it, or its children, can be tested. */
  needsWhole({ links }: Context, name: Name): boolean {
    return links.some((link) => {
      const { step, next } = link
      const mayFitChildren = step.depth !== undefined || this.floating.includes(link)
      return (
        (step.usesLast && mayFitChildren) ||
        (matchesName(step.name, name) && (step.testsContent || next?.step.usesLast))
      )
    })
  }

  /** Whether a selected element may have any name. */
  get hasWildcard(): boolean {
    return this.lastNames.some(({ local }) => local === undefined)
  }

  /** Tests a start tag, and gives the steps for its children. */
  match(parent: Context, name: Name, tape: Tape, token: number, limit?: number): Match {
    let links = this.floating
    let isSelected = false
    let isPassedOver = false
    for (const link of parent.links) {
      const { step, next } = link
      if (step.depth && !links.includes(link)) links = [...links, link]
      if (!matchesName(step.name, name)) continue
      if (isSelective(step) && !passes(step, tape, token, parent.scope, parent.positions, limit)) isPassedOver = true
      else if (!next) isSelected = true
      else if (!links.includes(next)) links = [...links, next]
    }
    return { isSelected, isPassedOver, links }
  }
}
