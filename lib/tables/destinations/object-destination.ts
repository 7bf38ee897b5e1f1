// Hands rows to a script, as objects.
import { objectMaker } from '../../core/objects.js'
import type { TextRow } from '../../formats/table-writer.js'
import { NULL_CELL, type RowBatch } from '../../formats/row-batch.js'
import { showPath } from '../../paths/element-path.js'
import { WIDTH_LIMITS, type TablePart } from '../schema/table-parts.js'
import { STORAGE, type ValueType } from '../../types/types.js'
import type { TableDestination } from './destination.js'
import { FolderLog } from './folder/folder-log.js'

/** A column of a table that `readTables` gives. */
export interface ColumnInfo {
  name: string
  type: ValueType
  /** The path of its values. The columns that the library fills, such as `_id`, have none. */
  path?: string
  /** The table whose `_id` it holds. */
  references?: string
}

/** A table that `readTables` gives. */
export interface TableInfo {
  name: string
  /** The path of its elements. */
  path: string
  /** The table that `_parent_id` refers to. */
  parent: string | undefined
  columns: readonly ColumnInfo[]
}

/** A row. An integer that a number cannot hold is a bigint; a decimal and a time are their exact text. */
export type Row = Record<string, string | number | bigint | boolean | null>

/** Some rows of one table. */
export interface TableRowsBatch {
  table: TableInfo
  rows: Row[]
}

const READERS: Partial<Record<ValueType, (text: string) => Row[string]>> = {
  integer: (text) => (Number.isSafeInteger(Number(text)) ? Number(text) : BigInt(text)),
  double: Number,
  boolean: (text) => text === 'true',
}

function describe({ name, table, columns }: TablePart): TableInfo {
  const infos = columns.map(({ name: column, type, path, references }) => ({
    name: column,
    type,
    ...(path && { path: showPath(path) }),
    ...(references && { references }),
  }))
  return { name, path: showPath(table.path), parent: table.parent, columns: infos }
}

/** Gives each batch to a callback, and waits for that. */
export class ObjectDestination implements TableDestination {
  readonly name = 'readTables'
  readonly storage = STORAGE.objects
  readonly widthLimit = WIDTH_LIMITS.none
  readonly stored = undefined
  readonly files = []
  readonly isKept = false
  readonly documents = new FolderLog(undefined, () => undefined)
  private readonly waiting: TableRowsBatch[] = []
  private readonly described = new WeakMap<TablePart, { table: TableInfo; makeRow(values: Row[string][]): Row }>()

  constructor(private readonly onRows: (batch: TableRowsBatch) => Promise<void>) {}

  write(part: TablePart, { bytes, cells, stride, rows: count }: RowBatch): void {
    const { columns } = part
    const described = this.described.get(part) ?? {
      table: describe(part),
      makeRow: objectMaker<Row[string]>(columns.map(({ name }) => name)),
    }
    this.described.set(part, described)
    const valueAt = (at: number, type: ValueType): Row[string] => {
      if (cells[at] === NULL_CELL) return null
      const text = bytes.toString('utf8', cells[at], cells[at + 1])
      return READERS[type]?.(text) ?? text
    }
    const rowAt = (row: number): Row =>
      described.makeRow(columns.map(({ index, type }) => valueAt(row * stride + 2 * index, type)))
    this.waiting.push({ table: described.table, rows: Array.from({ length: count }, (_, row) => rowAt(row)) })
  }

  async drain(): Promise<void> {
    for (const batch of this.waiting.splice(0)) await this.onRows(batch)
  }

  readRows(): TextRow[][] {
    return []
  }

  migrate(): void {}

  async finish(): Promise<void> {}

  async commit(): Promise<void> {}

  close(): void {}
}
