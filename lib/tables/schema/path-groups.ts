// Decides which elements within their own name are recursion, and groups the facts of the paths that then share a table.
import { tooManyColumns } from '../../core/limits.js'
import { addContents, addOccurrences, emptyPathFacts, type Facts, type PathFacts } from './facts.js'
import { chainOf, haveSameName, pathKey, pathOf, stepKey, type Step } from '../../paths/element-path.js'
import { isSingle, type SchemaNode } from './schema-tree.js'

/** One path of the schema that is being made, with the facts of all the paths that it stands for. */
export interface PathGroup {
  readonly step: Step
  readonly parent: PathGroup | undefined
  readonly depth: number
  /** By `stepKey`. */
  readonly children: Map<string, PathGroup>
  /** What the previous schema says of it. */
  readonly known: SchemaNode | undefined
  /** The group whose table its elements are rows of, if that is another. It then has no children. */
  target: PathGroup | undefined
  isTarget: boolean
  /** Whether it has elements that came by a new link, and so were never compared with the previous schema. */
  isUnchecked: boolean
  readonly facts: PathFacts
  /** The indexes of the facts whose contents it has, and the first at which it occurs. */
  readonly members: Set<number>
  order: number
}

/** The options of `groupPaths`. */
export interface GroupingOptions {
  /** Whether an element can share the table of an ancestor at all. */

  /** Whether a single child of the previous schema can get a table. */
  evolves: boolean
  /** Whether an element has a primary key, and so one table wherever it lies. */
  isKeyed(step: Step): boolean
  maxColumns: number
}

/** How many paths there may be for each column that is allowed. Recursion repeats some. */
export const PATHS_PER_COLUMN = 20

/** Attributes that any element may have, and that say nothing of its kind. */
function isGeneric({ name, namespace }: Step): boolean {
  if (namespace === 'http://www.w3.org/2001/XMLSchema-instance') return true
  return namespace === 'http://www.w3.org/XML/1998/namespace' && name !== 'id'
}

/** The attributes and children that tell what kind of element a group is. */
function traitsOf({ step, children }: PathGroup): Step[] {
  return [...children.values()].map((child) => child.step).filter((one) => !haveSameName(one, step) && !isGeneric(one))
}

const hasText = ({ facts, known }: PathGroup): boolean => facts.hasText || known?.column?.isMixed === true

/** Whether two groups with one name are of the same kind, once all their facts are in. */
function isSameKind(outer: PathGroup, inner: PathGroup): boolean {
  const [outerType, innerType] = [outer.facts.complexType, inner.facts.complexType]
  if (outerType !== undefined && innerType !== undefined) return outerType === innerType
  const traits = traitsOf(inner)
  if (traits.some((step) => outer.children.has(stepKey(step)))) return true
  const namesake = inner.children.get(stepKey(inner.step))
  if (inner.parent === outer && namesake?.target === inner) return true
  // An element that only wraps a text of its own name, as in <date><date>…, is no recursion.
  const isBare = traits.length === 0 && traitsOf(outer).length === 0
  return isBare && (hasText(outer) ? hasText(inner) || namesake !== undefined : namesake !== undefined)
}

/** One attempt at the groups. It links what is certain when a path is first met, and what earlier attempts have found. */
class Grouping {
  readonly all: PathGroup[] = []
  readonly top: PathGroup
  private readonly keyed = new Map<string, PathGroup>()
  private readonly waiting: [group: PathGroup, facts: number, isChecked: boolean][] = []

  constructor(
    private readonly facts: Facts,
    private readonly childrenOf: number[][],
    previous: SchemaNode,
    private readonly options: GroupingOptions,
    private readonly linkDepths: Map<string, number>,
    /** Whether a new path may share a table that the previous schema has. */
    private readonly linksToKnown: boolean,
  ) {
    const groups = new Map<SchemaNode, PathGroup>()
    this.top = this.copy(undefined, previous, groups)
    for (const [{ link }, group] of groups) if (link) this.link(group, groups.get(link.target))
    this.addContents(this.top, 0, true)
    for (const [group, index, isChecked] of this.waiting)
      for (const child of childrenOf[index]) this.addChild(group, child, isChecked)
  }

  /** Whether a new link has brought several children to a place where the previous schema has room for one. */
  get overfillsKnown(): boolean {
    const isOverfull = ({ known, isUnchecked, facts }: PathGroup): boolean =>
      isUnchecked && facts.repeats && known !== undefined && isSingle(known)
    return !this.options.evolves && this.all.some(isOverfull)
  }

  /** Notes the links that only the complete facts show. Returns whether there were any. */
  findMoreLinks(): boolean {
    const before = this.linkDepths.size
    for (const group of this.all) {
      if (group.known || group.target || this.options.isKeyed(group.step)) continue
      const outer = this.namesakesAbove(group).find((one) => isSameKind(one, group))
      if (outer) this.linkDepths.set(pathKey(pathOf(group)), outer.depth)
    }
    return this.linkDepths.size > before
  }

  private copy(parent: PathGroup | undefined, node: SchemaNode, groups: Map<SchemaNode, PathGroup>): PathGroup {
    const group = this.create(parent, node.step, node)
    groups.set(node, group)
    if (!node.link && !node.isDroppedTable) this.noteKeyed(group)
    for (const child of node.children.values()) this.copy(group, child, groups)
    return group
  }

  private create(parent: PathGroup | undefined, step: Step, known?: SchemaNode): PathGroup {
    const { maxColumns } = this.options
    if (this.all.length > PATHS_PER_COLUMN * (maxColumns + 1)) throw tooManyColumns(maxColumns)
    const group: PathGroup = {
      step,
      parent,
      depth: parent ? parent.depth + 1 : 0,
      children: new Map(),
      known,
      target: undefined,
      isTarget: false,
      isUnchecked: false,
      facts: emptyPathFacts(-1, step),
      members: new Set(),
      order: Infinity,
    }
    parent?.children.set(stepKey(step), group)
    this.all.push(group)
    return group
  }

  private link(group: PathGroup, target: PathGroup | undefined): void {
    group.target = target
    if (target) target.isTarget = true
  }

  /** The first group for an element with a primary key is the one with its table. */
  private noteKeyed(group: PathGroup): PathGroup | undefined {
    if (!this.options.isKeyed(group.step)) return undefined
    const key = stepKey({ ...group.step, isOverflow: false })
    const home = this.keyed.get(key)
    if (!home) this.keyed.set(key, group)
    return home
  }

  private addChild(parent: PathGroup, index: number, isChecked: boolean): void {
    const facts = this.facts[index]
    const contents = facts.sameAs ?? index
    let group = parent.children.get(stepKey(facts.step))
    if (!group) {
      group = this.create(parent, facts.step)
      this.link(group, this.noteKeyed(group) ?? this.certainTarget(group, contents))
    }
    group.order = Math.min(group.order, index)
    addOccurrences(group.facts, facts)
    if (group.target) addOccurrences(group.target.facts, facts)
    this.addContents(group.target ?? group, contents, isChecked && group.known !== undefined)
  }

  private addContents(group: PathGroup, index: number, isChecked: boolean): void {
    group.isUnchecked ||= !isChecked
    if (group.members.has(index)) return
    group.members.add(index)
    addContents(group.facts, this.facts[index])
    this.waiting.push([group, index, isChecked])
  }

  /** More facts can only add to what two elements have in common, so this much is certain at once. */
  private certainTarget(group: PathGroup, contents: number): PathGroup | undefined {
    const outers = this.namesakesAbove(group)
    if (outers.length === 0) return undefined
    const depth = this.linkDepths.get(pathKey(pathOf(group)))
    if (depth !== undefined) return outers.find((outer) => outer.depth === depth)
    const { complexType } = this.facts[contents]
    const traits = this.childrenOf[contents]
      .map((child) => this.facts[child].step)
      .filter((step) => !haveSameName(step, group.step) && !isGeneric(step))
    const sharesTrait = (outer: PathGroup): boolean =>
      complexType !== undefined && outer.facts.complexType !== undefined
        ? complexType === outer.facts.complexType
        : traits.some((step) => outer.children.has(stepKey(step)))
    return outers.find((outer) => outer.members.has(contents) || sharesTrait(outer))
  }

  /** The ancestors with a group's name whose table it could share, from the nearest on. */
  private namesakesAbove({ step, parent }: PathGroup): PathGroup[] {
    if (!parent || step.isAttribute || step.isOverflow) return []
    const canHaveTable = ({ known }: PathGroup): boolean =>
      !known || (this.linksToKnown && (!isSingle(known) || this.options.evolves))
    return chainOf(parent)
      .filter((outer) => haveSameName(outer.step, step) && canHaveTable(outer))
      .reverse()
  }
}

/**
 * The paths of the next schema: those of the previous one, and those that the facts add. An element shares an ancestor's
 * table only if it is of the same kind. The first group is the one above the roots, and each comes after its parent.
 */
export function groupPaths(facts: Facts, previous: SchemaNode, options: GroupingOptions): PathGroup[] {
  const childrenOf = facts.map((): number[] => [])
  facts.forEach(({ parent, count }, index) => count > 0 && childrenOf[parent].push(index))
  const group = (linksToKnown: boolean): Grouping => {
    const linkDepths = new Map<string, number>()
    for (;;) {
      const grouping = new Grouping(facts, childrenOf, previous, options, linkDepths, linksToKnown)
      if (!grouping.findMoreLinks()) return grouping
    }
  }
  const grouping = group(true)
  return (grouping.overfillsKnown ? group(false) : grouping).all
}
