// The one vocabulary of types, and what each kind of target can hold.
import type { ValueLocale } from '../text/typed.js'

/** The type of a column. A cell holds its value as text: `true` or `false`, and ISO 8601 for times. */
export type ValueType = 'text' | 'integer' | 'decimal' | 'double' | 'boolean' | 'date' | 'timestamp' | 'timestamptz'

/** Every type. */
export const VALUE_TYPES: readonly ValueType[] = [
  ...(['text', 'integer', 'decimal', 'double'] as const),
  ...(['boolean', 'date', 'timestamp', 'timestamptz'] as const),
]

/** A type, with the digits of a decimal. */
export interface TypeSpec {
  type: ValueType
  /** How many digits a decimal may have, in all and after its point. */
  precision?: number
  scale?: number
}

/** A column's type, and how values get into it. */
export interface ColumnType extends TypeSpec {
  /** The digits to which the fraction of a number or of a second is padded with zeros, when its cell is given back as text. */
  minScale?: number
  /** Whether it was chosen and not inferred. Values are then converted, so that `007` is 7 and a blank is null. */
  isCast?: boolean
  /** How it was declared: a type of the `types` option, such as `day:dd.MM.yyyy`, or of an XSD, such as `xs:int`. */
  declared?: string
}

/** How types are inferred. */
export interface InferenceOptions {
  /** `'loose'`, the default, types a column by what its values mean. `'exact'` does so only if no spelling is lost. */
  inference?: 'exact' | 'loose'
  /** Words such as `N/A` that stand for null, in a column whose other values all have a type. */
  nullValues?: readonly string[]
  /** The path of an XSD, or several, which say what may repeat and give each value its type. */
  xsd?: string | readonly string[]
}

/** The options that say how the text of a value is read. */
export interface ValueOptions extends InferenceOptions, ValueLocale {}

/** What a target can hold. */
export interface Storage {
  /** A decimal is a double, has a fixed precision and scale, or keeps any digits. */
  decimals: 'double' | 'fixedPoint' | 'exact'
  /** Whether an integer has 64 bits, and is not read as a double. */
  hasInt64: boolean
  /** Whether a double can be infinite or NaN. */
  hasInfinity: boolean
  /** Whether a decimal comes back with the zeros at its end. */
  keepsZeros: boolean
  /** A time is its text as it was written, a text in UTC that sorts as its moment, or a number. */
  times: 'asWritten' | 'sortableText' | 'microseconds'
}

/** What each kind of target can hold. CSV tables have the numbers of SQLite, since their script loads them there. */
export const STORAGE = {
  json: { decimals: 'double', hasInt64: false, hasInfinity: false, keepsZeros: false, times: 'asWritten' },
  csv: { decimals: 'double', hasInt64: true, hasInfinity: false, keepsZeros: true, times: 'asWritten' },
  sqlite: { decimals: 'double', hasInt64: true, hasInfinity: false, keepsZeros: false, times: 'sortableText' },
  parquet: { decimals: 'fixedPoint', hasInt64: true, hasInfinity: true, keepsZeros: false, times: 'microseconds' },
  objects: { decimals: 'exact', hasInt64: true, hasInfinity: true, keepsZeros: true, times: 'asWritten' },
  postgres: { decimals: 'exact', hasInt64: true, hasInfinity: true, keepsZeros: true, times: 'microseconds' },
} as const satisfies Record<string, Storage>
