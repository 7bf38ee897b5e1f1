// What all the records of a job have in common: their keys, which values are lists, and their types.
import { XmlError } from '../../core/errors.js'
import { DEFAULT_MAX_COLUMNS, tooManyColumns } from '../../core/limits.js'
import { getOwn } from '../../core/objects.js'
import { ValueKind } from '../../parser/index.js'
import { CellConverter, Fit } from '../../types/conversion.js'
import { columnTypeFor } from '../../types/declared-types.js'
import { STORAGE, type ColumnType, type Storage, type ValueOptions, type ValueType } from '../../types/types.js'
import { Form } from '../../types/form-bits.js'
import { MAX_PRECISION } from '../../types/value-form.js'
import { ValueReader } from '../../types/value-reader.js'
import {
  addDigits,
  addValue,
  decimalType,
  emptyStats,
  filledForms,
  FORM_OF,
  inferType,
  NULL_FORMS,
} from '../../types/value-stats.js'
import { truncate } from '../../text/printable.js'
import { snakeCase } from '../../text/snake-case.js'
import { fitsNumber } from '../../text/typed.js'
import type { NamedColumn } from '../columns.js'
import { valueTypeOf, type KnownTypes } from '../known-types.js'
import type { RecordOptions } from '../record.js'
import { keyBelow } from '../shaping/record-paths.js'
import { HEADER_WORDS, LEVELS_PER_STEP, SpooledRecords } from './spooled-records.js'

/** The type of a record's field. */
export interface FieldType extends Omit<ColumnType, 'type'> {
  type: ValueType | 'binary'
}

/** The values under one key. */
export class FieldShape {
  /** The level of each list around them, from the outside in. */
  levels: number[] = []
  /** Present if any of them is an object. */
  members: Map<string, FieldShape> | undefined
  stats = emptyStats()
  type: FieldType = { type: 'text' }
  /** Whether its values may be written otherwise than their type is, or stand for null. */
  needsConversion = false
  hasText = false
  /** A bit for each `ValueKind` that its scalars have had. */
  kinds = 0
  /** Whether every number fits a double. */
  fitsDouble = true
  /** The digits of its exact numbers, which `stats` stops counting once one is too long for an integer. */
  readonly digits = emptyStats()

  constructor(
    readonly id: number,
    readonly key: string,
    /** Its name in the `types` option. */
    readonly path: string,
    /** Present for a column that declares its shape. */
    readonly declared?: NamedColumn,
  ) {}

  /** Whether every value has been a number, and not text that looks like one. */
  get isAllNumbers(): boolean {
    return this.hasOnly(ValueKind.Number, ValueKind.Digits)
  }

  get isAllBytes(): boolean {
    return this.hasOnly(ValueKind.Binary)
  }

  /** Whether its values had their type before they came. */
  get isTyped(): boolean {
    return this.isAllNumbers || this.isAllBytes
  }

  /** Takes a type, by which its values may then be written otherwise. */
  settleAs(type: FieldType): void {
    const { stats } = this
    this.type = type
    const hasOtherCells =
      stats.isRespelled || stats.exceedsMicroseconds || (stats.forms & (NULL_FORMS | Form.Text)) !== 0
    this.needsConversion = !this.isTyped && type.type !== 'text' && (type.isCast === true || hasOtherCells)
  }

  hasOnly(...kinds: ValueKind[]): boolean {
    return kinds.reduce((others, kind) => others & ~(1 << kind), this.kinds) === 0
  }
}

/** Learns the shape of records. */
export class RecordShape {
  readonly fields = new Map<string, FieldShape>()
  /** The paths of the elements that have repeated. Every key below one is a list, even if it was never seen to be. */
  private readonly repeated = new Set<string>()
  /** Every field by its id, members of objects included. */
  readonly all: FieldShape[] = []

  private readonly converter: CellConverter
  /** Reads values that have a type already, whatever the source's spelling was. */
  private readonly plainReader = new ValueReader()

  constructor(
    readonly options: RecordOptions & ValueOptions,
    readonly storage: Storage,
    keys: readonly string[] = [],
    private readonly lastKeys: readonly string[] = [],
    /** The types that an earlier stage gave some fields. */
    public earlierTypes: KnownTypes = {},
  ) {
    this.converter = new CellConverter(storage, options)
    for (const key of keys) this.memberOf(undefined, key)
  }

  /** Whether the records are written as JSON, which has objects within objects. */
  get isJson(): boolean {
    return this.storage === STORAGE.json
  }

  /** The usual spelling of a scalar whose field `needsConversion`, or undefined if it is null. It lasts until the next call. */
  convert(records: SpooledRecords, at: number, { type }: FieldShape): ValueReader | undefined {
    const { converter, plainReader } = this
    const start = records.start(at)
    const end = records.end(at)
    if (records.kind(at) === ValueKind.Text)
      return converter.convert(type as ColumnType, records.bytes, start, end) === Fit.Null ? undefined : converter.cell
    plainReader.read(records.bytes, start, end)
    return plainReader
  }

  /** The field for a key of an object, or with no `parent` of the record. It is added if it is new. */
  memberOf(parent: FieldShape | undefined, key: string): FieldShape {
    const members = parent?.members ?? this.fields
    let field = members.get(key)
    if (field === undefined) {
      const { maxColumns = DEFAULT_MAX_COLUMNS } = this.options
      if (this.all.length >= maxColumns) throw tooManyColumns(maxColumns)
      const path = parent && key === '#text' ? parent.path : keyBelow(parent?.path ?? '', key)
      const known = parent ? parent.declared?.columns?.find(({ name }) => name === key) : getOwn(this.earlierTypes, key)
      members.set(
        key,
        (field = new FieldShape(this.all.length, key, path, typeof known === 'object' ? known : undefined)),
      )
      this.all.push(field)
    }
    return field
  }

  /** The texts that a field has had before its first object become that object's `#text`. */
  noteObject(field: FieldShape | undefined): void {
    if (!field || field.members) return
    const { stats, hasText, kinds, fitsDouble } = field
    field.members = new Map()
    if (hasText) Object.assign(this.memberOf(field, '#text'), { stats, hasText, kinds, fitsDouble })
  }

  /** So do those after it. */
  noteText(field: FieldShape): void {
    field.hasText = true
    if (field.members) this.noteText(this.memberOf(field, '#text'))
  }

  /** Learns from the members of a record, or of an object in one. */
  learn(records: SpooledRecords, object: number): void {
    for (let at = object + HEADER_WORDS, end = records.next(object); at < end; at = records.next(at))
      this.learnValue(records, at, this.all[records.fieldId(at)])
  }

  /** Decides the shape, once every record has been learned. */
  settle(): void {
    for (const [key, field] of [...this.fields])
      if (this.lastKeys.includes(key) && this.fields.delete(key)) this.fields.set(key, field)
    // This adds to the list that it walks.
    for (const field of this.all) if (!field.hasText && !field.members) this.takeDeclaredShape(field)
    for (const [key, field] of this.fields) {
      const steps = field.declared ? [] : key.split('/')
      for (let step = 1; step <= steps.length; step++)
        if (this.repeated.has(steps.slice(0, step).join('/'))) addLevel(field, step * LEVELS_PER_STEP)
    }
    for (const field of this.all) field.settleAs(this.typeOf(field))
  }

  /** For a field without any value to show its shape. */
  private takeDeclaredShape(field: FieldShape): void {
    if (field.declared?.list) addLevel(field, 1)
    if (field.declared?.columns) this.noteObject(field)
    for (const { name } of field.declared?.columns ?? []) this.memberOf(field, name)
  }

  /** A type may be given under either name of a column whose key is in snake case. */
  private declaredTypeOf({ path, key, declared }: FieldShape): unknown {
    if (declared && path !== key) return undefined
    const { types = {}, headers } = this.options
    const underOtherName = (): unknown => Object.entries(types).find(([name]) => snakeCase(name) === path)?.[1]
    return getOwn(types, path) ?? (headers === 'snake' ? underOtherName() : undefined)
  }

  /** The type that was declared, here or by an earlier stage. That one yields if the values have changed since. */
  private bindingType(field: FieldShape, declared: unknown): FieldType | undefined {
    const type = declared ?? valueTypeOf(field.declared ?? getOwn(this.earlierTypes, field.path))
    const column: FieldType | undefined = type === 'base64' ? { type: 'binary' } : columnTypeFor(type)
    if (!column || (declared === undefined && !stillHolds(field, column.type))) return undefined
    if (column.type !== 'decimal') return { type: column.type }
    const { whole, scale } = field.digits
    if (whole + scale <= MAX_PRECISION) return decimalType(field.digits)
    throw new XmlError(
      'BAD_VALUE',
      `The column ${truncate(field.path)} needs ${whole} digits before the point and ${scale} after it, and a Parquet decimal has ${MAX_PRECISION} in all`,
      { hint: 'Declare it a string or a number with --types (types).' },
    )
  }

  private typeOf(field: FieldShape): FieldType {
    const declared = this.declaredTypeOf(field)
    const binding = this.isJson ? undefined : this.bindingType(field, declared)
    if (binding) return binding
    if (field.hasText && field.isAllBytes) return { type: 'binary' }
    if (declared === 'string' || field.declared?.type === 'string') return { type: 'text' }
    if (declared === 'number') return { type: 'double' }
    const inferred = inferType(field.stats, field.isAllNumbers ? '' : field.path, this.storage, this.options)
    if (!field.hasText || !field.isAllNumbers || (inferred.type !== 'text' && declared !== 'decimal')) return inferred
    // Numbers that are known to be numbers are no codes, however they are spelled.
    if (this.isJson || (field.fitsDouble && declared !== 'decimal')) return { type: 'double' }
    const { stats } = field
    const isDecimal = filledForms(stats) <= (Form.Integer | Form.Decimal) && stats.whole + stats.scale <= MAX_PRECISION
    return isDecimal ? decimalType(stats) : { type: 'text' }
  }

  private learnValue(records: SpooledRecords, at: number, field: FieldShape): void {
    const kind = records.kind(at)
    if (kind === ValueKind.Object) this.learn(records, at)
    else if (kind === ValueKind.List) this.learnList(records, at, field)
    else if (kind !== ValueKind.Null) this.learnScalar(records, at, kind, field)
  }

  private learnList(records: SpooledRecords, list: number, field: FieldShape): void {
    const level = records.level(list)
    if (addLevel(field, level) && level % LEVELS_PER_STEP === 0)
      this.repeated.add(field.path.split('/', level / LEVELS_PER_STEP).join('/'))
    for (
      let entry = records.firstEntry(list, level), end = records.next(list);
      entry < end;
      entry = records.next(entry)
    )
      this.learnValue(records, entry, field)
  }

  private learnScalar(records: SpooledRecords, at: number, kind: ValueKind, field: FieldShape): void {
    if (field.members) return this.learnScalar(records, at, kind, field.members.get('#text') as FieldShape)
    field.hasText = true
    field.kinds |= 1 << kind
    if (kind === ValueKind.Digits)
      learnDigits(field, records.bytes.toString('latin1', records.start(at), records.end(at)))
    const reader = kind === ValueKind.Text ? this.converter.cell : this.plainReader
    if ((field.stats.forms & Form.Text) === 0)
      addValue(field.stats, reader, records.bytes, records.start(at), records.end(at))
  }
}

function learnDigits(field: FieldShape, digits: string): void {
  field.fitsDouble &&= fitsNumber(digits)
  addDigits(field.digits, digits.replace(/^-?0(?=\.)/, ''))
}

/** Whether a field's values are all of a type. */
function stillHolds(field: FieldShape, type: FieldType['type']): boolean {
  if (type === 'text') return field.hasOnly(ValueKind.Text)
  if (type === 'binary') return field.isAllBytes
  if (type === 'decimal')
    return field.hasOnly(ValueKind.Digits) && field.digits.whole + field.digits.scale <= MAX_PRECISION
  return type === 'double' ? field.isAllNumbers && field.fitsDouble : (field.stats.forms & ~FORM_OF[type]) === 0
}

/** Has a field's values lie in a list at a level. Returns false if they do already. */
export function addLevel(field: FieldShape, level: number): boolean {
  if (field.levels.includes(level)) return false
  field.levels = [...field.levels, level].sort((left, right) => left - right)
  return true
}
