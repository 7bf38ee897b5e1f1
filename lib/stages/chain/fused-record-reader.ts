import type { Chunk } from '../../core/chunks.js'
import type { StageContext, StageLogic } from '../../core/stage-logic.js'
import type { ElementReader } from '../../elements/element-reader.js'
import { ElementRewriter, rejectElement } from '../../elements/element-stage.js'
import { CsvWriter } from '../../formats/csv/csv-writer.js'
import { JsonlWriter } from '../../formats/json/jsonl-writer.js'
import { copyThroughHeap, WrittenRows, type RowTaker } from '../../formats/written-rows.js'
import { hasDecimals } from '../../records/known-types.js'
import { objectTarget, RecordDriver, type RecordSink, type RowTarget } from '../../records/record-driver.js'
import { RecordMaker } from '../../records/record-maker.js'
import type { ElementView } from '../../splitter/element-view.js'

/** The logic of the stages after `readElements` that can work on the scanner's own tape. */
export interface RecordStages {
  rewriters: readonly ElementRewriter[]
  maker: RecordMaker
  writer: RowTaker | undefined
}

/** Finds those stages at the start of some logics. */
export function findRecordStages(logics: readonly object[]): RecordStages | undefined {
  const count = logics.findIndex((logic) => !(logic instanceof ElementRewriter))
  const [maker, next] = logics.slice(count)
  if (!(maker instanceof RecordMaker)) return undefined
  // Records that come later or by the thousand need elements that outlast the scanner's step.
  if (maker.options.explode !== undefined || maker.options.validate !== undefined) return undefined
  const writer = next instanceof CsvWriter || next instanceof JsonlWriter ? next : undefined
  return { rewriters: logics.slice(0, count) as ElementRewriter[], maker, writer }
}

/**
 * `readElements`, any stages that change elements, and `elementToRecord`, without an `XmlElement` between them. If a writer
 * follows, the kernel writes the rows, as it does for `convert`.
 */
export class FusedRecordReader implements StageLogic<Chunk, unknown>, RecordSink {
  readonly rowTarget: RowTarget | undefined
  readonly room = Infinity
  readonly transform: RecordSink['transform']
  private readonly queue: unknown[] = []
  protected readonly driver: RecordDriver
  /** How many rows the kernel has written since they were last taken. */
  private rowCount = 0
  /** The error of a stage after `readElements`, whose own `onError` must not see it. */
  protected failure: { error: unknown; logic?: object } | undefined
  /** The logic that is at work on a record. */
  private working: object

  constructor(
    protected readonly reader: ElementReader,
    protected readonly stages: RecordStages,
    protected readonly context: StageContext,
  ) {
    const { rewriters, maker, writer } = stages
    const { scanner } = reader.input
    this.working = maker
    const format = writer?.kernelFormat()
    const isJson = format?.kind === 'json'
    // The kernel writes a decimal as a number in JSON, where a record has it as a string.
    if (format && !(isJson && Object.values(maker.mapper.types ?? {}).some(hasDecimals)))
      this.rowTarget = {
        format,
        addRows: ({ rowCount }) => {
          this.rowCount += rowCount
        },
      }
    else this.rowTarget = objectTarget(maker.mapper, maker.options, (record) => this.queue.push(record))
    if (rewriters.length > 0) this.transform = (found) => this.rewrite(found)
    this.driver = new RecordDriver({ ...maker.options, format: isJson ? 'jsonl' : 'csv' }, maker.mapper, this)
    this.driver.attach(scanner)
    if (writer) context.readAhead?.()
    reader.splitter.divert = (view) => this.take(view)
    reader.splitter.onSiblings = (offer) => this.driver.takeSiblings(offer)
  }

  write(chunk: Chunk): Iterable<unknown> {
    return this.outputsOf(this.reader.stepper.write(chunk))
  }

  *end(): Iterable<unknown> {
    yield* this.outputsOf(this.reader.stepper.end())
    this.driver.markMatched()
    yield* this.stages.maker.end()
  }

  close(): void {
    this.reader.close()
    this.stages.maker.close()
  }

  addElement(view: ElementView): void {
    const { mapper, reporter } = this.stages.maker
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

  protected takeQueue(): unknown[] {
    this.queueRows()
    return this.queue.splice(0)
  }

  private queueRows(): void {
    const { rows } = this.driver
    if (!rows || this.rowCount === 0) return
    const width = this.rowTarget?.format.columns?.length ?? 0
    this.queue.push(new WrittenRows(copyThroughHeap(rows.takeOutput()), this.rowCount, width))
    this.rowCount = 0
  }

  /** Returns whether the kernel may take the records after this one. */
  protected take(found: ElementView): boolean {
    try {
      return this.driver.element(found)
    } catch (error) {
      this.failure = { error, logic: this.working }
      this.stop()
      return false
    }
  }

  /** Takes no further record. */
  protected stop(): void {
    this.reader.input.scanner.stop()
  }

  private rewrite(found: ElementView): ElementView {
    let view = found
    for (const rewriter of this.stages.rewriters) {
      this.working = rewriter
      view = rewriter.change(view)
    }
    this.working = this.stages.maker
    return view
  }
}
