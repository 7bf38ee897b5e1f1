import { Byte } from '../text/ascii.js'
import { endOfTrimmed, startOfTrimmed, trimSpace } from '../text/characters.js'
import { delocalize, fitsNumber, readAs } from '../text/typed.js'
import type { ValueOptions } from './types.js'
import { Form } from './form-bits.js'
import { excessTimeDigits, FormReader, NUMBER_FORMS, TIMESTAMP_FORMS } from './value-form.js'

/** No number or boolean is longer than this, however it is padded. */
const LONGEST_RESPELLED = 80
const BOOLEAN = /^(?:true|false)$/i
/** A number that is no code: it has no leading zero, and a plus sign only if it has a fraction. */
const NUMBER = /^(?:-|\+(?=\d*\.))?(?:(?:0|[1-9]\d*)(?:\.\d+)?|\.\d+)([eE][-+]?\d{1,3})?$/
const NO_NUMBER = new Set(['N/A', 'NA', 'NULL', 'NaN', 'None', '-', '--', 'n/a', 'null'])
/** A time without seconds, the end of a day, a zone without a colon, or a date with a zone. */
const OTHER_TIME = /^(\d{4}-\d\d-\d\d)(?:([T ])(\d\d:\d\d)(:\d\d(?:\.\d+)?)?)?(Z|[+-]\d\d:?\d\d)?$/
/** `yyyyMMddHHmmss.fff`, which only looks like a number. */
const COMPACT_TIME = /^(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d[0-2]\d[0-5]\d[0-5]\d\./
const COMPACT_TIME_DIGITS = 14
/** Groups of digits with only spaces between them are more likely a telephone number. */
const COMMA_NUMBER = /^-?\d[\d.]*$|^-?[^,]*,\d/

/** Finds the form of a value and its usual spelling. The details are those of the last value. */
export class ValueReader extends FormReader {
  /** The usual spelling, which lasts until the next value is read. */
  bytes: Buffer = Buffer.alloc(0)
  start = 0
  end = 0
  /** Whether only loose inference gives the value its form, and whether it was written otherwise than `bytes` has it. */
  isLoose = false
  isRespelled = false
  /** Whether it is a time with digits past its microseconds. */
  exceedsMicroseconds = false
  private readonly nullWords: Buffer[]
  private readonly decimalComma: boolean

  constructor({ nullValues = [], decimalComma = false }: ValueOptions = {}) {
    super()
    this.nullWords = nullValues.map((word) => Buffer.from(trimSpace(word)))
    this.decimalComma = decimalComma
  }

  read(bytes: Buffer, from: number, to: number): Form {
    const start = startOfTrimmed(bytes, from, to)
    const end = endOfTrimmed(bytes, start, to)
    if (start === end) return Form.Blank
    if (this.nullWords.length > 0 && this.isNullWord(bytes, start, end)) return Form.NullWord
    this.bytes = bytes
    this.start = start
    this.end = end
    this.isLoose = this.isRespelled = end - start < to - from
    let form = this.formOf(bytes, start, end)
    if (form === Form.Text || (form === Form.Decimal && this.decimalComma)) {
      form = end - start > LONGEST_RESPELLED ? Form.Text : this.readOtherSpelling(bytes.toString('utf8', start, end))
    } else if (form === Form.Decimal && this.whole === COMPACT_TIME_DIGITS) {
      if (COMPACT_TIME.test(bytes.toString('latin1', start, end))) return Form.Text
    }
    if (form & TIMESTAMP_FORMS) {
      this.exceedsMicroseconds = excessTimeDigits(this.bytes, this.start, this.end) !== undefined
      this.isLoose ||= this.exceedsMicroseconds
    }
    return form
  }

  /** The usual spelling of the last value. */
  get text(): string {
    return this.bytes.toString('latin1', this.start, this.end)
  }

  readText(text: string): Form {
    const bytes = Buffer.from(text)
    return this.read(bytes, 0, bytes.length)
  }

  private isNullWord(bytes: Buffer, start: number, end: number): boolean {
    return this.nullWords.some((word) => word.length === end - start && word.compare(bytes, start, end) === 0)
  }

  private readOtherSpelling(text: string): Form {
    if (NO_NUMBER.has(text)) return Form.NoNumber
    if (OTHER_TIME.test(text)) return this.readOtherTime(text)
    if (BOOLEAN.test(text)) {
      this.isLoose = true
      return this.respell(text.toLowerCase())
    }
    if (!this.decimalComma) return this.readLooseNumber(text)
    const number = COMMA_NUMBER.test(text) ? delocalize(text, { decimalComma: true }) : ''
    const form = this.respell(number)
    return form & NUMBER_FORMS ? form : this.readLooseNumber(number)
  }

  private readOtherTime(text: string): Form {
    const [, day, separator, clock, seconds = ':00', zone = ''] = OTHER_TIME.exec(text) as (string | undefined)[]
    const offset = zone.replace(/(?<=^.\d\d)(?=\d)/, ':')
    this.isLoose = true
    if (clock === undefined)
      return this.respell(`${day}T00:00:00${offset}`) === Form.Text ? Form.Text : this.respell(`${day}`)
    const isEndOfDay = clock === '24:00' && !/[1-9]/.test(seconds) && this.respell(`${day}`) === Form.Date
    if (!isEndOfDay) return this.respell(`${day}${separator}${clock}${seconds}${offset}`)
    return this.respell(readAs('date', `${day}T24:00`).toISOString().replace('.000Z', offset))
  }

  private readLooseNumber(text: string): Form {
    const [isNumber, exponent] = NUMBER.exec(text) ?? []
    // An exponent with neither a point nor a sign, as in 360E2, is more likely a code.
    if (!isNumber || (exponent && !/[-+.]/.test(text))) return Form.Text
    this.isLoose = true
    const digits = readAs('decimal', text)
    let form = this.respell(digits)
    if (form === Form.Text && digits.includes('.')) form = this.respell(digits.replace(/\.?0*$/, ''))
    if (form !== Form.Text) return exponent || text.includes('.') ? Form.Decimal : form
    if (!exponent || !fitsNumber(text)) return Form.Text
    this.respell(String(Number(text)))
    this.exceedsDouble = false
    return Form.Double
  }

  /** Makes a text of ASCII the usual spelling, and gives its form. */
  respell(text: string): Form {
    this.isRespelled = true
    this.bytes = Buffer.from(text, 'latin1')
    this.start = 0
    this.end = text.length
    return this.formOf(this.bytes, 0, this.end)
  }

  /** Cuts the last time to its microseconds. */
  cutToMicroseconds(): void {
    const { bytes, start, end } = this
    const [first, last] = excessTimeDigits(bytes, start, end) as [number, number]
    this.bytes = Buffer.from(bytes.subarray(start, end)).fill(Byte.Zero, first - start, last - start)
    this.isRespelled = true
    this.start = 0
    this.end = end - start
  }
}
