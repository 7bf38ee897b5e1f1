import type { TypeSpec, ValueType } from '../row-batch.js'
import { Form, FormReader, MAX_PRECISION } from './value-form.js'

/**
 * How a target holds numbers.
 *
 * - `json`: every number is read as a double.
 * - `sqlite`: integers have 64 bits, and decimals are doubles.
 * - `fixedPoint`: integers have 64 bits, and decimals a precision and a scale.
 */
export type NumberStorage = 'json' | 'sqlite' | 'fixedPoint'

/** A type as it was inferred. */
export interface InferredType extends TypeSpec {
  /** The digits to which a decimal's fraction is padded with zeros. */
  minScale?: number
}

/** The forms of the values of each type, but for numbers. */
export const FORM_OF: Partial<Record<ValueType, Form>> = {
  integer: Form.Integer,
  boolean: Form.Boolean,
  date: Form.Date,
  timestamp: Form.Timestamp,
  timestamptz: Form.ZonedTimestamp,
}

/** The precision of a decimal that fits a 64-bit integer. */
export const INT64_PRECISION = 18

const reader = new FormReader()

/** What all the values of one column have in common. */
export class ValueStats {
  private forms = 0
  private whole = 0
  private scale = 0
  private minScale = MAX_PRECISION
  /** The longest fraction that ends in a zero. */
  private paddedScale = 0
  private hasBareInteger = false
  private hasZeroFraction = false
  private exceedsDouble = false

  add(bytes: Buffer, start: number, end: number): void {
    if (this.forms & Form.Text) return
    const form = reader.read(bytes, start, end)
    this.forms |= form
    if (form > Form.Decimal) return
    const { whole, scale, padding } = reader
    if (whole > this.whole) this.whole = whole
    this.exceedsDouble ||= reader.exceedsDouble
    if (form === Form.Integer) return void (this.hasBareInteger ||= !reader.isZero)
    if (scale > this.scale) this.scale = scale
    if (scale < this.minScale) this.minScale = scale
    if (padding > 0 && scale > this.paddedScale) this.paddedScale = scale
    this.hasZeroFraction ||= padding === scale && !reader.isZero
  }

  addText(text: string): void {
    if (this.forms & Form.Text) return
    const bytes = Buffer.from(text)
    this.add(bytes, 0, bytes.length)
  }

  /** Whether `decimal` can hold every value, however they are padded. */
  get isDecimal(): boolean {
    return (this.forms & ~(Form.Integer | Form.Decimal)) === 0 && this.whole + this.scale <= MAX_PRECISION
  }

  /** A decimal type that has room for the numbers so far. */
  get decimal(): TypeSpec {
    const precision = this.whole + this.scale <= INT64_PRECISION ? INT64_PRECISION : MAX_PRECISION
    return { type: 'decimal', precision, scale: this.scale }
  }

  /** The narrowest type that keeps what every value says. */
  infer(storage: NumberStorage): InferredType {
    const { forms, exceedsDouble } = this
    if (forms === Form.Integer && exceedsDouble && storage === 'json') return { type: 'text' }
    if ((forms & ~Form.Integer) !== Form.Decimal)
      return { type: (Object.keys(FORM_OF) as ValueType[]).find((type) => FORM_OF[type] === forms) ?? 'text' }
    // If one number could be written in two ways, as with 1.1 and 1.10, the two may mean different things.
    const hasOneSpelling = this.paddedScale <= this.minScale && !(this.hasBareInteger && this.hasZeroFraction)
    const fits = this.isDecimal && (storage === 'fixedPoint' || !exceedsDouble)
    return hasOneSpelling && fits ? { ...this.decimal, minScale: this.minScale } : { type: 'text' }
  }
}
