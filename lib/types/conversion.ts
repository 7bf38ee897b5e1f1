// The one converter: from the text of a value to the cell of a column whose type is decided.
import { XmlError } from '../core/errors.js'
import { trimSpace } from '../text/characters.js'
import { patternOf, readDatePattern } from '../text/date-patterns.js'
import { truncate } from '../text/printable.js'
import { fitsNumber, isDecimal, readAs, readFiniteNumber, readInteger } from '../text/typed.js'
import { ValueParseError } from '../text/value-parse-error.js'
import type { ColumnType, Storage, ValueOptions } from './types.js'
import { Form } from './form-bits.js'
import { MAX_PRECISION, NUMBER_FORMS, TIMESTAMP_FORMS } from './value-form.js'
import { ValueReader } from './value-reader.js'
import { addDigits, addValue, FORM_OF, isNumeric, type ValueStats } from './value-stats.js'

/** How well a value fits a column. */
export const enum Fit {
  Exact,
  /** It stands for null. */
  Null,
  /** A type mismatch. */
  None,
}

/** The most hours by which a zone is ahead of UTC. */
const LARGEST_OFFSET = 14

/** The error for a value that a type or a user's function refused. */
export function badValue(column: string, value: string, cause: unknown): XmlError {
  const reason = cause instanceof Error ? cause.message : String(cause)
  const why = cause instanceof ValueParseError ? reason : `was refused: ${reason}`
  return Object.assign(new XmlError('BAD_VALUE', `In the column ${truncate(column)}, "${truncate(value)}" ${why}`), {
    cause,
  })
}

/** Whether a type was declared by an XSD. A value that breaks such a type changes it, where one that breaks `types` is refused. */
export function isFromXsd({ declared }: ColumnType): boolean {
  return declared?.startsWith('xs:') ?? false
}

/** Converts values to cells. After a fit that is exact, `cell` has the cell's text. */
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
    this.isLoose = options.inference !== 'exact'
  }

  /** Adds a value to the statistics of its column. Returns whether it fits the type that is declared for that, if any is. */
  tally(stats: ValueStats, declared: ColumnType | undefined, bytes: Buffer, start: number, end: number): boolean {
    const form = addValue(stats, this.cell, bytes, start, end)
    if (declared === undefined || declared.type === 'text') return true
    // The values decide whether such a column has a zone.
    if (declared.type === 'timestamptz' && this.staysLocal(declared) && form & TIMESTAMP_FORMS) return true
    const fit = this.fit(declared, form, bytes, start, end)
    if (fit !== Fit.Exact) return fit === Fit.Null
    stats.isRespelled ||= this.cell.isRespelled
    if (declared.type === 'decimal') addDigits(stats, this.cell.text)
    if (declared.type === 'timestamptz') stats.scale = Math.max(stats.scale, this.cell.scale - this.cell.padding)
    return true
  }

  /** The column must not be of text. */
  convert(column: ColumnType, bytes: Buffer, start: number, end: number): Fit {
    return this.fit(column, this.cell.read(bytes, start, end), bytes, start, end)
  }

  /** The same for a value that `cell` has just read. */
  private fit(column: ColumnType, form: Form, bytes: Buffer, start: number, end: number): Fit {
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
    if (form === Form.NoNumber) return isLoose && isNumeric(column.type) ? Fit.Null : Fit.None
    if (form === Form.Text || (cell.isLoose && !isLoose) || !this.hasRoom(column, form)) return Fit.None
    if (this.exceedsStorage(form)) cell.cutToMicroseconds()
    return Fit.Exact
  }

  private exceedsStorage(form: Form): boolean {
    return (form & TIMESTAMP_FORMS) !== 0 && this.cell.exceedsMicroseconds && this.storage.times === 'microseconds'
  }

  /** Whether a column can hold the value that was just read. */
  private hasRoom(column: ColumnType, form: Form): boolean {
    const { cell } = this
    if (column.type === 'double') return (form & NUMBER_FORMS) !== 0 && !cell.exceedsDouble
    if (column.type !== 'decimal') return form === FORM_OF[column.type]
    if (form !== Form.Integer && form !== Form.Decimal) return false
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
    const form = this.cell.readText(text)
    this.cell.isRespelled = true
    if (pattern === undefined && form === FORM_OF[type]) return this.expect(column, this.cell.text)
    // A `date` whose values were all days, or all without a zone, has that narrower type. It must not cut a later value.
    if ((type !== 'date' && this.staysLocal(column)) || (declared === 'date' && type !== 'timestamptz'))
      throw tooPrecise(column)
    if (type === 'date') return this.expect(column, readAs('day', text))
    if (type === 'timestamp') return this.expect(column, readAs('date', text).toISOString().slice(0, -1))
    return this.expect(column, withinCalendar(readAs('date', text, this.options)))
  }

  /** A time by an XSD gains a zone only from `timeZone`. */
  private staysLocal(column: ColumnType): boolean {
    return isFromXsd(column) && this.options.timeZone === undefined
  }

  /** Makes a text the cell, if it is the usual spelling of a value that the column can hold. */
  private expect(column: ColumnType, text: string): Fit {
    const { cell } = this
    const form = cell.readText(text)
    if (form !== FORM_OF[column.type] || (this.exceedsStorage(form) && !isFromXsd(column))) throw tooPrecise(column)
    if (this.exceedsStorage(form)) cell.cutToMicroseconds()
    cell.isRespelled = true
    return Fit.Exact
  }
}

/** A moment in UTC, or with an offset if in UTC it lies just outside the years 1 to 9999. */
function withinCalendar(moment: Date): string {
  const year = moment.getUTCFullYear()
  if (year !== 0 && year !== 10_000) return moment.toISOString()
  const hours = year === 0 ? LARGEST_OFFSET : -LARGEST_OFFSET
  const local = new Date(moment.getTime() + hours * 3_600_000).toISOString().split('.')[0]
  return `${local}.${moment
    .toISOString()
    .split('.')[1]
    .replace('Z', `${hours > 0 ? '+' : ''}${hours}:00`)}`
}

function tooPrecise({ type }: ColumnType): ValueParseError {
  return new ValueParseError(`is too large or too precise for the output's type ${type}`)
}
