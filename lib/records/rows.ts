// Records as rows of CSV or JSON, gathered into blocks.
import { problemAt, type Whereabouts } from '../core/errors.js'
import { getOwn } from '../core/objects.js'
import type { Reporter } from '../core/reporter.js'
import { HINTS } from '../core/codes.js'
import { abridge, printable } from '../text/printable.js'
import type { ColumnSet } from './columns.js'
import { isFormula, mayBeFormula, type Cell, type CsvDialect } from './csv-dialect.js'
import { lengthOf } from './plain-csv.js'
import type { AnyRecord } from './record.js'
import { toText } from './values.js'

/** Whole rows of output. For CSV, `width` says how many of the columns they have. */
export interface Block {
  bytes: Buffer
  width: number
}

/** Gives the place of the record that is being written. It is asked only if there is something to report. */
export type Locate = () => Whereabouts

/** Guards a cell that a spreadsheet would run, and reports that. */
export function guardFormula(cell: string, column: string, reporter: Reporter, where: Whereabouts): string {
  const message = `A cell of ${abridge(column)} got a leading ' so that a spreadsheet will not run it. ${HINTS.FORMULA_ESCAPED}`
  reporter.report(problemAt('FORMULA_ESCAPED', message, { ...where, excerpt: printable(abridge(cell)) }))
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
    for (const key of Object.keys(record)) {
      if (!this.isFixed) this.columns.add(key)
      else if (this.columns.find(key) < 0) this.onOtherKey?.(key)
    }
    return this.columns.names.map((name) => getOwn(record, name))
  }
}

/** A stretch of output that is waiting: text, rows of cells, or a range of bytes that the kernel wrote. */
type Piece = { width: number } & ({ text: string } | { rows: Cell[][] } | { from: number; to: number })

/** The output of a run since it was last taken. */
export class RowBuffer {
  /** About how many bytes are waiting. */
  size = 0
  private pieces: Piece[] = []

  /** `quotesEmptyRows` is for fixed columns, where no later step will put an empty line right. */
  constructor(
    private readonly dialect?: CsvDialect,
    private readonly quotesEmptyRows = false,
  ) {}

  addText(text: string, width = 0): void {
    const last = this.pieces.at(-1)
    if (last && 'text' in last && last.width === width) last.text += text
    else this.pieces.push({ width, text })
    this.size += text.length
  }

  addCells(cells: Cell[]): void {
    const { dialect } = this
    const isEmpty = cells.length === 1 && (cells[0] ?? dialect?.nullText) === ''
    if (isEmpty && this.quotesEmptyRows) return this.addText(`""${dialect?.lineEnd}`, 1)
    const last = this.pieces.at(-1)
    if (last && 'rows' in last && last.width === cells.length) last.rows.push(cells)
    else this.pieces.push({ width: cells.length, rows: [cells] })
    let size = 1 + cells.length
    for (const cell of cells) if (cell !== null) size += lengthOf(cell)
    this.size += size
  }

  addRange(from: number, to: number, width: number): void {
    const last = this.pieces.at(-1)
    if (last && 'to' in last && last.width === width) last.to = to
    else this.pieces.push({ width, from, to })
    this.size += to - from
  }

  /** Gives what is waiting. A block may be a view of `written`, the kernel's output. */
  take(written?: Buffer): Block[] {
    const groups: { width: number; parts: Buffer[] }[] = []
    for (const piece of this.pieces) {
      const bytes =
        'to' in piece
          ? (written as Buffer).subarray(piece.from, piece.to)
          : 'text' in piece
            ? Buffer.from(piece.text)
            : (this.dialect as CsvDialect).encode(piece.rows)
      if (groups.at(-1)?.width === piece.width) groups[groups.length - 1].parts.push(bytes)
      else groups.push({ width: piece.width, parts: [bytes] })
    }
    this.pieces = []
    this.size = 0
    return groups.map(({ width, parts }) => ({ width, bytes: parts.length === 1 ? parts[0] : Buffer.concat(parts) }))
  }
}
