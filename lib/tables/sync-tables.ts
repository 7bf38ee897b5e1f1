import { setImmediate as nextTurn } from 'node:timers/promises'
import { HINTS } from '../core/codes.js'
import { problemAt, UsageError, XmlError } from '../core/errors.js'
import { checkOptions, SYNC_OPTIONS } from '../core/options.js'
import { formatOf, openDatabase, targetText } from './destinations/open-destination.js'
import type { SqlDestination } from './destinations/sql/sql-destination.js'
import { Upserter, type RecordCounts } from './destinations/sql/upserter.js'
import type { Source } from '../io/input.js'
import type { PathTree } from '../records/events/path-tree.js'
import { lastIdsAfter } from './schema/diff.js'
import { layOut, type Layout } from './schema/layout.js'
import { withParts } from './schema/table-parts.js'
import { DriftDetector } from './walker/drift.js'
import { EventSpool } from './walker/event-spool.js'
import { FactGatherer } from './walker/fact-gatherer.js'
import { entriesByElement, parseKeyRules, ruleFor, type ByElement, type KeyRule } from './walker/key-rules.js'
import { findKeyedTables, withKeyFacts, withPrimaryKeys } from './walker/keyed-tables.js'
import { Shredder } from './walker/shredder.js'
import { nearest } from '../text/nearest.js'
import { printable, truncate } from '../text/printable.js'
import { listSources, Run } from '../jobs/pipeline/run.js'
import { NewDocuments } from './sync/new-documents.js'
import { readDelivery } from './sync/read-delivery.js'
import { reportMigration, type SchemaChange } from './sync/report-migration.js'
import { storableOptions, withStoredKeys, type SyncOptions } from './sync/sync-options.js'
import { UnchangedFiles } from './sync/unchanged-files.js'
import { sha256 } from './job/document-hasher.js'
import { publishTables, summarizeTables, type LoadSummary } from './job/load-summary.js'
import { planLoad, type LoadPlan } from './job/plan-load.js'
import type { RowWriter } from './job/row-writer.js'
import { createPathTree } from './job/table-plan.js'
import { openWorkers, type TableWorkers } from './job/table-workers.js'

/** What `syncTables` did, or with `dryRun` would do. */
export interface SyncSummary extends LoadSummary, RecordCounts {
  /** How many documents were passed over, because the database has had them. */
  alreadyLoaded: number
  migration: SchemaChange[]
}

/** A run waits this many seconds for its turn. */
const LOCK_TIMEOUT = 600

/** One run. Its steps are in the order in which `sync` takes them. */
class SyncRun {
  private readonly plan: LoadPlan<SyncOptions>
  private readonly rules: KeyRule[]
  private readonly tree: PathTree
  private readonly files: UnchangedFiles
  private readonly documents: NewDocuments

  constructor(
    private readonly run: Run,
    private readonly destination: SqlDestination,
    given: SyncOptions,
    private readonly spool: EventSpool,
  ) {
    const stored = destination.stored?.syncOptions ?? {}
    const plan = planLoad(run, destination, withStoredKeys(given, stored), { inference: 'loose' }, stored)
    const rules = (this.rules = parseKeyRules(plan.options))
    if (given.snapshot && rules.length === 0) throw new UsageError('snapshot needs a primaryKey')
    this.plan = {
      ...plan,
      policy: { ...plan.policy, evolves: true, isKeyed: (step) => ruleFor(rules, step) !== undefined },
    }
    this.tree = createPathTree(this.plan)
    this.files = new UnchangedFiles(destination)
    this.documents = new NewDocuments(run, destination.documents, this.files, {
      ...plan.options,
      hasKeys: rules.length > 0,
    })
  }

  async sync(): Promise<SyncSummary> {
    const workers = await openWorkers(this.run, this.plan, this.tree)
    return this.syncWith(workers).finally(() => workers.close())
  }

  private async syncWith(workers: TableWorkers): Promise<SyncSummary> {
    const { run, destination, plan, documents, tree } = this
    const { options } = plan
    await this.leaveOutUnchangedFiles()
    const consumer = await readDelivery(run, plan, tree, this.rules, documents, this.spool, workers)
    const { lastSnapshot, isRepeat } = await this.checkSnapshot()
    const layout = await this.layOut()
    const migration = reportMigration(plan.previous, layout.schema, options.onDrift, run.reporter)
    const { writer, counts } = await this.write(layout, options.snapshot === true && !isRepeat, workers)
    await documents.finish()
    const unmatched = consumer.filter?.unmatched ?? []
    const { oneThreadBecause } = workers
    const report = summarizeTables(run, destination, plan, { tree, layout, writer, unmatched, oneThreadBecause })
    const { schema, lastIds } = writer
    const state = {
      schema,
      lastIds,
      options: { ...options },
      isOneLoad: false,
      syncOptions: storableOptions(options),
      lastSnapshot,
    }
    const { alreadyLoaded } = documents
    return publishTables(run, destination, state, { ...report, ...counts, alreadyLoaded, migration }, options.dryRun)
  }

  private async leaveOutUnchangedFiles(): Promise<void> {
    const { run } = this
    const { include, snapshot = false } = this.plan.options
    const { changed, known } = await this.files.choose(run.files, include, snapshot)
    run.chooseFiles(changed, include)
    this.documents.passOver(known)
  }

  /** Refuses a snapshot with gaps, and drops one that only repeats the last run. */
  private async checkSnapshot(): Promise<{ lastSnapshot: string | undefined; isRepeat: boolean }> {
    const { run, documents, spool, plan } = this
    const earlier = this.destination.stored?.lastSnapshot
    if (!plan.options.snapshot) return { lastSnapshot: spool.size === 0 ? earlier : undefined, isRepeat: false }
    const skipped = run.reporter.first.FILE_SKIPPED ?? run.reporter.first.RECORD_SKIPPED
    if (skipped)
      throw new XmlError(
        'BAD_SNAPSHOT',
        `The snapshot is not whole, so it cannot show what is gone. ${skipped.message}`,
        skipped,
      )
    const lastSnapshot = sha256(JSON.stringify([documents.fingerprint, this.rules, plan.options.select]))
    if (lastSnapshot !== earlier) return { lastSnapshot, isRepeat: false }
    spool.truncate(0)
    await documents.undo()
    return { lastSnapshot, isRepeat: true }
  }

  private async layOut(): Promise<Layout> {
    const { run, rules, destination } = this
    const { options, policy } = this.plan
    const gatherer = new FactGatherer(this.tree, policy)
    const drift = new DriftDetector(gatherer, 'declarations', options.onDrift ?? 'extend', run.reporter)
    for (const events of this.spool.read()) {
      gatherer.gather(events, 0)
      await nextTurn()
      options.signal?.throwIfAborted()
    }
    drift.check(() => ({}))
    const previous = await destination.withStatistics(this.plan.previous)
    const layout = layOut(withKeyFacts(gatherer.facts, rules), previous, policy)
    const schema = withPrimaryKeys(withParts(layout.schema, destination.widthLimit), rules)
    const keyed = findKeyedTables(schema, rules)
    this.refuseIdleKeys(rules.filter((rule) => !keyed.some((one) => one.rule === rule)))
    for (const { table, newestBy } of keyed) {
      if (newestBy?.type !== 'text' || newestBy.isCast || this.spool.size === 0) continue
      const message = `${table.name}.${newestBy.name} is text, so newestBy compares it letter by letter`
      run.reporter.report(problemAt('TEXT_ORDER', `${message}. ${HINTS.TEXT_ORDER}`))
    }
    return { ...layout, schema }
  }

  /**
   * A misspelled key would be stored, and let every later delivery double the records. One whose element has yet to come is
   * unlike every name so far.
   */
  private refuseIdleKeys(idle: readonly KeyRule[]): void {
    const stored = entriesByElement(
      'primaryKey',
      this.destination.stored?.syncOptions?.primaryKey as ByElement | undefined,
    )
    // A root or an empty element, such as `orders`, is more likely the list that the records will be in.
    const names = this.tree.nodes.flatMap(({ parent }) => (parent?.parent?.parent ? parent.step.name : []))
    for (const {
      element,
      name: { local = '' },
    } of idle) {
      const meant = nearest(local, new Set(names), Math.min(Math.floor(local.length / 4), 2))
      if (meant === undefined || meant === local || stored.some(([known]) => known === element)) continue
      throw new XmlError('BAD_KEY', `The primary key is for ${truncate(element)}, and the input has no such element`, {
        hint: `Did you mean ${meant}? If not, give the key with the first delivery that has the element.`,
      })
    }
  }

  private async write(
    { schema }: Layout,
    snapshot: boolean,
    workers: TableWorkers,
  ): Promise<{ writer: RowWriter; counts: RecordCounts }> {
    const { destination, documents } = this
    const { options, policy, previous } = this.plan
    const upserter = new Upserter(destination, this.rules, policy)
    const shredder = new Shredder(this.tree, { ...policy, lastIds: lastIdsAfter(previous, schema, policy.lastIds) })
    shredder.onDeletion = (deletion) =>
      upserter.addDeletion(deletion, (table) => shredder.tables.get(table)?.lastId ?? 0)
    const writer = workers.createWriter(shredder, upserter)
    await writer.adopt(schema)
    await writer.writeSpooled(this.spool, options.signal, () => upserter.writeDeletions())
    const { allowEmpty, maxDeletes } = options
    const removals = { documents: documents.replacedNames, snapshot, allowEmpty, maxDeletes }
    return { writer, counts: await upserter.merge(writer.rows, removals) }
  }
}

/**
 * Keeps a SQLite or PostgreSQL database up to date from a feed. It loads the documents that the database has not had, changes
 * the tables to fit them, and with a `primaryKey` replaces and deletes records. A run is one transaction.
 *
 * @example
 * const { inserted, replaced } = await syncTables('incoming', 'shop.sqlite', { primaryKey: 'order=@id' })
 */
export async function syncTables(
  source: Source | readonly Source[],
  target: string | URL,
  options: SyncOptions = {},
): Promise<SyncSummary> {
  checkOptions('syncTables', options, SYNC_OPTIONS)
  const text = targetText(target, 'syncTables')
  const format = formatOf(text, options)
  if (format !== 'sqlite' && format !== 'postgres')
    throw new UsageError(
      `sync needs a database: a file that ends in .sqlite or .db, or a postgres:// URL, not ${printable(text)}`,
    )
  const run = new Run(listSources(source), options, format === 'postgres' ? undefined : text)
  const spool = new EventSpool(run.spoolOptions)
  let destination: SqlDestination | undefined
  try {
    const { lockTimeout = LOCK_TIMEOUT } = options
    destination = await openDatabase({
      ...options,
      target: text,
      append: true,
      inputs: run.inputs,
      lockTimeout,
      mayShare: true,
    })
    return await new SyncRun(run, destination, options, spool).sync()
  } catch (error) {
    throw run.fail(run.explain(error))
  } finally {
    spool.close()
    await destination?.close()
    run.close()
  }
}
