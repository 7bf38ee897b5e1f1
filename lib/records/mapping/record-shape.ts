// What all the records of a job have in common: their keys, which values are lists, and their types.
import { DEFAULT_MAX_COLUMNS } from '../../core/limits.js'
import { getOwn, isPlainObject, keysOf, setOwn } from '../../core/objects.js'
import { fitsNumber, isDecimal } from '../../text/typed.js'
import { tooManyColumns } from '../columns.js'
import { listStepOf } from '../list-step.js'
import type { AnyRecord, RecordOptions } from '../record.js'
import type { TypeSpec, ValueType } from '../row-batch.js'
import { keyBelow } from '../shaping/element-events.js'
import { toText, WrittenNumber } from '../values.js'
import { ValueStats, type NumberStorage } from './value-stats.js'

/** A record as it waits in a spool. A value is text, null, an object, or a list with its level first. */
export type SpooledValue = string | null | [number, ...SpooledValue[]] | { [key: string]: SpooledValue }

/** A list that does not say which step of its path repeats lies just inside the list around it. */
const UNMARKED_STEP = 2 ** -10

/** The type of a record's field. */
export interface FieldType extends Omit<TypeSpec, 'type'> {
  type: ValueType | 'binary'
}

/** The values under one key. */
export class FieldShape {
  /** The level of each list around them, from the outside in. */
  levels: number[] = []
  /** Present if any of them is an object. */
  members: Map<string, FieldShape> | undefined
  stats = new ValueStats()
  type: FieldType = { type: 'text' }
  hasText = false
  /** Whether every value has been a number, or bytes, and not text that looks like one. */
  isAllNumbers = true
  isAllBytes = true
  /** Whether every number fits a double. */
  fitsDouble = true

  constructor(
    /** Its name in the `types` option. */
    readonly path: string,
  ) {}
}

/** Learns the shape of records, and then gives each record that shape. */
export class RecordShape {
  readonly fields = new Map<string, FieldShape>()
  /** The paths of the elements that have repeated. Every key below one is a list, even if it was never seen to be. */
  private readonly repeated = new Set<string>()
  private readonly all: FieldShape[] = []

  constructor(
    private readonly options: Pick<RecordOptions, 'types' | 'maxColumns'>,
    private readonly storage: NumberStorage,
    keys: readonly string[] = [],
    private readonly lastKeys: readonly string[] = [],
  ) {
    for (const key of keys) this.memberOf(this.fields, key, '')
  }

  /** Learns from a record, and gives the form in which it can wait as JSON. */
  learn(record: AnyRecord): Record<string, SpooledValue> {
    return this.learnObject(record, this.fields, '')
  }

  /** Decides the shape, once every record has been learned. */
  settle(): void {
    for (const [key, field] of [...this.fields])
      if (this.lastKeys.includes(key) && this.fields.delete(key)) this.fields.set(key, field)
    for (const [key, field] of this.fields) {
      const steps = key.split('/')
      for (let step = 1; step <= steps.length; step++)
        if (this.repeated.has(steps.slice(0, step).join('/'))) addLevel(field, step)
    }
    for (const field of this.all) field.type = this.typeOf(field)
  }

  private typeOf(field: FieldShape): FieldType {
    const declared = getOwn(this.options.types ?? {}, field.path)
    if (field.hasText && field.isAllBytes) return { type: 'binary' }
    if (declared === 'string') return { type: 'text' }
    if (declared === 'number') return { type: 'double' }
    const inferred = field.stats.infer(this.storage)
    if (!field.hasText || !field.isAllNumbers || (inferred.type !== 'text' && declared !== 'decimal')) return inferred
    // Numbers that are known to be numbers are no codes, however they are spelled.
    if (this.storage === 'json' || (field.fitsDouble && declared !== 'decimal')) return { type: 'double' }
    return field.stats.isDecimal ? field.stats.decimal : { type: 'text' }
  }

  private memberOf(members: Map<string, FieldShape>, key: string, parent: string): FieldShape {
    let field = members.get(key)
    if (field === undefined) {
      const { maxColumns = DEFAULT_MAX_COLUMNS } = this.options
      if (this.all.length >= maxColumns) throw tooManyColumns(maxColumns)
      members.set(key, (field = new FieldShape(key === '#text' && parent !== '' ? parent : keyBelow(parent, key))))
      this.all.push(field)
    }
    return field
  }

  /** The texts that a field has had before its first object become that object's `#text`. */
  private membersOf(field: FieldShape): Map<string, FieldShape> {
    if (field.members) return field.members
    const { stats, hasText, isAllNumbers, isAllBytes, fitsDouble } = field
    field.members = new Map()
    if (hasText)
      Object.assign(this.memberOf(field.members, '#text', field.path), {
        stats,
        hasText,
        isAllNumbers,
        isAllBytes,
        fitsDouble,
      })
    return field.members
  }

  private learnObject(object: AnyRecord, members: Map<string, FieldShape>, path: string): Record<string, SpooledValue> {
    const spooled: Record<string, SpooledValue> = {}
    for (const key of keysOf(object))
      setOwn(spooled, key, this.learnValue(object[key], this.memberOf(members, key, path), 0))
    return spooled
  }

  private learnValue(value: unknown, field: FieldShape, outerLevel: number): SpooledValue {
    if (Array.isArray(value)) {
      const step = listStepOf(value)
      const level = step ?? outerLevel + UNMARKED_STEP
      if (addLevel(field, level) && step !== undefined)
        this.repeated.add(field.path.split('/').slice(0, step).join('/'))
      return [level, ...value.map((entry) => this.learnValue(entry, field, level))]
    }
    if (isPlainObject(value) && this.storage === 'json')
      return this.learnObject(value, this.membersOf(field), field.path)
    const text = toText(value)
    if (text === null) return null
    if (field.members) return this.learnObject({ '#text': value }, field.members, field.path)
    const isNumber = typeof value === 'number' || typeof value === 'bigint' || value instanceof WrittenNumber
    field.hasText = true
    field.isAllNumbers &&= isNumber
    field.isAllBytes &&= value instanceof Uint8Array
    if (isNumber && typeof value !== 'number') field.fitsDouble &&= fitsNumber(text)
    field.stats.addText(text)
    return text
  }
}

function addLevel(field: FieldShape, level: number): boolean {
  if (field.levels.includes(level)) return false
  field.levels = [...field.levels, level].sort((left, right) => left - right)
  return true
}

/** The entries of a value at one of its field's levels of lists. A value that is not a list there is its only entry. */
export function entriesAt(value: SpooledValue, level: number): SpooledValue[] {
  return Array.isArray(value) && value[0] === level ? (value.slice(1) as SpooledValue[]) : [value]
}

function typedValue(value: SpooledValue | undefined, field: FieldShape, depth: number): unknown {
  if (value === undefined || value === null) return null
  if (depth < field.levels.length)
    return entriesAt(value, field.levels[depth]).map((entry) => typedValue(entry, field, depth + 1))
  if (field.members)
    return typedRecord(
      typeof value === 'string' ? { '#text': value } : (value as Record<string, SpooledValue>),
      field.members,
    )
  const { type } = field.type
  if (type === 'boolean') return value === 'true'
  const isNumber = type === 'integer' || type === 'decimal' || (type === 'double' && isDecimal(value as string))
  return isNumber ? new WrittenNumber(value as string) : value
}

/** A record with every key, each list at its full depth, and each value in its type. */
export function typedRecord(record: Record<string, SpooledValue>, fields: ReadonlyMap<string, FieldShape>): AnyRecord {
  const typed: AnyRecord = {}
  for (const [key, field] of fields) setOwn(typed, key, typedValue(getOwn(record, key), field, 0))
  return typed
}
