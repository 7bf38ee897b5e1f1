import { UsageError } from '../../core/errors.js'
import { originOf } from '../../core/pipes.js'
import { Reporter, type ProblemOptions } from '../../core/reporter.js'
import { CHUNK_SIZE, NOTHING, type StageLogic } from '../../core/stage-logic.js'
import { ColumnSet, fixedKeys, listColumns } from '../../records/columns.js'
import type { Columns } from '../../records/record.js'
import { reportUnmatched, unmatchedPath } from '../../records/unmatched-paths.js'
import { asRecord } from '../../records/values.js'
import { RowBuffer } from '../row-buffer.js'
import { CellMaker } from './cell-maker.js'
import { CsvDialect, type CsvOptions } from './csv-dialect.js'
import { csvHeader, SpooledCsv } from './spooled-csv.js'

/** The options of `recordToCsv`. */
export interface RecordToCsvOptions extends CsvOptions, ProblemOptions {
  /** The keys to write, in order; other keys are left out. It takes what `elementToRecord` takes, and uses the names. */
  columns?: Columns
  /** How many columns there may be. Default: 10,000. */
  maxColumns?: number
}

const MAX_OTHER_KEYS = 500

/** The logic of `recordToCsv`. */
export class CsvWriter implements StageLogic<unknown, Buffer> {
  private readonly dialect: CsvDialect
  private readonly reporter: Reporter
  private cells!: CellMaker
  private buffer!: RowBuffer
  private table: SpooledCsv | undefined
  private count = 0
  private hasHeader = false
  private sources = 0
  /** Some keys outside the columns, for the message about a column that no record has. */
  private readonly otherKeys = new Set<string>()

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
    const keys = ++this.sources === 1 ? fixedKeys.get(originOf(source)) : undefined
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

  flushWhenIdle(): Iterable<Buffer> {
    return this.table || this.count === 0 ? NOTHING : this.flush()
  }

  flushBeforeError(): Iterable<Buffer> {
    return this.count === 0 ? NOTHING : this.complete()
  }

  *end(): Generator<Buffer> {
    yield* this.complete()
    this.cells.checkSheetSize(this.count)
    const unmatched = this.options.columns && this.count > 0 ? this.cells.missing : []
    const hint = 'No record has that key.'
    reportUnmatched(
      { unmatched: unmatched.map((key) => unmatchedPath('The column', key)), paths: [[...this.otherKeys]] },
      this.reporter,
      hint,
    )
  }

  private *complete(): Generator<Buffer> {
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
    this.cells.onOtherKey = (key) => void (this.otherKeys.size < MAX_OTHER_KEYS && this.otherKeys.add(key))
    this.buffer = new RowBuffer(this.dialect, names !== undefined)
    this.table = names ? undefined : new SpooledCsv(columns, this.dialect, { tempDir: this.options.tempDir })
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
