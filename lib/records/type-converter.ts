import { getOwn, isPlainObject, setOwn } from '../core/objects.js'
import { badValue } from '../schema/conversion.js'
import { isBlank } from '../text/characters.js'
import { readDeclared, readFiniteNumber, type DeclaredType } from '../text/typed.js'
import { listStepOf, markListStep } from './list-step.js'
import type { AnyRecord, RecordOptions } from './record.js'
import { toText, WrittenNumber } from './values.js'

/** The options of a `TypeConverter`. */
export interface TypeOptions extends Pick<RecordOptions, 'types' | 'timeZone' | 'decimalComma'> {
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
    if (Array.isArray(value)) {
      const [step, list] = [listStepOf(value), value.map((entry) => this.convert(column, entry))]
      return step === undefined ? list : markListStep(list, step)
    }
    if (typeof value !== 'string')
      return value === null || isPlainObject(value) ? value : this.convert(column, toText(value))
    try {
      return typeof type === 'function' ? type(value) : this.read(type, value)
    } catch (error) {
      throw badValue(column, value, error)
    }
  }

  /** Converts a flat record in place, but for the columns of `done`, which has been converted already. */
  apply(record: AnyRecord, done: AnyRecord = {}): void {
    for (const column of this.columns) {
      if (Object.hasOwn(record, column) && !Object.hasOwn(done, column))
        setOwn(record, column, this.convert(column, record[column]))
    }
  }

  private read(type: DeclaredType, text: string): unknown {
    const { options } = this
    if (type !== 'string' && isBlank(text)) return null
    if (type === 'number' && options.format === 'jsonl') return readFiniteNumber(text, options)
    const value = readDeclared(type, text, options)
    return type === 'decimal' && options.format ? new WrittenNumber(value as string) : value
  }
}
