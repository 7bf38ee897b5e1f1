// The one converter: from the text of a value to the cell of a column whose type is decided.
import { HINTS } from '../core/codes.js'
import { problemAt, XmlError, type Problem } from '../core/errors.js'
import { trimSpace } from '../text/characters.js'
import { patternOf, readDatePattern } from '../text/date-patterns.js'
import { truncate } from '../text/printable.js'
import { fitsNumber, isDecimal, readAs, readFiniteNumber, readInteger } from '../text/typed.js'
import { ValueParseError } from '../text/value-parse-error.js'
import type { ColumnType, Storage, ValueOptions } from './types.js'
import { Form } from './form-bits.js'
import { MAX_PRECISION, NUMBER_FORMS, TIMESTAMP_FORMS } from './value-form.js'
import { ValueReader } from './value-reader.js'
import { FORM_OF, isNumeric, type ValueStats } from './value-stats.js'

/** How well a value fits a column. */
export const enum Fit {
  Exact,
  /** It stands for null. */
  Null,
  /** The column holds its meaning but not all that it says, such as a decimal that is padded differently from the others. */
  Partial,
  /** A type mismatch. */
  None,
}

/** The error for a value that a type or a user's function refused. */
export function badValue(column: string, value: string, cause: unknown): XmlError {
  const reason = cause instanceof Error ? cause.message : String(cause)
  const why = cause instanceof ValueParseError ? reason : `was refused: ${reason}`
  return Object.assign(new XmlError('BAD_VALUE', `In the column ${truncate(column)}, "${truncate(value)}" ${why}`), {
    cause,
  })
}

/** Whether a type was declared by an XSD. A value that breaks such a type is kept, where one that breaks `types` is refused. */
export function isFromXsd({ declared }: ColumnType): boolean {
  return declared?.startsWith('xs:') ?? false
}

/** What has to be said of a column's times, if the target holds them as numbers and so cannot keep them as they were written. */
export function timeProblems(
  path: string,
  column: ColumnType,
  stats: ValueStats,
  storage: Storage,
  options: ValueOptions,
): Problem[] {
  if (storage.keepsTimeText || !column.type.startsWith('timestamp')) return []
  const isCut = stats.exceedsMicroseconds && !column.isCast && options.inference === 'loose'
  const lacksZone =
    isFromXsd(column) && options.timeZone === undefined && (stats.forms & (Form.Timestamp | Form.Date)) !== 0
  const cut = `Times in ${path} were cut to six decimals, which is all that the output holds. ${HINTS.TIME_TRUNCATED}`
  const assumed = `Times in ${path} have no zone, and were taken as UTC. ${HINTS.ZONE_ASSUMED}`
  return [
    ...(isCut ? [problemAt('TIME_TRUNCATED', cut)] : []),
    ...(lacksZone ? [problemAt('ZONE_ASSUMED', assumed)] : []),
  ]
}

/** Converts values to cells. After a fit that is exact or partial, `cell` has the cell's text. */
export class CellConverter {
  readonly cell: ValueReader
  /** After a mismatch with a type that is not inferred: the reason. */
  refusal: ValueParseError | undefined
  private readonly isLoose: boolean

  constructor(
    private readonly storage: Storage,
    private readonly options: ValueOptions,
  ) {
    this.cell = new ValueReader(options)
    this.isLoose = options.inference === 'loose'
  }

  /** Whether a value that fits a column is its cell as it stands. */
  keepsSpelling({ type, isCast }: ColumnType): boolean {
    const { decimalComma, nullValues } = this.options
    return type === 'text' || !(isCast || this.isLoose || decimalComma || nullValues)
  }

  /** The column must not be of text. */
  convert(column: ColumnType, bytes: Buffer, start: number, end: number): Fit {
    return this.fit(column, this.cell.read(bytes, start, end), bytes, start, end)
  }

  /** The same for a value that `cell` has just read. */
  fit(column: ColumnType, form: Form, bytes: Buffer, start: number, end: number): Fit {
    if (form === Form.NullWord) return Fit.Null
    if (form === Form.Blank) return column.isCast || this.isLoose ? Fit.Null : Fit.None
    if (!column.isCast) return this.fitInferred(column, form)
    const mayBeMisread = this.options.decimalComma === true && isFromXsd(column) && isNumeric(column.type)
    const isUsual = form !== Form.Text && !this.cell.isLoose && !mayBeMisread && this.hasRoom(column, form)
    if (isUsual && patternOf(column.declared) === undefined) return Fit.Exact
    try {
      return this.cast(column, trimSpace(bytes.toString('utf8', start, end)))
    } catch (error) {
      if (!(error instanceof ValueParseError)) throw error
      this.refusal = error
      return Fit.None
    }
  }

  private fitInferred(column: ColumnType, form: Form): Fit {
    const { cell, isLoose } = this
    if ((cell.isLoose && !isLoose) || !this.hasRoom(column, form)) return Fit.None
    if (form & TIMESTAMP_FORMS && cell.exceedsMicroseconds && !this.storage.keepsTimeText) cell.cutToMicroseconds()
    const { minScale } = column
    if (isLoose || form !== Form.Decimal || minScale === undefined) return Fit.Exact
    return cell.scale < minScale || (cell.padding > 0 && cell.scale > minScale) ? Fit.Partial : Fit.Exact
  }

  /** Whether a column can hold the value that was just read. */
  private hasRoom(column: ColumnType, form: Form): boolean {
    const { cell } = this
    if (column.type === 'double') return (form & NUMBER_FORMS) !== 0 && !cell.exceedsDouble
    if (column.type !== 'decimal') return form === FORM_OF[column.type]
    if (form > Form.Decimal) return false
    return this.storage.decimals === 'double'
      ? !cell.exceedsDouble
      : this.hasDigits(column, cell.whole, cell.scale - cell.padding)
  }

  /** A decimal whose scale is not decided yet may have any that a target allows. */
  private hasDigits({ precision = MAX_PRECISION, scale }: ColumnType, whole: number, fraction: number): boolean {
    if (this.storage.decimals === 'exact') return true
    return scale === undefined ? whole + fraction <= precision : whole <= precision - scale && fraction <= scale
  }

  private cast(column: ColumnType, text: string): Fit {
    const { type } = column
    const { storage } = this
    // XML Schema has a decimal point, whatever the rest of the document has.
    const options = isFromXsd(column) && isDecimal(text) ? {} : this.options
    if (type === 'double') {
      const number = storage.hasInfinity ? readAs('number', text, options) : readFiniteNumber(text, options)
      this.cell.respell(String(number))
      return Fit.Exact
    }
    if (type === 'decimal') return this.castDecimal(column, readAs('decimal', text, options))
    if (type === 'boolean') return this.expect(column, String(readAs('boolean', text)))
    if (type !== 'integer') return this.castTime(column, text)
    // A decimal without fraction digits is an integer's column, and may still end in zeros.
    return this.expect(
      column,
      readInteger(column.declared === 'xs:decimal' ? text.replace(/(?<=\d)\.0*$/, '') : text, options),
    )
  }

  private castDecimal(column: ColumnType, decimal: string): Fit {
    const [whole, fraction = ''] = decimal.replace(/^-?0?/, '').split('.')
    const significant = fraction.search(/0*$/)
    const hasRoom =
      this.storage.decimals === 'double' ? fitsNumber(decimal) : this.hasDigits(column, whole.length, significant)
    if (!hasRoom) throw tooPrecise(column)
    this.cell.respell(decimal)
    return Fit.Exact
  }

  private castTime(column: ColumnType, written: string): Fit {
    const { type, declared } = column
    const pattern = patternOf(declared)
    const text = pattern === undefined ? written : readDatePattern(written, pattern)
    // A `date` whose values were all days, or all without a zone, has that narrower type. It must not cut a later value.
    const isNarrowed = declared === 'date' && type !== 'timestamptz'
    const isUsual = pattern === undefined && this.cell.readText(text) === FORM_OF[type]
    if (isUsual || isNarrowed) return this.expect(column, text)
    // Where a time is text, one without a zone need not be given any.
    const staysLocal = isFromXsd(column) && this.storage.keepsTimeText && this.options.timeZone === undefined
    if (staysLocal && type === 'timestamptz' && this.cell.readText(text) === Form.Timestamp) return Fit.Exact
    if (type === 'date') {
      const day = readAs('day', text)
      this.expect(column, day)
      return isFromXsd(column) ? Fit.Partial : Fit.Exact
    }
    const moment = readAs('date', text, type === 'timestamp' ? {} : this.options).toISOString()
    return this.expect(column, type === 'timestamp' ? moment.slice(0, -1) : moment)
  }

  /** Makes a text the cell, if it is the usual spelling of a value that the column can hold. */
  private expect(column: ColumnType, text: string): Fit {
    const { cell } = this
    const form = cell.readText(text)
    if (form !== FORM_OF[column.type]) throw tooPrecise(column)
    if ((form & TIMESTAMP_FORMS) === 0 || !cell.exceedsMicroseconds || this.storage.keepsTimeText) return Fit.Exact
    if (!isFromXsd(column)) throw tooPrecise(column)
    cell.cutToMicroseconds()
    return Fit.Partial
  }
}

function tooPrecise({ type }: ColumnType): ValueParseError {
  return new ValueParseError(`is too large or too precise for the output's type ${type}`)
}
