import { relocate, XmlError, type Whereabouts } from '../core/errors.js'
import type { Reporter } from '../core/reporter.js'
import { XmlWriter } from '../elements/writer.js'
import { ColumnSet } from '../records/columns.js'
import { CsvDialect } from '../records/csv-dialect.js'
import { KernelRows, suitsKernel } from '../records/kernel-rows.js'
import type { Misses } from '../records/misses.js'
import type { AnyRecord } from '../records/record.js'
import { CellMaker, RowBuffer, type Block } from '../records/rows.js'
import { toJson, WrittenNumber } from '../records/values.js'
import type { Scanner } from '../scan/scanner.js'
import type { Kept } from '../select/surroundings.js'
import { whereIs, type ElementView, type RecordRun, type TakenRun } from '../select/view.js'
import type { Settings } from './convert-options.js'
import { Extractor } from './extractor.js'
import type { Consumer } from './reading.js'
import type { Refiner } from './refiner.js'

/** Output is taken once this much is waiting. A block that fits a pipe lets its reader work while the next is made. */
const BLOCK_SIZE = 32 * 1024
/** Ends each XML record for `rowsPerFile`, which has no other way to find their ends. XML cannot hold it. */
const XML_RECORD_END = '\0'

/** Whether snake-case names go into the header only, so that rows can be made without knowing the other columns. */
export function renamesHeader({ format, headers, columns, types }: Settings): boolean {
  return format === 'csv' && headers === 'snake' && !columns && !types
}

/** Turns a job's records into blocks of output. */
export class Converter implements Consumer {
  readonly json: Consumer['json']
  /** For CSV: the columns so far, and the dialect. */
  readonly cells: CellMaker | undefined
  readonly writer: XmlWriter | undefined
  /** How many rows it has made. */
  count = 0
  private readonly extractor: Extractor
  private readonly shaping: Settings
  private readonly buffer: RowBuffer
  private readonly limit: number
  private kernelRows: KernelRows | undefined

  /** `known` are the columns that earlier ranges have found. */
  constructor(
    private readonly settings: Settings,
    private readonly refiner: Refiner,
    reporter: Reporter,
    known: readonly string[] = [],
  ) {
    const { format, from } = settings
    this.shaping = renamesHeader(settings) ? { ...settings, headers: undefined } : settings
    const extractor = (this.extractor = new Extractor(
      this.shaping,
      refiner,
      reporter,
      from === 'xml' || format === 'xml',
    ))
    const isFixed = extractor.keys !== undefined
    if (format === 'csv')
      this.cells = new CellMaker(
        new ColumnSet(extractor.keys ?? known, settings.maxColumns),
        isFixed,
        new CsvDialect(settings),
        reporter,
      )
    if (format === 'xml') this.writer = new XmlWriter(settings)
    this.buffer = new RowBuffer(this.cells?.dialect, isFixed)
    this.limit = settings.limit ?? Infinity
    this.json =
      from === 'xml'
        ? undefined
        : {
            from,
            nested: extractor.mapper !== undefined || settings.nested === true,
            toNumber: (digits) => new WrittenNumber(digits),
            record: (record, where) =>
              extractor.takeJson(
                record,
                where,
                (view) => this.element(view),
                (picked) => this.add(picked, () => where),
              ),
          }
  }

  get kept(): Kept | undefined {
    return this.extractor.kept
  }

  /** Whether the rows depend on the attributes of the records' ancestors. */
  get usesAncestors(): boolean {
    return this.writer !== undefined || (this.extractor.mapper?.plan?.usesAncestors ?? false)
  }

  get isFull(): boolean {
    return this.count >= this.limit
  }

  get misses(): Misses {
    this.kernelRows?.markMatched()
    return this.extractor.misses
  }

  attach(scanner: Scanner): void {
    const { shaping, cells, extractor } = this
    const plan = extractor.mapper?.plan
    const { explode, pivot, types, headers, sourceColumn } = shaping
    const needsObjects = this.writer || explode || pivot || types || sourceColumn || (headers === 'snake' && !plan)
    const rows =
      !needsObjects && suitsKernel(shaping, plan, cells)
        ? new KernelRows(scanner.kernel, shaping, plan, extractor.keys, cells)
        : undefined
    scanner.review.onBinding = (prefix, uri) => rows?.noteBinding(prefix, uri)
    if (rows) scanner.takeLongStrides()
    this.kernelRows = rows
  }

  detach(): void {
    this.kernelRows?.markMatched()
    this.kernelRows = undefined
  }

  element(found: ElementView): boolean {
    const view = this.refiner.refine(found)
    const rows = view === found ? this.kernelRows : undefined
    const from = rows?.used ?? 0
    if (rows?.write(view.token)) {
      const { mapper } = this.extractor
      this.addWritten(from, rows.used, 1)
      mapper?.observe(view)
      return this.refiner.isIdle && !mapper?.sample.wantsMore
    }
    if (this.writer) {
      this.buffer.addText(this.writer.write(view) + (this.settings.rowsPerFile === undefined ? '' : XML_RECORD_END))
      this.count++
    } else for (const record of this.extractor.records(view)) this.add(record, () => whereIs(view))
    return false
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

  private add(record: AnyRecord, locate: () => Whereabouts): void {
    if (this.isFull) return
    try {
      if (this.cells) this.buffer.addCells(this.cells.cells(record, locate))
      else this.buffer.addText(`${toJson(record)}\n`)
    } catch (error) {
      throw error instanceof XmlError ? relocate(error, locate()) : error
    }
    this.count++
  }
}
