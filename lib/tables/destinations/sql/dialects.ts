// What differs between the SQL of the databases. A dialect is pure: it only makes text.
import type { Column } from '../../schema/schema.js'
import { WIDTH_LIMITS, type WidthLimit } from '../../schema/table-parts.js'
import { STORAGE, type Storage, type ValueType } from '../../../types/types.js'
import { quoted, type Ddl } from './ddl.js'

/** The SQL of one database. */
export interface SqlDialect extends Ddl {
  storage: Storage
  widthLimit: WidthLimit
  /** The value of a column as text, spelled as a document would. */
  toText(column: Column): string
  /** Something that sorts as the values of a type do. */
  sortable(expression: string, type: ValueType): string
}

/** The value of a column in a wider type. A column of text gets a type only while it holds nothing but blanks. */
export function widened(from: Column, to: ValueType, dialect: SqlDialect): string {
  if (from.type === to) return quoted(from.name)
  if (to === 'text') return dialect.toText(from)
  return `CAST(${from.type === 'text' ? 'NULL' : quoted(from.name)} AS ${dialect.types[to]})`
}

const SHARED_TYPES = {
  text: 'TEXT',
  boolean: 'BOOLEAN',
  date: 'DATE',
  timestamp: 'TIMESTAMP',
  timestamptz: 'TIMESTAMPTZ',
}

/** The functions `decimal_text` and `sortable_time` are those of `sqlite-functions.ts`. */
export const SQLITE: SqlDialect = {
  types: { ...SHARED_TYPES, integer: 'INTEGER', decimal: 'REAL', double: 'REAL' },
  storage: STORAGE.sqlite,
  widthLimit: WIDTH_LIMITS.sqlite,
  namesKey: false,
  canReference: () => true,
  toText({ name, type, minScale = 0 }) {
    if (type === 'boolean') return `CASE ${quoted(name)} WHEN 1 THEN 'true' WHEN 0 THEN 'false' END`
    const isReal = type === 'decimal' || type === 'double'
    return isReal ? `decimal_text(${quoted(name)}, ${minScale})` : `CAST(${quoted(name)} AS TEXT)`
  },
  sortable: (expression, type) => (type.startsWith('timestamp') ? `sortable_time(${expression})` : expression),
}

/** It declares no foreign keys, since PostgreSQL checks them row by row, and a row is written before its parent. */
export const POSTGRES: SqlDialect = {
  types: { ...SHARED_TYPES, integer: 'BIGINT', decimal: 'NUMERIC', double: 'DOUBLE PRECISION' },
  storage: STORAGE.postgres,
  widthLimit: WIDTH_LIMITS.postgres,
  namesKey: true,
  canReference: () => false,
  // JSON has times in ISO 8601, whatever the server's settings.
  toText: ({ name, type }) => (/date|time/.test(type) ? `to_json(${quoted(name)}) #>> '{}'` : `${quoted(name)}::text`),
  sortable(expression, type) {
    return type === 'text' ? `${expression} COLLATE "C"` : type === 'boolean' ? `${expression}::int` : expression
  },
}
