import { Byte } from '../text/ascii.js'
import { endOfTrimmed, startOfTrimmed, trimSpace } from '../text/characters.js'
import { delocalize, fitsNumber, readAs } from '../text/typed.js'
import type { ValueOptions } from './types.js'
import { Form } from './form-bits.js'
import { excessTimeDigits, FormReader, NUMBER_FORMS, TIMESTAMP_FORMS } from './value-form.js'

/** No number or boolean is longer than this, however it is padded. */
const LONGEST_RESPELLED = 80
const BOOLEAN = /^(?:true|false)$/i
/** A number that is no code: it has neither a leading zero nor a plus sign. */
const NUMBER = /^-?(?:(?:0|[1-9]\d*)(?:\.\d+)?|\.\d+)([eE][-+]?\d{1,3})?$/
/** Groups of digits with only spaces between them are more likely a telephone number. */
const COMMA_NUMBER = /^-?\d[\d.]*$|^-?[^,]*,\d/

/** Finds the form of a value and its usual spelling. The details are those of the last value. */
export class ValueReader extends FormReader {
  /** The usual spelling, which lasts until the next value is read. */
  bytes: Buffer = Buffer.alloc(0)
  start = 0
  end = 0
  /** Whether only loose inference gives the value its form. */
  isLoose = false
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
    this.isLoose = end - start < to - from
    const form = this.formOf(bytes, start, end)
    if (form & TIMESTAMP_FORMS) {
      this.exceedsMicroseconds = excessTimeDigits(bytes, start, end) !== undefined
      this.isLoose ||= this.exceedsMicroseconds
    }
    const hasOtherReading = form === Form.Text || (form === Form.Decimal && this.decimalComma)
    if (!hasOtherReading) return form
    return end - start > LONGEST_RESPELLED ? Form.Text : this.readOtherSpelling(bytes.toString('utf8', start, end))
  }

  readText(text: string): Form {
    const bytes = Buffer.from(text)
    return this.read(bytes, 0, bytes.length)
  }

  private isNullWord(bytes: Buffer, start: number, end: number): boolean {
    return this.nullWords.some((word) => word.length === end - start && word.compare(bytes, start, end) === 0)
  }

  private readOtherSpelling(text: string): Form {
    if (BOOLEAN.test(text)) {
      this.isLoose = true
      return this.respell(text.toLowerCase())
    }
    if (!this.decimalComma) return this.readLooseNumber(text)
    const number = COMMA_NUMBER.test(text) ? delocalize(text, { decimalComma: true }) : ''
    const form = this.respell(number)
    return form & NUMBER_FORMS ? form : this.readLooseNumber(number)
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
    this.start = 0
    this.end = end - start
  }
}
