import type { Options } from 'csv-stringify/sync'
import { UsageError } from '../../core/errors.js'
import { literalPattern } from '../../text/byte-strings.js'
import dependencies from '../../text/dependencies.cjs'
import { LOCAL_NAME } from '../../text/names.js'
import { isDecimal } from '../../text/typed.js'
import { codeAt, encodePlainCsv, lengthOf } from './plain-csv.js'

/** How CSV is written. */
export interface CsvOptions {
  /** Whether the first row names the columns. Default: true. */
  header?: boolean
  /** Default: a comma. */
  delimiter?: string
  /** Default: `'lf'`. */
  lineEnding?: 'lf' | 'crlf'
  /** Quotes the cells that need it (the default), also empty strings so that they differ from null, or every string. */
  quote?: 'needed' | 'empty' | 'all'
  /** Whether to begin with a byte-order mark. */
  bom?: boolean
  /** The text for null and for an absent value. A string that equals it is quoted. Default: nothing. */
  nullText?: string
  /** Whether a cell that a spreadsheet would run gets a leading `'`. Default: true. */
  escapeFormulas?: boolean
  /** Sets `bom`, `lineEnding: 'crlf'` and `escapeFormulas`. */
  excel?: boolean
  /** Where rows wait until the header is complete. Default: the system's temporary folder. */
  tempDir?: string
}

/** A cell's text, or null. */
export type Cell = string | null

const SUSPECT_STARTS = new Uint8Array(128)
for (const start of '=+-@\t\r') SUSPECT_STARTS[start.charCodeAt(0)] = 1
/** What Excel holds. */
export const EXCEL_LIMITS = { characters: 32_767, rows: 1_048_576, columns: 16_384 }
/** Where Excel's list separator is not the delimiter, this would start a cell with a formula. */
const INNER_FORMULA = /[;,\t][\s"]*[=+@\uff1d\uff0b\uff0d\uff20-]/
const plainPath = (): RegExp => new RegExp(`^@${LOCAL_NAME}(?::${LOCAL_NAME})?$`, 'u')

/** Whether a cell starts as a formula does. */
export function mayBeFormula(cell: string): boolean {
  const first = lengthOf(cell) === 0 ? 0 : codeAt(cell, 0)
  return first < 0x80 ? SUSPECT_STARTS[first] !== 0 : '＝＋－＠'.includes(cell[0])
}

/** A formula that starts with a sign or `@` needs one of these characters to call a function or another program. */
const CALL = /^\s*(?:[=\uff1d]|[+@\uff0b\uff0d\uff20-][^]*[(|!\uff08\uff5c\uff01])/
const PHONE_NUMBER = /^\+\d[\d ()./-]*$/

/** Whether a spreadsheet would run a cell. */
function isFormula(cell: string): boolean {
  return mayBeFormula(cell) && CALL.test(cell) && !PHONE_NUMBER.test(cell)
}

/** Whether Excel would run a cell, or take its words for names and show an error. It passes over line feeds before them. */
function isExcelFormula(given: string): boolean {
  const cell = given[0] === '\n' ? given.trimStart() : given
  return isFormula(cell) || (mayBeFormula(cell) && /\p{L}/u.test(cell) && !isDecimal(cell.trim()))
}

/** The resolved options of a CSV output, and the writing of its rows. */
export class CsvDialect {
  readonly hasHeader: boolean
  readonly delimiter: string
  readonly lineEnd: string
  readonly quote: 'needed' | 'empty' | 'all'
  readonly bom: string
  readonly nullText: string
  readonly guards: boolean
  readonly isForExcel: boolean
  private readonly isPlain: boolean
  private readonly settings: Options

  constructor(options: CsvOptions) {
    const { excel = false, delimiter = ',', nullText = '', quote = 'needed' } = options
    if ([...delimiter].some((character) => nullText.includes(character)))
      throw new UsageError('nullText cannot contain the delimiter')
    this.hasHeader = options.header ?? true
    this.delimiter = delimiter
    this.lineEnd = (options.lineEnding ?? (excel ? 'crlf' : 'lf')) === 'crlf' ? '\r\n' : '\n'
    this.quote = quote
    this.isForExcel = excel
    this.bom = (options.bom ?? excel) ? '\ufeff' : ''
    this.nullText = nullText
    this.guards = options.escapeFormulas ?? true
    const whole = [...(quote === 'empty' ? ['^$'] : []), ...(nullText === '' ? [] : [`^${literalPattern(nullText)}$`])]
    const patterns = [...whole.map((source) => new RegExp(source)), ...(excel ? [INNER_FORMULA] : [])]
    this.isPlain = !excel && quote !== 'all' && nullText === '' && /^[\t -~]$/.test(delimiter)
    this.settings = {
      delimiter,
      record_delimiter: this.lineEnd,
      quote_record_delimiter: true,
      quoted_string: quote === 'all',
      quoted_match: patterns.length > 0 ? patterns : undefined,
      cast: nullText === '' ? undefined : { null: () => ({ value: nullText, quoted_match: undefined }) },
    } as Options
  }

  /** Whether a cell gets the formula guard. */
  needsGuard(cell: string): boolean {
    return this.guards && (this.isForExcel ? isExcelFormula(cell) : isFormula(cell))
  }

  /** The same for a header. An attribute's name starts with `@`, but can call nothing. */
  headerNeedsGuard(name: string): boolean {
    return !/^@[\w:.-]+$/.test(name) && this.needsGuard(name) && !plainPath().test(name)
  }

  /**
   * What to write for a row whose only cell would be written as this, if not that. Many readers skip an empty line, unless
   * it is their way to tell null from an empty text; and at `\.` PostgreSQL stops reading.
   */
  loneCell(written: string): string | undefined {
    return written === '\\.' || (written === '' && this.quote === 'needed') ? `"${written}"` : undefined
  }

  /** A row of one cell comes out as any other, and its caller applies `loneCell`. */
  encode(rows: Cell[][]): Buffer {
    if (this.isPlain) return encodePlainCsv(rows, this)
    return Buffer.from(dependencies.csvStringify().stringify(rows, this.settings))
  }
}
