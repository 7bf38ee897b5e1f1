// The one type inference: what the values of a column have in common, and the type that follows from it.
import type { ColumnType, InferenceOptions, Storage, TypeSpec, ValueType } from './types.js'
import { Form } from './form-bits.js'
import { MAX_PRECISION, NUMBER_FORMS, TIMESTAMP_FORMS } from './value-form.js'
import type { ValueReader } from './value-reader.js'

/** What some values have in common. It is plain data. */
export interface ValueStats {
  /** The `Form` of each, as bits. With `Form.Text`, the rest says nothing. */
  forms: number
  /** The most digits before and after the point. */
  whole: number
  scale: number
  minScale: number
  /** The longest fraction that ends in a zero. */
  paddedScale: number
  hasBareInteger: boolean
  hasZeroFraction: boolean
  exceedsDouble: boolean
  exceedsMicroseconds: boolean
  /** Whether a value has its form only under loose inference. */
  isLoose: boolean
}

/** The form of the values of each type. */
export const FORM_OF: Record<ValueType, Form> = {
  text: Form.Text,
  integer: Form.Integer,
  decimal: Form.Decimal,
  double: Form.Double,
  boolean: Form.Boolean,
  date: Form.Date,
  timestamp: Form.Timestamp,
  timestamptz: Form.ZonedTimestamp,
}

/** The precision of a decimal that fits a 64-bit integer. */
export const INT64_PRECISION = 18

/** A decimal that is declared without its digits gets this many after the point. */
export const DEFAULT_SCALE = 9

const TEXT: ColumnType = { type: 'text' }

/** The statistics of no values. */
export function emptyStats(): ValueStats {
  return {
    forms: 0,
    whole: 0,
    scale: 0,
    minScale: MAX_PRECISION,
    paddedScale: 0,
    hasBareInteger: false,
    hasZeroFraction: false,
    exceedsDouble: false,
    exceedsMicroseconds: false,
    isLoose: false,
  }
}

/** Adds the value that a reader has just read, and whose form it gave. */
export function addForm(stats: ValueStats, form: Form, reader: ValueReader): void {
  stats.forms |= form
  if (form & (Form.Text | Form.Blank | Form.NullWord)) return
  stats.isLoose ||= reader.isLoose
  if (form & TIMESTAMP_FORMS) stats.exceedsMicroseconds ||= reader.exceedsMicroseconds
  if (form > Form.Decimal) return
  const { whole, scale, padding } = reader
  if (whole > stats.whole) stats.whole = whole
  stats.exceedsDouble ||= reader.exceedsDouble
  if (form === Form.Integer) return void (stats.hasBareInteger ||= !reader.isZero)
  if (scale > stats.scale) stats.scale = scale
  if (scale < stats.minScale) stats.minScale = scale
  if (padding > 0 && scale > stats.paddedScale) stats.paddedScale = scale
  stats.hasZeroFraction ||= padding === scale && !reader.isZero
}

/** Adds a value. */
export function addValue(stats: ValueStats, reader: ValueReader, bytes: Buffer, start: number, end: number): void {
  if ((stats.forms & Form.Text) === 0) addForm(stats, reader.read(bytes, start, end), reader)
}

/** Makes room for the digits of a number that is known to be a decimal, however many it has. */
export function addDigits(stats: ValueStats, decimal: string): void {
  const [whole, fraction = ''] = decimal.replace('-', '').split('.')
  stats.whole = Math.max(stats.whole, whole.length)
  stats.scale = Math.max(stats.scale, fraction.length)
}

/** The statistics of two sets of values together. */
export function mergeStats(left: ValueStats, right: ValueStats): ValueStats {
  return {
    forms: left.forms | right.forms,
    whole: Math.max(left.whole, right.whole),
    scale: Math.max(left.scale, right.scale),
    minScale: Math.min(left.minScale, right.minScale),
    paddedScale: Math.max(left.paddedScale, right.paddedScale),
    hasBareInteger: left.hasBareInteger || right.hasBareInteger,
    hasZeroFraction: left.hasZeroFraction || right.hasZeroFraction,
    exceedsDouble: left.exceedsDouble || right.exceedsDouble,
    exceedsMicroseconds: left.exceedsMicroseconds || right.exceedsMicroseconds,
    isLoose: left.isLoose || right.isLoose,
  }
}

/** The forms of the values that are neither blank nor a word for null. */
export function filledForms({ forms }: ValueStats): number {
  return forms & ~(Form.Blank | Form.NullWord)
}

/** A decimal type that has room for the numbers, as far as any has. */
export function decimalType({ whole, scale }: ValueStats): TypeSpec {
  const precision = whole + scale <= INT64_PRECISION ? INT64_PRECISION : MAX_PRECISION
  return { type: 'decimal', precision, scale: Math.min(scale, Math.max(MAX_PRECISION - whole, 0)) }
}

function inferNumber(stats: ValueStats, storage: Storage, isLoose: boolean): ColumnType {
  const { exceedsDouble } = stats
  const forms = filledForms(stats)
  if (forms === Form.Integer) return exceedsDouble && !storage.hasInt64 ? TEXT : { type: 'integer' }
  const hasRoom = (forms & Form.Double) === 0 && stats.whole + stats.scale <= MAX_PRECISION
  if (!hasRoom && isLoose && !exceedsDouble) return { type: 'double' }
  if (!hasRoom || (exceedsDouble && storage.decimals === 'double')) return TEXT
  if (isLoose) return decimalType(stats)
  // If one number could be written in two ways, as with 1.1 and 1.10, the two may mean different things.
  const hasOneSpelling = stats.paddedScale <= stats.minScale && !(stats.hasBareInteger && stats.hasZeroFraction)
  return hasOneSpelling ? { ...decimalType(stats), minScale: stats.minScale } : TEXT
}

/** The narrowest type that keeps what every value says. */
export function inferType(stats: ValueStats, storage: Storage, { inference }: InferenceOptions): ColumnType {
  const isLoose = inference === 'loose'
  const forms = filledForms(stats)
  if (forms === 0 || (!isLoose && (stats.isLoose || stats.forms & Form.Blank))) return TEXT
  if ((forms & ~NUMBER_FORMS) === 0) return inferNumber(stats, storage, isLoose)
  return { type: (Object.keys(FORM_OF) as ValueType[]).find((type) => FORM_OF[type] === forms) ?? 'text' }
}

/** Whether a type is one of numbers. */
export function isNumeric(type: ValueType): boolean {
  return (FORM_OF[type] & NUMBER_FORMS) !== 0
}
