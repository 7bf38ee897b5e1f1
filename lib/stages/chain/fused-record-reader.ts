import type { Chunk } from '../../core/chunks.js'
import type { StageLogic } from '../../core/stage-logic.js'
import { splitterOptionsFor, type ElementReader } from '../../elements/element-reader.js'
import { rejectElement, type ElementRewriter } from '../../elements/element-stage.js'
import { WrittenRows, type RowTaker } from '../../formats/written-rows.js'
import { hasDecimals } from '../../records/known-types.js'
import { objectTarget, RecordDriver, type RecordSink, type RowTarget } from '../../records/record-driver.js'
import type { RecordMaker } from '../../records/record-maker.js'
import type { ElementView } from '../../splitter/element-view.js'
import { RecordSplitter } from '../../splitter/record-splitter.js'

/**
 * `readElements`, any stages that change elements, and `elementToRecord`, without an `XmlElement` between them. If a writer
 * follows, the kernel writes the rows, as it does for `convert`.
 */
export class FusedRecordReader implements StageLogic<Chunk, unknown>, RecordSink {
  readonly rowTarget: RowTarget | undefined
  readonly room = Infinity
  readonly transform: RecordSink['transform']
  private readonly queue: unknown[] = []
  private readonly driver: RecordDriver
  /** How many rows the kernel has written since they were last taken. */
  private rowCount = 0
  /** The error of a stage after `readElements`, whose own `onError` must not see it. */
  private failure: { error: unknown } | undefined

  /** Records that come later or by the thousand need elements that outlast the scanner's step. */
  static suits({ options }: RecordMaker): boolean {
    return options.explode === undefined && options.validate === undefined
  }

  constructor(
    private readonly reader: ElementReader,
    rewriters: readonly ElementRewriter[],
    private readonly maker: RecordMaker,
    writer: RowTaker | undefined,
  ) {
    const { scanner } = reader.input
    const format = writer?.kernelFormat()
    const isJson = format?.kind === 'json'
    // The kernel writes a decimal as a number in JSON, where a record has it as a string.
    if (format && !(isJson && Object.values(maker.mapper.types ?? {}).some(hasDecimals)))
      this.rowTarget = { format, addRows: ({ rowCount }) => void (this.rowCount += rowCount) }
    else this.rowTarget = objectTarget(maker.mapper, maker.options, (record) => this.queue.push(record))
    if (rewriters.length > 0) this.transform = (found) => rewriters.reduce((view, { change }) => change(view), found)
    this.driver = new RecordDriver({ ...maker.options, format: isJson ? 'jsonl' : 'csv' }, maker.mapper, this)
    this.driver.attach(scanner)
    const splitter = new RecordSplitter(scanner, splitterOptionsFor(reader.options), (view) => this.take(view))
    splitter.onRun = (run) => this.driver.takeRun(run)
  }

  write(chunk: Chunk): Iterable<unknown> {
    return this.outputsOf(this.reader.stepper.write(chunk))
  }

  *end(): Generator<unknown> {
    yield* this.outputsOf(this.reader.stepper.end())
    this.driver.markMatched()
    yield* this.maker.end()
  }

  close(): void {
    this.reader.close()
    this.maker.close()
  }

  addElement(view: ElementView): void {
    const { mapper, reporter } = this.maker
    this.queueRows()
    try {
      for (const record of mapper.map(view)) this.queue.push(record)
    } catch (error) {
      rejectElement(error, view, reporter)
    }
  }

  private *outputsOf(steps: Iterable<void>): Generator<unknown> {
    try {
      for (const _ of steps) {
        yield* this.takeQueue()
        if (this.failure) break
      }
    } catch (error) {
      this.failure ??= { error }
    }
    yield* this.takeQueue()
    if (this.failure) throw this.failure.error
  }

  private takeQueue(): unknown[] {
    this.queueRows()
    return this.queue.splice(0)
  }

  private queueRows(): void {
    const { rows } = this.driver
    if (!rows || this.rowCount === 0) return
    const width = this.rowTarget?.format.columns?.length ?? 0
    this.queue.push(new WrittenRows(Buffer.from(rows.takeOutput()), this.rowCount, width))
    this.rowCount = 0
  }

  /** Returns whether the kernel may take the records after this one. */
  private take(found: ElementView): boolean {
    try {
      return this.driver.element(found)
    } catch (error) {
      this.failure = { error }
      this.reader.input.scanner.stop()
      return false
    }
  }
}
