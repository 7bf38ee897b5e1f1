import type { ByteBuilder } from '../core/byte-builder.js'
import { NULL_CELL, type RowBatch } from '../records/row-batch.js'
import { isBlank } from '../text/characters.js'
import type { Column, Table } from './mapping.js'

const FIRST_ROWS = 4
/** The entries of cells that a table keeps between batches. */
const RETAINED_CELLS = 256 * 1024

/** The rows of one table that wait to be written. They are in the order of their start tags. */
export class TableRows {
  cells = new Int32Array(0)
  stride = 0
  /** How many entries of `cells` are in use, and how many rows are complete. */
  used = 0
  finished = 0
  /** The columns that the library fills. */
  keys: Column[] = []

  constructor(
    readonly table: Table,
    readonly bytes: ByteBuilder,
  ) {}

  /** Takes in the table's columns. No row may be waiting. */
  update(): void {
    this.stride = 2 * this.table.columns.length
    this.keys = this.table.columns.filter(({ node }) => node === undefined)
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
  private rows!: TableRows
  /** Its first entry in the table's cells, or -1 while it is set aside. */
  private slot = 0
  private saved: Map<Column, Buffer> | undefined
  /** The row that it lies in, and the row of the table above. They differ for an element within its own name. */
  private outer: OpenRow | undefined
  private parent: OpenRow | undefined
  private link: Column | undefined
  private position = 0

  begin(rows: TableRows, outer: OpenRow | undefined, link: Column | undefined, position: number): this {
    let sameName = link && outer
    while (sameName && sameName.rows !== rows) sameName = sameName.outer
    this.parent = sameName ? sameName.parent : outer
    this.rows = rows
    this.outer = outer
    this.link = link
    this.position = position
    this.id = 0
    this.saved = undefined
    this.slot = rows.add()
    return this
  }

  /** Gives an `_id` to the row, and to the rows around it. */
  number(): void {
    if (this.id > 0) return
    if (this.outer?.id === 0) this.outer.number()
    this.id = ++this.rows.table.lastId
  }

  set(column: Column, start: number, end: number): void {
    const { cells, bytes } = this.rows
    if (this.saved) return void this.saved.set(column, Buffer.from(bytes.bytes.subarray(start, end)))
    cells[this.slot + 2 * column.index] = start
    cells[this.slot + 2 * column.index + 1] = end
  }

  /** Copies the row out of the batch, so that the complete rows can be written. Inner rows must be set aside first. */
  setAside(): void {
    if (this.saved) return
    const { cells, table } = this.rows
    this.saved = new Map()
    for (const column of table.columns) {
      const at = this.slot + 2 * column.index
      if (cells[at] !== NULL_CELL) this.set(column, cells[at], cells[at + 1])
    }
    this.rows.remove(this.slot)
  }

  /** Drops the row, and returns how many values it had. */
  discard(): number {
    this.setAside()
    return [...(this.saved?.values() ?? [])].filter((value) => !isBlank(value.toString('latin1'))).length
  }

  /** Completes the row. Returns how many entries of cells that adds. */
  finish(source: Buffer | undefined): number {
    const { rows, saved } = this
    if (saved) {
      this.saved = undefined
      this.slot = rows.add()
      for (const [column, value] of saved) this.setBytes(column, value)
    }
    for (const key of rows.keys) {
      if (key.role === 'id') this.setNumber(key, this.id)
      else if (key.role === 'parent') this.setNumber(key, (this.parent as OpenRow).id)
      else if (key.role === 'position') this.setNumber(key, this.outer ? this.position : 1)
      else if (source) this.setBytes(key, source)
    }
    if (this.link) this.setNumber(this.link, (this.outer as OpenRow).id)
    rows.finished++
    rows.table.rows++
    return saved ? rows.stride : 0
  }

  private setBytes(column: Column, value: Buffer): void {
    const { bytes } = this.rows
    bytes.addBytes(value)
    this.set(column, bytes.size - value.length, bytes.size)
  }

  private setNumber(column: Column, value: number): void {
    const { bytes } = this.rows
    const start = bytes.size
    bytes.addDigits(value)
    this.set(column, start, bytes.size)
  }
}
