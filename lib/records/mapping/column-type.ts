// Checks values against a type that is already fixed, by a stored mapping or by the user.
import { trimSpace } from '../../text/characters.js'
import { readAs, readFiniteNumber, readInteger, type ValueLocale } from '../../text/typed.js'
import { ValueParseError } from '../../text/value-parse-error.js'
import type { TypeSpec, ValueType } from '../row-batch.js'
import { Form, FormReader, MAX_PRECISION } from './value-form.js'
import { FORM_OF, type InferredType, type NumberStorage } from './value-stats.js'

/** A column's type. */
export interface FixedType extends InferredType {
  /** Whether the user chose it. Values are then converted, so that `007` is 7 and a blank is null. */
  isCast: boolean
}

/** How well a value fits a type. */
export const enum Fit {
  Exact,
  /** It is a decimal of this type, but padded differently from the others. */
  Respelled,
  None,
}

const reader = new FormReader()

/** How well a value fits a type as it is written. */
export function fitOf(spec: InferredType, storage: NumberStorage, bytes: Buffer, start: number, end: number): Fit {
  const { type, precision = MAX_PRECISION, scale = 0, minScale } = spec
  if (type === 'text') return Fit.Exact
  const form = reader.read(bytes, start, end)
  if (type !== 'decimal' && type !== 'double') return form === FORM_OF[type] ? Fit.Exact : Fit.None
  const hasRoom =
    type === 'decimal' && storage === 'fixedPoint'
      ? reader.whole <= precision - scale && reader.scale - reader.padding <= scale
      : !reader.exceedsDouble
  if (form > Form.Decimal || !hasRoom) return Fit.None
  if (form === Form.Integer || minScale === undefined) return Fit.Exact
  return reader.scale < minScale || (reader.padding > 0 && reader.scale > minScale) ? Fit.Respelled : Fit.Exact
}

const fitsText = (spec: TypeSpec, storage: NumberStorage, text: string): boolean =>
  fitOf(spec, storage, Buffer.from(text), 0, Buffer.byteLength(text)) !== Fit.None

function respell(type: ValueType, text: string, locale: ValueLocale): string {
  if (type === 'boolean') return String(readAs('boolean', text))
  if (type === 'date') return readAs('day', text)
  if (type === 'decimal') return readAs('decimal', text, locale)
  if (type === 'integer') return readInteger(text, locale)
  const time = readAs('date', text, type === 'timestamp' ? {} : locale).toISOString()
  return type === 'timestamp' ? time.slice(0, -1) : time
}

/** A value in the usual spelling of a type, or null if it is blank. Throws a `ValueParseError` if it has none. */
export function castTo(spec: TypeSpec, storage: NumberStorage, value: string, locale: ValueLocale): string | null {
  const { type } = spec
  if (type === 'text') return value
  const text = trimSpace(value)
  if (text === '') return null
  if (type === 'double') return String(readFiniteNumber(text, locale))
  const cast = !locale.decimalComma && fitsText(spec, storage, text) ? text : respell(type, text, locale)
  if (fitsText(spec, storage, cast)) return cast
  throw new ValueParseError(`is too large or too precise for the output's type ${type}`)
}
