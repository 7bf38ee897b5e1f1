import { XmlError } from '../core/errors.js'
import { getOwn, isPlainObject, setOwn } from '../core/objects.js'
import { isBlank } from '../text/characters.js'
import { truncate } from '../text/printable.js'
import { readAs, ValueParseError } from '../text/typed.js'
import { listStepOf, markListStep } from './list-step.js'
import type { AnyRecord, ColumnType } from './record.js'
import { toText } from './values.js'

/** Applies the `types` option. */
export class TypeConverter {
  /** The columns that have been met. */
  readonly matched = new Set<string>()

  constructor(private readonly types: Readonly<Record<string, ColumnType>>) {}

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
      return typeof type === 'function' ? type(value) : type !== 'string' && isBlank(value) ? null : readAs(type, value)
    } catch (error) {
      const why =
        error instanceof ValueParseError
          ? error.message
          : `was refused: ${error instanceof Error ? error.message : String(error)}`
      throw Object.assign(new XmlError('BAD_VALUE', `In the column ${truncate(column)}, "${truncate(value)}" ${why}`), {
        cause: error,
      })
    }
  }

  /** Converts a flat record in place, but for the columns of `done`, which has been converted already. */
  apply(record: AnyRecord, done: AnyRecord = {}): void {
    for (const column of Object.keys(this.types)) {
      if (Object.hasOwn(record, column) && !Object.hasOwn(done, column))
        setOwn(record, column, this.convert(column, record[column]))
    }
  }
}
