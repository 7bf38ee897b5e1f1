// Spells a value of a declared type as XML Schema does, so that the same type reads it back.
import { types } from 'node:util'
import { toXmlText } from '../core/values.js'
import { patternOf, writeDatePattern } from '../text/date-patterns.js'
import { readAs, readDeclared, readInteger, type TypedValues } from '../text/typed.js'
import { ValueParseError } from '../text/value-parse-error.js'
import type { ColumnType } from './record.js'

const DATE_TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d)?$/
const MINUTE = 60_000

/** Drivers of databases give a date as its midnight, in UTC or in the local zone. Any other moment is no day. */
function dayOf(date: Date): string {
  const local = new Date(date.getTime() - date.getTimezoneOffset() * MINUTE)
  const midnight = [date, local].map((one) => toXmlText(one) as string).find((text) => text.endsWith('T00:00:00.000Z'))
  if (midnight === undefined) throw new ValueParseError('has a time of day')
  return midnight.split('T')[0]
}

/** A text that is a time already keeps its zone, or its lack of one. */
function dateTimeOf(text: string): string {
  const moment = readAs('date', text)
  const spelled = text.replace(' ', 'T')
  return DATE_TIME.test(spelled) ? spelled : moment.toISOString()
}

const SPELLINGS: Record<keyof TypedValues, (text: string, value: unknown) => string> = {
  string: (text) => text,
  integer(text, value) {
    if (typeof value !== 'number') return readInteger(text, {})
    if (!Number.isSafeInteger(value)) throw new ValueParseError('is not an exact integer')
    return text
  },
  number(text, value) {
    if (typeof value !== 'number') return toXmlText(readAs('number', text)) as string
    return Object.is(value, -0) ? '-0' : text
  },
  decimal: (text) => readAs('decimal', text),
  boolean: (text, value) => (typeof value === 'boolean' ? text : String(readAs('boolean', text))),
  date: (text, value) => (types.isDate(value) && DATE_TIME.test(text) ? text : dateTimeOf(text)),
  day: (text, value) => (types.isDate(value) ? dayOf(value) : readAs('day', text)),
  base64: (text, value) => (types.isUint8Array(value) ? text : readAs('base64', text).toString('base64')),
}

/** A single value that is not null, as text. Throws a `ValueParseError` if it is not of the type. */
export function spell(value: unknown, type: ColumnType | undefined): string {
  const text = toXmlText(value) as string
  if (typeof type !== 'string') return text
  const pattern = patternOf(type)
  if (pattern === undefined) return SPELLINGS[type as keyof TypedValues](text, value)
  const kind = type.startsWith('day') ? 'day' : 'date'
  const standard = SPELLINGS[kind](text, value)
  const spelled = writeDatePattern(readAs('date', standard), pattern)
  if (toXmlText(readDeclared(type, spelled, {})) !== toXmlText(readAs(kind, standard)))
    throw new ValueParseError(`does not fit the pattern ${pattern}`)
  return spelled
}
