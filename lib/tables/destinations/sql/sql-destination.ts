import type { RowBatch } from '../../../records/row-batch.js'
import { statsOfType } from '../../schema/column-types.js'
import { EMPTY_SCHEMA, mapColumns, type Column, type Schema } from '../../schema/schema.js'
import { allParts, type PartColumn, type TablePart, type WidthLimit } from '../../schema/table-parts.js'
import type { Storage } from '../../../types/types.js'
import type { ValueStats } from '../../../types/value-stats.js'
import { badTarget, type DestinationOptions, type TableDestination, type TargetState } from '../destination.js'
import { refuseHistory, refuseOtherRoot } from '../replacing.js'
import { createIndex, foreignKeysOf, indexName, quoted } from './ddl.js'
import { DocumentLog, DOCUMENTS_TABLE, FILES_TABLE } from './document-log.js'
import { addTable, migrate } from './migration.js'
import type { SqlDriver } from './sql-driver.js'
import { formatState, MAPPING_TABLE, readState, type DatabaseState } from './stored-state.js'

/** The tables of a database: a driver, with everything that is the same for all databases. */
export class SqlDestination implements TableDestination {
  readonly name: string
  readonly files: string[]
  readonly widthLimit: WidthLimit
  readonly storage: Storage
  readonly documents: DocumentLog
  stored: DatabaseState | undefined
  /** The tables of an earlier run that this one replaces, until it has done so. */
  private replaced: TablePart[] = []
  /** The state of those tables, unless the caller has allowed any to be replaced. */
  private guarded: TargetState | undefined
  /** The kind of each thing that the database had, by its name. */
  private readonly kinds = new Map<string, string>()
  /** The names of the tables that were made or emptied, and the foreign keys that lack their index. */
  private readonly newTables = new Set<string>()
  private readonly unindexed: [table: string, column: PartColumn][] = []

  private constructor(readonly driver: SqlDriver) {
    this.name = driver.name
    this.files = driver.files
    this.widthLimit = driver.dialect.widthLimit
    this.storage = driver.dialect.storage
    this.documents = new DocumentLog(driver)
  }

  /** Reads what a database has. The driver is closed if that fails. */
  static async open(driver: SqlDriver, options: DestinationOptions): Promise<SqlDestination> {
    const destination = new SqlDestination(driver)
    try {
      await destination.begin(options)
      return destination
    } catch (error) {
      await driver.close()
      throw error
    }
  }

  /** Whether the database had something with a name when this run began. */
  had(name: string): boolean {
    return this.kinds.has(this.folded(name))
  }

  /** Refuses a name for a new table that something of the user's has. */
  checkFree(name: string): void {
    const kind = this.kinds.get(this.folded(name))
    if (kind === undefined) return
    const hint =
      'Rename one of them; a mapping file (--mapping) can name the tables. In PostgreSQL, --db-schema keeps them apart.'
    throw badTarget(this.name, `already has the ${kind} ${name}, which xml-sluice did not make`, hint)
  }

  async migrate(before: Schema, after: Schema): Promise<void> {
    const earlier = new Map(allParts(before).map((part) => [part.name, part]))
    const replaced = new Map(this.replaced.splice(0).map((part) => [part.name, part]))
    for (const name of replaced.keys()) this.kinds.delete(this.folded(name))
    const parts = allParts(after)
    for (const part of parts) {
      const known = earlier.get(part.name)
      if (!known) this.checkFree(part.name)
      if (!known) this.newTables.add(part.name)
      const isIndexed = ({ name }: PartColumn): boolean => known?.columns.some((one) => one.name === name) ?? false
      for (const column of foreignKeysOf(part)) if (!isIndexed(column)) this.unindexed.push([part.name, column])
    }
    await (replaced.size > 0 ? this.replaceTables(replaced, parts) : migrate(this.driver, before, after))
  }

  write({ name, columns }: TablePart, batch: RowBatch): Promise<void> | void {
    return this.driver.insert(name, columns, batch)
  }

  /** Makes the indexes of new tables and columns. That is faster once they have their rows. */
  async addIndexes(): Promise<void> {
    const { driver } = this
    const taken = new Set(this.unindexed.length > 0 ? (await driver.listNames()).map(({ name }) => name) : [])
    for (const [table, column] of this.unindexed.splice(0)) {
      const free = { ...column }
      // Columns that have moved away may have left its number to an earlier link.
      while (free.role === 'link' && taken.has(indexName(table, free))) free.index++
      taken.add(indexName(table, free))
      await driver.run(createIndex(table, free))
    }
  }

  /** The stored schema, where each column of integers without statistics says whether a double could hold its values. */
  async withStatistics(schema: Schema): Promise<Schema> {
    const stats = new Map<Column, ValueStats>()
    for (const { name, table, columns } of this.stored ? allParts(schema) : []) {
      const unknown = columns.filter(
        (one) => one.role === 'value' && one.type === 'integer' && !one.isCast && !one.stats,
      )
      for (const column of unknown) {
        const isLarge = `${quoted(column.name)} NOT BETWEEN ${Number.MIN_SAFE_INTEGER} AND ${Number.MAX_SAFE_INTEGER}`
        const large = await this.driver.query(`SELECT 1 FROM ${quoted(name)} WHERE ${isLarge} LIMIT 1`)
        stats.set(table.columns[column.index], { ...statsOfType(column), exceedsDouble: large.length > 0 })
      }
    }
    return stats.size === 0
      ? schema
      : mapColumns(schema, (column) => ({ ...column, stats: stats.get(column) ?? column.stats }))
  }

  async finish(state: DatabaseState): Promise<void> {
    const { driver } = this
    if (this.guarded) refuseOtherRoot(this.name, this.guarded, state)
    await this.addIndexes()
    for (const name of this.newTables) await driver.analyze?.(name)
    await driver.run(`DELETE FROM "${MAPPING_TABLE}"`)
    const text = formatState({ syncOptions: this.stored?.syncOptions, ...state })
    await driver.run(`INSERT INTO "${MAPPING_TABLE}" ("json") VALUES (?)`, text)
  }

  commit(): Promise<void> {
    return this.driver.commit()
  }

  close(): Promise<void> | void {
    return this.driver.close()
  }

  private folded(name: string): string {
    return this.driver.ignoresCase ? name.replace(/[A-Z]/g, (letter) => letter.toLowerCase()) : name
  }

  private async begin({ append, replace, mayShare }: DestinationOptions): Promise<void> {
    const { driver, documents } = this
    const names = await driver.listNames()
    for (const { name, kind } of names) this.kinds.set(this.folded(name), kind)
    const state = this.had(MAPPING_TABLE) ? await readState(driver) : undefined
    if (!state && !mayShare && names.some(({ kind }) => kind === 'table'))
      throw badTarget(
        this.name,
        'is a database that load did not write',
        'Choose another file. `xml-sluice sync` can share one.',
      )
    if (state && !append && !replace) await this.guard(state)
    if (!state) await driver.run(`CREATE TABLE "${MAPPING_TABLE}" ("json" TEXT)`)
    if (state && append) this.stored = { ...state, lastIds: await this.findLastIds(state) }
    else this.replaced = allParts(state?.schema ?? EMPTY_SCHEMA).filter(({ name }) => this.had(name))
    if (!state?.isComplete) this.checkFree(DOCUMENTS_TABLE)
    if (!this.had(DOCUMENTS_TABLE)) await documents.create(this.stored?.schema ?? EMPTY_SCHEMA)
    else await (append ? documents.resume() : documents.removeAfter(0))
    if (!append && state?.syncOptions && this.had(FILES_TABLE)) await driver.dropTable(FILES_TABLE)
  }

  /** What an earlier release did not store is worked out from the tables. */
  private async guard(state: DatabaseState & { isComplete: boolean }): Promise<void> {
    const hasLog = state.isComplete && this.had(DOCUMENTS_TABLE)
    const isOneLoad =
      state.isOneLoad ?? (hasLog ? !state.syncOptions && (await this.documents.countRuns()) <= 1 : undefined)
    this.guarded = { ...state, isOneLoad, lastIds: state.isComplete ? state.lastIds : await this.findLastIds(state) }
    refuseHistory(this.name, this.guarded)
  }

  /** An `_id` is never used again, even if its row was deleted and the rows within it were not. */
  private async findLastIds(state: DatabaseState & { isComplete: boolean }): Promise<Map<string, number>> {
    const lastIds = new Map(state.lastIds)
    for (const part of allParts(state.schema)) {
      if (!this.had(part.name))
        throw badTarget(
          this.name,
          `has lost its table ${part.name}`,
          'Restore it, or load everything again with --replace (replace).',
        )
      for (const { name, references = part.name } of [
        part.columns[0],
        ...(state.isComplete ? [] : foreignKeysOf(part)),
      ]) {
        const [{ id }] = await this.driver.query<{ id: unknown }>(
          `SELECT max(${quoted(name)}) AS "id" FROM ${quoted(part.name)}`,
        )
        lastIds.set(references, Math.max(lastIds.get(references) ?? 0, Number(id)))
      }
    }
    return lastIds
  }

  private async replaceTables(replaced: ReadonlyMap<string, TablePart>, parts: readonly TablePart[]): Promise<void> {
    const { driver } = this
    const kept = new Set(parts.map(({ name }) => name))
    for (const name of replaced.keys()) if (!kept.has(name)) await driver.dropTable(name)
    for (const part of parts) {
      const earlier = replaced.get(part.name)
      await (earlier ? driver.resetTable(earlier, part) : addTable(driver, part))
    }
  }
}
