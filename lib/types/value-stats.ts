// The one type inference: what the values of a column have in common, and the type that follows from it.
import { trimSpace } from '../text/characters.js'
import { snakeCase } from '../text/snake-case.js'
import type { ColumnType, InferenceOptions, Storage, TypeSpec, ValueType } from './types.js'
import { Form } from './form-bits.js'
import { MAX_PRECISION, NUMBER_FORMS, TIMESTAMP_FORMS } from './value-form.js'
import type { ValueReader } from './value-reader.js'

/** What some values have in common. It is plain data. */
export interface ValueStats {
  /** The `Form` of each, as bits. With `Form.Text`, the rest says nothing. */
  forms: number
  /** The most digits before and after the point, which in a time is that of its seconds. */
  whole: number
  scale: number
  minScale: number
  /** The longest fraction that ends in a zero. */
  paddedScale: number
  hasBareInteger: boolean
  hasZeroFraction: boolean
  exceedsDouble: boolean
  exceedsMicroseconds: boolean
  hasOffsetOrSpace: boolean
  /** Whether a value has its form only under loose inference, and whether one is not written as its cell is. */
  isLoose: boolean
  isRespelled: boolean
  /** Present once there has been a text: what may tell how to get a type all the same. */
  texts?: SeenTexts
}

/** The texts among some values, for as long as an option could make something else of them. */
export interface SeenTexts {
  readonly count: number
  /** Each that is not a number with a decimal comma. */
  readonly words: readonly string[]
}

const MOST_WORDS = 2
const LONGEST_WORD = 24
/** A column of two words would otherwise be read to its end. */
const MOST_TEXTS = 200
const ANY_TEXTS: SeenTexts = { count: Infinity, words: [] }
const COMMA_NUMBER = /^[-+]?\d+(?:[. ]\d{3})*,\d+$/

/** The last words of names whose values are labels, even if they look like numbers with a fraction. */
const LABELS = new Set(
  'version ver release revision rev build code id identifier ref reference key no nr num number section chapter'.split(
    ' ',
  ),
)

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

/** The forms that may stand for null, and those that have a fraction. */
export const NULL_FORMS = Form.Blank | Form.NullWord | Form.NoNumber
const FRACTION_FORMS = Form.Decimal | TIMESTAMP_FORMS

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
    hasOffsetOrSpace: false,
    isLoose: false,
    isRespelled: false,
    texts: undefined,
  }
}

/** Adds the value that a reader has just read, and whose form it gave. */
export function addForm(stats: ValueStats, form: Form, reader: ValueReader): void {
  stats.forms |= form
  if (form & (Form.Text | NULL_FORMS)) return
  stats.isLoose ||= reader.isLoose
  stats.isRespelled ||= reader.isRespelled
  const { whole, scale, padding } = reader
  if (form & TIMESTAMP_FORMS) {
    stats.exceedsMicroseconds ||= reader.exceedsMicroseconds
    stats.hasOffsetOrSpace ||= reader.hasOffsetOrSpace
  } else if (form & (Form.Integer | Form.Decimal)) {
    if (whole > stats.whole) stats.whole = whole
    stats.exceedsDouble ||= reader.exceedsDouble
    if (padding === scale && !reader.isZero) stats[form === Form.Integer ? 'hasBareInteger' : 'hasZeroFraction'] = true
  }
  if ((form & FRACTION_FORMS) === 0) return
  if (scale > stats.scale) stats.scale = scale
  if (scale < stats.minScale) stats.minScale = scale
  if (padding > 0 && scale > stats.paddedScale) stats.paddedScale = scale
}

/** Whether no further value can change the type, or what is said of it. */
export function isSettled({ texts }: ValueStats): boolean {
  return texts !== undefined && texts.count > MOST_TEXTS
}

function withText({ count, words }: SeenTexts, text: string): SeenTexts {
  if (words.includes(text) || COMMA_NUMBER.test(text)) return { count: count + 1, words }
  return words.length < MOST_WORDS && !/[\d,]/.test(text) ? { count: count + 1, words: [...words, text] } : ANY_TEXTS
}

/** Adds a value, and gives its form. */
export function addValue(stats: ValueStats, reader: ValueReader, bytes: Buffer, start: number, end: number): Form {
  const form = reader.read(bytes, start, end)
  addForm(stats, form, reader)
  if (form !== Form.Text || isSettled(stats)) return form
  const { texts = { count: 0, words: [] } } = stats
  stats.texts = end - start > LONGEST_WORD ? ANY_TEXTS : withText(texts, trimSpace(bytes.toString('utf8', start, end)))
  return form
}

/** The option that would make numbers of a column of text, if there is one. */
export function optionForNumbers(stats: ValueStats): { decimalComma: true } | { nullValues: string[] } | undefined {
  const { count = Infinity, words = [] } = stats.texts ?? {}
  const others = filledForms(stats) & ~Form.Text
  if (count === Infinity) return undefined
  if (words.length === 0) return (others & ~Form.Integer) === 0 ? { decimalComma: true } : undefined
  return others !== 0 && (others & ~NUMBER_FORMS) === 0 ? { nullValues: [...words] } : undefined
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
    hasOffsetOrSpace: left.hasOffsetOrSpace || right.hasOffsetOrSpace,
    isLoose: left.isLoose || right.isLoose,
    isRespelled: left.isRespelled || right.isRespelled,
    texts: left.texts && right.texts ? ANY_TEXTS : (left.texts ?? right.texts),
  }
}

/** The forms of the values that are neither blank nor a word for null. */
export function filledForms({ forms }: ValueStats): number {
  return forms & ~NULL_FORMS
}

/** A decimal type that has room for the numbers, as far as any has. */
export function decimalType({ whole, scale }: ValueStats): TypeSpec {
  const precision = whole + scale <= INT64_PRECISION ? INT64_PRECISION : MAX_PRECISION
  return { type: 'decimal', precision, scale: Math.min(scale, Math.max(MAX_PRECISION - whole, 0)) }
}

/** Whether no number is written in two ways, as with 1.1 and 1.10, which may mean different things. */
export function hasOneSpelling(stats: ValueStats): boolean {
  return stats.paddedScale <= stats.minScale && !(stats.hasBareInteger && stats.hasZeroFraction)
}

/** Whether a name, or the end of a path, says that its values are labels and not amounts. */
export function isLabel(name: string): boolean {
  const words = snakeCase(name).split('_')
  return LABELS.has(words.findLast((word) => word !== 'value' && word !== 'text') ?? '')
}

function inferNumber(stats: ValueStats, name: string, storage: Storage, isLoose: boolean): ColumnType {
  const { exceedsDouble } = stats
  const forms = filledForms(stats)
  if (forms === Form.Integer) return exceedsDouble && !storage.hasInt64 ? TEXT : { type: 'integer' }
  if (isLoose ? isLabel(name) : !hasOneSpelling(stats)) return TEXT
  const hasRoom = (forms & Form.Double) === 0 && stats.whole + stats.scale <= MAX_PRECISION
  if (!hasRoom && isLoose && !exceedsDouble) return { type: 'double' }
  return !hasRoom || (exceedsDouble && storage.decimals === 'double') ? TEXT : decimalType(stats)
}

/** The narrowest type that keeps what every value says. `name` is the column's, or the end of its path. */
export function inferType(
  stats: ValueStats,
  name: string,
  storage: Storage,
  { inference }: InferenceOptions,
): ColumnType {
  const isLoose = inference !== 'exact'
  const forms = filledForms(stats)
  if (forms === 0 || (!isLoose && (stats.isLoose || stats.forms & (Form.Blank | Form.NoNumber)))) return TEXT
  if ((forms & ~NUMBER_FORMS) === 0) return inferNumber(stats, name, storage, isLoose)
  if (stats.forms & Form.NoNumber) return TEXT
  return { type: (Object.keys(FORM_OF) as ValueType[]).find((type) => FORM_OF[type] === forms) ?? 'text' }
}

/** Whether a type is one of numbers. */
export function isNumeric(type: ValueType): boolean {
  return (FORM_OF[type] & NUMBER_FORMS) !== 0
}
