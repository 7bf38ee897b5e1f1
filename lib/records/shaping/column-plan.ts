// Named columns, compiled into a tree of steps, so that one walk over a record fills them all.
import { takeField } from '../../elements/readable-text.js'
import { isNil } from '../../elements/views.js'
import { Kind, nextToken, type Name, type Scope, type Tape } from '../../parser/index.js'
import {
  choosesByValue,
  follow,
  isSelective,
  matchesName,
  narrow,
  selectChildren,
  selectDescendants,
  selectsAlone,
  type Reached,
} from '../../paths/step-matching.js'
import type { FieldPath, Step, Take } from '../../paths/syntax.js'
import { ancestorElement, checkKept } from '../../splitter/ancestor-element.js'
import type { Ancestor, ElementView } from '../../splitter/element-view.js'
import { markListStep } from '../list-step.js'
import type { Field } from '../record.js'
import { NestedColumn } from './nested-columns.js'
import type { ValueShaper } from './value-shaper.js'

/** A column, parsed. */
export interface Column {
  name: string
  paths: FieldPath[]
  /** Present if it declares its shape, and then reads itself. */
  nested?: NestedColumn | undefined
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

function jsonText(tape: Tape, open: number): string | undefined {
  return tape.shape(open) === 'parent' ? undefined : tape.text(open, true)
}

function hasChild(ancestor: Ancestor, step: Step): boolean {
  const { replaced, scope } = ancestor
  if (follow([step], ancestorElement(ancestor), 0, scope).length > 0) return true
  return choosesByValue(step) && replaced.some((child) => selectsAlone(step, child, scope))
}

/** Takes named columns from elements. */
export class ColumnPlan {
  /** Whether each column has ever had a value. */
  readonly matched: boolean[]
  /** The paths that climb to an ancestor. */
  readonly ancestorPaths: FieldPath[]
  readonly nested: NestedColumn[]
  /** The plan for the record, and for each ancestor above it. */
  private readonly roots: (Branch | undefined)[] = []
  private readonly values: (Field | undefined)[] = []
  private readonly columnOfSlot: number[] = []

  constructor(
    readonly columns: readonly Column[],
    private readonly shaper: ValueShaper,
    /** Whether the elements stand for JSON, where an object has no text but its `#text`. */
    readonly isJson = false,
  ) {
    this.matched = columns.map(() => false)
    this.nested = columns.flatMap(({ nested }) => nested ?? [])
    this.ancestorPaths = columns
      .flatMap(({ paths, nested }) => nested?.all.flatMap(({ wholePaths }) => wholePaths) ?? paths)
      .filter(({ up }) => up > 0)
    columns.forEach(({ paths, nested }, column) => {
      for (const path of nested ? [] : paths) this.add(path, this.columnOfSlot.push(column) - 1)
    })
    this.values = this.columnOfSlot.map(() => undefined)
  }

  /** Puts each column's value into `row`, null where there is none. */
  fill(view: ElementView, row: Field[]): void {
    const { roots, values, columnOfSlot, matched } = this
    values.fill(undefined)
    if (roots[0]) this.visit(roots[0], view.tape, view.token, view.scope)
    for (let up = 1, ancestor = view.parent; up < roots.length && ancestor; up++, ancestor = ancestor.parent) {
      const root = roots[up]
      if (root) this.visitAncestor(root, ancestor)
    }
    row.fill(null)
    // Backwards, so that the first alternative with a value wins.
    for (let slot = values.length - 1; slot >= 0; slot--) {
      const value = values[slot]
      if (value === undefined) continue
      row[columnOfSlot[slot]] = value
      matched[columnOfSlot[slot]] = true
    }
    if (roots.length > 1) this.noteMissedChildren(view, row)
    if (this.nested.length > 0) this.gatherNested(view, row)
  }

  private gatherNested(view: ElementView, row: Field[]): void {
    this.columns.forEach(({ nested }, column) => {
      if (nested === undefined) return
      row[column] = nested.gather(view) as Field
      this.matched[column] ||= nested.hasMatched
    })
  }

  /** A column that is null for want of an ancestor's child is wrong if that child comes later. */
  private noteMissedChildren({ parent }: ElementView, row: readonly Field[]): void {
    this.columns.forEach(({ paths, nested }, column) => {
      if (nested) return
      for (const {
        up,
        steps: [step],
      } of row[column] === null ? paths : []) {
        let ancestor = up > 0 && step ? parent : undefined
        for (let level = 1; level < up; level++) ancestor = ancestor?.parent
        if (ancestor?.later && !hasChild(ancestor, step)) ancestor.later.noteMissed(step)
      }
    })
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

  private visitAncestor(root: Branch, ancestor: Ancestor): void {
    const { replaced, scope } = ancestor
    for (const { step } of root.branches) checkKept(ancestor, step)
    const tape = root.branches.length === 0 ? ancestor.tag : ancestorElement(ancestor)
    this.visit(root, tape, 0, scope)
    for (const branch of replaced.length > 0 ? root.branches : []) {
      if (!choosesByValue(branch.step) || selectChildren(branch.step, tape, 0, scope).length > 0) continue
      const earlier = replaced.find((child) => selectsAlone(branch.step, child, scope))
      if (earlier) this.visitEach(branch, earlier, [{ token: 0, scope }])
    }
  }

  private visit(branch: Branch, tape: Tape, open: number, outer: Scope): void {
    const scope = outer.enter(tape, open)
    for (const { slot, take, isArray } of branch.takes) {
      const text = this.isJson && take === 'text' ? jsonText(tape, open) : takeField(take, tape, open, scope)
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
      if (child.step.depth) this.visitEach(child, tape, selectDescendants(child.step, tape, { token: open, scope }))
      else if (child.count === 1 && !child.isArray && !isSelective(child.step))
        this.visit(child, tape, child.matches[0], scope)
      else if (child.count > 0)
        this.visitEach(
          child,
          tape,
          narrow(child.step, tape, child.matches.slice(0, child.count), scope).map((token) => ({ token, scope })),
        )
    }
  }

  private visitEach(branch: Branch, tape: Tape, elements: Reached[]): void {
    if (elements.length === 1 && !branch.isArray) return this.visit(branch, tape, elements[0].token, elements[0].scope)
    const { values } = this
    const lists = branch.slots.map((): (Field | undefined)[] => [])
    for (const { token, scope } of elements) {
      this.visit(branch, tape, token, scope)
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
