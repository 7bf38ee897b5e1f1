// Columns that declare their shape: one value, a list or an object. They are read in two steps, so that the kernel can take
// the first: their texts are gathered, and then those are counted and given their types.
import { UsageError, XmlError } from '../../core/errors.js'
import { objectMaker, setOwn } from '../../core/objects.js'
import { takeField } from '../../elements/readable-text.js'
import { isNil } from '../../elements/views.js'
import type { Scope, Tape } from '../../parser/index.js'
import { choosesByValue, follow, selectChildren, selectsAlone } from '../../paths/step-matching.js'
import type { FieldPath, Step } from '../../paths/syntax.js'
import { badValue } from '../../types/conversion.js'
import { ancestorElement, checkKept } from '../../splitter/ancestor-element.js'
import type { Ancestor, ElementView } from '../../splitter/element-view.js'
import { printable, truncate } from '../../text/printable.js'
import type { NamedColumn } from '../columns.js'
import type { AnyRecord, RecordOptions } from '../record.js'
import type { TypeConverter } from '../type-converter.js'
import type { ValueShaper } from './value-shaper.js'

/** An element that a path has reached, with the scope inside it. */
interface Spot {
  tape: Tape
  token: number
  scope: Scope
  /** The element around it, or for the record and above it the ancestor. */
  parent: Spot | undefined
  above: Ancestor | undefined
  /** Present if it is one of the record's ancestors. */
  ancestor?: Ancestor
}

function parentOf({ parent, above }: Spot): Spot | undefined {
  if (parent || !above) return parent
  const tape = ancestorElement(above)
  return { tape, token: 0, scope: above.scope, parent: undefined, above: above.parent, ancestor: above }
}

function childrenOf(parent: Spot, step: Step): Spot[] {
  const { tape, token: open, scope, ancestor } = parent
  if (ancestor) checkKept(ancestor, step)
  const spotAt = (on: Tape, token: number): Spot => ({
    tape: on,
    token,
    scope: scope.enter(on, token),
    parent,
    above: undefined,
  })
  const children = selectChildren(step, tape, open, scope).map((token) => spotAt(tape, token))
  if (!ancestor || children.length > 0) return children
  const earlier = choosesByValue(step) ? ancestor.replaced.find((child) => selectsAlone(step, child, scope)) : undefined
  if (!earlier) ancestor.later?.noteMissed(step)
  return earlier ? [spotAt(earlier, 0)] : []
}

function reach(from: Spot, { up, steps }: FieldPath): Spot[] {
  let start: Spot | undefined = from
  for (let level = 0; level < up && start; level++) start = parentOf(start)
  if (start === undefined) return []
  if (!steps.some(({ depth }) => depth))
    return steps.reduce((spots, step) => spots.flatMap((spot) => childrenOf(spot, step)), [start])
  const { tape, ancestor } = start
  if (ancestor) checkKept(ancestor, steps[0])
  const found = follow(steps, tape, start.token, start.scope)
  if (found.length === 0) ancestor?.later?.noteMissed(steps[0])
  return found.map(({ token, scope }) => ({ tape, token, scope, parent: undefined, above: undefined }))
}

/** A path within the element that another leads to, as a path from the record. */
function fromRecord(outer: FieldPath, { up, steps, take }: FieldPath): FieldPath {
  const kept = outer.steps.slice(0, Math.max(outer.steps.length - up, 0))
  return { up: outer.up + Math.max(up - outer.steps.length, 0), steps: [...kept, ...steps], take }
}

/** Whether a value is null, or a list without entries. */
export const isNothing = (value: unknown): boolean => value === null || (Array.isArray(value) && value.length === 0)

/** What the columns of a mapper share. */
export interface ColumnContext {
  options: RecordOptions
  shaper: ValueShaper
  typeConverter: TypeConverter | undefined
  pathsOf(path: string): FieldPath[]
}

/** One such column, with those within it. */
export class NestedColumn {
  readonly paths: FieldPath[]
  /** The same from the record. */
  readonly wholePaths: FieldPath[]
  readonly members: NestedColumn[] | undefined
  hasMatched = false
  private readonly makeObject: ((values: unknown[]) => AnyRecord) | undefined
  /** Where `finish` is, for an error's message: the place of an entry in its list, or -1. */
  private index = -1

  constructor(
    readonly declared: NamedColumn,
    private readonly context: ColumnContext,
    private readonly parent?: NestedColumn,
  ) {
    const paths = (this.paths = context.pathsOf(declared.path))
    const refuse = (reason: string): UsageError => new UsageError(printable(`The column ${this.label} ${reason}`))
    if (declared.columns && paths.some(({ take }) => take !== 'text'))
      throw refuse('has columns, so its path must lead to elements')
    if (paths.some(({ up }) => up > 0) && parent?.wholePaths.some(({ steps }) => steps.some(({ depth }) => depth)))
      throw refuse('cannot climb with ../ from an element that was found with //')
    this.wholePaths = parent?.wholePaths.flatMap((outer) => paths.map((path) => fromRecord(outer, path))) ?? paths
    this.members = declared.columns?.map((member) => new NestedColumn(member, context, this))
    this.makeObject = declared.columns && objectMaker(declared.columns.map(({ name }) => name))
  }

  /** It and all the columns within it. */
  get all(): NestedColumn[] {
    return [this, ...(this.members?.flatMap(({ all }) => all) ?? [])]
  }

  /** Its path after those of the columns around it. */
  get wholePath(): string {
    return this.parent ? `${this.parent.wholePath}/${this.declared.path}` : this.declared.path
  }

  /** The columns within it that never matched, though the element around them did. */
  get unmatchedMembers(): NestedColumn[] {
    return this.members?.flatMap((member) => (member.hasMatched ? member.unmatchedMembers : member)) ?? []
  }

  /** Such as `lines[2].quantity`. */
  private get label(): string {
    const own = `${this.declared.name}${this.index < 0 ? '' : `[${this.index}]`}`
    return this.parent ? `${this.parent.label}.${own}` : own
  }

  /** Its texts in a record. Several occurrences are an array, also where that is an error. */
  gather({ tape, token, scope, parent }: ElementView): unknown {
    return this.gatherIn({ tape, token, scope: scope.enter(tape, token), parent: undefined, above: parent })
  }

  /** Puts its value in the place of what was gathered for it. */
  finishIn(object: AnyRecord): void {
    const { name } = this.declared
    const gathered = object[name]
    const value = this.finish(gathered)
    if (value !== gathered) setOwn(object, name, value)
  }

  private finish(gathered: unknown): unknown {
    this.index = -1
    const value = this.declared.list ? this.finishList(gathered) : this.finishSingle(gathered)
    if (!this.declared.required || !isNothing(value)) return value
    throw new XmlError('BAD_VALUE', `The required field ${truncate(this.label)} has no value`)
  }

  private gatherIn(outer: Spot): unknown {
    let values: unknown[] = []
    for (const path of this.paths)
      if (values.length === 0)
        values = reach(outer, path)
          .map((spot) => this.valueAt(spot, path))
          .filter((value) => value !== undefined)
    this.hasMatched ||= values.length > 0
    return this.declared.list || values.length > 1 ? values : (values[0] ?? null)
  }

  private valueAt(spot: Spot, { take }: FieldPath): unknown {
    const { tape, token, scope } = spot
    const isNull = typeof take === 'string' && take !== 'name' && isNil(tape, token, scope)
    if (this.members && this.makeObject) {
      const values = this.members.map((member) => member.gatherIn(spot))
      return isNull && values.every(isNothing) ? null : this.makeObject(values)
    }
    const text = isNull ? null : takeField(take, tape, token, scope)
    return typeof text === 'string' ? this.context.shaper.value(text) : text
  }

  /** A list has no nulls. Leaving one out would move the entries after it, so only a list of nothing else is empty. */
  private finishList(gathered: unknown): unknown[] {
    const entries = (Array.isArray(gathered) ? gathered : [gathered]).map((entry, index) => {
      this.index = index
      return this.finishValue(entry)
    })
    this.index = entries.indexOf(null)
    if (this.index < 0) return entries
    if (entries.some((entry) => entry !== null))
      throw new XmlError('BAD_VALUE', `The entry ${truncate(this.label)} has no value`, {
        hint: "To keep such entries, give the list columns: { value: '.' }.",
      })
    this.index = -1
    return []
  }

  private finishSingle(gathered: unknown): unknown {
    if (!Array.isArray(gathered)) return this.finishValue(gathered)
    const { repeated = 'error' } = this.context.options
    if (repeated === 'array') return gathered.map((entry) => this.finishValue(entry))
    if (repeated !== 'error' && !(repeated === 'join' && this.members))
      return this.finishValue(this.context.shaper.combine(gathered, this.label))
    throw new XmlError('REPEATED_VALUE', `The field ${truncate(this.label)} has ${gathered.length} values`, {
      hint: 'Declare it with list: true, or choose one with --repeated (repeated).',
    })
  }

  private finishValue(value: unknown): unknown {
    const { type } = this.declared
    if (value === null || (type === undefined && !this.members)) return value
    if (this.members) {
      for (const member of this.members) member.finishIn(value as AnyRecord)
      return value
    }
    try {
      return this.context.typeConverter?.convertAs(type as NonNullable<typeof type>, value as string) ?? null
    } catch (error) {
      throw badValue(this.label, value as string, error)
    }
  }
}

/** What was gathered for a column, with what it lacks taken from another reading of the same element. */
export function fillGaps(own: unknown, other: unknown): unknown {
  if (isNothing(own)) return other
  if (typeof own !== 'object' || typeof other !== 'object' || other === null) return own
  const target = own as AnyRecord
  const source = other as AnyRecord
  if (Object.keys(target).join() !== Object.keys(source).join()) return own
  for (const key of Object.keys(target)) setOwn(target, key, fillGaps(target[key], source[key]))
  return own
}
