// Changes the tables of a database from one schema to the next.
import type { Storage, ValueOptions } from '../../../types/types.js'
import { needsNewCells, planMigration, type TableMigration } from '../../schema/migration-plan.js'
import { columnFor, mapColumns, type Column, type Schema, type Table } from '../../schema/schema.js'
import { allParts, partsOf, type TablePart } from '../../schema/table-parts.js'
import { inPages, RowMigrator } from '../stored-rows.js'
import { CellUpdate, insertRows, rowSourceOf } from './bulk.js'
import { columnDefinition, createTable, isRequired, quoted } from './ddl.js'
import type { SqlDriver, TableChange } from './sql-driver.js'

/** How a table's columns change, by their names. */
export function compareParts(before: TablePart, after: TablePart): TableChange {
  const later = new Map(after.columns.map((column) => [column.name, column]))
  const changed = before.columns.flatMap((from) => {
    const to = later.get(from.name)
    if (!to) return []
    const isSame = from.type === to.type && from.references === to.references
    return isSame && isRequired(from, before.table) === isRequired(to, after.table) ? [] : { from, to }
  })
  return { before, after, changed, dropped: before.columns.filter(({ name }) => !later.has(name)) }
}

/** Adds the columns that a table lacks. */
export async function addColumns(driver: SqlDriver, before: TablePart, after: TablePart): Promise<void> {
  const earlier = new Set(before.columns.map(({ name }) => name))
  const added = after.columns.filter(({ name }) => !earlier.has(name))
  for (const column of added)
    await driver.run(`ALTER TABLE ${quoted(after.name)} ADD COLUMN ${columnDefinition(after, column, driver.dialect)}`)
  if (added.length > 0) await driver.comment?.(after, added)
}

/** Makes a table. */
export async function addTable(driver: SqlDriver, part: TablePart): Promise<void> {
  await driver.run(createTable(part, driver.dialect))
  await driver.comment?.(part, part.columns)
}

/** Gives tables and columns their later names. Each first takes one that nothing has, since two may swap theirs. */
async function rename(driver: SqlDriver, before: Schema, after: Schema): Promise<void> {
  const renames: [table: string, column: string | undefined, name: string][] = []
  const laterParts = allParts(after)
  for (const [index, { name, columns }] of allParts(before).entries()) {
    const later = laterParts[index]
    for (const [at, column] of columns.entries())
      if (column.name !== later.columns[at].name) renames.push([name, column.name, later.columns[at].name])
  }
  const tables = allParts(before).flatMap(({ name }, index) =>
    name === laterParts[index].name ? [] : [[name, laterParts[index].name]],
  )
  for (const [index, [table, column]] of renames.entries()) await driver.rename(table, column, `renamed ${index}`)
  for (const [index, [table, , name]] of renames.entries()) await driver.rename(table, `renamed ${index}`, name)
  for (const [index, [table]] of tables.entries()) await driver.rename(table, undefined, `renamed ${index}`)
  for (const [index, [, name]] of tables.entries()) await driver.rename(`renamed ${index}`, undefined, name)
}

/** The earlier schema with the names that the later one has for its tables and columns. */
export function withLaterNames(before: Schema, after: Schema): Schema {
  const staying = planMigration(before, after).filter(({ from, isMoved }) => from && !isMoved)
  const tableNames = new Map(staying.map(({ from, table }) => [from?.name, table.name]))
  const columnNames = new Map(
    staying.flatMap(({ sources }) => [...sources].map(([to, from]) => [from, to.name] as const)),
  )
  const renameColumn = (column: Column): Column => ({
    ...column,
    name: columnNames.get(column) ?? column.name,
    references: tableNames.get(column.references),
  })
  const renameTable = (table: Table): Table => ({
    ...table,
    name: tableNames.get(table.name) ?? table.name,
    parent: tableNames.get(table.parent),
  })
  return { ...before, tables: mapColumns(before, renameColumn).tables.map(renameTable) }
}

/** The columns of a table whose stored cells change. The spellings are kept under the names of their columns. */
function changingColumns({ table, from, isMoved, sources }: TableMigration, storage: Storage): Column[] {
  if (!from || isMoved) return []
  const changing = [...sources].filter(([to, source]) => needsNewCells(source, to, storage)).map(([to]) => to)
  const names = new Map([...sources].map(([to, source]) => [source, to.name]))
  const losesName = columnFor(from, 'spellings') && from.columns.some((column) => names.get(column) !== column.name)
  const spellings = columnFor(table, 'spellings')
  return spellings && (changing.length > 0 || losesName) ? [...changing, spellings] : changing
}

/** Works out the cells that change, and gives what puts them into their tables once those have their new columns. */
async function stageChanges(
  driver: SqlDriver,
  before: Schema,
  plan: readonly TableMigration[],
  options: ValueOptions,
): Promise<CellUpdate[]> {
  const source = rowSourceOf(driver)
  const updates: CellUpdate[] = []
  for (const migration of plan) {
    const columns = changingColumns(migration, source.storage)
    if (columns.length === 0) continue
    const rows = new RowMigrator(source, before, migration, options).rows(columns)
    updates.push(await CellUpdate.stage(driver, migration.table, columns, rows))
  }
  return updates
}

/** Changes the names alone. */
export async function migrateNames(driver: SqlDriver, before: Schema, renamed: Schema): Promise<void> {
  const updates = await stageChanges(driver, before, planMigration(before, renamed), {})
  await rename(driver, before, renamed)
  for (const update of updates) await update.apply()
}

/** Carries out the steps between two schemas that have the same names for what they share. */
export async function migrate(driver: SqlDriver, before: Schema, after: Schema, options: ValueOptions): Promise<void> {
  const earlier = new Map(allParts(before).map((part) => [part.name, part]))
  const later = new Map(allParts(after).map((part) => [part.name, part]))
  const plan = planMigration(before, after)
  for (const part of later.values()) if (!earlier.has(part.name)) await addTable(driver, part)
  for (const migration of plan.filter(({ isMoved }) => isMoved)) {
    for await (const rows of inPages(new RowMigrator(rowSourceOf(driver), before, migration, options).rows()))
      for (const { name, columns } of partsOf(migration.table)) await insertRows(driver, name, columns, rows)
  }
  const updates = await stageChanges(driver, before, plan, options)
  for (const part of earlier.values()) {
    const next = later.get(part.name)
    if (!next) await driver.dropTable(part.name)
    else {
      const change = compareParts(part, next)
      if (change.dropped.length + change.changed.length > 0) await driver.alterTable(change)
      await addColumns(driver, part, next)
    }
  }
  // A further part of a wide table has a row for each of the first.
  for (const { name, table } of later.values())
    if (!earlier.has(name) && earlier.has(table.name))
      await driver.run(`INSERT INTO ${quoted(name)} ("_id") SELECT "_id" FROM ${quoted(table.name)}`)
  for (const update of updates) await update.apply()
}
