// The one job of `load`, appends and `sync`. They differ in what becomes of the documents that the target has.
import type { ErrorLocation } from '../../core/errors.js'
import { getOrMake } from '../../core/objects.js'
import { Run } from '../../jobs/pipeline/run.js'
import { pathOf, showPath } from '../../paths/element-path.js'
import { type TableDestination } from '../destinations/destination.js'
import { databaseOf } from '../destinations/open-destination.js'
import { withStatistics } from '../destinations/stored-rows.js'
import { badTarget } from '../destinations/target-errors.js'
import type { JobKind, JobOptions } from '../options.js'
import type { Facts } from '../schema/facts.js'
import { layOut, type Layout } from '../schema/layout.js'
import { diff, giveSameRows, lastIdsAfter, planMigration } from '../schema/migration-plan.js'
import { type Schema } from '../schema/schema.js'
import { withParts } from '../schema/table-parts.js'
import { Feed, refuseFeedOptions } from '../sync/feed.js'
import { RowBatches, type RowOutput } from '../walker/row-batches.js'
import { TableWalker } from '../walker/table-walker.js'
import { Delivery } from './delivery.js'
import { firstIdsOfShard } from './load-shard.js'
import { publishTables, summarizeTables, type LoadSummary } from './load-summary.js'
import { NewDocuments } from './new-documents.js'
import { planLoad, type LoadPlan } from './plan-load.js'
import { RecordWalker } from './record-walker.js'
import { reportMigration } from './report-migration.js'
import { storableOptions } from './stored-options.js'
import { DeliveryWalks } from './walk-delivery.js'

/** How many bytes the guess at the tables is made from: a share of the input, within bounds. */
const SAMPLE = { share: 1 / 32, least: 1024 * 1024, most: 64 * 1024 * 1024 }

/** One run. Its steps are in the order in which `complete` takes them. */
export class TableJob {
  private readonly plan: LoadPlan
  private readonly documents: NewDocuments
  private readonly stored: Schema
  /** As in `SchemaHistory`. */
  private readonly places = new Map<string, { first: ErrorLocation; latest: ErrorLocation }>()
  private readonly feed: Feed | undefined
  private walks!: DeliveryWalks

  constructor(
    private readonly run: Run,
    private readonly destination: TableDestination,
    given: JobOptions,
    private readonly kind: JobKind,
  ) {
    if (kind !== 'sync' && destination.stored?.schema.tables.some(({ primaryKey }) => primaryKey))
      throw badTarget(
        destination.name,
        'has primary keys, which load does not keep to',
        'Use `xml-sluice sync` (syncTables).',
      )
    this.plan = planLoad(run, destination, given, kind === 'sync' ? destination.stored?.syncOptions : undefined)
    this.stored = this.plan.stored
    this.documents = new NewDocuments(run, destination, this.plan, kind)
    const database = databaseOf(destination)
    if (database && kind !== 'load') this.feed = new Feed(run, database, this.plan, this.documents)
    else refuseFeedOptions(this.plan.options)
  }

  async complete(): Promise<LoadSummary> {
    await this.feed?.begin()
    await this.documents.begin()
    const delivery = new Delivery(this.run, this.documents)
    this.walks = new DeliveryWalks(this.run, this.plan, delivery, this.kind !== 'load' && this.stored.tables.length > 0)
    try {
      await this.walks.open()
      return await this.fillAndPublish()
    } finally {
      await this.walks.close()
    }
  }

  private async fillAndPublish(): Promise<LoadSummary> {
    const { run, destination, plan, documents, feed } = this
    const guess = await this.guessSchema()
    const first = await this.walkFirst(guess)
    if ((await feed?.isNews()) === false) this.walks.delivery.dropAll()
    const tallied = await this.withoutRefused(first)
    const layout = await this.layOutWithStatistics(tallied.walker.facts)
    const { schema } = layout
    const history = { stored: this.stored, previous: plan.previous, layout, places: this.places }
    const migration = reportMigration(history, destination.storage, plan.options, run.reporter)
    const isGuessRight =
      guess && tallied === first && !first.walker.rows?.hasStopped && giveSameRows(guess, schema, destination.storage)
    const rows = (isGuessRight ? first : await this.writeAll(schema, tallied.walker.position)).walker.rows as RowBatches
    run.tellProgressIfDue(1)
    const counts = await (feed?.merge(rows, tallied.walker.facts) ?? {
      inserted: rows.count,
      replaced: 0,
      deleted: 0,
      outdated: 0,
    })
    await documents.finish()
    const tables = summarizeTables(run, plan, {
      layout,
      rows,
      walker: tallied.walker,
      oneThreadBecause: destination.oneThreadBecause,
    })
    const { alreadyLoaded } = documents
    const state = {
      schema,
      lastIds: new Map(rows.tables.map(({ table, lastId }) => [table.name, lastId])),
      options: { ...plan.options },
      isOneLoad: this.kind === 'load' && !plan.options.shard,
      syncOptions: this.kind === 'sync' ? storableOptions(plan.options) : destination.stored?.syncOptions,
      lastSnapshot: feed?.lastSnapshot,
    }
    const further =
      this.kind === 'sync' ? { ...counts, alreadyLoaded, migration } : this.kind === 'append' && { alreadyLoaded }
    return publishTables(run, destination, state, { ...tables, ...further }, plan.options.dryRun)
  }

  private layOut(facts: Facts, previous = this.plan.previous): Layout {
    const layout = this.feed ? this.feed.layOut(facts, previous) : layOut(facts, previous, this.plan.policy)
    return { ...layout, schema: withParts(layout.schema, this.destination.widthLimit) }
  }

  /** The tables as a sample has them. Undefined if rows cannot be taken back cheaply, so that the facts have to come first. */
  private async guessSchema(): Promise<Schema | undefined> {
    const { run, destination, stored } = this
    if (!destination.discardRows) return undefined
    const sampleSize = Math.min(Math.max((run.totalBytes ?? 0) * SAMPLE.share, SAMPLE.least), SAMPLE.most)
    const { walker } = await this.walks.walk({ sampleSize })
    const { schema } = this.layOut(walker.facts)
    const wouldRewrite = stored.tables.length > 0 && !giveSameRows(stored, schema, destination.storage)
    return wouldRewrite || walker.paths.hasNewList ? undefined : schema
  }

  /** The walk that reports. It writes rows for as long as the guess holds. */
  private async walkFirst(guess: Schema | undefined): Promise<RecordWalker> {
    const { documents, destination, run } = this
    const hasEarlier = this.plan.previous.tables.length > 0 || this.plan.policy.declarations !== undefined
    let hasNews = false
    let nextCheck = 0
    // Laying out takes long if there are many paths, so it happens ever less often.
    const checkGuess = (walker: TableWalker): void => {
      const { rows, position } = walker
      if (!hasNews || !rows || rows.hasStopped || position < nextCheck) return
      rows.hasStopped = nextCheck > 0 && !holdsSoFar(rows.schema, this.layOut(walker.facts).schema)
      nextCheck = 2 * Math.max(position, SAMPLE.least)
      hasNews = false
    }
    return this.walks.walk({
      reports: true,
      output: guess && (await this.openOutput(guess)),
      onNews: (node, locate) => {
        hasNews = true
        if (!hasEarlier) return
        const latest = { ...locate(), file: run.reporter.file }
        getOrMake(this.places, showPath(pathOf(node)), () => ({ first: latest, latest })).latest = latest
      },
      onDocument: (id) => documents.enter(id),
      onPartial: (id) => (this.kind === 'load' ? documents.notePartial(id) : this.drop(id)),
      betweenSteps: async (walker) => {
        checkGuess(walker)
        await documents.writeLog()
        await this.feed?.drain()
        await destination.drain?.()
      },
    })
  }

  /** A document that a target keeps is loaded whole or not at all, so that a later run can try it again. */
  private drop(id: number): void {
    const { limit, offset } = this.plan.options
    this.documents.notePartial(id)
    if (limit === undefined && offset === undefined) this.walks.delivery.drop(id)
  }

  /** Walks again for as long as the facts have something that the rows will lack. */
  private async withoutRefused(first: RecordWalker): Promise<RecordWalker> {
    let last = first
    if (first.hasRefusedParts || this.walks.delivery.hasDropped) last = await this.walks.walk({})
    while (last.walker.paths.hasNewList) last = await this.walks.walk({})
    return last
  }

  /** Earlier releases kept no statistics of some columns. Those of one that is to change are taken from its rows. */
  private async layOutWithStatistics(facts: Facts): Promise<Layout> {
    const { plan, destination, stored } = this
    const layout = this.layOut(facts)
    const previous = await withStatistics(plan.previous, planMigration(stored, layout.schema), destination)
    return previous === plan.previous ? layout : this.layOut(facts, previous)
  }

  private async openOutput(schema: Schema): Promise<RowOutput> {
    const { destination, plan, stored, feed } = this
    const { shard } = plan.options
    await destination.migrate(stored, schema, plan.options)
    await feed?.prepare(stored, schema)
    const lastIds = shard
      ? firstIdsOfShard(schema, shard)
      : lastIdsAfter(stored, schema, destination.stored?.lastIds ?? new Map())
    return { schema, lastIds, write: (part, batch) => (feed ?? destination).write(part, batch) }
  }

  /** `size` is how many bytes the walk will take. */
  private async writeAll(schema: Schema, size: number): Promise<RecordWalker> {
    const { destination, feed, run } = this
    await destination.discardRows?.()

    const last = await this.walks.walk({
      output: await this.openOutput(schema),
      onDeletion: feed?.addDeletion,
      onDocument: feed?.enterDocument,
      betweenSteps: async ({ position }) => {
        run.tellProgressIfDue(Math.min(position / Math.max(size, 1), 1))
        await feed?.drain()
        await destination.drain?.()
      },
    })
    if (last.walker.rows?.hasStopped) throw new Error('A value does not fit the column that was made for it')
    return last
  }
}

/** Whether a guess has all the tables and columns of the facts so far. Their types show at the first value that does not fit. */
function holdsSoFar(guess: Schema, soFar: Schema): boolean {
  return diff(guess, soFar).every(({ kind }) => kind !== 'addTable' && kind !== 'addColumn' && kind !== 'moveColumns')
}
