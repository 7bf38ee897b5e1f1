// One walk over a run's documents.
import { XmlError } from '../../core/errors.js'
import type { SourceDocument } from '../../io/documents.js'
import { ElementTransforms } from '../../jobs/pipeline/element-transforms.js'
import { DocumentReader, inBatches, type ReadingOptions } from '../../jobs/pipeline/read-source.js'
import { Run } from '../../jobs/pipeline/run.js'
import { detectSelect } from '../../jobs/pipeline/sample-documents.js'
import { TableWalker } from '../walker/table-walker.js'
import { Delivery } from './delivery.js'
import type { LoadPlan } from './plan-load.js'
import { RecordWalker, type WalkContext, type WalkListeners } from './record-walker.js'

/** How a walk goes. */
export interface WalkOptions extends Omit<WalkListeners, 'beginDocument'> {
  /** Whether it is the one walk that reports problems and counts. The others find the same, and say nothing. */
  reports?: boolean
  /** Present for a sample: how many bytes it takes. It ends at an error without throwing it. */
  sampleSize?: number
  /** Called when a document begins, and with no id after the last. */
  onDocument?(id: number | undefined, walker: TableWalker): void
  /** Called between steps, which give at most a chunk or a record each. */
  betweenSteps?(walker: TableWalker): Promise<void> | void
}

/** A run that skips what another does, and tells nobody. */
function silentRun({ reporter, options, select }: Run): Run {
  const [onError, onFileError] = [reporter.skips, reporter.skipsFiles].map(
    (skips) => (skips ? 'skip' : 'fail') as 'skip' | 'fail',
  )
  return Object.assign(new Run([], { onError, onFileError, onProblem() {}, signal: options.signal }), { select })
}

function readingOptionsOf({ options, keyRules, previous }: LoadPlan, isFurtherDelivery: boolean): ReadingOptions {
  const deletions = keyRules.flatMap((rule) => rule.deletions.map(({ path }) => path))
  // Once a feed has had records, a night without any is no error.
  const allowEmpty = options.allowEmpty || (isFurtherDelivery && previous.tables.length > 0)
  return { ...options, select: options.select && [options.select, ...deletions].join('|'), allowEmpty }
}

/** The walks of one run. */
export class DeliveryWalks {
  private readonly context: WalkContext
  private readonly readingOptions: ReadingOptions

  constructor(
    private readonly run: Run,
    plan: LoadPlan,
    readonly delivery: Delivery,
    isFurtherDelivery: boolean,
  ) {
    this.context = { plan, transforms: new ElementTransforms(plan.options), lists: new Set(), refused: new Set() }
    this.readingOptions = readingOptionsOf(plan, isFurtherDelivery)
  }

  /** Loads what the walks need, and finds the records if no `select` names them. */
  async open(): Promise<void> {
    const { run, readingOptions } = this
    await this.context.transforms.open()
    run.select = readingOptions.select
    if (run.select === undefined)
      await detectSelect(run, this.delivery.documents(true), { ...readingOptions, isForTables: true })
  }

  async walk(options: WalkOptions): Promise<RecordWalker> {
    const { delivery } = this
    const { sampleSize, onDocument, betweenSteps } = options
    const run = options.reports ? this.run : silentRun(this.run)
    // Small documents are taken ahead of their reading.
    const waiting: number[] = []
    const beginDocument = (): number => {
      onDocument?.(waiting[0], walker)
      return waiting.shift() as number
    }
    const consumer = new RecordWalker(run, this.context, { ...options, beginDocument })
    const { walker } = consumer
    async function* documents(): AsyncGenerator<SourceDocument> {
      for await (const document of delivery.documents(sampleSize !== undefined)) {
        waiting.push(document.id)
        yield document
      }
    }
    const reader = new DocumentReader(run, this.readingOptions, consumer)
    const isOver = (): boolean => consumer.isFull || walker.position >= (sampleSize ?? Infinity)
    try {
      reading: for await (const batch of consumer.isFull ? [] : inBatches(documents())) {
        for await (const steps of reader.read(batch)) {
          for (const _ of steps) await betweenSteps?.(walker)
          await betweenSteps?.(walker)
          run.options.signal?.throwIfAborted()
          run.records = consumer.count
          if (isOver()) break reading
        }
      }
      if (consumer.failure) throw consumer.failure.error
      delivery.check()
    } catch (error) {
      if (sampleSize === undefined || !(error instanceof XmlError)) throw run.explain(consumer.failure?.error ?? error)
    }
    if (sampleSize !== undefined) return consumer
    consumer.finish()
    onDocument?.(undefined, walker)
    await betweenSteps?.(walker)
    if (options.reports) run.endReading(this.context.plan.options)
    return consumer
  }

  async close(): Promise<void> {
    this.context.transforms.close()
    await this.delivery.close()
  }
}
