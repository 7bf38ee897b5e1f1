import { HINTS } from '../../core/codes.js'
import { problemAt, XmlError, type ErrorLocation } from '../../core/errors.js'
import { hasOwnOrder, keysOf } from '../../core/objects.js'
import type { Reporter } from '../../core/reporter.js'
import type { ColumnSet } from '../../records/columns.js'
import type { RowFormat } from '../../records/kernel/kernel-rows.js'
import type { AnyRecord } from '../../records/record.js'
import { toText } from '../../core/values.js'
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
  private readonly emptyRow: null[] = []
  /** The keys of the latest records in order, and the column of each. */
  private readonly recentKeys: string[] = []
  private readonly recentColumns: number[] = []

  constructor(
    readonly columns: ColumnSet,
    readonly isFixed: boolean,
    readonly dialect: CsvDialect,
    private readonly reporter: Reporter,
  ) {}

  /** The fixed columns that no record has had. */
  get missing(): string[] {
    return this.columns.names.filter((name) => !this.seen.has(name))
  }

  /** The format in which the kernel writes such rows. Undefined if it cannot. */
  kernelFormat(): RowFormat | undefined {
    const { dialect, columns } = this
    if (!/^[\t -~]$/.test(dialect.delimiter)) return undefined
    return { kind: 'csv', dialect, columns: columns.names, findColumn: (key) => columns.find(key) }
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

  /** A record with the keys of the one before it, and only harmless strings, takes one pass and no lookup. */
  cells(record: AnyRecord, locate: Locate): Cell[] {
    const { recentKeys, recentColumns } = this
    if (hasOwnOrder(record)) for (const key of keysOf(record)) this.columnOf(key)
    const values: unknown[] = this.nulls.slice()
    let index = 0
    let isPlain = !this.dialect.isForExcel
    for (const key in record) {
      if (key !== recentKeys[index]) {
        if (!Object.hasOwn(record, key)) continue
        recentColumns[index] = this.columnOf(key)
        recentKeys[index] = key
        while (values.length < this.nulls.length) values.push(null)
      }
      const column = recentColumns[index++]
      if (column < 0) continue
      const value = (values[column] = record[key])
      isPlain &&= typeof value === 'string' ? !mayBeFormula(value) : value === null
    }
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

  /** The column for a key, or -1 if it is left out. */
  private columnOf(key: string): number {
    const column = this.isFixed ? this.columns.find(key) : this.columns.add(key)
    if (column < 0) this.onOtherKey?.(key)
    else if (this.isFixed) this.seen.add(key)
    return column
  }

  /** A row without values. Others may add columns too. */
  private get nulls(): null[] {
    while (this.emptyRow.length < this.columns.names.length) this.emptyRow.push(null)
    return this.emptyRow
  }
}

/** JSON can hold NUL, which XML cannot. PostgreSQL refuses it, and SQLite cuts the value there. */
export function withoutNul(
  cells: Cell[],
  action: InvalidCharAction = 'remove',
  reporter: Reporter,
  locate: Locate,
): Cell[] {
  for (let index = 0; index < cells.length; index++) {
    const cell = cells[index]
    if (!cell?.includes('\0')) continue
    const message = 'A value has the character U+0000, which CSV cannot hold'
    if (action === 'error') throw new XmlError('INVALID_CHAR', message, locate())
    reporter.report(
      problemAt('INVALID_CHAR', `${message}; it was ${action === 'remove' ? 'removed' : 'replaced'}`, locate()),
    )
    cells[index] = cell.replaceAll('\0', { remove: '', replace: '\ufffd', encode: encodeCharacter(0) }[action])
  }
  return cells
}
