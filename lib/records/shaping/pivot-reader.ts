// Reads the values of pivoted children so that they line up with the lists around them.
import { DEFAULT_MAX_COLUMNS, tooManyColumns } from '../../core/limits.js'
import { getOrMake } from '../../core/objects.js'
import type { Tape } from '../../parser/index.js'
import { follow, selectChildren, type Reached } from '../../paths/step-matching.js'
import type { Step } from '../../paths/syntax.js'
import type { ElementView } from '../../splitter/element-view.js'
import { markListStep } from '../list-step.js'
import type { Field, RecordOptions } from '../record.js'
import type { Pivoter } from './pivot.js'
import type { ValueShaper } from './value-shaper.js'

/** Reads the pivots that have one parent. */
export class PivotReader {
  readonly parentKey: string
  /** The steps from the record to the parent. Those after `//` are left to each pivot, since they have no list. */
  private readonly steps: Step[]
  private readonly isArrayAt: boolean[]

  constructor(
    private readonly pivoters: readonly Pivoter[],
    private readonly shaper: ValueShaper,
    private readonly options: RecordOptions,
  ) {
    const [{ parentKey, pathInRecord }] = pivoters
    const parents = pathInRecord.slice(0, -1)
    const firstDeep = parents.findIndex(({ depth }) => depth)
    this.parentKey = parentKey
    this.steps = firstDeep < 0 ? parents : parents.slice(0, firstDeep)
    const names = this.steps.map(({ name }) => name.local ?? '*')
    this.isArrayAt = names.map((_, index) => shaper.isArray(names.slice(0, index + 1).join('/')))
  }

  /** The value for each name. The children that gave them are added to `taken`. */
  read({ tape, token, scope }: ElementView, taken: Set<number>): Map<string, Field> {
    return this.readFrom(0, tape, { token, scope }, taken)
  }

  /** `element.scope` is the one around it. */
  private readFrom(level: number, tape: Tape, element: Reached, taken: Set<number>): Map<string, Field> {
    if (level === this.steps.length) return this.readChildren(tape, element, taken)
    const scope = element.scope.enter(tape, element.token)
    const occurrences = selectChildren(this.steps[level], tape, element.token, scope).map((token) =>
      this.readFrom(level + 1, tape, { token, scope }, taken),
    )
    if (occurrences.length === 1 && !this.isArrayAt[level]) return occurrences[0]
    const names = new Set(occurrences.flatMap((values) => [...values.keys()]))
    const { maxColumns = DEFAULT_MAX_COLUMNS } = this.options
    if (names.size > maxColumns) throw tooManyColumns(maxColumns)
    const lineUp = (name: string): Field => {
      const list = markListStep(
        occurrences.map((values) => values.get(name) ?? null),
        level + 1,
      )
      return this.isArrayAt[level] ? list : this.shaper.combine(list, name)
    }
    return new Map([...names].map((name) => [name, lineUp(name)]))
  }

  private readChildren(tape: Tape, parent: Reached, taken: Set<number>): Map<string, Field> {
    const lists = new Map<string, Field[]>()
    for (const pivoter of this.pivoters) {
      const rest = pivoter.pathInRecord.slice(this.steps.length)
      for (const { token, scope } of follow(rest, tape, parent.token, parent.scope)) {
        for (const [name, value] of pivoter.fieldsOf(tape, token, scope)) {
          pivoter.hasMatched = true
          taken.add(token)
          getOrMake(lists, name, () => []).push(value)
        }
      }
    }
    const values = lists as Map<string, Field>
    for (const [name, list] of lists) {
      if (this.steps.length > 0) markListStep(list, this.steps.length + 1)
      if (!this.options.arrays?.includes(name))
        values.set(name, list.length === 1 ? list[0] : this.shaper.combine(list, name))
    }
    return values
  }
}
