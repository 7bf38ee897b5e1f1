// The SQL that goes with a folder of CSV files.
import type { CsvTraits } from '../../../formats/csv/table-csv.js'
import type { ValueType } from '../../../types/types.js'
import type { Column } from '../../schema/schema.js'
import type { TablePart } from '../../schema/table-parts.js'
import { createIndex, createTable, foreignKeysOf, quoted, referencesClause, type Ddl } from '../sql/ddl.js'
import { POSTGRES, SQLITE } from '../sql/dialects.js'

/** A table with what is known of its file. */
export interface CsvTable extends TablePart {
  traits: CsvTraits
}

/** The file that lists each empty text by table, column and `_id`, since SQLite's import reads a null as one too. */
export const EMPTY_CELLS_FILE = '_empty-cells.txt'

const lines = (all: string[]): string => `${all.join('\n')}\n`

/** A time in UTC with so many decimals, which sorts as its moment. */
function sortableTime(column: string, type: ValueType, digits: number): string {
  if (type === 'timestamp') return `NULLIF(replace(${column}, ' ', 'T'), '')`
  const zone = `ltrim(substr(${column}, 20), '.0123456789')`
  const fraction = `substr(${column}, 21, max(length(${column}) - length(${zone}) - 20, 0))`
  const padded = digits > 0 ? ` || '.' || substr(${fraction} || '${'0'.repeat(digits)}', 1, ${digits})` : ''
  return `coalesce(strftime('%Y-%m-%dT%H:%M:%S', substr(${column}, 1, 19) || ${zone})${padded} || 'Z', NULLIF(${column}, ''))`
}

function restoreValue({ name, type, stats }: Column, isNullable: boolean): string[] {
  const column = quoted(name)
  const sortsOtherwise = stats && (stats.hasOffsetOrSpace || stats.scale > stats.minScale)
  if (type.startsWith('timestamp') && sortsOtherwise) return [`${column} = ${sortableTime(column, type, stats.scale)}`]
  if (type === 'boolean') return [`${column} = CASE ${column} WHEN 'true' THEN 1 WHEN 'false' THEN 0 END`]
  return isNullable ? [`${column} = NULLIF(${column}, '')`] : []
}

/** Undoes what SQLite's import does to nulls, and gives booleans and times their SQLite form. */
function restoreValues({ name, columns, traits: { nulls, empties } }: CsvTable): string[] {
  const mixed = columns.filter((column) => nulls.has(column.name) && empties.has(column.name))
  const settings = columns.flatMap((column) =>
    restoreValue(column, nulls.has(column.name) && !empties.has(column.name)),
  )
  const restoreMixed = (column: Column): string =>
    `UPDATE ${quoted(name)} SET ${quoted(column.name)} = NULL WHERE ${quoted(column.name)} = '' AND "_id" NOT IN ` +
    `(SELECT "id" FROM "_empty" WHERE "table" = '${name}' AND "column" = '${column.name}');`

  return [
    ...(settings.length > 0 ? [`UPDATE ${quoted(name)} SET ${settings.join(', ')};`] : []),
    ...mixed.map(restoreMixed),
  ]
}

function schemaScript(tables: readonly CsvTable[], ddlFor: (table: CsvTable) => Ddl): string {
  const withIndexes = (table: CsvTable): string[] => [
    createTable(table, ddlFor(table)),
    ...foreignKeysOf(table).map((column) => createIndex(table.name, column)),
  ]
  return tables.map((table) => `${withIndexes(table).join(';\n')};\n`).join('\n')
}

function sqliteScript(tables: readonly CsvTable[], listsEmpties: boolean): string {
  const columns = tables.flatMap((table) => table.columns)
  const hasLinks = columns.some(({ role }) => role === 'link')
  // In a NUMERIC column SQLite would make 10.00 an integer, and divide it as one.
  const hasDecimals = columns.some(({ type }) => type === 'decimal')
  return lines([
    '-- Run in this folder: sqlite3 DATABASE < load-sqlite.sql',
    '.bail on',
    'PRAGMA foreign_keys = ON;',
    'BEGIN;',
    ...(hasLinks ? ['PRAGMA defer_foreign_keys = ON;'] : []),
    hasDecimals ? schemaScript(tables, () => SQLITE) : '.read schema.sql',
    ...(listsEmpties
      ? [
          'CREATE TEMP TABLE "_empty" ("table" TEXT, "column" TEXT, "id" INTEGER);',
          `.import --csv ${EMPTY_CELLS_FILE} _empty`,
        ]
      : []),
    ...tables.flatMap((table) => [`.import --csv --skip 1 ${table.name}.csv ${table.name}`, ...restoreValues(table)]),
    'COMMIT;',
  ])
}

function copyCommand({ name, columns, traits }: CsvTable): string {
  // Such a line is always inside quotes. Closing and reopening them around the dot hides it from psql.
  const source = traits.hasEndMarker ? String.raw`PROGRAM 'sed "s/^[\\][.]/\\\\\".\"/" ${name}.csv'` : `'${name}.csv'`
  return `\\copy ${quoted(name)} (${columns.map((column) => quoted(column.name)).join(', ')}) FROM ${source} WITH (FORMAT csv, HEADER)`
}

/** The text of each SQL file, by its name. `listsEmpties` says whether the folder has `EMPTY_CELLS_FILE`. */
export function sqlFiles(tables: readonly CsvTable[], listsEmpties: boolean): Record<string, string> {
  const names = new Set(tables.map(({ name }) => name))
  const created = new Set<string>()
  // PostgreSQL refuses a reference to a later table, and SQLite cannot add one afterwards.
  const laterKeys: string[] = []
  const schema = schemaScript(tables, ({ name: table, columns }) => {
    created.add(table)
    for (const { name, references } of columns) {
      if (references && !created.has(references))
        laterKeys.push(
          `ALTER TABLE ${quoted(table)} ADD FOREIGN KEY (${quoted(name)}) ${referencesClause(references)};`,
        )
    }
    return { types: POSTGRES.types, namesKey: names.has(`${table}_pkey`), canReference: (name) => created.has(name) }
  })
  return {
    'load-sqlite.sql': sqliteScript(tables, listsEmpties),
    'load-postgres.sql': lines([
      '-- Run in this folder: psql DATABASE -f load-postgres.sql',
      '\\set ON_ERROR_STOP on',
      '\\encoding UTF8',
      'BEGIN;',
      '\\i schema.sql',
      ...tables.map(copyCommand),
      ...laterKeys,
      'COMMIT;',
    ]),
    'schema.sql': schema,
  }
}
