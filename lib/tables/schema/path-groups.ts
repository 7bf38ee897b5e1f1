// Decides which elements within their own name are recursion, and groups the facts of the paths that then share a table.
import { tooManyColumns } from '../../core/limits.js'
import { addContents, addOccurrences, emptyPathFacts, type Facts, type PathFacts } from './facts.js'
import { chainOf, haveSameName, pathKey, pathOf, stepKey, type Path, type Step } from '../../paths/element-path.js'
import { type SchemaNode } from './schema-tree.js'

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

  readonly facts: PathFacts
  /** The indexes of the facts whose contents it has, and the first at which it occurs. */
  readonly members: Set<number>
  order: number
}

/** The options of `groupPaths`. */
export interface GroupingOptions {
  /** The name of an element's primary key, if it has one. All elements with one key have one table, wherever they lie. */
  keyOf(path: Path): string | undefined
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

/** Whether an element has a field as its child, or within a child that has another name. */
function hasFields(group: PathGroup, namesake: Step): boolean {
  const children = [...group.children.values()].filter(({ step }) => !step.isAttribute && !haveSameName(step, namesake))
  return children.some(
    (child) => child.facts.hasText || child.known?.column !== undefined || hasFields(child, namesake),
  )
}

/** A namesake that never has more than attributes, within an element that has fields as children, only points to a record. */
function isPointer(outer: PathGroup, inner: PathGroup): boolean {
  const hasOnlyAttributes = !hasText(inner) && [...inner.children.values()].every(({ step }) => step.isAttribute)
  return hasOnlyAttributes && hasFields(outer, inner.step)
}

/** Whether two groups with one name are of the same kind, once all their facts are in. */
function isSameKind(outer: PathGroup, inner: PathGroup): boolean {
  const outerType = outer.facts.complexType
  const innerType = inner.facts.complexType
  if (outerType !== undefined && innerType !== undefined) return outerType === innerType
  if (isPointer(outer, inner)) return false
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
  private readonly waiting: [group: PathGroup, facts: number][] = []

  constructor(
    private readonly facts: Facts,
    private readonly childrenOf: number[][],
    previous: SchemaNode,
    private readonly options: GroupingOptions,
    private readonly linkDepths: Map<string, number>,
  ) {
    const groups = new Map<SchemaNode, PathGroup>()
    this.top = this.copy(undefined, previous, groups)
    for (const [{ link }, group] of groups) if (link) this.link(group, groups.get(link.target))
    this.addContents(this.top, 0)
    for (const [group, index] of this.waiting) for (const child of childrenOf[index]) this.addChild(group, child)
  }

  /** Notes the links that only the complete facts show. Returns whether there were any. */
  findMoreLinks(): boolean {
    const before = this.linkDepths.size
    for (const group of this.all) {
      if (group.known || group.target || this.options.keyOf(pathOf(group)) !== undefined) continue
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
    const key = group.parent && this.options.keyOf(pathOf(group))
    if (key === undefined) return undefined
    const home = this.keyed.get(key)
    if (!home) this.keyed.set(key, group)
    return home
  }

  private addChild(parent: PathGroup, index: number): void {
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
    this.addContents(group.target ?? group, contents)
  }

  private addContents(group: PathGroup, index: number): void {
    if (group.members.has(index)) return
    group.members.add(index)
    addContents(group.facts, this.facts[index])
    this.waiting.push([group, index])
  }

  /** More facts can only add to what two elements have in common, so this much is certain at once. */
  private certainTarget(group: PathGroup, contents: number): PathGroup | undefined {
    const outers = this.namesakesAbove(group)
    if (outers.length === 0) return undefined
    const depth = this.linkDepths.get(pathKey(pathOf(group)))
    if (depth !== undefined) return outers.find((outer) => outer.depth === depth)
    const { complexType, hasText } = this.facts[contents]
    const mayBePointer = !hasText && this.childrenOf[contents].every((child) => this.facts[child].step.isAttribute)
    const traits = this.childrenOf[contents]
      .map((child) => this.facts[child].step)
      .filter((step) => !haveSameName(step, group.step) && !isGeneric(step))
    const sharesTrait = (outer: PathGroup): boolean =>
      complexType !== undefined && outer.facts.complexType !== undefined
        ? complexType === outer.facts.complexType
        : !mayBePointer && traits.some((step) => outer.children.has(stepKey(step)))
    return outers.find((outer) => outer.members.has(contents) || sharesTrait(outer))
  }

  /** The ancestors with a group's name whose table it could share, from the nearest on. */
  private namesakesAbove({ step, parent }: PathGroup): PathGroup[] {
    if (!parent || step.isAttribute || step.isOverflow) return []
    // A key that is limited to a path leaves the other namesakes out of its table.
    const isAlike = (outer: PathGroup): boolean =>
      haveSameName(outer.step, step) && this.options.keyOf(pathOf(outer)) === undefined
    return chainOf(parent).filter(isAlike).reverse()
  }
}

/**
 * The paths of the next schema: those of the previous one, and those that the facts add. An element shares an ancestor's
 * table only if it is of the same kind. The first group is the one above the roots, and each comes after its parent.
 */
export function groupPaths(facts: Facts, previous: SchemaNode, options: GroupingOptions): PathGroup[] {
  const childrenOf = facts.map((): number[] => [])
  facts.forEach(({ parent, count }, index) => count > 0 && childrenOf[parent].push(index))
  const linkDepths = new Map<string, number>()
  for (;;) {
    const grouping = new Grouping(facts, childrenOf, previous, options, linkDepths)
    if (!grouping.findMoreLinks()) return grouping.all
  }
}
