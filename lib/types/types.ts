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
  /** The digits to which a decimal's fraction is padded with zeros. */
  minScale?: number
  /** Whether it was chosen and not inferred. Values are then converted, so that `007` is 7 and a blank is null. */
  isCast?: boolean
  /** How it was declared: a type of the `types` option, such as `day:dd.MM.yyyy`, or of an XSD, such as `xs:int`. */
  declared?: string
}

/** How types are inferred. */
export interface InferenceOptions {
  /** `'exact'` keeps the spelling of every value, and `'loose'` its meaning. Default: `'exact'`, but `'loose'` for `syncTables`. */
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
  /** Whether a time is text as it was written, and not a number of microseconds. */
  keepsTimeText: boolean
}

/** What each kind of target can hold. A folder of CSV files holds what SQLite does, since its script loads them there. */
export const STORAGE = {
  json: { decimals: 'double', hasInt64: false, hasInfinity: false, keepsTimeText: true },
  sqlite: { decimals: 'double', hasInt64: true, hasInfinity: false, keepsTimeText: true },
  parquet: { decimals: 'fixedPoint', hasInt64: true, hasInfinity: true, keepsTimeText: false },
  objects: { decimals: 'exact', hasInt64: true, hasInfinity: true, keepsTimeText: true },
  postgres: { decimals: 'exact', hasInt64: true, hasInfinity: true, keepsTimeText: false },
} as const satisfies Record<string, Storage>
