import type { Chunk } from '../../core/chunks.js'
import { canTake } from '../../core/options.js'
import type { StageLogic } from '../../core/stage-logic.js'
import { splitterOptionsFor, type ElementReader } from '../../elements/element-reader.js'
import { rejectElement, type ElementRewriter } from '../../elements/element-stage.js'
import { WrittenRows, type RowTaker } from '../../formats/written-rows.js'
import { KernelRows, type RowFormat } from '../../records/kernel/kernel-rows.js'
import { suitsKernel } from '../../records/kernel/row-plan.js'
import type { RecordMaker } from '../../records/record-maker.js'
import type { ElementView, RecordRun, TakenRun } from '../../split/element-view.js'
import { RecordSplitter } from '../../split/record-splitter.js'

/** The format in which the kernel can write a maker's records for a writer, if it can. */
function kernelFormatFor({ options, mapper }: RecordMaker, writer: RowTaker | undefined): RowFormat | undefined {
  const format = writer?.kernelFormat()
  const isJson = format?.kind === 'json'
  // The kernel writes a decimal as a number in JSON, where a record has it as a string.
  if (isJson && Object.values(options.types ?? {}).includes('decimal')) return undefined
  return canTake('kernelRows', { ...options, format: isJson ? 'jsonl' : 'csv' }) && suitsKernel(mapper)
    ? format
    : undefined
}

/**
 * `readElements`, any stages that change elements, and `elementToRecord`, without an `XmlElement` between them. If a writer
 * follows, the kernel writes the rows, as it does for `convert`.
 */
export class FusedRecordReader implements StageLogic<Chunk, unknown> {
  private readonly queue: unknown[] = []
  private readonly format: RowFormat | undefined
  private readonly rows: KernelRows | undefined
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
    private readonly rewriters: readonly ElementRewriter[],
    private readonly maker: RecordMaker,
    writer: RowTaker | undefined,
  ) {
    const { scanner } = reader.input
    const splitter = new RecordSplitter(scanner, splitterOptionsFor(reader.options), (view) => this.take(view))
    this.format = kernelFormatFor(maker, writer)
    if (this.format === undefined) {
      maker.mapper.scanner = scanner
      return
    }
    const rows = (this.rows = new KernelRows(scanner, maker.options, maker.mapper, this.format))
    scanner.startTags.onBinding = (name, uri) => rows.plan.noteBinding(name, uri)
    scanner.takeLongStrides()
    splitter.onRun = (run) => this.takeRun(rows, run)
  }

  write(chunk: Chunk): Iterable<unknown> {
    return this.outputsOf(this.reader.stepper.write(chunk))
  }

  *end(): Generator<unknown> {
    yield* this.outputsOf(this.reader.stepper.end())
    this.rows?.plan.markMatched()
    yield* this.maker.end()
  }

  close(): void {
    this.reader.close()
    this.maker.close()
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
    if (this.rowCount === 0) return
    const bytes = Buffer.from((this.rows as KernelRows).takeOutput())
    this.queue.push(new WrittenRows(bytes, this.rowCount, this.format?.columns?.length ?? 0))
    this.rowCount = 0
  }

  /** Returns whether the kernel may take the records after this one. */
  private take(found: ElementView): boolean {
    const { rows, rewriters, maker } = this
    try {
      let view = found
      for (const { change } of rewriters) view = change(view)
      if (view !== found || !rows?.write(view.token)) return (this.addRecords(view), false)
      this.rowCount += rows.rowCount
      maker.mapper.observe(view)
      return rewriters.length === 0 && !maker.mapper.sample.wantsMore
    } catch (error) {
      this.failure = { error }
      this.reader.input.scanner.stop()
      return false
    }
  }

  private addRecords(view: ElementView): void {
    const { mapper, reporter } = this.maker
    this.queueRows()
    try {
      for (const record of mapper.map(view)) this.queue.push(record)
    } catch (error) {
      rejectElement(error, view, reporter)
    }
  }

  private takeRun(rows: KernelRows, run: RecordRun): TakenRun {
    const taken = rows.writeRun(run, Infinity)
    this.rowCount += rows.rowCount
    return taken
  }
}
