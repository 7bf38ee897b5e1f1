import { withShownPath } from '../io/files.js'
import type { ColumnSpec, RowBatch } from './row-batch.js'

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

/** Writes several tables, each to a file that is known by its name. */
export interface TableWriters {
  open(name: string, file: TableFile): void
  add(name: string, batch: RowBatch): void
  /** Completes a file. */
  end(name: string): void
}

/** How a format's files are written. */
export interface WriterSetup {
  /** The writers together hold about this many bytes. */
  bufferSize: number
  /** How many a single table may hold, if that is fewer. */
  flushSize?: number
  createWriter(file: TableFile): TableWriter
}

/** Writers that share a limit on their memory. */
export class BufferedWriters implements TableWriters {
  private readonly writers = new Map<string, { writer: TableWriter; file: TableFile }>()
  private buffered = 0

  constructor(private readonly setup: WriterSetup) {}

  open(name: string, file: TableFile): void {
    this.writers.set(name, { file, writer: withShownPath(file.shownPath, () => this.setup.createWriter(file)) })
    this.buffered += this.writers.get(name)?.writer.bufferedBytes ?? 0
  }

  add(name: string, batch: RowBatch): void {
    this.change(name, (writer) => {
      writer.add(batch)
      if (writer.bufferedBytes > (this.setup.flushSize ?? Infinity)) writer.flush()
    })
    if (this.buffered > this.setup.bufferSize) this.flushLargest()
  }

  end(name: string): void {
    this.change(name, (writer) => writer.end())
    this.writers.delete(name)
  }

  private change(name: string, work: (writer: TableWriter) => void): void {
    const { writer, file } = this.writers.get(name) as { writer: TableWriter; file: TableFile }
    this.buffered -= writer.bufferedBytes
    withShownPath(file.shownPath, () => work(writer))
    this.buffered += writer.bufferedBytes
  }

  /** Writes out the largest buffers, until half of the room is free. */
  private flushLargest(): void {
    const bySize = [...this.writers].sort(
      ([, left], [, right]) => right.writer.bufferedBytes - left.writer.bufferedBytes,
    )
    for (const [name] of bySize)
      if (this.buffered > this.setup.bufferSize / 2) this.change(name, (writer) => writer.flush())
  }
}
