// The type that a path's column gets, and how that changes with more facts.
import { isFromXsd } from '../../types/conversion.js'
import type { Contents } from './facts.js'
import type { Column } from './schema.js'
import type { ColumnType, Storage, ValueOptions } from '../../types/types.js'
import { Form } from '../../types/form-bits.js'
import { MAX_PRECISION, NUMBER_FORMS } from '../../types/value-form.js'
import {
  decimalType,
  DEFAULT_SCALE,
  emptyStats,
  filledForms,
  FORM_OF,
  inferType,
  INT64_PRECISION,
  mergeStats,
  type ValueStats,
} from '../../types/value-stats.js'

/** What types depend on. */
export interface TypePolicy extends ValueOptions {
  /** Absent if every column is text. */
  storage?: Storage
  /** Whether types widen and columns move, as for `sync`. Otherwise what a stored schema has stays as it is. */
  evolves?: boolean
}

/** The type for a declared one: a decimal needs the digits of its values, and a `date` takes a narrower type that they all have. */
export function declaredType(declared: ColumnType, stats: ValueStats, { timeZone, evolves }: TypePolicy): ColumnType {
  if (declared.type === 'decimal' && declared.scale === undefined) {
    // By an XSD, every delivery should get the same type.
    const room = isFromXsd(declared) && {
      whole: Math.max(stats.whole, INT64_PRECISION),
      scale: Math.max(stats.scale, DEFAULT_SCALE),
    }
    return { ...declared, ...decimalType({ ...stats, ...room }) }
  }
  if (declared.declared !== 'date' || evolves) return declared
  const forms = filledForms(stats)
  if (forms === Form.Date) return { ...declared, type: 'date' }
  return forms === Form.Timestamp && timeZone === undefined ? { ...declared, type: 'timestamp' } : declared
}

/** The type of a new column. */
export function newColumnType({ stats, declared }: Contents, policy: TypePolicy): ColumnType & { stats?: ValueStats } {
  if (policy.storage === undefined) return { type: 'text' }
  return declared ? declaredType(declared, stats, policy) : { ...inferType(stats, policy.storage, policy), stats }
}

/** All that can be said of a column's values from its type. */
export function statsOfType({ type }: ColumnType): ValueStats {
  return { ...emptyStats(), forms: FORM_OF[type] }
}

/** A stored column with more values. Its type widens if the schema evolves, unless its mismatches go to a column of their own. */
export function withMoreValues(
  column: Column,
  more: ValueStats,
  hasMismatchColumn: boolean,
  policy: TypePolicy,
): Column {
  const { storage, evolves } = policy
  if (column.isCast || !storage) return column
  const isText = column.type === 'text' && (!column.stats || filledForms(column.stats) !== 0)
  if (!column.stats && !evolves) return column
  const stats = mergeStats(isText || !column.stats ? statsOfType(column) : column.stats, more)
  if (!evolves || hasMismatchColumn) return { ...column, stats }
  return {
    ...column,
    precision: undefined,
    scale: undefined,
    minScale: undefined,
    ...inferType(stats, storage, policy),
    stats,
  }
}

/** Whether it is certain that a column holds each of some values as it is. */
export function allFit(stats: ValueStats, column: ColumnType, { storage, inference }: TypePolicy): boolean {
  const { type, isCast, precision = MAX_PRECISION, scale = 0, minScale } = column
  const isLoose = inference === 'loose'
  const forms = isLoose || isCast ? filledForms(stats) : stats.forms & ~Form.NullWord
  const allowed = type === 'double' ? NUMBER_FORMS : type === 'decimal' ? Form.Integer | Form.Decimal : FORM_OF[type]
  if (type === 'text' || forms === 0) return true
  if ((forms & ~allowed) !== 0 || (stats.isLoose && (isCast || !isLoose))) return false
  if (type !== 'decimal') return type !== 'double' || !stats.exceedsDouble
  const hasDigits = storage?.decimals !== 'fixedPoint' || (stats.scale <= scale && stats.whole <= precision - scale)
  const isPaddedAlike =
    isLoose || minScale === undefined || (stats.minScale >= minScale && stats.paddedScale <= minScale)
  return hasDigits && isPaddedAlike && !(storage?.decimals === 'double' && stats.exceedsDouble)
}
