// The SQL that makes a set of tables.
import { quoted } from '../formats/sqlite/sqlite-writer.js'
import type { ValueType } from '../records/row-batch.js'
import type { Column, Table } from './mapping.js'
import type { SqlTable } from './sql-table.js'

/** The name of each type in SQLite. */
export const SQLITE_TYPES: Record<ValueType, string> = {
  text: 'TEXT',
  integer: 'INTEGER',
  decimal: 'REAL',
  double: 'REAL',
  boolean: 'BOOLEAN',
  date: 'DATE',
  timestamp: 'TIMESTAMP',
  timestamptz: 'TIMESTAMPTZ',
}

/** Names that PostgreSQL and SQLite both understand. */
export const PORTABLE_TYPES = { ...SQLITE_TYPES, integer: 'BIGINT', decimal: 'NUMERIC', double: 'DOUBLE PRECISION' }

/** How tables are declared. */
export interface SqlDialect {
  types: Record<ValueType, string>
  /** The tables of the schema, and those of them that a foreign key can name so far. */
  names: ReadonlySet<string>
  canReference(table: Table): boolean
}

/** The end of a foreign key's definition. */
export const referencesClause = ({ name }: Table): string => `REFERENCES ${quoted(name)} ("_id")`

/** A column as `CREATE TABLE` and `ADD COLUMN` have it. */
export function columnDefinition(table: string, { name, type, role, references }: Column, dialect: SqlDialect): string {
  // PostgreSQL would call the key's index `order_pkey`, and then refuse a table with that name.
  const key = dialect.names.has(`${table}_pkey`) ? `CONSTRAINT ${quoted(`${table} key`)} PRIMARY KEY` : 'PRIMARY KEY'
  const constraint = role === 'id' ? key : role === 'parent' && 'NOT NULL'
  const reference = references && dialect.canReference(references) && referencesClause(references)
  return [quoted(name), dialect.types[type], constraint, reference].filter(Boolean).join(' ')
}

/** The index for a foreign key, or `''`. Its name has a space, which no table's has. */
export function createIndex(table: string, { name, role, index }: Column): string {
  if (role !== 'parent' && role !== 'link') return ''
  return `CREATE INDEX ${quoted(`${table} ${role === 'parent' ? role : index}`)} ON ${quoted(table)} (${quoted(name)});\n`
}

/** A table with its indexes. */
export function createTable({ name, columns }: SqlTable, dialect: SqlDialect): string {
  const definitions = columns.map((column) => columnDefinition(name, column, dialect))
  return `CREATE TABLE ${quoted(name)} (\n  ${definitions.join(',\n  ')}\n);\n${columns.map((column) => createIndex(name, column)).join('')}`
}
