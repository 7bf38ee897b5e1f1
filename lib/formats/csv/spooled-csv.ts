import type { Reporter } from '../../core/reporter.js'
import { Spool, type SpoolOptions } from '../../io/spool.js'
import { SnakeNames, type ColumnSet } from '../../records/columns.js'
import type { Block } from '../row-buffer.js'
import { guardFormula } from './cell-maker.js'
import { type CsvDialect } from './csv-dialect.js'
import { Reshaper } from './csv-reshape.js'

/** What comes before the rows: the BOM and the header, if they are wanted. */
export function csvHeader(names: readonly string[], dialect: CsvDialect, reporter: Reporter, snake = false): Buffer {
  if (!dialect.hasHeader || names.length === 0) return Buffer.from(dialect.bom)
  const snakeNames = new SnakeNames(Infinity)
  const cells = names
    .map((name) => (snake ? snakeNames.of(name) : name))
    .map((name) => (dialect.headerNeedsGuard(name) ? guardFormula(name, 'the header', reporter, {}) : name))
  return Buffer.from(
    dialect.bom + (cells.length === 1 && cells[0] === '' ? `""${dialect.lineEnd}` : dialect.encode([cells]).toString()),
  )
}

/** Rows that wait in a temporary file until the header is complete. */
export class SpooledCsv {
  private readonly spool: Spool
  /** For each kind of block: the column of each of its cells, or their number if they are the first so many. */
  private readonly layouts: (number[] | number)[] = []

  constructor(
    readonly columns: ColumnSet,
    private readonly dialect: CsvDialect,
    options: SpoolOptions,
  ) {
    this.spool = new Spool(options)
  }

  /** Adds rows whose cells belong to the first of `names`, which by default are the table's own columns. */
  add({ bytes, width }: Block, names = this.columns.names): void {
    const columns =
      names === this.columns.names ? undefined : names.slice(0, width).map((name) => this.columns.add(name))
    const layout = columns?.some((column, index) => column !== index) ? columns : width
    if (String(this.layouts.at(-1)) !== String(layout) || typeof this.layouts.at(-1) !== typeof layout)
      this.layouts.push(layout)
    this.spool.add([bytes], this.layouts.length - 1)
  }

  /** The rows, fitted to all the columns. With `reuses`, a chunk lasts only until the next is asked for. */
  *rows({ reuses = false, isFinal = true } = {}): Generator<Buffer> {
    const reshaper = new Reshaper(this.dialect, this.columns.names.length, isFinal, reuses)
    const places = new Map(this.columns.ordered.map((name, index) => [name, index]))
    const placeOf = Int32Array.from(this.columns.names, (name) => places.get(name) as number)
    for (const { bytes, tag } of this.spool.read(reuses)) {
      const layout = this.layouts[tag]
      yield* reshaper.reshape(
        bytes,
        typeof layout === 'number' ? placeOf.subarray(0, layout) : Int32Array.from(layout, (column) => placeOf[column]),
      )
    }
  }

  close(): void {
    this.spool.close()
  }
}
