import { HINTS } from '../core/codes.js'
import { problemAt } from '../core/errors.js'
import { checkOptions } from '../core/options.js'
import { drainAfterEach } from '../core/steps.js'
import type { Source } from '../io/input.js'
import { reportUnmatched } from '../records/misses.js'
import type { AnyRecord, RecordOf } from '../records/record.js'
import { exactNumber } from '../records/values.js'
import type { ElementView } from '../select/view.js'
import { describeTally } from '../text/printable.js'
import { Extractor, inputKind, READ_RECORDS_OPTIONS, type ReadRecordsOptions } from './extractor.js'
import { readSource, type Consumer } from './reading.js'
import { Refiner } from './refiner.js'
import { listSources, Run } from './run.js'

async function* records(sources: Source[], options: ReadRecordsOptions): AsyncGenerator<AnyRecord> {
  const run = new Run(sources, options)
  const refiner = new Refiner(options)
  try {
    const from = inputKind(options, sources)
    const extractor = new Extractor(options, await refiner.open(), run.reporter, from === 'xml')
    const { limit = Infinity } = options
    const queue: AnyRecord[] = []
    const add = (record: AnyRecord): void => void (run.records < limit && (run.records++, queue.push(record)))
    const element = (view: ElementView): void => extractor.records(refiner.refine(view)).forEach(add)
    const consumer: Consumer = {
      kept: extractor.kept,
      get isFull() {
        return run.records >= limit
      },
      element,
      json:
        from === 'xml'
          ? undefined
          : {
              from,
              nested: extractor.mapper !== undefined || options.nested === true,
              toNumber: exactNumber,
              record: (record, where) => extractor.takeJson(record, where, element, add),
            },
    }
    for (const source of sources) {
      if (consumer.isFull) break
      for await (const steps of readSource(source, run, options, consumer)) {
        for (const record of drainAfterEach(steps, queue)) {
          options.signal?.throwIfAborted()
          yield record
        }
      }
    }
    run.reporter.file = undefined
    if (run.records > 0) reportUnmatched(extractor.misses, run.reporter)
    // There is no summary here to say what a selection that nobody chose has left out.
    if (options.select === undefined && run.passedOver.size > 0) {
      run.reporter.report(
        problemAt(
          'PASSED_OVER',
          `The records are ${run.select}, which leaves out ${describeTally(run.passedOver)}. ${HINTS.PASSED_OVER}`,
        ),
      )
    }
    run.finish()
  } catch (error) {
    throw run.explain(error)
  } finally {
    refiner.close()
    run.close()
  }
}

/**
 * The records of one or more sources, decompressed, decoded and repaired. Leaving the loop early closes the source.
 *
 * @example
 * for await (const order of readRecords('orders.xml.gz', { select: 'order' })) console.log(order['@id'])
 */
export function readRecords<const Options extends ReadRecordsOptions = Record<never, never>>(
  source: Source | readonly Source[],
  options: Options & ReadRecordsOptions = {} as Options,
): AsyncGenerator<RecordOf<Options>, void, undefined> {
  checkOptions('readRecords', options, READ_RECORDS_OPTIONS)
  return records(listSources(source), options) as AsyncGenerator<RecordOf<Options>, void, undefined>
}
