import type { PathTree } from '../../records/events/path-tree.js'
import type { EventSpool } from '../walker/event-spool.js'
import type { KeyRule } from '../walker/key-rules.js'
import type { Run } from '../../jobs/pipeline/run.js'
import { EventConsumer } from '../job/event-consumer.js'
import { createChecks, type TablePlan } from '../job/table-plan.js'
import type { TableWorkers } from '../job/table-workers.js'
import type { NewDocuments } from './new-documents.js'

/** Reads the new documents into a spool. One that is skipped leaves nothing there. Returns the consumer that has read them. */
export async function readDelivery(
  run: Run,
  plan: TablePlan,
  tree: PathTree,
  keyRules: readonly KeyRule[],
  documents: NewDocuments,
  spool: EventSpool,
  workers: TableWorkers,
): Promise<EventConsumer> {
  let documentStart = 0
  const flush = (): void => {
    for (const events of consumer.flush()) spool.add(events)
  }
  const consumer: EventConsumer = new EventConsumer(run, tree, plan.options, {
    checks: createChecks(plan, tree, keyRules),
    keyRules,
    documents: {
      choose: (found) => documents.choose(found),
      begin() {
        documents.begin()
        if (run.reporter.skipsFiles) flush()
        documentStart = spool.size
      },
      abandon() {
        documents.abandon()
        flush()
        spool.truncate(documentStart)
      },
    },
  })
  for await (const events of workers.read(consumer)) spool.add(events)
  return consumer
}
