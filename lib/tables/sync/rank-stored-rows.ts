// Gives rows that are stored already what a feed's rows have: their document, and how new they are.
import type { TextRow } from '../../formats/table-writer.js'
import { trimSpace } from '../../text/characters.js'
import { truncate } from '../../text/printable.js'
import type { ValueLocale } from '../../text/typed.js'
import { ValueParseError } from '../../text/value-parse-error.js'
import { CellUpdate } from '../destinations/sql/bulk.js'
import { DOCUMENTS_TABLE } from '../destinations/sql/database-log.js'
import { quoted } from '../destinations/sql/ddl.js'
import { SqlDestination } from '../destinations/sql/sql-destination.js'
import { storedRows } from '../destinations/stored-rows.js'
import { badTarget } from '../destinations/target-errors.js'
import type { LoadPlan } from '../job/plan-load.js'
import { planMigration } from '../schema/migration-plan.js'
import { columnFor, type Column, type Schema, type Table } from '../schema/schema.js'
import type { KeyRule, ValuePath } from './key-rules.js'
import { columnAt, findKeyedTables, outerFirst, type KeyedTable } from './keyed-tables.js'
import { versionText } from './version-text.js'

/** The id of the document of a row, by way of the rows around it. `passed` has the tables on the way so far. */
function documentOf(schema: Schema, table: Table, alias: string, passed: readonly Table[]): string {
  const ways = table.columns.flatMap(({ name, references }) => {
    const outer = schema.tables.find((one) => one.name === references)
    if (!outer || passed.includes(outer)) return []
    const next = `"outer ${passed.length}"`
    const id = columnFor(outer, 'document')
      ? `${next}."_document_id"`
      : documentOf(schema, outer, next, [...passed, outer])
    return `(SELECT ${id} FROM ${quoted(outer.name)} AS ${next} WHERE ${next}."_id" = ${alias}.${quoted(name)})`
  })
  return `coalesce(${[...ways, 'NULL', 'CAST(NULL AS BIGINT)'].join(', ')})`
}

/** The last root with a name is that of the last document with it, and so on back. */
async function findDocumentsOfRoots({ driver, documents }: SqlDestination, { name }: Table): Promise<void> {
  const numbered = (table: string, id: string, key: string, condition: string): string =>
    `(SELECT ${id} AS "id", coalesce(${key}, '') AS "name", row_number() OVER (PARTITION BY ${key} ORDER BY ${id} DESC) AS "age" FROM ${table} WHERE ${condition})`
  const roots = numbered(quoted(name), '"_id"', '"_source"', '1 = 1')
  const logged = numbered(`"${DOCUMENTS_TABLE}"`, '"id"', '"name"', `"id" <= ${documents.lastId}`)
  await driver.run(
    `UPDATE ${quoted(name)} AS "target" SET "_document_id" = "logged"."id" FROM ${roots} AS "roots" JOIN ${logged} AS "logged" USING ("name", "age") ` +
      'WHERE "target"."_id" = "roots"."id"',
  )
}

async function findVersions(database: SqlDestination, { table, rule }: KeyedTable, locale: ValueLocale): Promise<void> {
  const path = rule.newestBy as ValuePath
  const column = columnAt(table, path)
  const version = columnFor(table, 'version') as Column
  const versionOf = (cell: string | null): string | null => {
    try {
      const type = column?.type === 'text' ? (column.isCast ? column : undefined) : column && { type: column.type }
      return cell === null ? null : versionText(trimSpace(cell), path.source, type, { timeZone: locale.timeZone })
    } catch (error) {
      if (!(error instanceof ValueParseError)) throw error
      throw badTarget(
        `${table.name}.${column?.name}`,
        `has "${truncate(cell ?? '')}", which cannot say how new a record is`,
        'Declare its type with --types (types).',
      )
    }
  }
  async function* rows(): AsyncGenerator<TextRow> {
    for await (const row of storedRows(database, table, column ? [column] : [])) {
      row[table.columns.indexOf(version)] = column ? versionOf(row[table.columns.indexOf(column)]) : null
      yield row
    }
  }
  await (await CellUpdate.stage(database.driver, table, [version], rows())).apply()
}

/** Fills the columns that a migration has added to tables with rows. `isReranked` tells the rules whose `newestBy` has changed. */
export async function rankStoredRows(
  database: SqlDestination,
  stored: Schema,
  schema: Schema,
  { keyRules, options }: LoadPlan,
  isReranked: (rule: KeyRule) => boolean,
): Promise<void> {
  const migrations = new Map(planMigration(stored, schema).map((migration) => [migration.table, migration]))
  const isAdded = (table: Table, role: Column['role']): boolean => {
    const column = columnFor(table, role)
    const migration = migrations.get(table)
    return column !== undefined && migration?.from !== undefined && !migration.sources.has(column)
  }
  for (const table of outerFirst(schema).filter((one) => isAdded(one, 'document'))) {
    if (table.parent === undefined) await findDocumentsOfRoots(database, table)
    else
      await database.driver.run(
        `UPDATE ${quoted(table.name)} AS "target" SET "_document_id" = ${documentOf(schema, table, '"target"', [table])}`,
      )
  }
  for (const keyed of findKeyedTables(schema, keyRules).filter(
    ({ rule, table }) => rule.newestBy && migrations.get(table)?.from,
  ))
    if (isAdded(keyed.table, 'version') || isReranked(keyed.rule)) await findVersions(database, keyed, options)
}
