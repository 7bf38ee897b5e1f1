// Named columns, compiled into a tree of steps, so that one walk over a record fills them all.
import { XmlError } from '../../core/errors.js'
import { attributesOf } from '../../elements/views.js'
import { Kind, nextToken, TapeBuilder, type Name, type Scope, type Tape } from '../../parser/index.js'
import { takeFrom } from '../../paths/field-values.js'
import type { FieldPath, Step, Take } from '../../paths/parse.js'
import { isSelective, matchesName, narrow } from '../../paths/step-matching.js'
import type { Ancestor, ElementView } from '../../split/element-view.js'
import { markListStep } from '../list-step.js'
import type { Field } from '../record.js'
import { isNil, type ValueShaper } from './value-shaper.js'

/** A column, parsed. */
export interface Column {
  name: string
  paths: FieldPath[]
}

const MAX_CACHED_NAMES = 4096

/** The elements that one step leads to. A slot holds the value of one alternative of one column. */
class Branch {
  readonly takes: { slot: number; take: Take; isArray: boolean }[] = []
  readonly branches: Branch[] = []
  /** The slots of this branch and all below it. */
  readonly slots: number[] = []
  /** The children that fit, in the element being walked. The array is reused, so only the first `count` are valid. */
  readonly matches: number[] = []
  count = 0
  private readonly byName = new Map<string, Branch[]>()

  constructor(
    readonly step: Step,
    readonly path: string,
    readonly isArray: boolean,
    readonly depth: number,
  ) {}

  /** The branches that a child with a name could belong to. */
  candidates(name: Name): Branch[] {
    let found = this.byName.get(name.qualified)
    if (found === undefined) {
      if (this.byName.size >= MAX_CACHED_NAMES) this.byName.clear()
      this.byName.set(name.qualified, (found = this.branches.filter(({ step }) => matchesName(step.name, name))))
    }
    return found
  }
}

const SELF: Step = { name: {}, predicates: [], source: '.' }

/** Takes named columns from elements. */
export class ColumnPlan {
  /** Whether each column has ever had a value. */
  readonly matched: boolean[]
  /** The plan for the record, and for each ancestor above it. */
  private readonly roots: (Branch | undefined)[] = []
  private readonly values: (Field | undefined)[] = []
  private readonly columnOfSlot: number[] = []
  private readonly ancestorElements = new WeakMap<Ancestor, Tape>()

  constructor(
    readonly columns: readonly Column[],
    private readonly shaper: ValueShaper,
  ) {
    this.matched = columns.map(() => false)
    columns.forEach(({ paths }, column) => {
      for (const path of paths) this.add(path, this.columnOfSlot.push(column) - 1)
    })
    this.values = this.columnOfSlot.map(() => undefined)
  }

  /** The local names of the ancestors' children that the columns need. */
  get ancestorChildren(): Set<string> {
    return new Set(
      this.roots.slice(1).flatMap((root) => root?.branches.map(({ step }) => step.name.local ?? '*') ?? []),
    )
  }

  get usesAncestors(): boolean {
    return this.roots.length > 1
  }

  /** Puts each column's value into `row`, null where there is none. */
  fill(view: ElementView, row: Field[]): void {
    const { roots, values, columnOfSlot, matched } = this
    values.fill(undefined)
    if (roots[0]) this.visit(roots[0], view.tape, view.token, view.scope)
    for (let up = 1, ancestor = view.parent; up < roots.length && ancestor; up++, ancestor = ancestor.parent) {
      const root = roots[up]
      if (root) this.visit(root, this.ancestorElement(ancestor, root), 0, ancestor.scope)
    }
    row.fill(null)
    // Backwards, so that the first alternative with a value wins.
    for (let slot = values.length - 1; slot >= 0; slot--) {
      const value = values[slot]
      if (value === undefined) continue
      row[columnOfSlot[slot]] = value
      matched[columnOfSlot[slot]] = true
    }
  }

  private add({ up, steps, take }: FieldPath, slot: number): void {
    let branch = (this.roots[up] ??= new Branch(SELF, '', false, 0))
    const below = (name: string): string => (branch.path === '' ? name : `${branch.path}/${name}`)
    for (const step of steps) {
      let next = branch.branches.find((other) => other.step.source === step.source)
      const path = below(step.name.local ?? '*')
      if (next === undefined)
        branch.branches.push((next = new Branch(step, path, this.shaper.isArray(path), branch.depth + 1)))
      branch = next
      branch.slots.push(slot)
    }
    branch.takes.push({ slot, take, isArray: typeof take === 'object' && this.shaper.isArray(below(`@${take.local}`)) })
  }

  /** An ancestor as an element that holds the children which were kept. */
  private ancestorElement(ancestor: Ancestor, root: Branch): Tape {
    if (root.branches.length === 0) return ancestor.tag
    const lost = root.branches.find(
      ({ step }) => ancestor.dropped.has(step.name.local ?? '*') || ancestor.dropped.has('*'),
    )
    if (lost) throw new XmlError('ANCESTOR_TOO_LARGE', `The ancestor's child ${lost.step.source} was not kept`)
    let shell = this.ancestorElements.get(ancestor)
    if (shell === undefined) {
      const builder = new TapeBuilder()
      const { tag } = ancestor
      const { qualified } = tag.name(0)
      const open = builder.open(qualified, Object.entries(attributesOf(tag, 0)))
      builder.enter(open)
      for (const child of [...ancestor.children.values()].flat()) builder.copy(child, 0, child.nextSibling(0))
      builder.close(open, qualified)
      this.ancestorElements.set(ancestor, (shell = builder.build()))
    }
    return shell
  }

  private visit(branch: Branch, tape: Tape, open: number, outer: Scope): void {
    const scope = outer.enter(tape, open)
    for (const { slot, take, isArray } of branch.takes) {
      const text = takeFrom(take, tape, open, scope)
      if (text === undefined) continue
      const value =
        typeof take === 'string' && take !== 'name' && isNil(tape, open, scope) ? null : this.shaper.value(text)
      this.values[slot] = isArray ? markListStep([value], branch.depth + 1) : value
    }
    const { branches } = branch
    if (branches.length === 0) return
    for (const child of branches) child.count = 0
    for (let token = nextToken(open), close = tape.close(open); token < close; token = tape.nextSibling(token)) {
      if (tape.kind(token) !== Kind.Open) continue
      for (const child of branch.candidates(tape.name(token))) child.matches[child.count++] = token
    }
    for (const child of branches) {
      if (child.count === 1 && !child.isArray && !isSelective(child.step))
        this.visit(child, tape, child.matches[0], scope)
      else if (child.count > 0)
        this.visitEach(child, tape, narrow(child.step, tape, child.matches.slice(0, child.count), scope), scope)
    }
  }

  private visitEach(branch: Branch, tape: Tape, elements: number[], scope: Scope): void {
    if (elements.length === 1 && !branch.isArray) return this.visit(branch, tape, elements[0], scope)
    const { values } = this
    const lists = branch.slots.map((): (Field | undefined)[] => [])
    for (const element of elements) {
      this.visit(branch, tape, element, scope)
      branch.slots.forEach((slot, index) => {
        lists[index].push(values[slot])
        values[slot] = undefined
      })
    }
    branch.slots.forEach((slot, index) => {
      if (lists[index].every((value) => value === undefined)) return
      const list = lists[index].map((value) => value ?? null)
      markListStep(list, branch.depth)
      values[slot] = branch.isArray ? list : this.shaper.combine(list, this.columns[this.columnOfSlot[slot]].name)
    })
  }
}
