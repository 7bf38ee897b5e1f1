import type { Transform } from 'node:stream'
import { UsageError } from '../core/errors.js'
import { checkOptions } from '../core/options.js'
import { Reporter, type ProblemOptions } from '../core/reporter.js'
import { CHUNK_SIZE, NOTHING, type Engine } from '../core/engine.js'
import { engineStage } from '../core/stage.js'
import { ColumnSet, listColumns } from './columns.js'
import { CSV_OPTIONS, CsvDialect, type CsvOptions } from './csv-dialect.js'
import { csvHeader, CsvTable } from './csv-table.js'
import { fixedKeys } from './element-to-record.js'
import type { Columns } from './record.js'
import { CellMaker, RowBuffer } from './rows.js'
import { asRecord } from './values.js'

/** The options of `recordToCsv`. */
export interface RecordToCsvOptions extends CsvOptions, ProblemOptions {
  /** The keys to write, in order; other keys are left out. It takes what `elementToRecord` takes, and uses the names. */
  columns?: Columns
  /** How many columns there may be. Default: 10,000. */
  maxColumns?: number
}

class CsvWriter implements Engine<unknown, Buffer> {
  private readonly dialect: CsvDialect
  private readonly reporter: Reporter
  private cells!: CellMaker
  private buffer!: RowBuffer
  private table: CsvTable | undefined
  private count = 0
  private hasHeader = false
  private sources = 0

  constructor(private readonly options: RecordToCsvOptions) {
    this.dialect = new CsvDialect(options)
    this.reporter = new Reporter({ ...options, requested: () => options.escapeFormulas ?? options.excel ?? false })
    const { columns } = options
    this.useColumns(
      columns && (Array.isArray(columns) ? (columns as string[]) : listColumns(columns).map(({ name }) => name)),
    )
  }

  /** Takes the keys of a stage that is piped in as the columns, as long as it is the only source. */
  noteSource(source: object): void {
    if (this.options.columns || this.count > 0) return
    const keys = ++this.sources === 1 ? fixedKeys.get(source) : undefined
    this.useColumns(keys)
    // These columns are not the caller's choice, so nothing may be left out.
    this.cells.onOtherKey = (key) => {
      throw new UsageError(`The key ${key} is not among the columns of elementToRecord; give recordToCsv its own`)
    }
  }

  write(input: unknown): Iterable<Buffer> {
    const record = asRecord(input, 'recordToCsv')
    if (this.count++ === 0) this.resolveNames(record)
    this.buffer.addCells(this.cells.cells(record, () => ({ record: this.count })))
    return this.buffer.size >= CHUNK_SIZE ? this.flush() : NOTHING
  }

  idle(): Iterable<Buffer> {
    return this.table || this.count === 0 ? NOTHING : this.flush()
  }

  salvage(): Iterable<Buffer> {
    return this.count === 0 ? NOTHING : this.end()
  }

  *end(): Generator<Buffer> {
    if (this.count === 0) this.resolveNames({})
    yield* this.flush()
    if (this.table === undefined || this.hasHeader) return
    yield* this.header()
    yield* this.table.rows()
  }

  close(): void {
    this.table?.close()
  }

  private useColumns(names: readonly string[] | undefined): void {
    const columns = new ColumnSet(names, this.options.maxColumns)
    this.cells = new CellMaker(columns, names !== undefined, this.dialect, this.reporter)
    this.buffer = new RowBuffer(this.dialect, names !== undefined)
    this.table = names ? undefined : new CsvTable(columns, this.dialect, this.options.tempDir)
  }

  /** In a list, `name=path` means the key `name`, unless the records really have such a key. */
  private resolveNames(first: object): void {
    const { columns } = this.options
    if (Array.isArray(columns))
      this.useColumns((columns as string[]).map((text) => (text in first ? text : listColumns([text])[0].name)))
  }

  private header(): Buffer[] {
    this.hasHeader = true
    return [csvHeader(this.cells.columns.names, this.dialect, this.reporter)].filter((bytes) => bytes.length > 0)
  }

  private flush(): Buffer[] {
    const blocks = this.buffer.take()
    if (this.table === undefined) return [...(this.hasHeader ? [] : this.header()), ...blocks.map(({ bytes }) => bytes)]
    for (const block of blocks) this.table.add(block)
    return []
  }
}

/**
 * Plain objects → CSV. Without `columns`, rows wait in a temporary file until every key is known, unless the stage
 * before is an `elementToRecord` that has them.
 */
export function recordToCsv(options: RecordToCsvOptions = {}): Transform {
  checkOptions('recordToCsv', options, [...CSV_OPTIONS, 'columns', 'maxColumns', 'onProblem'])
  const writer = new CsvWriter(options)
  return engineStage(writer, { writableObjectMode: true }).on('pipe', (source: object) => writer.noteSource(source))
}
