import { relocate, type ErrorLocation } from '../../core/errors.js'
import type { Reporter } from '../../core/reporter.js'
import { CellMaker, withoutNul } from '../../formats/csv/cell-maker.js'
import { Cell, CsvDialect } from '../../formats/csv/csv-dialect.js'
import { RowBuffer, type Block } from '../../formats/row-buffer.js'
import { XmlWriter } from '../../formats/xml/xml-writer.js'
import type { SpoolOptions } from '../../io/spool.js'
import type { Scanner } from '../../parser/index.js'
import { ColumnSet } from '../../records/columns.js'
import { KernelRows, type RowFormat } from '../../records/kernel/kernel-rows.js'
import { RecordShape } from '../../records/inference/record-shape.js'
import { RecordSpool } from '../../records/inference/record-spool.js'
import { RecordMapper } from '../../records/mapper.js'
import { RecordDriver, type RecordSink, type RowTarget } from '../../records/record-driver.js'
import type { AnyRecord } from '../../records/record.js'
import type { ChosenPrefixes } from '../../records/shaping/prefixes.js'
import type { UnmatchedPaths } from '../../records/unmatched-paths.js'
import { toJson, WrittenNumber } from '../../core/values.js'
import { asRecord, exactNumber, withExactNumbers } from '../../records/values.js'
import { STORAGE } from '../../types/types.js'
import { whereIs, type ElementView, type SiblingOffer, type TakenSiblings } from '../../splitter/element-view.js'
import type { AncestorNeeds } from '../../splitter/used-values.js'
import type { Settings } from './convert-options.js'
import type { ElementTransforms } from './element-transforms.js'
import type { RecordConsumer } from './read-source.js'
import { RecordExtractor } from './record-extractor.js'
import { replayAsCells, replayAsJson } from './replay.js'

/** Output is taken once this much is waiting. A block that fits a pipe lets its reader work while the next is made. */
const BLOCK_SIZE = 32 * 1024
const LARGEST_WAITING = 1024 * 1024
/** Ends each XML record for `rowsPerFile`, which has no other way to find their ends. XML cannot hold it. */
const XML_RECORD_END = '\0'

/** Whether snake-case names go into the header only, so that rows can be made without knowing the other columns. */
export function renamesHeader({ format, headers, columns, types, infer }: Settings): boolean {
  return format === 'csv' && headers === 'snake' && !columns && !types && !infer
}

/** What the earlier parts of a job have found. */
export interface KnownKeys {
  /** The CSV columns. */
  columns?: readonly string[]
  /** The converter adds to these. */
  prefixes?: ChosenPrefixes
}

/** Turns a job's records into blocks of output. */
export class Converter implements RecordConsumer, RecordSink {
  readonly transform: RecordSink['transform']
  readonly json: RecordConsumer['json']
  readonly waitingFor: RecordConsumer['waitingFor']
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
  /** How many rows of `offset` are still to come. */
  private toSkip: number
  private knownDriver: RecordDriver | undefined

  constructor(
    private readonly settings: Settings,
    transforms: ElementTransforms,
    private readonly reporter: Reporter,
    known: KnownKeys = {},
  ) {
    const { format, from } = settings
    this.shaping = renamesHeader(settings) ? { ...settings, headers: undefined } : settings
    const needsElements = from === 'xml' || format === 'xml'
    const extractor = (this.extractor = new RecordExtractor(this.shaping, reporter, needsElements, known.prefixes))
    this.transform = transforms.reportingTo(reporter)
    const isFixed = extractor.keys !== undefined || settings.infer === true
    const columns = new ColumnSet(extractor.keys ?? known.columns, settings.maxColumns)
    columns.last = extractor.mapper?.lastKeys ?? []
    if (format === 'csv') this.cells = new CellMaker(columns, isFixed, new CsvDialect(settings), reporter)
    if (format === 'xml') this.writer = new XmlWriter(settings)
    this.buffer = new RowBuffer(this.cells?.dialect, isFixed)
    this.limit = settings.limit ?? Infinity
    this.toSkip = settings.offset ?? 0
    this.waitingFor = extractor.waitingFor
    const toNumber = settings.validate ? exactNumber : (digits: string): unknown => new WrittenNumber(digits)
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

  /** The prefix that keys have for each namespace. */
  get prefixes(): [string, string][] {
    return [...(this.extractor.mapper?.prefixes?.chosen ?? [])]
  }

  /** While `offset` skips rows, the kernel writes none. */
  get room(): number {
    return this.toSkip > 0 ? 0 : this.limit - this.count
  }

  get rowTarget(): RowTarget | undefined {
    const { cells, writer, spool } = this
    const { sourceKey } = this.extractor
    let format: RowFormat | undefined = { kind: writer ? 'xml' : 'json' }
    if (spool)
      format = { kind: 'spooled', columns: spool.shape.all, findColumn: (key) => spool.shape.fields.get(key)?.id ?? -1 }
    else if (cells) format = cells.kernelFormat()
    if (format === undefined || sourceKey === '#text') return undefined
    return {
      format: { ...format, sourceKey },
      documentPrefix: sourceKey === undefined ? undefined : () => this.encodeSource(sourceKey),
      inherited: writer?.inherited.bind(writer),
      addRows: (rows, from) => this.addRows(rows, from),
    }
  }

  get unmatchedPaths(): UnmatchedPaths {
    this.knownDriver?.markMatched()
    return this.extractor.unmatchedPaths
  }

  /** Has records wait until `replay`, so that they can all be given one shape. */
  startSpooling(options: SpoolOptions): void {
    const { keys, mapper, sourceKey } = this.extractor
    const storage = this.settings.format === 'parquet' ? STORAGE.parquet : STORAGE.json
    const { validate, types = {} } = this.settings
    // A schema may have changed the values since they got their types.
    const settings = validate ? { ...this.settings, types: undefined } : this.settings
    const shape = new RecordShape(
      settings,
      storage,
      keys ?? (sourceKey === undefined ? [] : [sourceKey]),
      mapper?.lastKeys,
      mapper?.types ?? types,
    )
    this.spool = new RecordSpool(shape, options, this.reporter)
  }

  /** The output for the records that have waited. */
  *replay(spool: RecordSpool): Generator<Block> {
    const { cells } = this
    if (!cells) return yield* replayAsJson(spool)
    const rows = replayAsCells(spool, spool.read())
    for (const key of spool.shape.fields.keys()) cells.columns.add(key)
    let number = 0
    const locate = (): ErrorLocation => ({ record: number })
    for (const row of rows) {
      number++
      this.addCells(cells.toCells(row, locate), locate)
      if (this.buffer.size >= BLOCK_SIZE) yield* this.take()
    }
    yield* this.take()
  }

  attach(scanner: Scanner): void {
    this.driver.attach(scanner)
  }

  detach(): void {
    const { driver } = this
    if (driver.rows) this.buffer.copyRanges(driver.rows.takeOutput())
    driver.rows = undefined
  }

  element(found: ElementView): boolean {
    return this.driver.element(found)
  }

  addElement(view: ElementView, found: ElementView): void {
    if (this.toSkip > 0 && this.givesOneRow) this.toSkip--
    else if (this.writer) {
      this.buffer.addText(this.writer.write(view) + (this.settings.rowsPerFile === undefined ? '' : XML_RECORD_END))
      this.count++
    } else this.extractor.extract(view, found, (record) => this.add(record, () => whereIs(view)))
  }

  continueRecord(): boolean {
    // Wide rows can make very much output of one step's input.
    return !this.isFull && (this.extractor.continueRecord() || this.buffer.size >= LARGEST_WAITING)
  }

  takeSiblings(offer: SiblingOffer): TakenSiblings {
    return this.driver.takeSiblings(offer)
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

  /** Whether each element is sure to give one row, so that it can be skipped without making that. */
  private get givesOneRow(): boolean {
    const { explode, types, validate, embedded, repeated } = this.settings
    const mayRefuse = repeated === 'error' || Boolean(this.extractor.mapper?.plan?.nested.length)
    return (explode ?? types ?? validate ?? embedded) === undefined && !mayRefuse
  }

  /** It is made at its first use, when it is known whether rows are spooled. */
  private get driver(): RecordDriver {
    return (this.knownDriver ??= new RecordDriver(this.shaping, this.extractor.mapper as RecordMapper, this))
  }

  private take(): Block[] {
    return this.buffer.take(this.knownDriver?.rows?.takeOutput())
  }

  /** The start of each row, or null if the source's cell needs a guard, which is reported each time. */
  private encodeSource(key: string): Buffer | null {
    const { cells, spool } = this
    const source = this.reporter.file ?? null
    if (spool) return spool.encodeMember(key, source)
    if (!cells) return Buffer.from(`${JSON.stringify(key)}:${JSON.stringify(source)},`)
    const { dialect } = cells
    if (source !== null && dialect.needsGuard(source)) return null
    return dialect.encode([[source]]).subarray(0, -dialect.lineEnd.length)
  }

  private addRows(rows: KernelRows, from: number): void {
    if (this.spool) this.spool.addWritten(rows.takeOutput())
    else this.buffer.addRange(from, rows.used, this.cells?.columns.names.length ?? 0)
    this.count += rows.rowCount
  }

  private addCells(cells: Cell[], locate: () => ErrorLocation): void {
    const { from, invalidChars } = this.settings
    this.buffer.addCells(from === 'xml' ? cells : withoutNul(cells, invalidChars, this.reporter, locate))
  }

  private add(given: AnyRecord, locate: () => ErrorLocation): void {
    if (this.isFull) return
    if (this.toSkip > 0) {
      this.toSkip--
      return
    }
    const { validate, types = {} } = this.settings
    const record = validate
      ? withExactNumbers(asRecord(given, 'convert'), this.extractor.mapper?.types ?? types)
      : given
    try {
      if (this.spool) this.spool.add(record)
      else if (this.cells) this.addCells(this.cells.cells(record, locate), locate)
      else this.buffer.addText(`${toJson(record)}\n`)
    } catch (error) {
      throw relocate(error, locate())
    }
    this.count++
  }
}
