// What differs between the SQL of the databases. A dialect is pure: it only makes text.
import type { Column } from '../../schema/schema.js'
import { WIDTH_LIMITS, type WidthLimit } from '../../schema/table-parts.js'
import { STORAGE, type Storage } from '../../../types/types.js'
import { quoted, type Ddl } from './ddl.js'

/** The SQL of one database. */
export interface SqlDialect extends Ddl {
  storage: Storage
  widthLimit: WidthLimit
  /** The value of a column as the text of a cell. In SQLite, a real number stays one. */
  toCell(column: Pick<Column, 'name' | 'type'>): string
  /** What ends the definition of a temporary table. */
  temporaryEnd: string
  jsonType: string
  /** The collation that compares texts by their bytes. */
  byteOrder: string
  /** The statements that let a table without a primary key be changed, even if it is published. */
  allowChanges(table: string): string[]
  /** The most bytes that an index takes of a key. */
  longestKey: number
}

const SHARED_TYPES = {
  text: 'TEXT',
  boolean: 'BOOLEAN',
  date: 'DATE',
  timestamp: 'TIMESTAMP',
  timestamptz: 'TIMESTAMPTZ',
}

/** SQLite's own text of a real number has only 15 digits. */
export const SQLITE: SqlDialect = {
  types: { ...SHARED_TYPES, integer: 'INTEGER', decimal: 'REAL', double: 'REAL' },
  storage: STORAGE.sqlite,
  widthLimit: WIDTH_LIMITS.sqlite,
  namesKey: false,
  canReference: () => true,
  toCell({ name, type }) {
    if (type === 'boolean') return `CASE ${quoted(name)} WHEN 1 THEN 'true' WHEN 0 THEN 'false' END`
    return type === 'integer' ? `CAST(${quoted(name)} AS TEXT)` : quoted(name)
  },
  temporaryEnd: '',
  jsonType: 'TEXT',
  byteOrder: 'BINARY',
  allowChanges: () => [],
  longestKey: Infinity,
}

/** It declares no foreign keys, since PostgreSQL checks them row by row, and a row is written before its parent. */
export const POSTGRES: SqlDialect = {
  types: { ...SHARED_TYPES, integer: 'BIGINT', decimal: 'NUMERIC', double: 'DOUBLE PRECISION' },
  storage: STORAGE.postgres,
  widthLimit: WIDTH_LIMITS.postgres,
  namesKey: true,
  canReference: () => false,
  // JSON has times in ISO 8601, whatever the server's settings.
  toCell: ({ name, type }) =>
    /date|time/.test(type) ? `(to_json(${quoted(name)}) #>> '{}')` : `${quoted(name)}::text`,
  // A pooler may give the connection to someone else after the transaction.
  temporaryEnd: ' ON COMMIT DROP',
  jsonType: 'JSONB',
  byteOrder: '"C"',
  allowChanges: (table) => [`ALTER TABLE ${quoted(table)} REPLICA IDENTITY FULL`],
  longestKey: 2600,
}
