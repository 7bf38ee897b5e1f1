import { HINTS } from '../../core/codes.js'
import { problemAt, type ErrorLocation } from '../../core/errors.js'
import { getOwn, keysOf } from '../../core/objects.js'
import type { Reporter } from '../../core/reporter.js'
import type { ColumnSet } from '../../records/columns.js'
import type { AnyRecord } from '../../records/record.js'
import { toText } from '../../records/values.js'
import { printable, truncate } from '../../text/printable.js'
import { isFormula, mayBeFormula, type Cell, type CsvDialect } from './csv-dialect.js'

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

  constructor(
    readonly columns: ColumnSet,
    readonly isFixed: boolean,
    readonly dialect: CsvDialect,
    private readonly reporter: Reporter,
  ) {}

  /** A record that has exactly the columns, in order, and only harmless strings takes one pass and no lookup. */
  cells(record: AnyRecord, locate: Locate): Cell[] {
    const { names } = this.columns
    const values = new Array<unknown>(names.length)
    let index = 0
    let isPlain = true
    for (const key in record) {
      if (key !== names[index]) return this.toCells(this.byName(record), locate)
      const value = (values[index++] = record[key])
      isPlain &&= typeof value === 'string' ? !mayBeFormula(value) : value === null
    }
    if (index < names.length) return this.toCells(this.byName(record), locate)
    return isPlain ? (values as Cell[]) : this.toCells(values, locate)
  }

  private toCells(values: unknown[], locate: Locate): Cell[] {
    for (let index = 0; index < values.length; index++) {
      const cell = (values[index] = toText(values[index]))
      if (cell !== null && this.dialect.guards && isFormula(cell))
        values[index] = guardFormula(cell, this.columns.names[index], this.reporter, locate())
    }
    return values as Cell[]
  }

  private byName(record: AnyRecord): unknown[] {
    for (const key of keysOf(record)) {
      if (!this.isFixed) this.columns.add(key)
      else if (this.columns.find(key) < 0) this.onOtherKey?.(key)
    }
    return this.columns.names.map((name) => getOwn(record, name))
  }
}
