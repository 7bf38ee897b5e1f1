// The SQL that goes with a set of tables. Names hold only letters, digits and underscores, and are quoted all the same.
import { columnNames, type Table } from './table-layout.js'

const quoted = (name: string): string => `"${name}"`
const lines = (all: string[]): string => `${all.join('\n')}\n`

function createTable({ name, parent, columns }: Table): string {
  const definitions = [
    '"_id" BIGINT PRIMARY KEY',
    ...(parent ? [`"_parent_id" BIGINT NOT NULL REFERENCES ${quoted(parent.name)} ("_id")`] : []),
    ...columns.map((column) => `${quoted(column.name)} TEXT`),
  ]
  const index = parent ? `CREATE INDEX "${name} parent" ON ${quoted(name)} ("_parent_id");\n` : ''
  return `CREATE TABLE ${quoted(name)} (\n  ${definitions.join(',\n  ')}\n);\n${index}`
}

/** SQLite's import reads an absent value as an empty string. That is undone in each column that has no real ones. */
function restoreNulls({ name, shape, columns }: Table): string[] {
  const sparse = columns.filter((column) => column.shape.valueCount < shape.count)
  const [mixed, clear] = [true, false].map((wanted) =>
    sparse.filter((column) => column.shape.hasEmptyString === wanted),
  )
  const settings = clear.map((column) => `${quoted(column.name)} = NULLIF(${quoted(column.name)}, '')`)
  return [
    ...(clear.length > 0 ? [`UPDATE ${quoted(name)} SET ${settings.join(', ')};`] : []),
    ...mixed.map((column) => `-- ${name}.${column.name} has both absent and empty values; SQLite loads both as ''.`),
  ]
}

const copyCommand = (table: Table): string =>
  `\\copy ${quoted(table.name)} (${columnNames(table).map(quoted).join(', ')}) FROM '${table.name}.csv' WITH (FORMAT csv, HEADER)`

/** The text of each SQL file, by its name. */
export function sqlFiles(tables: readonly Table[]): Record<string, string> {
  return {
    'load-sqlite.sql': lines([
      '-- Run in this folder: sqlite3 DATABASE < load-sqlite.sql',
      '.bail on',
      'PRAGMA foreign_keys = ON;',
      'BEGIN;',
      '.read schema.sql',
      ...tables.flatMap((table) => [`.import --csv --skip 1 ${table.name}.csv ${table.name}`, ...restoreNulls(table)]),
      'COMMIT;',
    ]),
    'load-postgres.sql': lines([
      '-- Run in this folder: psql DATABASE -f load-postgres.sql',
      '\\set ON_ERROR_STOP on',
      '\\encoding UTF8',
      'BEGIN;',
      '\\i schema.sql',
      ...tables.map(copyCommand),
      'COMMIT;',
    ]),
    'schema.sql': tables.map(createTable).join('\n'),
  }
}
