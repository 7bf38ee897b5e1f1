import type { PathTree } from '../../records/events/path-tree.js'
import type { EventSpool } from '../../shred/event-spool.js'
import { KeyChecker } from '../../shred/key-checker.js'
import type { KeyRule } from '../../shred/key-rules.js'
import { TypeChecker } from '../../shred/type-checker.js'
import type { Run } from '../pipeline/run.js'
import { EventConsumer } from '../tables/event-consumer.js'
import type { TablePlan } from '../tables/table-plan.js'
import type { NewDocuments } from './new-documents.js'

/** Reads the new documents into a spool. One that is skipped leaves nothing there. Returns the consumer that has read them. */
export async function readDelivery(
  run: Run,
  { options, policy, previous }: TablePlan,
  tree: PathTree,
  keyRules: readonly KeyRule[],
  documents: NewDocuments,
  spool: EventSpool,
): Promise<EventConsumer> {
  const hasCasts = previous.tables.some(({ columns }) => columns.some(({ isCast }) => isCast))
  const checks = [
    ...(hasCasts || policy.declaredTypes?.isEmpty === false ? [new TypeChecker(tree, policy)] : []),
    // It comes last, since it follows the open elements and must not see a record that another check refuses.
    ...(keyRules.length > 0 ? [new KeyChecker(tree, keyRules)] : []),
  ]
  let documentStart = 0
  const flush = (): void => {
    for (const events of consumer.flush()) spool.add(events)
  }
  const consumer: EventConsumer = new EventConsumer(run, tree, options, {
    checks,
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
  for await (const events of consumer.read()) spool.add(events)
  return consumer
}
