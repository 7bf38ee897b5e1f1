// What a typed cell gives back as text, and when that is not what the document said.
import { HINTS } from '../core/codes.js'
import { problemAt, type Problem } from '../core/errors.js'
import { isDecimal, readAs } from '../text/typed.js'
import { isFromXsd } from './conversion.js'
import { Form } from './form-bits.js'
import type { ColumnType, Storage, ValueType } from './types.js'
import { hasOneSpelling, isNumeric, NULL_FORMS, type ValueStats } from './value-stats.js'

const SECONDS_END = 'YYYY-MM-DDThh:mm:ss'.length

/** Whether a type has a fraction: that of a number, or of a second. */
export function hasFraction(type: ValueType): boolean {
  return type === 'decimal' || type === 'double' || type.startsWith('timestamp')
}

/** Whether a later value can make a column text, so that its spellings matter. Any other type refuses such a value. */
export function mayBecomeText(column: ColumnType): boolean {
  return column.type !== 'text' && (!column.isCast || isFromXsd(column))
}

/** Whether a column gives each cell back as it went in. If not, it gives the text of `canonicalCell`. */
export function keepsCells({ type, minScale }: ColumnType, { keepsZeros, times }: Storage): boolean {
  if (type === 'decimal') return keepsZeros
  if (type.startsWith('timestamp')) return times === 'asWritten' || (times === 'sortableText' && minScale === undefined)
  return type !== 'double'
}

function padded(whole: string, fraction = '', minScale = 0): string {
  const digits = fraction.replace(/0+$/, '').padEnd(minScale, '0')
  return digits === '' ? whole : `${whole}.${digits}`
}

/** A time with `T`, and in UTC if it has a zone. At the very ends of the calendar it keeps its offset. */
function canonicalTime(cell: string, minScale: number | undefined): string {
  const [, fraction, zone] = /^\.?(\d*)(.*)/.exec(cell.slice(SECONDS_END)) as string[]
  const local = `${cell.slice(0, 10)}T${cell.slice(11, SECONDS_END)}`
  const utc = zone.length > 1 ? new Date(local + zone).toISOString() : undefined
  if (utc === undefined || !/^(?!0000)\d/.test(utc)) return padded(local, fraction, minScale) + zone
  return `${padded(utc.slice(0, SECONDS_END), fraction, minScale)}Z`
}

/** The one text for a cell's value: a number without an exponent, a time in UTC, and either with the column's padding. */
export function canonicalCell({ type, minScale }: ColumnType, cell: string): string {
  if (type.startsWith('timestamp')) return canonicalTime(cell, minScale)
  if (!hasFraction(type) || !isDecimal(cell)) return cell
  const [whole, fraction] = (/e/i.test(cell) ? readAs('decimal', cell) : cell).split('.')
  return padded(whole, fraction, minScale)
}

/** The text that a target gives back for a cell. */
export function givenBack(column: ColumnType, storage: Storage, cell: string): string {
  return keepsCells(column, storage) ? cell : canonicalCell(column, cell)
}

/** Whether a column may give one of some values back otherwise than it was written. */
export function changesSpellings(column: ColumnType, stats: ValueStats, storage: Storage): boolean {
  const { type, minScale = 0 } = column
  if (type === 'text') return false
  if (stats.forms & (NULL_FORMS | Form.Text) || stats.isRespelled) return true
  if (keepsCells(column, storage)) return false
  const isPaddedOtherwise = stats.minScale < minScale || stats.paddedScale > minScale
  const hasBareNumber = minScale > 0 && (stats.forms & Form.Integer) !== 0
  const isRounded = stats.exceedsMicroseconds || (type === 'double' && stats.exceedsDouble)
  return isPaddedOtherwise || hasBareNumber || isRounded || stats.hasOffsetOrSpace
}

/** What has to be said of an inferred column in an output that has no room for spellings. */
export function spellingProblems(path: string, column: ColumnType, stats: ValueStats, storage: Storage): Problem[] {
  const { type, isCast } = column
  if (type.startsWith('timestamp') && stats.exceedsMicroseconds && storage.times === 'microseconds') {
    const cut = `Times in ${path} were cut to six decimals, which is all that the output holds`
    return [problemAt('TIME_TRUNCATED', `${cut}. ${HINTS.TIME_TRUNCATED}`)]
  }
  const isVaried = stats.isLoose || stats.forms & Form.NoNumber || !(storage.keepsZeros || hasOneSpelling(stats))
  if (isCast || !isNumeric(type) || !isVaried) return []
  return [problemAt('SPELLING_LOST', `The numbers in ${path} are spelled in several ways. ${HINTS.SPELLING_LOST}`)]
}
