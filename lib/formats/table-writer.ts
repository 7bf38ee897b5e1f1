import type { ColumnSpec, RowBatch } from '../records/row-batch.js'

/** Writes the rows of one table to a file of its own. No file stays open between calls, so there can be any number. */
export interface TableWriter {
  /** About how many bytes wait in memory. */
  readonly bufferedBytes: number
  add(batch: RowBatch): void

  /** Writes out what waits. */
  flush(): void
  /** Completes the file. */
  end(): void
}

/** A row as the text of each cell. */
export type TextRow = (string | null)[]

/** A table's file. */
export interface TableFile {
  table: string
  /** Where it is written, and what an error calls it. */
  path: string
  shownPath: string
  columns: readonly ColumnSpec[]
  /** A complete file whose rows come first. It has the first `width` of the columns. */
  earlier?: { path: string; width: number }
}
