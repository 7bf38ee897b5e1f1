// Brings the rows of a run together with those that a database has. A record that is corrected keeps its row and its `_id`.
import { XmlError } from '../../core/errors.js'
import { getOrMake } from '../../core/objects.js'
import type { RowBatch } from '../../formats/row-batch.js'
import { pluralize, withCommas } from '../../text/printable.js'
import { CellConverter, Fit } from '../../types/conversion.js'
import { columnsOf, createTemporary, insertRows, queryNumber } from '../destinations/sql/bulk.js'
import { DATABASE_FORMAT } from '../destinations/sql/database-state.js'
import { nameList, quoted } from '../destinations/sql/ddl.js'
import { SqlDestination } from '../destinations/sql/sql-destination.js'
import type { SqlDriver } from '../destinations/sql/sql-driver.js'
import type { JobOptions } from '../options.js'
import { planMigration } from '../schema/migration-plan.js'
import type { Column, Schema, Table } from '../schema/schema.js'
import { allParts, type PartColumn, type TablePart } from '../schema/table-parts.js'
import { RowBatches } from '../walker/row-batches.js'
import type { Deletion } from './key-reader.js'
import type { KeyRule } from './key-rules.js'
import { DELETION_COLUMNS, DELETIONS_TABLE, KEY_SEPARATOR, KeyedSql } from './keyed-sql.js'
import { findKeyedTables, liesInKeyed, outerFirst } from './keyed-tables.js'
import { MarkedRows } from './marked-rows.js'
import { TableJudge, type JudgeContext } from './table-judge.js'
import type { RecordCounts } from './versions.js'

/** Without `maxDeletes`, a snapshot may remove half of a table, or this many records. */
const ALWAYS_REMOVABLE = 100

/** Takes the rows and the deletions of a run. Rows of and within records with a key wait in temporary tables until all are known. */
export class Upserter {
  /** Each comes after those that it can lie within. */
  readonly tables: KeyedSql[] = []
  /** For each part of a table whose new rows wait: their temporary table. */
  private readonly staging = new Map<string, string>()
  private readonly waitingDeletions = new Map<KeyedSql | undefined, (string | null)[][]>()
  private readonly converter: CellConverter
  private readonly driver: SqlDriver

  constructor(
    private readonly database: SqlDestination,
    private readonly schema: Schema,
    private readonly options: JobOptions,
  ) {
    this.driver = database.driver
    this.converter = new CellConverter(database.storage, options)
  }

  /** Call it once the tables have their columns. */
  async open(rules: readonly KeyRule[], stored: Schema): Promise<void> {
    const { driver, schema, staging } = this
    const keyed = findKeyedTables({ ...schema, tables: outerFirst(schema) }, rules)
    const earlier = new Map(planMigration(stored, schema).map(({ table, from, isMoved }) => [table, { from, isMoved }]))
    // While no record can be corrected, its rows go straight into their tables.
    const corrects = keyed.some(({ table }) => earlier.get(table)?.from)
    for (const { name, table, columns } of corrects ? allParts(schema) : []) {
      const waits =
        table.primaryKey ||
        table.columns.some(({ references, path = table.path }) => references && liesInKeyed(schema, path))
      if (waits) staging.set(name, await createTemporary(driver, columns, true))
    }
    for (const one of keyed) {
      const sql = new KeyedSql(driver, schema, one, staging.get(one.table.name) ?? one.table.name)
      const { from, isMoved } = earlier.get(one.table) ?? {}
      sql.deletions = await createTemporary(driver, sql.deletionColumns)
      if (from && (isMoved || !from.primaryKey || this.database.earlierFormat < DATABASE_FORMAT))
        await sql.checkStored()
      if (corrects) await sql.addUniqueIndex()
      this.tables.push(sql)
    }
  }

  write({ name, columns }: TablePart, batch: RowBatch): void {
    this.driver.insert(this.staging.get(name) ?? name, columns, batch)
  }

  /** Notes a deletion. `lastIdOf` gives the last `_id` that a table has had before it. */
  addDeletion({ rule, key, version }: Deletion, document: number, lastIdOf: (table: Table) => number): void {
    const sql = this.tables.find(({ keyed }) => keyed.rule === rule)
    const rank = [version ?? null, String(document), String(2 * (sql ? lastIdOf(sql.keyed.table) : 0) + 1)]
    const cells = sql?.keyed.keys.map((column, index) => this.cellFor(column, key[index]))
    // No row has a key that does not fit its column, but one may come once that has widened.
    if (cells && !cells.includes(null)) getOrMake(this.waitingDeletions, sql, () => []).push([...cells, ...rank])
    else
      getOrMake(this.waitingDeletions, undefined, () => []).push([
        rule.element,
        key.join(KEY_SEPARATOR),
        ...rank,
        'true',
      ])
  }

  async writeDeletions(): Promise<void> {
    for (const [sql, rows] of this.waitingDeletions)
      await insertRows(
        this.driver,
        sql?.deletions ?? DELETIONS_TABLE,
        sql?.deletionColumns ?? DELETION_COLUMNS,
        rows.splice(0),
      )
  }

  /** Completes the tables. */
  async merge(rows: RowBatches, given: Omit<JudgeContext, 'driver' | 'marks'>): Promise<RecordCounts> {
    const { driver, tables, staging } = this
    const marks = new MarkedRows(driver, this.schema, staging)
    const counts = { inserted: 0, replaced: 0, deleted: 0, outdated: 0 }
    await this.database.addIndexes()
    await this.markDocuments(marks, given.withdrawn)
    const judges: TableJudge[] = []
    for (const sql of tables) {
      for (const table of [sql.newRows, sql.deletions])
        if (table) await driver.analyze?.(table, sql.keyed.table.primaryKey)
      await sql.checkNewRows()
      await sql.rememberDeletions()
      judges.push(new TableJudge(sql, { ...given, driver, marks }))
    }
    const isUndisputed = await this.isUndisputed()
    if (!isUndisputed) await this.judgeAll(judges, marks)
    for (const judge of judges) {
      const written = rows.tableOf(judge.sql.keyed.table).count
      if (isUndisputed) counts.inserted += written
      else await this.accept(judge, written, counts, marks)
    }
    const removed = await marks.remove()
    for (const part of allParts(this.schema)) if (staging.has(part.name)) await this.publish(part, judges)
    for (const sql of tables) await sql.addUniqueIndex()
    return this.options.primaryKey === undefined ? { ...counts, inserted: rows.count, deleted: removed } : counts
  }

  /** Whether each row is the only version of its key, as in most first runs. A unique index shows that far sooner than judging. */
  private async isUndisputed(): Promise<boolean> {
    if (this.staging.size > 0) return false
    for (const sql of this.tables) {
      if (!(await sql.hasDeletions()) && (await sql.tryUniqueIndex())) continue
      return false
    }
    return true
  }

  /** A record that loses takes those within it along, so a table that can lie within itself may have to be judged again. */
  private async judgeAll(judges: readonly TableJudge[], marks: MarkedRows): Promise<void> {
    for (let index = 0; index < judges.length;) {
      await judges[index].run()
      const reached = await marks.spread()
      const first = judges.findIndex(({ sql }) => reached.has(sql.name))
      index = first >= 0 && first <= index ? first : index + 1
    }
  }

  private async accept(judge: TableJudge, written: number, sum: RecordCounts, marks: MarkedRows): Promise<void> {
    const { driver, options } = this
    const { sql, counts, pairs = '', traces = '', refusal } = judge
    if (refusal) throw refusal
    if (options.snapshot && written === 0 && judge.removals > 0 && !options.allowEmpty) throw emptySnapshot(sql.name)
    if (options.maxDeletes !== undefined || (options.snapshot && written > 0)) await this.checkRemovals(judge)
    for (const count of ['inserted', 'replaced', 'deleted', 'outdated'] as const) sum[count] += counts[count]
    await driver.analyze?.(pairs, ['new'])
    await driver.run(
      `DELETE FROM ${quoted(marks.listOf(sql.name) as string)} WHERE "id" IN (SELECT "stored" FROM ${quoted(pairs)})`,
    )
    await driver.run(`INSERT INTO "${DELETIONS_TABLE}" SELECT * FROM ${quoted(traces)}`)
  }

  /** Refuses to remove more of a table's records than is allowed. */
  private async checkRemovals({ sql, removals }: TableJudge): Promise<void> {
    const { maxDeletes } = this.options
    const isShare = typeof maxDeletes === 'string'
    if (removals <= (isShare ? 0 : (maxDeletes ?? ALWAYS_REMOVABLE))) return
    const rows = await queryNumber(this.driver, `SELECT count(*) FROM ${quoted(sql.name)}`)
    const percent = isShare ? parseFloat(maxDeletes) : maxDeletes === undefined ? 50 : 0
    if (100 * removals <= percent * rows) return
    throw new XmlError(
      'BAD_SNAPSHOT',
      `The run would remove ${withCommas(removals)} of the ${pluralize(rows, 'record')} in ${sql.name}`,
      {
        hint: 'Check the delivery. If that is meant, allow it with --max-deletes (maxDeletes), such as 100%.',
      },
    )
  }

  /** Moves the rows that have waited into their table. One that takes the place of a stored row gets its `_id`, in links too. */
  private async publish({ name, table, columns }: TablePart, judges: readonly TableJudge[]): Promise<void> {
    const pairsOf = (of: string | undefined): string | undefined => judges.find(({ sql }) => sql.name === of)?.pairs
    const links = columns.filter(({ role, references }) => role !== 'id' && pairsOf(references))
    const cellOf = (column: PartColumn): string => {
      const own = `"rows".${quoted(column.name)}`
      return links.includes(column) ? `coalesce("link ${column.index}"."stored", ${own})` : own
    }
    const joins = links.map(
      ({ name: column, references, index }) =>
        `LEFT JOIN ${quoted(pairsOf(references) as string)} AS "link ${index}" ON "link ${index}"."new" = "rows".${quoted(column)}`,
    )
    const rows = [`${quoted(this.staging.get(name) as string)} AS "rows"`, ...joins].join(' ')
    const pairs = pairsOf(table.name)
    const changing = columns.filter(({ name: column, role }) => role !== 'id' && !table.primaryKey?.includes(column))
    if (pairs && changing.length > 0) {
      const cells = changing.map((column) => `${cellOf(column)} AS ${quoted(column.name)}`)
      const corrections = `SELECT "pairs"."stored" AS "_id", ${cells.join(', ')} FROM ${rows} JOIN ${quoted(pairs)} AS "pairs" ON "pairs"."new" = "rows"."_id"`
      const settings = changing.map((column) => `${quoted(column.name)} = "later".${quoted(column.name)}`)
      await this.driver.run(
        `UPDATE ${quoted(name)} AS "target" SET ${settings.join(', ')} FROM (${corrections}) AS "later" WHERE "target"."_id" = "later"."_id"`,
      )
    }
    const isNew = pairs
      ? `WHERE NOT EXISTS (SELECT 1 FROM ${quoted(pairs)} AS "pairs" WHERE "pairs"."new" = "rows"."_id")`
      : ''
    await this.driver.run(
      `INSERT INTO ${quoted(name)} (${nameList(columns.map((column) => column.name))}) SELECT ${columns.map(cellOf).join(', ')} FROM ${rows} ${isNew}`,
    )
  }

  private async markDocuments(marks: MarkedRows, withdrawn: JudgeContext['withdrawn']): Promise<void> {
    const names = [...new Set([...withdrawn.values()].map(({ name }) => name))].map((name) => [name])
    if (names.length === 0) return
    const columns = columnsOf({ name: 'text' })
    const list = await createTemporary(this.driver, columns)
    await insertRows(this.driver, list, columns, names)
    const isEarlier = `coalesce("_document_id", 0) <= ${this.database.documents.lastId}`
    for (const { name } of this.schema.tables.filter(({ parent }) => parent === undefined))
      await marks.addWithin(name, name, `${isEarlier} AND "_source" IN (SELECT "name" FROM ${quoted(list)})`)
    await marks.spread()
  }

  private cellFor(column: Column, value: string): string | null {
    if (column.type === 'text') return value
    const bytes = Buffer.from(value)
    return this.converter.convert(column, bytes, 0, bytes.length) === Fit.Exact ? this.converter.cell.text : null
  }
}

function emptySnapshot(table: string): XmlError {
  return new XmlError('BAD_SNAPSHOT', `The snapshot has no record of ${table}, and would empty that table`, {
    hint: 'Check the delivery. If that is meant, use --allow-empty (allowEmpty).',
  })
}
