import type { TableDestination } from '../destinations/destination.js'
import type { PathTree } from '../../records/events/path-tree.js'
import type { Unmatched } from '../../records/unmatched-paths.js'
import { layOut, type Layout } from '../schema/layout.js'
import { DriftDetector } from '../walker/drift.js'
import { EventSpool } from '../walker/event-spool.js'
import { FactGatherer } from '../walker/fact-gatherer.js'
import { Shredder } from '../walker/shredder.js'
import type { Run } from '../../jobs/pipeline/run.js'
import type { DocumentHasher } from './document-hasher.js'
import { EventConsumer } from './event-consumer.js'
import type { RowWriter } from './row-writer.js'
import { createChecks, createPathTree, type TablePlan } from './table-plan.js'
import { openWorkers } from './table-workers.js'

/** What filling some tables has shown. */
export interface FilledTables {
  tree: PathTree
  layout: Layout
  writer: RowWriter
  /** The paths in the options that nothing matched. */
  unmatched: Unmatched[]
  oneThreadBecause: string | undefined
}

/**
 * Reads a job's sources into tables. Events go straight to rows for as long as the previous schema covers them. From then on
 * they wait in a spool, until the whole input has shown which tables it needs.
 */
export async function fillTables(
  run: Run,
  destination: TableDestination,
  plan: TablePlan,
  documents?: DocumentHasher,
): Promise<FilledTables> {
  const { options, policy, previous } = plan
  const hasSchema = previous.tables.length > 0
  const tree = createPathTree(plan)
  const gatherer = new FactGatherer(tree, policy)
  const watchesDrift = hasSchema || policy.declarations !== undefined
  const drift = watchesDrift
    ? new DriftDetector(gatherer, hasSchema ? 'schema' : 'declarations', options.onDrift ?? 'extend', run.reporter)
    : undefined
  const consumer = new EventConsumer(run, tree, options, {
    checks: createChecks(plan, tree, []),
    gatherer,
    onRecord: drift && ((locate) => drift.check(locate)),
    documents,
  })
  const workers = await openWorkers(run, plan, tree)
  const writer = workers.createWriter(new Shredder(tree, { ...policy, mayGrow: hasSchema }), destination)
  const spool = new EventSpool(run.spoolOptions)
  try {
    if (hasSchema) await writer.adopt(previous)
    let isCovered = hasSchema
    for await (const events of workers.read(consumer)) {
      isCovered &&= drift?.isCovered(consumer.openNodes) === true
      if (isCovered) await writer.write(events)
      else spool.add(events)
      await documents?.logFinished()
    }
    await documents?.logAll()
    const layout = layOut(gatherer.facts, hasSchema ? writer.schema : previous, policy)
    await writer.adopt(layout.schema)
    await writer.writeSpooled(spool, options.signal)
    return {
      tree,
      layout,
      writer,
      unmatched: consumer.filter?.unmatched ?? [],
      oneThreadBecause: workers.oneThreadBecause,
    }
  } finally {
    spool.close()
    await workers.close()
  }
}
