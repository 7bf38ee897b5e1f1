// A schema as JSON, which a user may edit. `mapping-reader.ts` reads it back.
import { PathWriter } from './mapping-paths.js'
import type { Column, Schema, Table } from './schema.js'
import type { ValueType } from '../../types/types.js'

/** The version of the format that is written. Every earlier one is read too. */
export const MAPPING_FORMAT = 3

/** A column in a mapping file. */
export interface StoredColumn {
  name: string
  /** From the table's element, which is `.`. A final `#text` leaves out the text of the element's children. */
  path: string
  type: ValueType
  /** The type that was inferred or declared. If it was inferred and `type` is another, values are converted to that. */
  inferred?: ValueType
  declared?: string
  precision?: number
  scale?: number
  /** The digits to which the fractions of its numbers or seconds are padded with zeros. */
  minScale?: number
  /** Whether its path has mixed content, so that an element with nothing but formatted text is a value too. */
  mixed?: boolean
  /** Whether it holds, as text, the values that do not fit the other column for its path. */
  misfits?: boolean
  /** Whether it holds the `_id` of the row around an element that shares this table. Its `path` starts at the root. */
  link?: boolean
  /** Present for a further column that the library fills. Only a database's own mapping has other ones than `'spellings'`. */
  holds?: 'spellings' | 'document' | 'version' | 'ancestorKey'
  comment?: string
  drop?: boolean
}

/** A table in a mapping file. */
export interface StoredTable {
  name: string
  path: string
  columns: StoredColumn[]
  comment?: string
  drop?: boolean
}

/** The options that decide which values reach the tables, and in what form. A mapping file keeps them. */
export const MAPPED_OPTIONS = [
  ...(['select', 'namespaces', 'exclude', 'pivot', 'trim', 'timeZone', 'decimalComma'] as const),
  ...(['markup', 'inference', 'nullValues', 'ignoreNamespaces', 'xsd'] as const),
] as const

/** The contents of a mapping file. */
export interface MappingFile {
  mappingFormat: 1 | 2 | 3
  options?: Record<string, unknown>
  /** The prefixes in the paths. `''` is the namespace of an element without one. */
  namespaces?: Record<string, string>
  tables: StoredTable[]
}

function storeColumn(column: Column, table: Table, paths: PathWriter, isDropped: boolean): StoredColumn[] {
  const { name, role, type, declared, precision, scale, minScale, comment } = column
  if (role === 'id' || role === 'parent' || role === 'position' || role === 'source') return []
  if (column.path === undefined) return [{ name, path: '.', type, holds: role as StoredColumn['holds'] }]
  if (role === 'link') return [{ name, path: paths.write(column.path), type, link: true }]
  const path = paths.write(column.path, table.path)
  return [
    {
      name,
      path: column.isOwnText ? `${path}/#text`.replace(/^\.\//, '') : path,
      type,
      ...(role === 'mismatch' ? { misfits: true } : !column.isCast && { inferred: type }),
      ...(declared !== undefined && { declared }),
      ...(type === 'decimal' && { precision, scale }),
      ...(minScale !== undefined && { minScale }),
      ...(column.isMixed && { mixed: true }),
      ...(comment !== undefined && { comment }),
      ...(isDropped && { drop: true }),
    },
  ]
}

/** Those of some options that have one of some names, and are set. */
export function pickOptions(options: object, names: readonly string[]): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(options).filter(([name, value]) => names.includes(name) && value !== undefined),
  )
}

/** A schema as the contents of a mapping file. */
export function toMappingFile(schema: Schema, options: object): MappingFile {
  const paths = new PathWriter(schema.tables[0]?.path[0].namespace ?? '')
  const store = (table: Table): StoredTable => ({
    name: table.name,
    path: paths.write(table.path),
    ...(table.comment !== undefined && { comment: table.comment }),
    columns: [
      ...table.columns.flatMap((column) => storeColumn(column, table, paths, false)),
      ...table.droppedColumns.flatMap((column) => storeColumn(column, table, paths, true)),
    ],
  })
  const tables = [
    ...schema.tables.map(store),
    ...schema.droppedTables.map((table) => ({ ...store(table), drop: true })),
  ]
  const kept = pickOptions(options, MAPPED_OPTIONS)
  return { mappingFormat: MAPPING_FORMAT, options: kept, namespaces: paths.namespaces, tables }
}

/** The text of a mapping file, with one line for each column. */
export function formatMapping(contents: object): string {
  const oneLine = (column: string): string => column.replace(/\n\s*/g, ' ')
  return `${JSON.stringify(contents, null, 2).replace(/(?<=^ {8})\{\n(?: {10}.*\n)+ {8}\}/gm, oneLine)}\n`
}
