import type { RowBatch } from '../../../formats/row-batch.js'
import { EMPTY_SCHEMA, type Schema } from '../../schema/schema.js'
import { allParts, type PartColumn, type TablePart, type WidthLimit } from '../../schema/table-parts.js'
import type { Storage, ValueOptions } from '../../../types/types.js'
import { type DestinationOptions, type RowSource, type TableDestination, type TargetState } from '../destination.js'
import { refuseHistory, refuseOtherRoot } from '../replacing.js'
import { badTarget } from '../target-errors.js'
import { columnsOf, insertRows, queryNumber, rowSourceOf } from './bulk.js'
import { DatabaseLog, DOCUMENTS_TABLE } from './database-log.js'
import { createIndex, foreignKeysOf, indexName, isOwnIndex, quoted } from './ddl.js'
import { addTable, migrate, migrateNames, withLaterNames } from './migration.js'
import type { SqlDriver } from './sql-driver.js'
import { DATABASE_FORMAT, formatState, MAPPING_TABLE, readState, type DatabaseState } from './database-state.js'

/** The tables of a database: a driver, with everything that is the same for all databases. */
export class SqlDestination implements TableDestination {
  readonly name: string
  readonly files: string[]
  readonly widthLimit: WidthLimit
  readonly storage: Storage
  readonly isKept = true
  readonly documents: DatabaseLog
  readonly readRows: RowSource['readRows']
  stored: TargetState | undefined
  /** The format in which an earlier run has left it. */
  earlierFormat = DATABASE_FORMAT
  /** Called with the run's summary, as the last thing in its transaction. */
  beforeCommit: ((summary: object) => Promise<void>) | undefined
  private readonly ownTables = new Set<string>()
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
    this.documents = new DatabaseLog(this)
    this.readRows = rowSourceOf(driver).readRows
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

  /** Makes one of the library's own tables, unless the database has it. Returns whether it is new. */
  async makeOwnTable(name: string, definitions: string): Promise<boolean> {
    const { driver } = this
    if (!this.ownTables.has(name)) this.checkFree(name)
    this.ownTables.add(name)
    if (this.had(name)) return false
    await driver.run(`CREATE TABLE ${quoted(name)} (${definitions})`)
    for (const statement of definitions.includes('PRIMARY KEY') ? [] : driver.dialect.allowChanges(name))
      await driver.run(statement)
    return true
  }

  /** Whether the database had something with a name when this run began. */
  private had(name: string): boolean {
    return this.kinds.has(this.folded(name))
  }

  /** Refuses a name for a new table that something of the user's has. */
  private checkFree(name: string): void {
    const kind = this.kinds.get(this.folded(name))
    if (kind === undefined) return
    const hint =
      'Rename one of them; a mapping file (--mapping) can name the tables. In PostgreSQL, --db-schema keeps them apart.'
    throw badTarget(this.name, `already has the ${kind} ${name}, which xml-sluice did not make`, hint)
  }

  async migrate(stored: Schema, after: Schema, options: ValueOptions): Promise<void> {
    const before = await this.rename(stored, after)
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
    await (replaced.size > 0 ? this.replaceTables(replaced, parts) : migrate(this.driver, before, after, options))
  }

  write({ name, columns }: TablePart, batch: RowBatch): void {
    this.driver.insert(name, columns, batch)
  }

  drain(): Promise<void> | void {
    return this.driver.drain()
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

  async finish(state: TargetState): Promise<void> {
    const { driver } = this
    if (this.guarded) refuseOtherRoot(this.name, this.guarded, state)
    await this.addIndexes()
    for (const name of this.newTables) await driver.analyze?.(name)
    // A backup that finds the rows of a new load has to find their mapping too.
    await (this.stored ? driver.run(`DELETE FROM "${MAPPING_TABLE}"`) : driver.emptyTable(MAPPING_TABLE))
    await insertRows(driver, MAPPING_TABLE, columnsOf({ json: 'text' }), [[formatState(state, [...this.ownTables])]])
  }

  async commit(summary: object): Promise<void> {
    await this.beforeCommit?.(summary)
    await this.driver.commit()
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
    this.earlierFormat = state?.format ?? DATABASE_FORMAT
    if (!state || state.format < DATABASE_FORMAT)
      for (const statement of driver.dialect.allowChanges(MAPPING_TABLE)) await driver.run(statement)
    if (state && append) this.stored = { ...state, lastIds: await this.findLastIds(state) }
    else this.replaced = allParts(state?.schema ?? EMPTY_SCHEMA).filter(({ name }) => this.had(name))
    for (const name of state?.ownTables ?? []) {
      if (append || name === DOCUMENTS_TABLE) this.ownTables.add(name)
      else if (this.had(name)) await driver.dropTable(name)
    }
    await documents.open()
  }

  /** What an earlier release did not store is worked out from the tables. */
  private async guard(state: DatabaseState): Promise<void> {
    const hasLog = state.format > 0 && this.had(DOCUMENTS_TABLE)
    const isOneLoad =
      state.isOneLoad ?? (hasLog ? !state.syncOptions && (await this.documents.countRuns()) <= 1 : undefined)
    this.guarded = { ...state, isOneLoad, lastIds: state.format > 0 ? state.lastIds : await this.findLastIds(state) }
    refuseHistory(this.name, this.guarded)
  }

  /** Gives the stored tables and columns the names of a later schema. Our indexes of a table that is renamed are made again. */
  private async rename(before: Schema, after: Schema): Promise<Schema> {
    const renamed = withLaterNames(before, after)
    const parts = allParts(renamed)
    const earlier = allParts(before)
    const freed = new Set(earlier.map(({ name }) => this.folded(name)))
    const changed = earlier.flatMap(({ name }, index) =>
      name === parts[index].name ? [] : { name, part: parts[index] },
    )
    for (const { name, part } of changed) {
      if (!freed.has(this.folded(part.name))) this.checkFree(part.name)
      const indexes = (await this.driver.listNames()).filter(
        (one) => one.kind === 'index' && isOwnIndex(one.name, name),
      )
      for (const index of indexes)
        if (!/[ _]p?key$/.test(index.name)) await this.driver.run(`DROP INDEX ${quoted(index.name)}`)
      for (const column of foreignKeysOf(part)) this.unindexed.push([part.name, column])
    }
    await migrateNames(this.driver, before, renamed)
    return renamed
  }

  /** An `_id` is never used again, even if its row was deleted and the rows within it were not. */
  private async findLastIds(state: DatabaseState): Promise<Map<string, number>> {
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
        ...(state.format > 0 ? [] : foreignKeysOf(part)),
      ]) {
        const id = await queryNumber(this.driver, `SELECT max(${quoted(name)}) FROM ${quoted(part.name)}`)
        lastIds.set(references, Math.max(lastIds.get(references) ?? 0, id))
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
