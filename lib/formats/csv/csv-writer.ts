import { UsageError } from '../../core/errors.js'
import type { ProblemOptions, Reporter } from '../../core/reporter.js'
import { CHUNK_SIZE, NOTHING, type KnownFields, type StageLogic } from '../../core/stage-logic.js'
import { ColumnSet, listColumns, OTHER_COLUMNS } from '../../records/columns.js'
import type { RowFormat } from '../../records/kernel/kernel-rows.js'
import type { Columns } from '../../records/record.js'
import { reportUnmatched, unmatchedPath } from '../../records/unmatched-paths.js'
import { asRecord } from '../../records/values.js'
import { RowBuffer, type Block } from '../row-buffer.js'
import { copyThroughHeap, WrittenRows, type RowTaker } from '../written-rows.js'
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
const LONG_RUN = 16 * 1024

/** Columns that come from an earlier stage are not the caller's choice, so nothing may be left out. */
function refuseOtherKey(key: string): never {
  throw new UsageError(`The key ${key} is not among the columns of elementToRecord; give recordToCsv its own`)
}

/** The logic of `recordToCsv`. */
export class CsvWriter implements StageLogic<unknown, Buffer>, RowTaker {
  private readonly dialect: CsvDialect
  private cells!: CellMaker
  private buffer!: RowBuffer
  private table: SpooledCsv | undefined
  private count = 0
  private hasHeader = false
  /** Some keys outside the columns, for the message about a column that no record has. */
  private readonly otherKeys = new Set<string>()

  /** `upstream` tells what the stages before this one know of the records. */
  constructor(
    private readonly options: RecordToCsvOptions,
    private readonly reporter: Reporter,
    private readonly upstream: () => KnownFields | undefined,
  ) {
    this.dialect = new CsvDialect(options)
    if (options.columns && !Array.isArray(options.columns)) listColumns(options.columns)
  }

  /** Columns of its own may leave keys out, which only TypeScript notes. */
  kernelFormat(): RowFormat | undefined {
    if (this.options.columns) return undefined
    this.chooseColumns({})
    return this.cells.kernelFormat()
  }

  write(input: unknown): Iterable<Buffer> {
    if (input instanceof WrittenRows) {
      this.count += input.count
      // Joining long runs of rows would copy them for nothing.
      if (input.bytes.length >= LONG_RUN) return [...this.flush(), ...this.pass([input])]
      this.buffer.addBytes(input.bytes, input.width)
    } else {
      const record = asRecord(input, 'recordToCsv')
      if (this.count++ === 0) this.chooseColumns(record)
      this.buffer.addCells(this.cells.cells(record, () => ({ record: this.count })))
    }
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
    const unmatched = this.options.columns && this.cells.isFixed && this.count > 0 ? this.cells.missing : []
    const hint = 'No record has that key.'
    reportUnmatched(
      { unmatched: unmatched.map((key) => unmatchedPath('The column', key)), paths: [[...this.otherKeys]] },
      this.reporter,
      hint,
    )
  }

  private *complete(): Generator<Buffer> {
    if (this.count === 0) this.chooseColumns({})
    yield* this.flush()
    if (this.table === undefined || this.hasHeader) return
    yield* this.header()
    for (const bytes of this.table.rows({ reuses: true })) yield copyThroughHeap(bytes)
  }

  close(): void {
    this.table?.close()
  }

  /** In a list, `name=path` means the key `name`, unless the records really have such a key. */
  private namedColumns(first: object): string[] | undefined {
    const { columns } = this.options
    if (!Array.isArray(columns))
      return columns && listColumns(columns).map(({ name, path }) => (path === OTHER_COLUMNS ? path : name))
    return (columns as string[]).map((text) => (text in first ? text : listColumns([text])[0].name))
  }

  private chooseColumns(first: object): void {
    if (this.cells) return
    const { maxColumns, tempDir } = this.options
    const named = this.namedColumns(first)
    const names = named ?? this.upstream()?.keys
    const othersAt = OTHER_COLUMNS in first ? -1 : (named?.indexOf(OTHER_COLUMNS) ?? -1)
    const isFixed = names !== undefined && othersAt < 0
    const initial = othersAt < 0 ? names : named?.toSpliced(othersAt, 1)
    const columns = new ColumnSet(initial, maxColumns)
    if (othersAt >= 0) columns.last = named?.slice(othersAt + 1) ?? []
    this.cells = new CellMaker(columns, isFixed, this.dialect, this.reporter)
    this.cells.onOtherKey = named ? (key) => this.noteOtherKey(key) : refuseOtherKey
    this.buffer = new RowBuffer(this.dialect, isFixed)
    this.table = isFixed ? undefined : new SpooledCsv(columns, this.dialect, { tempDir })
  }

  private noteOtherKey(key: string): void {
    if (this.otherKeys.size < MAX_OTHER_KEYS) this.otherKeys.add(key)
  }

  private header(): Buffer[] {
    this.hasHeader = true
    return [csvHeader(this.cells.columns.ordered, this.dialect, this.reporter)].filter((bytes) => bytes.length > 0)
  }

  private flush(): Buffer[] {
    return this.pass(this.buffer.take())
  }

  private pass(blocks: readonly Block[]): Buffer[] {
    if (this.table === undefined) return [...(this.hasHeader ? [] : this.header()), ...blocks.map(({ bytes }) => bytes)]
    for (const block of blocks) this.table.add(block)
    return []
  }
}
