// The type that a path's column gets, and how that changes with more facts.
import { labelOf, type Path } from '../../paths/element-path.js'
import { columnTypeFor, declaredType } from '../../types/declared-types.js'
import { Form } from '../../types/form-bits.js'
import { hasFraction } from '../../types/spellings.js'
import type { ColumnType, Storage, ValueOptions } from '../../types/types.js'
import { emptyStats, filledForms, FORM_OF, inferType, mergeStats, type ValueStats } from '../../types/value-stats.js'
import type { Contents } from './facts.js'
import type { Column } from './schema.js'

/** What types depend on. */
export interface TypePolicy extends ValueOptions {
  storage: Storage
}

const isTime = ({ type }: ColumnType): boolean => type === 'date' || type.startsWith('timestamp')

/** All that can be said of a column's values from its type. */
export function statsOfType({ type, precision = 0, scale = 0, minScale }: ColumnType): ValueStats {
  const empty = emptyStats()
  return {
    ...empty,
    forms: FORM_OF[type],
    whole: precision - scale,
    scale: Math.max(scale, minScale ?? 0),
    minScale: minScale ?? empty.minScale,
  }
}

/** Whether no value can give a stored column another type than text. One of nothing but blanks may still get any. */
export function staysText({ type, stats, isCast }: Column): boolean {
  return type === 'text' && (isCast === true || stats === undefined || filledForms(stats) !== 0)
}

/** What was declared of a stored column, before its values made that narrower. Undefined if its type was inferred. */
export function declaredTypeOfStored(column: Column, fromXsd: ColumnType | undefined): ColumnType | undefined {
  const { type, isCast, declared, precision, scale } = column
  if (!isCast) return undefined
  const first = fromXsd?.declared === declared ? fromXsd : columnTypeFor(declared)
  // The user may have edited the type since.
  const stillHolds = first && (first.type === type || (first.type === 'timestamptz' && isTime(column)))
  return stillHolds ? first : { type, isCast, declared, precision, scale }
}

/** A column keeps its padding, but in SQLite all times need the same digits to sort. */
function paddingOf(
  column: ColumnType,
  stored: Column | undefined,
  stats: ValueStats,
  policy: TypePolicy,
): number | undefined {
  if (!hasFraction(column.type)) return undefined
  const isSameKind = stored !== undefined && stored.type !== 'text' && stored.type !== 'date'
  if (isTime(column) && policy.storage.times === 'sortableText') {
    if (policy.inference === 'exact' && !column.isCast && stored?.minScale === undefined) return undefined
    return Math.max(stats.scale, stored?.minScale ?? 0)
  }
  if (isSameKind) return stored.minScale ?? 0
  return stats.forms & Form.Integer || stats.minScale > stats.scale ? 0 : stats.minScale
}

/** The type of a column that holds its stored values, if it has any, and some more. One with a column for mismatches never changes. */
export function typeOfColumn(
  stored: Column | undefined,
  keepsMismatches: boolean,
  facts: Contents,
  path: Path,
  policy: TypePolicy,
): ColumnType & Pick<Column, 'stats'> {
  const earlier = stored && (staysText(stored) ? undefined : stored.stats)
  const stats = stored ? mergeStats(earlier ?? statsOfType(stored), facts.stats) : facts.stats
  // The statistics of stored rows are known only if the target has kept them.
  const known = !stored || earlier || stored.type === 'text' ? stats : undefined
  if (stored && (keepsMismatches || staysText(stored) || (stored.isCast && !facts.declared)))
    return { type: stored.type, stats: known }
  const name = path.slice(-2).map(labelOf).join('/')
  const isDeclared = facts.declared !== undefined && !facts.hasMismatch
  const type = isDeclared
    ? declaredType(facts.declared as ColumnType, stats, policy)
    : inferType(stats, name, policy.storage, policy)
  const unset = { isCast: false, declared: undefined, precision: undefined, scale: undefined }
  return { ...unset, ...type, minScale: paddingOf(type, stored, stats, policy), stats: known }
}
