import { HINTS } from '../core/codes.js'
import { problemAt } from '../core/errors.js'
import { checkOptions, READ_RECORDS_OPTIONS } from '../core/options.js'
import { itemsOf } from '../core/ready-iterator.js'
import type { KnownOptions } from '../core/stage-types.js'
import { takeAfterEach } from '../core/steps.js'
import type { Source } from '../io/input.js'
import { objectTarget, RecordDriver } from '../records/record-driver.js'
import type { AnyRecord, RecordFrom } from '../records/record.js'
import { reportUnmatched } from '../records/unmatched-paths.js'
import { exactNumber } from '../records/values.js'
import type { ElementView } from '../splitter/element-view.js'
import { describeCounts } from '../text/printable.js'
import { ElementTransforms } from './pipeline/element-transforms.js'
import { readSources, type RecordConsumer } from './pipeline/read-source.js'
import { inputKind, RecordExtractor, type ReadRecordsOptions } from './pipeline/record-extractor.js'
import { listSources, Run, type Summary } from './pipeline/run.js'

/** The option with which `readRecords` tells what a job's result would. */
export interface SummaryListener {
  /** Called after the last record, with the counts and with what the selection left out. */
  onSummary?: (summary: Summary) => void
}

/** The kernel explodes an element only if no more records than this then wait in memory. */
const MOST_EXPLODED = 4096

async function* batches(sources: Source[], options: ReadRecordsOptions & SummaryListener): AsyncGenerator<AnyRecord[]> {
  const run = new Run(sources, options)
  const transforms = new ElementTransforms(options)
  try {
    const from = inputKind(options, sources)
    await transforms.open()
    const extractor = new RecordExtractor({ ...options, from }, run.reporter, from === 'xml')
    const { limit = Infinity } = options
    let { offset: toSkip = 0 } = options
    const queue: AnyRecord[] = []
    const add = (record: AnyRecord): void => {
      if (toSkip > 0) toSkip--
      else if (run.records < limit && queue.push(record)) run.records++
    }
    const driver =
      extractor.mapper &&
      new RecordDriver(options, extractor.mapper, {
        rowTarget: from === 'xml' ? objectTarget(extractor.mapper, options, add) : undefined,
        get room() {
          const waiting = options.explode === undefined ? Infinity : Math.max(MOST_EXPLODED - queue.length, 0)
          return toSkip > 0 ? 0 : Math.min(limit - run.records, waiting)
        },
        transform: transforms.reportingTo(run.reporter),
        addElement: (view, found) => extractor.extract(view, found, add),
      })
    const element = (view: ElementView): boolean => (driver as RecordDriver).element(view)
    const consumer: RecordConsumer = {
      ancestorNeeds: extractor.ancestorNeeds,
      waitingFor: extractor.waitingFor,
      continueRecord: () => run.records < limit && extractor.continueRecord(),
      get isFull() {
        return run.records >= limit
      },
      attach: (scanner) => driver?.attach(scanner),
      element,
      takeSiblings: driver?.takeSiblings.bind(driver),
      json: extractor.jsonConsumer(from, exactNumber, element, add),
    }
    for await (const steps of readSources(run, options, consumer)) yield* takeAfterEach(steps, queue)
    driver?.markMatched()
    if (!consumer.isFull) run.refuseDoubtfulDetection()
    if (run.records > 0) reportUnmatched(extractor.unmatchedPaths, run.reporter)
    // There is no summary here to say what a selection that nobody chose has left out.
    if (options.select === undefined && run.passedOver.size > 0) {
      const message = `The records are ${run.select}, which leaves out ${describeCounts(run.passedOver)}`
      run.reporter.report(problemAt('PASSED_OVER', `${message}. ${HINTS.PASSED_OVER}`))
    }
    await run.listeners.settle()
    const summary = run.finish()
    options.onSummary?.(summary)
  } catch (error) {
    throw run.explain(error)
  } finally {
    transforms.close()
    run.close()
  }
}

/**
 * The records of one or more sources, decompressed, decoded and repaired. Leaving the loop early closes the source.
 *
 * @example
 * for await (const order of readRecords('orders.xml.gz', { select: 'order' })) console.log(order['@id'])
 */
export function readRecords<
  const Options extends ReadRecordsOptions & SummaryListener = Record<never, never>,
  From extends Source | readonly Source[] = Source | readonly Source[],
>(
  source: From,
  options: KnownOptions<Options, ReadRecordsOptions & SummaryListener> = {} as KnownOptions<
    Options,
    ReadRecordsOptions & SummaryListener
  >,
): AsyncGenerator<RecordFrom<From, Options>, void, undefined> {
  checkOptions('readRecords', options, READ_RECORDS_OPTIONS, 'onSummary')
  const records = itemsOf(batches(listSources(source), options), options.signal)
  return records as AsyncGenerator<RecordFrom<From, Options>, void, undefined>
}
