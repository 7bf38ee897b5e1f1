import { UsageError } from '../../core/errors.js'
import { entriesOf } from '../../core/objects.js'
import type { Scope, Tape } from '../../parser/index.js'
import { parseElementPath, parseField, splitOutsideBrackets } from '../../paths/parse.js'
import { matchesAnyPrefix } from '../../paths/step-matching.js'
import type { FieldPath, Namespaces, Step } from '../../paths/syntax.js'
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
  readonly keyPaths: FieldPath[]
  readonly valuePaths: FieldPath[]
  hasMatched = false
  private steps: Step[] | undefined
  private readonly namespaces: Namespaces | undefined
  private readonly plan: ColumnPlan
  private readonly flatRecords: FlatRecordBuilder
  private readonly usedKeys: Set<string>

  constructor(pivot: string | Pivot, options: RecordOptions) {
    const { path, key, value } = typeof pivot === 'string' ? parsePivot(pivot) : pivot
    const columns = [key, value].map((name) => ({ name, paths: parseField(name, 'pivot', options.namespaces) }))
    const shaper = new ValueShaper(options, [])
    this.source = path
    this.keyPaths = columns[0].paths
    this.valuePaths = columns[1].paths
    this.namespaces = options.namespaces
    this.plan = new ColumnPlan(columns, shaper)
    this.flatRecords = new FlatRecordBuilder(options, shaper)
    this.usedKeys = new Set(columns.flatMap(({ paths }) => paths.map(bareKey)))
  }

  /** The path as it leads from a record. In a whole document, it may start anywhere. */
  get pathInRecord(): Step[] {
    return (this.steps ??= parseElementPath(this.source, 'pivot', this.namespaces))
  }

  /** The attributes with the name and the value, if they have no prefix. Without the second, the value is the text. */
  get simplePair(): { name: string; value?: string } | undefined {
    const [name, value] = [this.keyPaths, this.valuePaths].map(([{ up, steps, take }, other]) => {
      if (other || up > 0 || steps.length > 0) return undefined
      if (typeof take === 'object') return matchesAnyPrefix(take) ? take.local : undefined
      return take === 'text' || take === 'ownText' ? '' : undefined
    })
    return name && value !== undefined && name !== value ? { name, value: value || undefined } : undefined
  }

  /** The key of the element that holds the children. */
  get parentKey(): string {
    const parents = this.pathInRecord.slice(0, -1)
    return parents.map(({ source }) => source).join('/') || '#text'
  }

  /** The fields that one child gives, its own value first. One without a name gives none. `scope` is the one inside it. */
  fieldsOf(tape: Tape, token: number, scope: Scope): [string, Field][] {
    const pair: Field[] = [null, null]
    this.plan.fill({ tape, token, scope, parent: undefined, origin: undefined }, pair)
    const [name, value] = pair
    if (typeof name !== 'string' || name === '') return []
    // Whatever else the child holds is kept, under its name.
    const others = entriesOf(this.flatRecords.record(tape, token, scope)).filter(
      ([key]) => key !== '.' && !this.usedKeys.has(key.replace(/[^/@]+:/g, '')),
    )
    return [[name, value], ...others.map(([key, other]): [string, Field] => [`${name}/${key}`, other])]
  }
}

/** A `Pivoter` for each `pivot` of some options. */
export function pivotersOf(options: RecordOptions): Pivoter[] {
  return [options.pivot ?? []].flat().map((pivot) => new Pivoter(pivot, options))
}
