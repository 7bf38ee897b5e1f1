// The SQL that makes tables and indexes. It is the same in every dialect, but for what `Ddl` says.
import type { Table } from '../../schema/schema.js'
import type { PartColumn, TablePart } from '../../schema/table-parts.js'
import type { ValueType } from '../../../types/types.js'

/** How tables are declared. */
export interface Ddl {
  types: Record<ValueType, string>
  /** Whether a foreign key can name a table. */
  canReference(table: string): boolean
  /** Whether the primary key gets a name. PostgreSQL would call it `order_pkey`, and then refuse a table with that name. */
  namesKey: boolean
}

/** A name as SQL quotes it. */
export const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`

/** Names in a list. */
export const nameList = (names: readonly string[]): string => names.map(quoted).join(', ')

/** The end of a foreign key's definition. */
export const referencesClause = (table: string): string => `REFERENCES ${quoted(table)} ("_id")`

/** Whether a column always has a value. A record with a primary key may lie under any parent. */
export function isRequired({ role }: PartColumn, { primaryKey }: Table): boolean {
  return role === 'parent' && !primaryKey
}

/** A column as `CREATE TABLE` and `ADD COLUMN` have it. */
export function columnDefinition(part: TablePart, column: PartColumn, ddl: Ddl): string {
  const { name, type, role, references } = column
  const key = ddl.namesKey ? `CONSTRAINT ${quoted(`${part.name} key`)} PRIMARY KEY` : 'PRIMARY KEY'
  const constraint = role === 'id' ? key : isRequired(column, part.table) && 'NOT NULL'
  const reference = references && ddl.canReference(references) && referencesClause(references)
  return [quoted(name), ddl.types[type], constraint, reference].filter(Boolean).join(' ')
}

/** A table without its indexes. */
export function createTable(part: TablePart, ddl: Ddl): string {
  const definitions = part.columns.map((column) => columnDefinition(part, column, ddl))
  return `CREATE TABLE ${quoted(part.name)} (\n  ${definitions.join(',\n  ')}\n)`
}

/** The columns that hold the `_id` of the row around theirs. Each has an index. */
export function foreignKeysOf({ columns }: TablePart): PartColumn[] {
  return columns.filter(({ role }) => role === 'parent' || role === 'link')
}

/** The name of the index for a foreign key. It has a space, which no table's has. */
export function indexName(table: string, { role, index }: PartColumn): string {
  return `${table} ${role === 'parent' ? role : index}`
}

/** The name of the index for the primary key of a table's records. */
export const uniqueIndexName = (table: string): string => `${table} unique`

/** Whether an index of one of our tables is ours too. */
export function isOwnIndex(name: string, table: string): boolean {
  if (name === `${table}_pkey`) return true
  return name.startsWith(`${table} `) && /^(?:parent|unique|key|\d+)$/.test(name.slice(table.length + 1))
}

/** The index for a foreign key. */
export function createIndex(table: string, column: PartColumn): string {
  return `CREATE INDEX ${quoted(indexName(table, column))} ON ${quoted(table)} (${quoted(column.name)})`
}
