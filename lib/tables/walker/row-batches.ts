// The kernel's tables, and the batches in which their rows leave it.
import type { RowBatch } from '../../formats/row-batch.js'
import type { Column, Schema, Table } from '../schema/schema.js'
import { partsOf, type TablePart } from '../schema/table-parts.js'
import { Growing, KernelRow, KernelRowFlag, KernelTable, OpenElement, Walker } from './kernel-layout.js'
import { Scratch, WalkerKernel, WORD } from './walker-kernel.js'

const CELL_SIZE = 2 * WORD
/** A writer has some work for each column of each batch, so many columns need large batches. */
const BATCH_BYTES_PER_COLUMN = 2048

/** The schema that a walk writes rows of, and where they go. */
export interface RowOutput {
  schema: Schema
  /** The last `_id` of each table that has had rows. */
  lastIds: ReadonlyMap<string, number>
  /** The batch lasts until this returns. */
  write(part: TablePart, batch: RowBatch): void
}

/** One table during a walk. */
export class TableRows {
  readonly address: number
  /** How many rows it has had, and how many values have gone to each of its columns for mismatches. */
  count = 0
  readonly mismatches = new Map<Column, number>()
  readonly spellingsCell: number
  private readonly indexes: Map<Column | undefined, number>

  constructor(
    private readonly kernel: WalkerKernel,
    readonly table: Table,
    lastId: number,
  ) {
    const address = (this.address = kernel.takeZeros(KernelTable.Count * WORD))
    this.indexes = new Map(table.columns.map((column, index) => [column, index]))
    const cellFor = (role: Column['role']): number => this.cellOf(table.columns.find((column) => column.role === role))
    this.spellingsCell = cellFor('spellings')
    kernel.bytes.writeBigInt64LE(BigInt(lastId), address + KernelTable.LastId * WORD)
    kernel.setWord(address, KernelTable.CellsSize, table.columns.length * CELL_SIZE)
    kernel.setWord(address, KernelTable.ParentCell, cellFor('parent'))
    kernel.setWord(address, KernelTable.PositionCell, cellFor('position'))
    kernel.setWord(address, KernelTable.SourceCell, cellFor('source'))
    kernel.setWord(address, KernelTable.DocumentCell, cellFor('document'))
    kernel.setWord(address, KernelTable.SpellingsCell, this.spellingsCell)
  }

  get lastId(): number {
    return this.kernel.count(this.address, KernelTable.LastId)
  }

  /** How many values it has lost with rows that `select` left out. */
  get leftOut(): number {
    return this.kernel.count(this.address, KernelTable.LeftOut)
  }

  /** The offset of a column's cell in a row, or 0 if the table lacks it. */
  cellOf(column: Column | undefined): number {
    const index = this.indexes.get(column)
    return index === undefined ? 0 : KernelRow.Count * WORD + index * CELL_SIZE
  }
}

/** The rows of one walk. */
export class RowBatches {
  readonly schema: Schema
  /** Each comes after its parent. */
  readonly tables: TableRows[]
  /** Whether rows are no longer passed on, since the schema has proved wrong. */
  hasStopped = false
  private readonly byTable: Map<Table, TableRows>
  private readonly cells: Scratch

  constructor(
    private readonly kernel: WalkerKernel,
    private readonly output: RowOutput,
  ) {
    this.schema = output.schema
    this.tables = this.schema.tables.map((table) => new TableRows(kernel, table, output.lastIds.get(table.name) ?? 0))
    this.byTable = new Map(this.tables.map((rows) => [rows.table, rows]))
    this.cells = new Scratch(kernel.arena)
    kernel.setBatchGrowth(
      BATCH_BYTES_PER_COLUMN * this.schema.tables.reduce((sum, { columns }) => sum + columns.length, 0),
    )
  }

  /** How many rows it has passed on. */
  get count(): number {
    return this.tables.reduce((sum, { count }) => sum + count, 0)
  }

  tableOf(table: Table): TableRows {
    return this.byTable.get(table) as TableRows
  }

  /** Sets a cell of the innermost row to a range of the kernel's text. */
  setCell(cell: number, start: number, end: number): void {
    const { words } = this.kernel
    const at = (this.innermostRow + cell) / WORD
    words[at] = start
    words[at + 1] = end
  }

  /** The same for bytes from elsewhere. */
  putCell(cell: number, bytes: Uint8Array): void {
    const start = this.kernel.addText(bytes)
    this.setCell(cell, start, start + bytes.length)
  }

  /** Marks the innermost row as one that no destination may get. */
  noteMismatch(): void {
    this.kernel.words[this.innermostRow / WORD + KernelRow.Flags] |= KernelRowFlag.HasMismatch
  }

  /** Passes on the complete rows. */
  flush(): void {
    const { kernel } = this
    const filled = this.tables.filter(({ address }) => kernel.word(address, KernelTable.Complete) > 0)
    let next = this.cells.take(kernel.words[Walker.Rows + Growing.Used] + filled.length * 2 * CELL_SIZE)
    const batches = filled.map((rows) => {
      const batch = { rows, start: next, count: kernel.word(rows.address, KernelTable.Complete) }
      kernel.setWord(rows.address, KernelTable.Next, next)
      kernel.setWord(rows.address, KernelTable.Complete, 0)
      // The kernel copies in blocks of two cells.
      next += (batch.count * rows.table.columns.length + 2) * CELL_SIZE
      return batch
    })
    kernel.exports.gatherRows()
    this.hasStopped ||= kernel.words[Walker.HasMismatch] !== 0
    for (const { rows, start, count } of this.hasStopped ? [] : batches) {
      rows.count += count
      for (const part of partsOf(rows.table)) this.output.write(part, this.batchAt(start, count, rows.table, batches))
    }
  }

  private get innermostRow(): number {
    const { words } = this.kernel
    return words[Walker.Rows + Growing.Start] + words[words[Walker.Frame] / WORD + OpenElement.Row]
  }

  private batchAt(start: number, rows: number, { columns }: Table, group: object): RowBatch {
    const { kernel } = this
    const stride = 2 * columns.length
    return {
      get bytes() {
        return kernel.bytes.subarray(kernel.textStart, kernel.textStart + kernel.words[Walker.Text + Growing.Used])
      },
      get cells() {
        return kernel.words.subarray(start / WORD, start / WORD + rows * stride)
      },
      stride,
      rows,
      arena: kernel.arena,
      group,
    }
  }
}
