import type { ByteBuilder } from '../../core/byte-builder.js'
import { NULL_CELL, type RowBatch } from '../../records/row-batch.js'
import type { Column, Table } from '../schema/schema.js'
import { isBlank } from '../../text/characters.js'

const FIRST_ROWS = 4
/** The entries of cells that a table keeps between batches. */
const RETAINED_CELLS = 256 * 1024

/** The index of a column that a table lacks. */
export const NO_COLUMN = -1

/** Rows of one table. */
export interface TableBatch {
  table: Table
  batch: RowBatch
}

/** The rows of one table that wait to be written. They are in the order of their start tags. */
export class TableRows {
  table!: Table
  /** Its place in the schema, where a table comes after its parent. */
  rank = 0
  cells: Int32Array = new Int32Array(0)
  stride = 0
  /** How many entries of `cells` are in use, and how many rows are complete. */
  used = 0
  finished = 0
  /** How many rows this run has made. */
  count = 0
  /** How many values went to each column for mismatches, by its index. */
  readonly mismatches = new Map<number, number>()
  /** The indexes of the columns that the library fills. */
  parentIndex = NO_COLUMN
  positionIndex = NO_COLUMN
  sourceIndex = NO_COLUMN

  constructor(
    readonly bytes: ByteBuilder,
    /** The last `_id` that was given. */
    public lastId: number,
  ) {}

  /** Takes in a table, or the same one with further columns. No row may be waiting. */
  adopt(table: Table, rank: number): void {
    const indexOf = (role: Column['role']): number => table.columns.findIndex((column) => column.role === role)
    this.table = table
    this.rank = rank
    this.stride = 2 * table.columns.length
    this.parentIndex = indexOf('parent')
    this.positionIndex = indexOf('position')
    this.sourceIndex = indexOf('source')
  }

  countMismatches(index: number, count = 1): void {
    this.mismatches.set(index, (this.mismatches.get(index) ?? 0) + count)
  }

  /** Adds a row of nulls, and returns its first entry. */
  add(): number {
    const { used, stride } = this
    if (used + stride > this.cells.length) {
      const larger = new Int32Array(Math.max(FIRST_ROWS * stride, 2 * (used + stride)))
      larger.set(this.cells)
      this.cells = larger
    }
    const { cells } = this
    for (let at = used; at < used + stride; at += 2) cells[at] = NULL_CELL
    this.used += stride
    return used
  }

  remove(slot: number): void {
    this.cells.copyWithin(slot, slot + this.stride, this.used)
    this.used -= this.stride
  }

  /** Gives the rows, which must all be complete. */
  take(): RowBatch {
    const { cells, stride, finished: rows } = this
    this.used = this.finished = 0
    if (cells.length > RETAINED_CELLS) this.cells = new Int32Array(0)
    return { bytes: this.bytes.view, cells, stride, rows }
  }
}

/** The row of an element that is still open. The objects are reused. */
export class OpenRow {
  /** 0 until the row is known to be wanted. */
  id = 0
  rows!: TableRows
  /** Its first entry in the table's cells. */
  private slot = 0
  /** While it is set aside: its cells, by the index of their column. */
  private saved: Map<number, Buffer> | undefined
  /** The row that it lies in, and the row of the table above. They differ for an element that shares another path's table. */
  private outer: OpenRow | undefined
  private parent: OpenRow | undefined
  private linkIndex = NO_COLUMN
  private position = 0

  begin(rows: TableRows, outer: OpenRow | undefined, linkIndex: number, position: number): this {
    let namesake = linkIndex === NO_COLUMN ? undefined : outer
    while (namesake && namesake.rows !== rows) namesake = namesake.outer
    this.parent = linkIndex === NO_COLUMN ? outer : namesake?.parent
    this.rows = rows
    this.outer = outer
    this.linkIndex = linkIndex
    this.position = position
    this.id = 0
    this.saved = undefined
    this.slot = rows.add()
    return this
  }

  /** Stands for a row that someone else has begun, so that its cells can be set. */
  at(rows: TableRows, slot: number): this {
    this.rows = rows
    this.slot = slot
    return this
  }

  /** Gives an `_id` to the row, and to the rows around it. */
  number(): void {
    if (this.id > 0) return
    if (this.outer?.id === 0) this.outer.number()
    this.id = ++this.rows.lastId
  }

  set(index: number, start: number, end: number): void {
    const { cells, bytes } = this.rows
    if (this.saved) return void this.saved.set(index, Buffer.from(bytes.bytes.subarray(start, end)))
    cells[this.slot + 2 * index] = start
    cells[this.slot + 2 * index + 1] = end
  }

  /** Sets a cell to bytes that lie outside the batch. */
  setCopy(index: number, source: Buffer, start = 0, end = source.length): void {
    const { bytes } = this.rows
    bytes.addRange(source, start, end)
    this.set(index, bytes.size - (end - start), bytes.size)
  }

  /** Copies the row out of the batch, so that the complete rows can be written. Inner rows must be set aside first. */
  setAside(): void {
    if (this.saved) return
    const { cells, stride } = this.rows
    this.saved = new Map()
    for (let index = 0, at = this.slot; at < this.slot + stride; index++, at += 2)
      if (cells[at] !== NULL_CELL) this.set(index, cells[at], cells[at + 1])
    this.rows.remove(this.slot)
  }

  /** Drops the row, and returns how many values it had. */
  discard(): number {
    this.setAside()
    return [...(this.saved?.values() ?? [])].filter((value) => !isBlank(value.toString('latin1'))).length
  }

  /** Completes the row. Returns how many entries of cells that adds. */
  finish(source: Buffer | undefined): number {
    const { rows, saved, parent, outer } = this
    if (saved) {
      this.saved = undefined
      this.slot = rows.add()
      for (const [index, value] of saved) this.setCopy(index, value)
    }
    this.setNumber(0, this.id)
    if (rows.parentIndex !== NO_COLUMN && parent) this.setNumber(rows.parentIndex, parent.id)
    if (rows.positionIndex !== NO_COLUMN) this.setNumber(rows.positionIndex, outer ? this.position : 1)
    if (rows.sourceIndex !== NO_COLUMN && source) this.setCopy(rows.sourceIndex, source)
    if (this.linkIndex !== NO_COLUMN) this.setNumber(this.linkIndex, (outer as OpenRow).id)
    rows.finished++
    rows.count++
    return saved ? rows.stride : 0
  }

  private setNumber(index: number, value: number): void {
    const { cells, bytes } = this.rows
    cells[this.slot + 2 * index] = bytes.size
    bytes.addDigits(value)
    cells[this.slot + 2 * index + 1] = bytes.size
  }
}
