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
  /** The entries within a row of the cells that the library fills. They are negative for those that the table lacks. */
  idEntry = -1
  parentEntry = -1
  positionEntry = -1
  sourceColumn: Column | undefined

  constructor(
    readonly table: Table,
    readonly bytes: ByteBuilder,
  ) {}

  /** Takes in the table's columns. No row may be waiting. */
  update(): void {
    const { table } = this
    const entryOf = (role: Column['role']): number => 2 * (table.find(role)?.index ?? -1)
    this.stride = 2 * table.columns.length
    this.idEntry = entryOf('id')
    this.parentEntry = entryOf('parent')
    this.positionEntry = entryOf('position')
    this.sourceColumn = table.find('source')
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
    if (rows.idEntry >= 0) this.setNumber(rows.idEntry, this.id)
    if (rows.parentEntry >= 0) this.setNumber(rows.parentEntry, (this.parent as OpenRow).id)
    if (rows.positionEntry >= 0) this.setNumber(rows.positionEntry, this.outer ? this.position : 1)
    if (rows.sourceColumn && source) this.setBytes(rows.sourceColumn, source)
    if (this.link) this.setNumber(2 * this.link.index, (this.outer as OpenRow).id)
    rows.finished++
    rows.table.rows++
    return saved ? rows.stride : 0
  }

  private setBytes(column: Column, value: Buffer): void {
    const { bytes } = this.rows
    bytes.addBytes(value)
    this.set(column, bytes.size - value.length, bytes.size)
  }

  private setNumber(entry: number, value: number): void {
    const { cells, bytes } = this.rows
    cells[this.slot + entry] = bytes.size
    bytes.addDigits(value)
    cells[this.slot + entry + 1] = bytes.size
  }
}
