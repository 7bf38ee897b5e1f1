import { UsageError } from '../../core/errors.js'
import { getOrMake } from '../../core/objects.js'
import { without } from '../../elements/views.js'
import type { Scope, Tape } from '../../parser/index.js'
import { follow } from '../../paths/field-values.js'
import { parseElementPath, parseField, splitOutsideBrackets, type FieldPath, type Step } from '../../paths/parse.js'
import { printable } from '../../text/printable.js'
import type { Field, Pivot, RecordOptions } from '../record.js'
import { ColumnPlan } from './column-plan.js'
import { FlatRecordBuilder } from './flat-record.js'
import { ValueShaper } from './value-shaper.js'

function parsePivot(text: string): Pivot {
  const [left, ...right] = splitOutsideBrackets(text, '=')
  const parts = splitOutsideBrackets(left, ':')
  const attribute = parts.findIndex((part, index) => index > 0 && /^[@#]/.test(part))
  const split = attribute > 0 ? attribute : parts.length / 2
  if (right.length === 0 || !Number.isInteger(split)) {
    throw new UsageError(`pivot takes PATH:KEY=VALUE, such as field:@name=#text, not ${printable(text)}`)
  }
  return { path: parts.slice(0, split).join(':'), key: parts.slice(split).join(':'), value: right.join('=') }
}

/** The key that a path would have in a record without named columns, prefixes aside. */
function bareKey({ steps, take }: FieldPath): string {
  const names = steps.map(({ name }) => name.local)
  return [...names, ...(typeof take === 'object' ? [`@${take.local}`] : [])].join('/') || '#text'
}

/** Makes fields of children that hold a name and a value. */
export class Pivoter {
  readonly source: string
  hasMatched = false
  private readonly steps: Step[]
  private readonly plan: ColumnPlan
  private readonly flatRecords: FlatRecordBuilder
  private readonly usedKeys: Set<string>

  constructor(pivot: string | Pivot, options: RecordOptions) {
    const { path, key, value } = typeof pivot === 'string' ? parsePivot(pivot) : pivot
    const columns = [key, value].map((name) => ({ name, paths: parseField(name, 'pivot', options.namespaces) }))
    const shaper = new ValueShaper(options, [])
    this.source = path
    this.steps = parseElementPath(path, 'pivot', options.namespaces)
    this.plan = new ColumnPlan(columns, shaper)
    this.flatRecords = new FlatRecordBuilder(options, shaper)
    this.usedKeys = new Set(columns.flatMap(({ paths }) => paths.map(bareKey)))
  }

  /** The key of the element that holds the children. */
  get parentKey(): string {
    const parents = this.steps.slice(0, -1)
    return parents.map(({ source }) => source).join('/') || '#text'
  }

  /** The values by name, and the element without the children that gave them. A child without a name stays. */
  split(tape: Tape, open: number, outer: Scope): { values: Map<string, Field[]>; rest: () => Tape } {
    const values = new Map<string, Field[]>()
    const taken = new Set<number>()
    const pair: Field[] = [null, null]
    for (const { token, scope } of follow(this.steps, tape, open, outer)) {
      this.plan.fill({ tape, token, scope, parent: undefined, origin: undefined }, pair)
      const [name, value] = pair
      if (typeof name !== 'string' || name === '') continue
      taken.add(token)
      getOrMake(values, name, () => []).push(value)
      // Whatever else the child holds is kept, under its name.
      for (const [key, other] of Object.entries(this.flatRecords.record(tape, token, scope))) {
        if (!this.usedKeys.has(key.replace(/[^/@]+:/g, ''))) getOrMake(values, `${name}/${key}`, () => []).push(other)
      }
    }
    this.hasMatched ||= taken.size > 0
    return { values, rest: () => without(tape, open, taken) }
  }
}
