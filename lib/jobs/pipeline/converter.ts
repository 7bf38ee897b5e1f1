import { relocate, type ErrorLocation } from '../../core/errors.js'
import { canTake } from '../../core/option-routes.js'
import type { Reporter } from '../../core/reporter.js'
import { CellMaker, withoutNul } from '../../formats/csv/cell-maker.js'
import { CsvDialect } from '../../formats/csv/csv-dialect.js'
import { RowBuffer, type Block } from '../../formats/row-buffer.js'
import { XmlWriter } from '../../formats/xml/xml-writer.js'
import type { SpoolOptions } from '../../io/spool.js'
import type { Scanner } from '../../parser/index.js'
import { ColumnSet } from '../../records/columns.js'
import { KernelRows, suitsKernel } from '../../records/kernel/kernel-rows.js'
import { RecordShape, typedRecord } from '../../records/mapping/record-shape.js'
import { RecordSpool } from '../../records/mapping/record-spool.js'
import type { AnyRecord } from '../../records/record.js'
import type { UnmatchedPaths } from '../../records/unmatched-paths.js'
import { toJson, WrittenNumber } from '../../records/values.js'
import { whereIs, type ElementView, type RecordRun, type TakenRun } from '../../split/element-view.js'
import type { AncestorNeeds } from '../../split/used-values.js'
import type { Settings } from './convert-options.js'
import type { ElementTransforms } from './element-transforms.js'
import type { RecordConsumer } from './read-source.js'
import { RecordExtractor } from './record-extractor.js'

/** Output is taken once this much is waiting. A block that fits a pipe lets its reader work while the next is made. */
const BLOCK_SIZE = 32 * 1024
const LARGEST_WAITING = 1024 * 1024
/** Ends each XML record for `rowsPerFile`, which has no other way to find their ends. XML cannot hold it. */
const XML_RECORD_END = '\0'

/** Whether snake-case names go into the header only, so that rows can be made without knowing the other columns. */
export function renamesHeader({ format, headers, columns, types, infer }: Settings): boolean {
  return format === 'csv' && headers === 'snake' && !columns && !types && !infer
}

/** Turns a job's records into blocks of output. */
export class Converter implements RecordConsumer {
  readonly json: RecordConsumer['json']
  /** For CSV: the columns so far, and the dialect. */
  readonly cells: CellMaker | undefined
  readonly writer: XmlWriter | undefined
  /** How many rows it has made. */
  count = 0
  /** With `infer`: the records so far. */
  spool: RecordSpool | undefined
  private readonly extractor: RecordExtractor
  private readonly shaping: Settings
  private readonly buffer: RowBuffer
  private readonly limit: number
  private usesKernel: boolean | undefined
  private kernelRows: KernelRows | undefined

  /** `known` are the columns that earlier ranges have found. */
  constructor(
    private readonly settings: Settings,
    private readonly transforms: ElementTransforms,
    private readonly reporter: Reporter,
    known: readonly string[] = [],
  ) {
    const { format, from } = settings
    this.shaping = renamesHeader(settings) ? { ...settings, headers: undefined } : settings
    const needsElements = from === 'xml' || format === 'xml'
    const extractor = (this.extractor = new RecordExtractor(this.shaping, reporter, needsElements))
    const isFixed = extractor.keys !== undefined || settings.infer === true
    const columns = new ColumnSet(extractor.keys ?? known, settings.maxColumns)
    columns.last = extractor.mapper?.lastKeys ?? []
    if (format === 'csv') this.cells = new CellMaker(columns, isFixed, new CsvDialect(settings), reporter)
    if (format === 'xml') this.writer = new XmlWriter(settings)
    this.buffer = new RowBuffer(this.cells?.dialect, isFixed)
    this.limit = settings.limit ?? Infinity
    const toNumber = (digits: string): unknown => new WrittenNumber(digits)
    this.json = extractor.jsonConsumer(from, toNumber, this.element.bind(this), this.add.bind(this))
  }

  get ancestorNeeds(): AncestorNeeds | undefined {
    return this.extractor.ancestorNeeds
  }

  /** Whether the rows depend on the attributes of the records' ancestors. */
  get usesAncestors(): boolean {
    return this.writer !== undefined || this.settings.ancestors === true || (this.ancestorNeeds?.paths.length ?? 0) > 0
  }

  get isFull(): boolean {
    return this.count >= this.limit
  }

  get unmatchedPaths(): UnmatchedPaths {
    this.kernelRows?.markMatched()
    return this.extractor.unmatchedPaths
  }

  /** Has records wait until `replay`, so that they can all be given one shape. */
  startSpooling(options: SpoolOptions): void {
    const { keys, mapper } = this.extractor
    const storage = this.settings.format === 'parquet' ? 'fixedPoint' : 'json'
    this.spool = new RecordSpool(new RecordShape(this.settings, storage, keys, mapper?.lastKeys), options)
  }

  /** The output for the records that have waited. */
  *replay(spool: RecordSpool): Generator<Block> {
    const records = spool.read()
    for (const key of spool.shape.fields.keys()) this.cells?.columns.add(key)
    let number = 0
    for (const record of records) {
      number++
      this.write(typedRecord(record, spool.shape.fields), () => ({ record: number }))
      if (this.buffer.size >= BLOCK_SIZE) yield* this.take()
    }
    yield* this.take()
  }

  attach(scanner: Scanner): void {
    const { shaping, cells, extractor } = this
    const plan = extractor.mapper?.plan
    this.usesKernel ??= !this.writer && canTake('kernelRows', shaping) && suitsKernel(plan, cells)
    const rows = this.usesKernel ? new KernelRows(scanner, shaping, plan, extractor.keys, cells) : undefined
    scanner.startTags.onBinding = (prefix, uri) => rows?.noteBinding(prefix, uri)
    if (rows) scanner.takeLongStrides()
    this.kernelRows = rows
  }

  detach(): void {
    if (this.kernelRows) this.buffer.copyRanges(this.kernelRows.takeOutput())
    this.kernelRows = undefined
  }

  element(found: ElementView): boolean {
    const view = this.transforms.apply(found, this.reporter)
    const rows = view === found ? this.kernelRows : undefined
    const from = rows?.used ?? 0
    if (rows?.write(view.token)) {
      const { mapper } = this.extractor
      this.addWritten(from, rows.used, 1)
      mapper?.observe(view)
      return this.transforms.isIdle && !mapper?.sample.wantsMore
    }
    if (this.writer) {
      this.buffer.addText(this.writer.write(view) + (this.settings.rowsPerFile === undefined ? '' : XML_RECORD_END))
      this.count++
    } else this.extractor.extract(view, (record) => this.add(record, () => whereIs(view)))
    return false
  }

  continueRecord(): boolean {
    // Wide rows can make very much output of one step's input.
    return !this.isFull && (this.extractor.continueRecord() || this.buffer.size >= LARGEST_WAITING)
  }

  takeRun(run: RecordRun): TakenRun {
    const rows = this.kernelRows as KernelRows
    const from = rows.used
    // The row that reaches the limit is left to `element`, after which the scanner is stopped.
    const taken = rows.writeRun(run, this.limit - this.count - 1)
    this.addWritten(from, rows.used, taken.count)
    return taken
  }

  /** Runs steps, and gives the output that they make. A block lasts until the next is asked for. */
  *blocks(steps: Iterable<void>): Generator<Block> {
    try {
      for (const _ of steps) if (this.buffer.size >= BLOCK_SIZE) yield* this.take()
    } catch (error) {
      yield* this.take()
      throw error
    }
    yield* this.take()
  }

  private take(): Block[] {
    return this.buffer.take(this.kernelRows?.takeOutput())
  }

  private addWritten(from: number, to: number, count: number): void {
    this.buffer.addRange(from, to, this.cells?.columns.names.length ?? 0)
    this.count += count
  }

  private write(record: AnyRecord, locate: () => ErrorLocation): void {
    if (!this.cells) return this.buffer.addText(`${toJson(record)}\n`)
    const cells = this.cells.cells(record, locate)
    this.buffer.addCells(
      this.settings.from === 'xml' ? cells : withoutNul(cells, this.settings.invalidChars, this.reporter, locate),
    )
  }

  private add(record: AnyRecord, locate: () => ErrorLocation): void {
    if (this.isFull) return
    try {
      if (this.spool) this.spool.add(record)
      else this.write(record, locate)
    } catch (error) {
      throw relocate(error, locate())
    }
    this.count++
  }
}
