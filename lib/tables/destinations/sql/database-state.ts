// What a database keeps in its table `_mapping`: a mapping file, with what only a database needs under `database`.
import { getOwn } from '../../../core/objects.js'
import { parseJson } from '../../../io/json-file.js'
import { formatMapping, toMappingFile, type MappingFile } from '../../schema/mapping-file.js'
import { checkMappingFile } from '../../schema/mapping-reader.js'
import { type TargetState } from '../destination.js'
import { byName, fromStoredState, toStoredState, type StoredState } from '../stored-state.js'
import { badTarget } from '../target-errors.js'
import type { SqlDriver } from './sql-driver.js'

/** The table that has the state, in its one row. */
export const MAPPING_TABLE = '_mapping'
/** Format 1 is that of 0.3.0. Release 0.2.0 wrote no `database` at all. */
export const DATABASE_FORMAT = 2

/** The state of a database. */
export interface DatabaseState extends TargetState {
  /** The format that it was read in, or 0. */
  format: number
  /** The library's own tables, beside `MAPPING_TABLE`. */
  ownTables: readonly string[]
}

interface StoredDatabase extends StoredState, Pick<TargetState, 'lastSnapshot'> {
  format: number
  primaryKeys: Record<string, readonly string[]>
  ownTables?: readonly string[]
}

/** The text for `MAPPING_TABLE`. */
export function formatState(state: TargetState, ownTables: readonly string[]): string {
  const { schema, options, lastSnapshot } = state
  const keyed = schema.tables.filter(({ primaryKey }) => primaryKey)
  const primaryKeys = byName(keyed, ({ primaryKey }) => primaryKey ?? [])
  const database: StoredDatabase = {
    format: DATABASE_FORMAT,
    lastSnapshot,
    ownTables,
    primaryKeys,
    ...toStoredState(state),
  }
  return formatMapping({ ...toMappingFile(schema, options), database })
}

/** Reads `MAPPING_TABLE`. */
export async function readState(driver: SqlDriver): Promise<DatabaseState> {
  const { name, dialect } = driver
  const rows = await driver.query<{ json?: unknown }>(`SELECT * FROM "${MAPPING_TABLE}" LIMIT 2`)
  const text = rows[0]?.json
  if (rows.length !== 1 || typeof text !== 'string' || !text.includes('"mappingFormat"'))
    throw badTarget(name, `has a table ${MAPPING_TABLE} that xml-sluice did not write`)
  const origin = `The mapping in ${name}`
  const file: MappingFile & { database?: StoredDatabase } = checkMappingFile(parseJson(text, origin), origin)
  const { format = 0, primaryKeys = {}, lastSnapshot, syncOptions } = file.database ?? {}
  if (format > DATABASE_FORMAT)
    throw badTarget(name, 'was written by a newer version of xml-sluice', 'Upgrade xml-sluice.')
  const state = fromStoredState(file, file.database, { name, storage: dialect.storage, widthLimit: dialect.widthLimit })
  const tables = state.schema.tables.map((table) => ({ ...table, primaryKey: getOwn(primaryKeys, table.name) }))
  const ownTables = file.database?.ownTables ?? [
    ...(format > 0 ? ['_documents'] : []),
    ...(syncOptions ? ['_files'] : []),
  ]
  return { ...state, schema: { ...state.schema, tables }, lastSnapshot, format, ownTables }
}
