// Changes the tables of a database from one schema to the next.
import { diff, type MigrationStep } from '../../schema/diff.js'
import { startsWith, type Path } from '../../../paths/element-path.js'
import type { Column, Schema } from '../../schema/schema.js'
import { allParts, partName, partsOf, type TablePart } from '../../schema/table-parts.js'
import { columnDefinition, createTable, foreignKeysOf, isRequired, nameList, quoted } from './ddl.js'
import { widened } from './dialects.js'
import type { SqlDriver, TableChange } from './sql-driver.js'

type Move = Extract<MigrationStep, { kind: 'moveColumns' }>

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

/** Queries for the rows of `from` that have had the child: those with a value from within it, or a row within it. */
function rowsWithChild({ table, from }: Move, before: Schema): string[] {
  const isWithin = (path: Path | undefined): boolean => path !== undefined && startsWith(path, table.path)
  const withValue = partsOf(from).flatMap((part) => {
    const values = part.columns.filter(({ role, path }) => role !== 'link' && isWithin(path))
    // A long chain of OR would pass SQLite's limit on the depth of an expression.
    const cases = values.map(({ name }) => `WHEN ${quoted(name)} IS NOT NULL THEN 1`).join(' ')
    return values.length > 0 ? `SELECT "_id" FROM ${quoted(part.name)} WHERE CASE ${cases} END = 1` : []
  })
  const withRow = allParts(before).flatMap((part) =>
    foreignKeysOf(part)
      .filter(({ references, path = part.table.path }) => references === from.name && isWithin(path))
      .map(({ name }) => `SELECT ${quoted(name)} FROM ${quoted(part.name)} WHERE ${quoted(name)} IS NOT NULL`),
  )
  return [...withValue, ...withRow]
}

/** Fills the table of a child that was single. Each row takes its parent's `_id`, so the rows within it need not change. */
async function moveRows(driver: SqlDriver, move: Move, before: Schema): Promise<void> {
  const { table, from, columns } = move
  await driver.run('CREATE TEMP TABLE "moved rows" ("id" BIGINT)')
  for (const query of rowsWithChild(move, before)) await driver.run(`INSERT INTO "moved rows" ${query}`)
  const sourceOf = new Map(columns.map((moved) => [moved.to.name, moved.from]))
  for (const part of partsOf(table)) {
    const filled = part.columns.filter(({ name, role }) => role === 'id' || role === 'parent' || sourceOf.has(name))
    const values = filled.map(({ name, type }) => {
      const source = sourceOf.get(name)
      return source ? widened(source, type, driver.dialect) : '"_id"'
    })
    const sources = filled.flatMap(({ name }): Column[] => [sourceOf.get(name) ?? []].flat())
    const tables = [...new Set([from.name, ...sources.map((source) => partName(from.name, source.part))])]
    const joined = tables.map((name, index) => (index === 0 ? quoted(name) : `LEFT JOIN ${quoted(name)} USING ("_id")`))
    await driver.run(
      `INSERT INTO ${quoted(part.name)} (${nameList(filled.map(({ name }) => name))}) SELECT ${values.join(', ')} ` +
        `FROM ${joined.join(' ')} WHERE "_id" IN (SELECT "id" FROM "moved rows") ORDER BY "_id"`,
    )
  }
  await driver.run('DROP TABLE "moved rows"')
}

/** Carries out the steps between two schemas. */
export async function migrate(driver: SqlDriver, before: Schema, after: Schema): Promise<void> {
  const earlier = new Map(allParts(before).map((part) => [part.name, part]))
  const later = new Map(allParts(after).map((part) => [part.name, part]))
  for (const part of later.values()) if (!earlier.has(part.name)) await addTable(driver, part)
  for (const step of diff(before, after)) if (step.kind === 'moveColumns') await moveRows(driver, step, before)
  for (const part of earlier.values()) {
    const next = later.get(part.name)
    if (!next) await driver.dropTable(part.name)
    else {
      const change = compareParts(part, next)
      if (change.dropped.length + change.changed.length > 0) await driver.alterTable(change)
      await addColumns(driver, part, next)
    }
  }
}
