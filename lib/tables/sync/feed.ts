// What a run adds to the one job when it keeps the documents of a database: its record, keys, ranks and deletions.
import { isDeepStrictEqual } from 'node:util'
import { problemAt, UsageError, XmlError } from '../../core/errors.js'
import { hashWith, sha256Hasher } from '../../io/hashes.js'
import { Run } from '../../jobs/pipeline/run.js'
import { startsWith, type Path } from '../../paths/element-path.js'
import type { RowBatch } from '../../formats/row-batch.js'
import { nearest } from '../../text/nearest.js'
import { printable, truncate } from '../../text/printable.js'
import { DOCUMENTS_TABLE } from '../destinations/sql/database-log.js'
import { quoted } from '../destinations/sql/ddl.js'
import { SqlDestination } from '../destinations/sql/sql-destination.js'
import { NewDocuments } from '../job/new-documents.js'
import type { LoadPlan } from '../job/plan-load.js'
import type { JobOptions } from '../options.js'
import type { Facts } from '../schema/facts.js'
import type { Layout } from '../schema/layout.js'
import type { Schema, Table } from '../schema/schema.js'
import type { TablePart } from '../schema/table-parts.js'
import { RowBatches } from '../walker/row-batches.js'
import { TableWalker } from '../walker/table-walker.js'
import { DocumentOrder } from './document-order.js'
import type { Deletion } from './key-reader.js'
import { entriesByElement, KEY_OPTIONS, type KeyRule } from './key-rules.js'
import { DELETION_COLUMNS, DELETIONS_TABLE } from './keyed-sql.js'
import { layOutFeed, liesInKeyed } from './keyed-tables.js'
import { rankStoredRows } from './rank-stored-rows.js'
import { RunLog } from './run-log.js'
import { Upserter } from './upserter.js'
import type { RecordCounts } from './versions.js'

const DATABASE_OPTIONS = [...KEY_OPTIONS, 'snapshot', 'maxDeletes', 'order'] as const

/** Refuses the options that a folder cannot follow, since its rows are never removed. */
export function refuseFeedOptions(options: JobOptions): void {
  const name =
    DATABASE_OPTIONS.find((one) => (options[one] ?? false) !== false) ??
    (options.onChanged === 'replace' && "onChanged: 'replace'")
  if (name) throw new UsageError(`${name} needs a database: a file that ends in .sqlite or .db, or a postgres:// URL`)
}

/** A database's part in a run of `sync` or an append. */
export class Feed {
  /** As in `TargetState`. */
  lastSnapshot: string | undefined
  private readonly log: RunLog
  private readonly rules: readonly KeyRule[]
  private order!: DocumentOrder
  private upserter!: Upserter
  private isSnapshot = false
  /** The document that rows are written of, and how many records came before it. */
  private current: { id: number; rows: RowBatches; before: number } | undefined
  private readonly deletedRules = new Set<KeyRule>()

  constructor(
    private readonly run: Run,
    private readonly database: SqlDestination,
    private readonly plan: LoadPlan,
    private readonly documents: NewDocuments,
  ) {
    this.log = new RunLog(database)
    this.rules = plan.keyRules
    if (plan.options.snapshot && this.rules.length === 0) throw new UsageError('snapshot needs a primaryKey')
  }

  async begin(): Promise<void> {
    const { run, database, log, documents } = this
    const { driver } = database
    await database.documents.openFiles()
    await log.open()
    database.documents.runId = log.id
    run.reporter.onSkip = (reject) => log.addReject(reject, documents.current, run.reporter.hidesExcerpts)
    database.beforeCommit = async (summary) => (documents.chosen > 0 ? log.finish(summary) : undefined)
    this.order = new DocumentOrder(driver, run.sources, log.id, this.plan.options.order)
    if (this.rules.length === 0) return
    const definitions = DELETION_COLUMNS.map(({ name, type }) => `${quoted(name)} ${driver.dialect.types[type]}`)
    if (await database.makeOwnTable(DELETIONS_TABLE, definitions.join(', ')))
      await driver.run(`CREATE INDEX "${DELETIONS_TABLE} key" ON "${DELETIONS_TABLE}" ("element", "key")`)
    await this.order.rankEarlier()
    database.documents.findPlace = this.order.findPlace
  }

  /** After the first walk: refuses a snapshot with gaps. Returns false for one that only repeats the last run. */
  async isNews(): Promise<boolean> {
    const { run, documents, database } = this
    const { snapshot, select } = this.plan.options
    const earlier = database.stored?.lastSnapshot
    this.lastSnapshot = documents.chosen === 0 ? earlier : undefined
    if (!snapshot) return true
    const skipped = run.reporter.first.FILE_SKIPPED ?? run.reporter.first.RECORD_SKIPPED
    if (skipped)
      throw new XmlError(
        'BAD_SNAPSHOT',
        `The snapshot is not whole, so it cannot show what is gone. ${skipped.message}`,
        skipped,
      )
    this.lastSnapshot = hashWith(
      sha256Hasher(),
      Buffer.from(JSON.stringify([documents.fingerprint, this.rules, select])),
    )
    this.isSnapshot = this.lastSnapshot !== earlier
    if (!this.isSnapshot) await documents.undo()
    return this.isSnapshot
  }

  layOut(facts: Facts, previous: Schema): Layout {
    return layOutFeed(facts, previous, this.plan.policy, this.rules)
  }

  /** Call it once the tables have their columns. */
  async prepare(stored: Schema, schema: Schema): Promise<void> {
    const { database, plan } = this
    const earlier = database.stored?.syncOptions as JobOptions | undefined
    const isReranked = ({ element, newestBy }: KeyRule): boolean =>
      !entriesByElement('newestBy', earlier?.newestBy).some(
        (entry) => entry[0] === element && entry[1] === newestBy?.source,
      ) || !isDeepStrictEqual(earlier?.types, plan.options.types)
    await rankStoredRows(database, stored, schema, plan, isReranked)
    this.upserter = new Upserter(database, schema, plan.options)
    await this.upserter.open(this.rules, stored)
  }

  write(part: TablePart, batch: RowBatch): void {
    this.upserter.write(part, batch)
  }

  /** Goes on to the next document whose rows are written, or past the last. */
  readonly enterDocument = (id: number | undefined, { rows }: TableWalker): void => {
    const counted = rows?.tables.filter(({ table }) => this.rules.length === 0 || table.primaryKey) ?? []
    const records = counted.reduce((sum, { lastId }) => sum + lastId, 0)
    if (this.current) this.log.countRecords(this.current.id, records - this.current.before)
    this.current = id === undefined ? undefined : { id, rows: rows as RowBatches, before: records }
  }

  readonly addDeletion = (deletion: Deletion): void => {
    const { id, rows } = this.current as NonNullable<Feed['current']>
    this.deletedRules.add(deletion.rule)
    this.upserter.addDeletion(deletion, id, (table) => rows.tableOf(table).lastId)
  }

  async drain(): Promise<void> {
    await this.log.writeRejects()
    await this.upserter?.writeDeletions()
  }

  /** Completes the tables, after the last walk. */
  async merge(rows: RowBatches, facts: Facts): Promise<RecordCounts> {
    const { database, documents, order, isSnapshot } = this
    this.checkIdleKeys(rows, facts)
    this.refuseDoubling(rows)
    const overruling = new Set<number>()
    const range = { firstDocument: database.documents.lastId + 1, lastDocument: documents.nextId - 1 }
    const counts = await this.upserter.merge(rows, {
      ...range,
      order,
      withdrawn: documents.replaced,
      isSnapshot,
      overruling,
    })
    if (overruling.size > 0)
      await database.driver.run(
        `UPDATE "${DOCUMENTS_TABLE}" SET "has_overruled" = TRUE WHERE "id" IN (${[...overruling].join()})`,
      )
    return counts
  }

  /** A misspelled key would be stored, and let every later delivery double the records. One beside others may be for an element yet to come. */
  private checkIdleKeys(rows: RowBatches, facts: Facts): void {
    const stored = entriesByElement(
      'primaryKey',
      (this.database.stored?.syncOptions as JobOptions | undefined)?.primaryKey,
    )
    const isAtWork = (rule: KeyRule): boolean =>
      this.deletedRules.has(rule) || this.upserter.tables.some(({ keyed }) => keyed.rule === rule)
    // A root or an empty element, such as `orders`, is more likely the list that the records will be in.
    const names = new Set(facts.flatMap(({ parent }) => (facts[parent]?.parent > 0 ? facts[parent].step.name : [])))
    const hasRecords = rows.tables.some(({ table, count }) => table.parent !== undefined && count > 0)
    for (const rule of this.rules.filter(
      (one) => !isAtWork(one) && !stored.some(([element]) => element === one.element),
    )) {
      const { local = '' } = rule.path.steps[rule.path.steps.length - 1]
      const reason = `The primary key is for ${truncate(rule.element)}, and the input has no such element`
      const isMisspelled = ![undefined, local].includes(
        nearest(local, names, Math.min(Math.floor(local.length / 4), 2)),
      )
      if (isMisspelled || (hasRecords && !this.rules.some(isAtWork))) {
        const meant = nearest(local, names, Infinity)
        throw new XmlError('BAD_KEY', reason, {
          hint: `${meant ? `The nearest name is ${printable(meant)}. ` : ''}Give a key with the first delivery that has its element.`,
        })
      }
      if (hasRecords)
        this.run.reporter.report(problemAt('COLUMN_NOT_FOUND', `${reason}. It is kept for later deliveries.`))
    }
  }

  /** A known name with new content may be a correction or the next delivery. Only for rows with a key does that not matter. */
  private refuseDoubling({ schema, tables }: RowBatches): void {
    const { changedName } = this.documents
    if (changedName === undefined || this.rules.length === 0) return
    const keyedPaths = schema.tables.flatMap((table) =>
      table.primaryKey ? [table, ...table.columns.filter(({ role }) => role === 'link')] : [],
    )
    const isApart = ({ path, parent }: Table): boolean =>
      parent !== undefined &&
      !liesInKeyed(schema, path) &&
      !keyedPaths.some((keyed) => startsWith(keyed.path as Path, path))
    const doubled = tables.find(({ table, count }) => count > 0 && isApart(table))
    if (!doubled) return
    const reason = `${changedName} was loaded before, with other content, and the rows of ${doubled.table.name} have no key`
    throw new XmlError('DOCUMENT_CHANGED', printable(reason))
  }
}
