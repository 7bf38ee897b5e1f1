import { HINTS } from '../../core/codes.js'
import { problemAt, XmlError, type ErrorLocation } from '../../core/errors.js'
import { getOwn, keysOf } from '../../core/objects.js'
import type { Reporter } from '../../core/reporter.js'
import type { ColumnSet } from '../../records/columns.js'
import type { AnyRecord } from '../../records/record.js'
import { toText } from '../../records/values.js'
import type { InvalidCharAction } from '../../repair/rules/repair-context.js'
import { encodeCharacter } from '../../text/names.js'
import { printable, truncate, withCommas } from '../../text/printable.js'
import { EXCEL_LIMITS, mayBeFormula, type Cell, type CsvDialect } from './csv-dialect.js'

/** Gives the place of the record that is being written. It is asked only if there is something to report. */
export type Locate = () => ErrorLocation

/** Guards a cell that a spreadsheet would run, and reports that. */
export function guardFormula(cell: string, column: string, reporter: Reporter, where: ErrorLocation): string {
  const message = `A cell of ${truncate(column)} got a leading ' so that a spreadsheet will not run it. ${HINTS.FORMULA_ESCAPED}`
  reporter.report(problemAt('FORMULA_ESCAPED', message, { ...where, excerpt: printable(truncate(cell)) }))
  return `'${cell}`
}

/** Turns records into rows of cells. Unless the columns are fixed, a new key adds a column. */
export class CellMaker {
  /** Called for a key outside fixed columns, which is otherwise left out. */
  onOtherKey: ((key: string) => void) | undefined
  private readonly seen = new Set<string>()
  private hasSeenAll = false

  constructor(
    readonly columns: ColumnSet,
    readonly isFixed: boolean,
    readonly dialect: CsvDialect,
    private readonly reporter: Reporter,
  ) {}

  /** The fixed columns that no record has had. */
  get missing(): string[] {
    return this.hasSeenAll ? [] : this.columns.names.filter((name) => !this.seen.has(name))
  }

  /** Reports a file with so many records that Excel would cut it. */
  checkSheetSize(records: number): void {
    const sizes = { rows: records + Number(this.dialect.hasHeader), columns: this.columns.names.length }
    for (const what of this.dialect.isForExcel ? (['rows', 'columns'] as const) : []) {
      const message = `The output has ${withCommas(sizes[what])} ${what}, and Excel opens only the first ${withCommas(EXCEL_LIMITS[what])}`
      if (sizes[what] > EXCEL_LIMITS[what])
        this.reporter.report(problemAt('EXCEL_LIMIT', `${message}. ${HINTS.EXCEL_LIMIT}`))
    }
  }

  /** A record that has exactly the columns, in order, and only harmless strings takes one pass and no lookup. */
  cells(record: AnyRecord, locate: Locate): Cell[] {
    const { names } = this.columns
    const values = new Array<unknown>(names.length)
    let index = 0
    let isPlain = !this.dialect.isForExcel
    for (const key in record) {
      if (key !== names[index]) return this.toCells(this.byName(record), locate)
      const value = (values[index++] = record[key])
      isPlain &&= typeof value === 'string' ? !mayBeFormula(value) : value === null
    }
    if (index < names.length) return this.toCells(this.byName(record), locate)
    this.hasSeenAll = true
    return isPlain ? (values as Cell[]) : this.toCells(values, locate)
  }

  /** The cells for a value of each column. It reuses the list. */
  toCells(values: unknown[], locate: Locate): Cell[] {
    for (let index = 0; index < values.length; index++) {
      const cell = (values[index] = toText(values[index]))
      if (cell === null) continue
      const column = this.columns.names[index]
      if (this.dialect.needsGuard(cell)) values[index] = guardFormula(cell, column, this.reporter, locate())
      if (this.dialect.isForExcel && cell.length > EXCEL_LIMITS.characters) {
        const message = `A cell of ${truncate(column)} is longer than the ${withCommas(EXCEL_LIMITS.characters)} characters that Excel holds`
        this.reporter.report(problemAt('EXCEL_LIMIT', message, locate()))
      }
    }
    return values as Cell[]
  }

  private byName(record: AnyRecord): unknown[] {
    for (const key of keysOf(record)) {
      if (!this.isFixed) this.columns.add(key)
      else if (this.columns.find(key) >= 0) this.seen.add(key)
      else this.onOtherKey?.(key)
    }
    return this.columns.names.map((name) => getOwn(record, name))
  }
}

/** JSON can hold NUL, which XML cannot. PostgreSQL refuses it, and SQLite cuts the value there. */
export function withoutNul(
  cells: Cell[],
  action: InvalidCharAction = 'remove',
  reporter: Reporter,
  locate: Locate,
): Cell[] {
  cells.forEach((cell, index) => {
    if (!cell?.includes('\0')) return
    const message = 'A value has the character U+0000, which CSV cannot hold'
    if (action === 'error') throw new XmlError('INVALID_CHAR', message, locate())
    reporter.report(
      problemAt('INVALID_CHAR', `${message}; it was ${action === 'remove' ? 'removed' : 'replaced'}`, locate()),
    )
    cells[index] = cell.replaceAll('\0', { remove: '', replace: '\ufffd', encode: encodeCharacter(0) }[action])
  })
  return cells
}
