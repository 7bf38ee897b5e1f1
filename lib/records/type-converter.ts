import { getOwn, isPlainObject, setOwn } from '../core/objects.js'
import { badValue } from '../types/conversion.js'
import type { InferenceOptions } from '../types/types.js'
import { MAX_PRECISION } from '../types/value-form.js'
import { isBlank } from '../text/characters.js'
import { readDeclared, readFiniteNumber, readInteger, type DeclaredType, type ValueLocale } from '../text/typed.js'
import { ValueParseError } from '../text/value-parse-error.js'
import { mapList } from './list-step.js'
import type { AnyRecord, ColumnType, RecordOptions } from './record.js'
import { resolveValue, toText, toXmlText, WrittenNumber } from '../core/values.js'

/** The options of a `TypeConverter`. */
export interface TypeOptions
  extends Pick<RecordOptions, 'types' | 'timeZone' | 'decimalComma'>, Pick<InferenceOptions, 'inference'> {
  /** Present if the records are written in this format, and not given to the user. */
  format?: string
}

/** Applies the `types` option. */
export class TypeConverter {
  /** The columns that have been met. */
  readonly matched = new Set<string>()
  private readonly types: NonNullable<TypeOptions['types']>
  private readonly columns: string[]

  constructor(private readonly options: TypeOptions) {
    this.types = options.types ?? {}
    this.columns = Object.keys(this.types)
  }

  /** A column's value in its type. Arrays are converted entry by entry, and an empty text is null. */
  convert(column: string, value: unknown): unknown {
    const type = getOwn(this.types, column)
    if (type === undefined) return value
    this.matched.add(column)
    if (Array.isArray(value)) return mapList(value, (entry) => this.convert(column, entry))
    return typeof value === 'string'
      ? this.convertText(column, type, value, this.options)
      : this.retype(column, type, value)
  }

  /** A text in a type. What it throws says nothing of the column. */
  convertAs(type: ColumnType, text: string, locale: ValueLocale = this.options): unknown {
    return typeof type === 'function' ? type(text) : this.read(type, text, locale)
  }

  /** A value that has a type already. Its text is JavaScript's, so neither the source's locale nor its pattern applies. */
  retype(column: string, type: ColumnType, given: unknown): unknown {
    const value = resolveValue(given)
    if (value === null || value === undefined) return null
    if (Array.isArray(value)) return mapList(value, (entry) => this.retype(column, type, entry))
    if (isPlainObject(value) && this.options.format !== 'parquet') return value
    const plainType = typeof type === 'function' ? type : (type.split(':')[0] as DeclaredType)
    const text = (type === 'number' ? toXmlText(value) : toText(value)) as string
    return this.convertText(column, plainType, text, { timeZone: this.options.timeZone })
  }

  /** Converts a flat record in place, but for the columns of `done`, which has been converted already. */
  apply(record: AnyRecord, done: AnyRecord = {}): void {
    const columns = this.columns.filter((column) => Object.hasOwn(record, column) && !Object.hasOwn(done, column))
    // They have all matched, even if the first one's value is refused.
    for (const column of columns) this.matched.add(column)
    for (const column of columns) setOwn(record, column, this.convert(column, record[column]))
  }

  private convertText(column: string, type: ColumnType, text: string, locale: ValueLocale): unknown {
    try {
      return this.convertAs(type, text, locale)
    } catch (error) {
      throw badValue(column, text, error)
    }
  }

  private read(type: DeclaredType, text: string, locale: ValueLocale): unknown {
    const { format, inference } = this.options
    if (type !== 'string' && isBlank(text)) return null
    if (type === 'number' && format === 'jsonl') return readFiniteNumber(text, locale)
    if (type === 'integer' && format === 'parquet') return readInteger64(text, locale)
    const value = readDeclared(type, text, locale)
    if (format === 'parquet') checkParquetHolds(type, value, inference === 'loose')
    return type === 'decimal' && format ? new WrittenNumber(value as string) : value
  }
}

/** An integer with all of Parquet's 64 bits. */
function readInteger64(text: string, locale: ValueLocale): number | bigint {
  const digits = readInteger(text, locale)
  if (Number.isSafeInteger(Number(digits))) return Number(digits)
  const value = BigInt(digits)
  if (BigInt.asIntN(64, value) !== value) throw new ValueParseError("is too large for Parquet's type for integer")
  return value
}

/** A declared type is binding, so a value that Parquet's type cannot hold is refused. */
function checkParquetHolds(type: DeclaredType, value: unknown, mayCutTimes: boolean): void {
  const isTime = type.startsWith('da')
  if (!isTime && type !== 'decimal') return
  const text = toText(value) as string
  const fits = isTime
    ? /^(?!0000)\d{4}-/.test(text) && (mayCutTimes || !/\.\d{7}/.test(text))
    : text.replace(/^-?0?|\./g, '').length <= MAX_PRECISION
  if (!fits) throw new ValueParseError(`is too large or too precise for Parquet's type for ${type.split(':')[0]}`)
}
