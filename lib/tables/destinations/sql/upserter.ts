// Brings new rows together with those that a database has, as if the records had come one by one.
import { XmlError } from '../../../core/errors.js'
import { batchOf, type RowBatch } from '../../../records/row-batch.js'
import { CellConverter, Fit } from '../../../types/conversion.js'
import type { Column, Schema, Table } from '../../schema/schema.js'
import type { TablePart, WidthLimit } from '../../schema/table-parts.js'
import type { ValueOptions } from '../../../types/types.js'
import type { Deletion } from '../../walker/deletions.js'
import type { KeyRule } from '../../walker/key-rules.js'
import { findKeyedTables } from '../../walker/keyed-tables.js'
import { pluralize, withCommas } from '../../../text/printable.js'
import type { RowSink, TargetState } from '../destination.js'
import { quoted } from './ddl.js'
import { RowRemover, type MarkedRows } from './row-remover.js'
import type { SqlDestination } from './sql-destination.js'
import { StagedTable } from './staged-table.js'

/** What a run did to the records that have a primary key, or without keys to the rows of all tables. */
export interface RecordCounts {
  /** Those whose key was new. */
  inserted: number
  replaced: number
  deleted: number
  /** Those that `newestBy` passed over. */
  outdated: number
}

/** What is to go, beside the records that are replaced or announced as deleted. */
export interface Removals {
  /** The names of the documents whose earlier rows go. */
  documents: Iterable<string>
  /** Whether the keyed records that this run lacks go, and whether that may leave a table empty. */
  snapshot?: boolean
  allowEmpty?: boolean
  maxDeletes?: number | `${number}%`
}

/** Without `maxDeletes`, a snapshot may remove half of a table, or this many records. */
const ALWAYS_REMOVABLE = 100

const sum = (numbers: Iterable<number>): number => [...numbers].reduce((total, one) => total + one, 0)

/** The tables, each after those whose rows can hold its own, as far as they do not hold each other. */
function outerFirst({ tables }: Schema): Table[] {
  const byName = new Map(tables.map((table) => [table.name, table]))
  const [met, sorted] = [new Set<Table>(), [] as Table[]]
  const add = (table: Table | undefined): void => {
    if (!table || met.size === met.add(table).size) return
    for (const { references = '' } of table.columns) add(byName.get(references))
    sorted.push(table)
  }
  tables.forEach(add)
  return sorted
}

/** Takes the rows of a run. Those of tables without a key go straight into the database. */
export class Upserter implements RowSink {
  readonly stored: TargetState | undefined
  readonly widthLimit: WidthLimit
  private schema!: Schema
  /** By the name of their table. Each comes after those that it can lie within. */
  private readonly tables = new Map<string, StagedTable>()
  /** The tables that get their unique index once they have their first rows. */
  private readonly unindexed: StagedTable[] = []
  private readonly converter: CellConverter
  private hasDeletions = false

  constructor(
    private readonly destination: SqlDestination,
    private readonly rules: readonly KeyRule[],
    options: ValueOptions,
  ) {
    this.stored = destination.stored
    this.widthLimit = destination.widthLimit
    this.converter = new CellConverter(destination.storage, options)
  }

  /** Call it only once. */
  async migrate(before: Schema, after: Schema): Promise<void> {
    await this.destination.migrate(before, (this.schema = after))
    for (const keyed of findKeyedTables({ ...after, tables: outerFirst(after) }, this.rules)) {
      const table = new StagedTable(this.destination.driver, keyed, this.tables.size)
      this.tables.set(table.name, table)
      await table.create()
      if (before.tables.some(({ name, primaryKey }) => name === table.name && primaryKey)) continue
      if (await table.hasRows()) await table.checkStored().then(() => table.addUniqueIndex())
      else this.unindexed.push(table)
    }
  }

  write({ name, columns }: TablePart, batch: RowBatch): Promise<void> | void {
    return this.destination.driver.insert(this.tables.get(name)?.staged ?? name, columns, batch)
  }

  /** Notes a deletion, given the last `_id` that each table has had before it. */
  addDeletion({ element, keys }: Deletion, lastIdOf: (table: string) => number): void {
    for (const { name, keyed, waitingDeletions } of this.tables.values()) {
      for (const key of keyed.rule.element === element ? keys : []) {
        const cells = key.map((value, index) => this.cellFor(keyed.keys[index], value))
        // No row has a key that does not fit its column.
        if (cells.includes(undefined)) continue
        waitingDeletions.push([String(lastIdOf(name)), ...(cells as string[])])
        this.hasDeletions = true
      }
    }
  }

  async writeDeletions(): Promise<void> {
    for (const table of this.tables.values()) await table.writeDeletions()
  }

  /** Completes the tables, given how many rows were written to each. */
  async merge(written: ReadonlyMap<string, number>, removals: Removals): Promise<RecordCounts> {
    const { destination, schema } = this
    const tables = [...this.tables.values()]
    const remover = new RowRemover(
      destination.driver,
      schema,
      new Map(tables.map(({ name, staged }) => [name, staged])),
    )
    const count = (counts: ReadonlyMap<string, number>): number =>
      sum(this.rules.length > 0 ? tables.map(({ name }) => counts.get(name) ?? 0) : counts.values())
    await destination.addIndexes()
    const waiting = await this.markDocuments(remover, removals.documents)
    const filled: StagedTable[] = []
    for (const table of tables) {
      await table.checkStaged()
      if (removals.snapshot && (await table.hasRows())) filled.push(table)
    }
    const lacking = new Map<StagedTable, number>()
    for (const table of filled) {
      const marked = await remover.mark(table.name, table.lackingRows)
      waiting.push(marked)
      lacking.set(table, marked.count)
      // A snapshot without any of its records has a refusal of its own.
      if (written.get(table.name) || removals.maxDeletes !== undefined)
        await this.checkDeletes(table, marked.count, removals)
    }

    let [outdated, replaced] = [0, 0]
    for (const table of tables) {
      if (table.keyed.newestBy) {
        // A record that goes with its parent or its document is no measure for a new one.
        await remover.remove(...waiting.splice(0))
        const before = count(remover.removed)
        await remover.remove(await remover.mark(table.name, table.outdatedRows))
        outdated += count(remover.removed) - before
      }
      // These stay for now: a record within one of them has replaced its own earlier version all the same.
      const earlier = await remover.mark(table.name, table.rowsFollowedBy('row'))
      replaced += earlier.count
      waiting.push(earlier)
      if (!this.hasDeletions) continue
      const announced = await remover.mark(table.name, table.rowsFollowedBy('deletion'))
      waiting.push(announced)
      if (removals.maxDeletes !== undefined)
        await this.checkDeletes(table, announced.count + (lacking.get(table) ?? 0), removals)
    }
    await remover.remove(...waiting)
    for (const table of tables) await table.publish()
    for (const table of this.unindexed) await table.addUniqueIndex()
    for (const table of removals.allowEmpty ? [] : filled) if (!(await table.hasRows())) throw emptySnapshot(table.name)
    const deleted = count(remover.removed) - outdated - replaced
    return { inserted: count(written) - outdated - replaced, replaced, deleted, outdated }
  }

  /** Refuses to remove more of a table's records than is allowed. */
  private async checkDeletes({ name }: StagedTable, count: number, { maxDeletes }: Removals): Promise<void> {
    const allowed = maxDeletes ?? ALWAYS_REMOVABLE
    if (count <= (typeof allowed === 'number' ? allowed : 0)) return
    const [{ rows }] = await this.destination.driver.query<{ rows: unknown }>(
      `SELECT count(*) AS "rows" FROM ${quoted(name)}`,
    )
    if (
      typeof maxDeletes !== 'number' &&
      100 * Math.min(count, Number(rows)) <= parseFloat(maxDeletes ?? '50%') * Number(rows)
    )
      return
    throw new XmlError(
      'BAD_SNAPSHOT',
      `The run would remove ${withCommas(count)} of the ${pluralize(Number(rows), 'record')} in ${name}`,
      {
        hint: 'Check the delivery. If that is meant, allow it with --max-deletes (maxDeletes), such as 100%.',
      },
    )
  }

  private async markDocuments(remover: RowRemover, names: Iterable<string>): Promise<MarkedRows[]> {
    const { driver } = this.destination
    const rows = [...names].map((name) => [name])
    if (rows.length === 0) return []
    await driver.run('CREATE TEMP TABLE "replaced documents" ("name" TEXT)')
    await driver.insert('replaced documents', [{ name: 'name', type: 'text', index: 0 }], batchOf(rows))
    const marked: MarkedRows[] = []
    for (const { name } of this.schema.tables.filter(({ parent }) => parent === undefined)) {
      const isEarlier = `"_id" <= ${this.stored?.lastIds.get(name) ?? 0}`
      const query = `SELECT "_id" FROM ${quoted(name)} WHERE ${isEarlier} AND "_source" IN (SELECT "name" FROM "replaced documents")`
      marked.push(await remover.mark(name, query))
    }
    return marked
  }

  private cellFor(column: Column, value: string): string | undefined {
    if (column.type === 'text') return value
    const { cell } = this.converter
    const bytes = Buffer.from(value)
    const fit = this.converter.convert(column, bytes, 0, bytes.length)
    return fit === Fit.Exact || fit === Fit.Partial ? cell.bytes.toString('latin1', cell.start, cell.end) : undefined
  }
}

function emptySnapshot(table: string): XmlError {
  return new XmlError('BAD_SNAPSHOT', `The snapshot has no record of ${table}, and would empty that table`, {
    hint: 'Check the delivery. If that is meant, use --allow-empty (allowEmpty).',
  })
}
