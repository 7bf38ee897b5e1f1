// What a database keeps in its table `_mapping`: a mapping file, with what only a database needs under `database`.
import { getOwn } from '../../../core/objects.js'
import { parseJson } from '../../../io/json-file.js'
import { formatMapping, toMappingFile, type MappingFile } from '../../schema/mapping-file.js'
import { checkMappingFile, fromMappingFile } from '../../schema/mapping-reader.js'
import { mapColumns, type Column, type Schema, type Table } from '../../schema/schema.js'
import { withParts } from '../../schema/table-parts.js'
import { Form } from '../../../types/form-bits.js'
import { emptyStats, type ValueStats } from '../../../types/value-stats.js'
import { badTarget, type TargetState } from '../destination.js'
import type { SqlDriver } from './sql-driver.js'

/** The table that has the state, in its one row. */
export const MAPPING_TABLE = '_mapping'
const DATABASE_FORMAT = 1

/** The state of a database. */
export interface DatabaseState extends TargetState {
  /** Present once `syncTables` has written to it: its options, beside those of the mapping. */
  syncOptions?: Record<string, unknown>
  /** Present if the last run was a snapshot: a hash of the names and the contents of its documents. */
  lastSnapshot?: string
}

/** What is kept of a column. Whatever has its first value is left out. */
type ColumnState = Partial<ValueStats> & { part?: number }

interface StoredState extends MappingFile {
  /** Release 0.2.0 wrote none. */
  database?: Pick<DatabaseState, 'syncOptions' | 'lastSnapshot' | 'isOneLoad'> & {
    format: number
    lastIds: Record<string, number>
    primaryKeys: Record<string, readonly string[]>
    columns: Record<string, Record<string, ColumnState>>
  }
}

function columnState({ stats, part = 1 }: Column): ColumnState {
  const empty = emptyStats()
  const differs = ([key, value]: [string, unknown]): boolean => value !== empty[key as keyof ValueStats]
  const details =
    stats &&
    (stats.forms & Form.Text ? { forms: Form.Text } : Object.fromEntries(Object.entries(stats).filter(differs)))
  return { ...(part > 1 && { part }), ...(stats && { forms: stats.forms }), ...details }
}

/** The text for `MAPPING_TABLE`. */
export function formatState(state: DatabaseState): string {
  const { schema, options, lastIds, isOneLoad, syncOptions, lastSnapshot } = state
  const byName = <One extends { name: string }, Value>(
    all: readonly One[],
    make: (one: One) => Value,
  ): Record<string, Value> => Object.fromEntries(all.map((one) => [one.name, make(one)]))
  const keyed = schema.tables.filter(({ primaryKey }) => primaryKey)
  const database: StoredState['database'] = {
    format: DATABASE_FORMAT,
    isOneLoad,
    syncOptions,
    lastSnapshot,
    lastIds: Object.fromEntries(lastIds),
    primaryKeys: byName(keyed, ({ primaryKey }) => primaryKey ?? []),
    columns: byName(schema.tables, ({ columns }) =>
      byName(
        columns.filter(({ stats, part = 1 }) => stats || part > 1),
        columnState,
      ),
    ),
  }
  return formatMapping({ ...toMappingFile(schema, options), database })
}

function withColumnStates(schema: Schema, { columns, primaryKeys }: NonNullable<StoredState['database']>): Schema {
  const restore = (column: Column, table: Table): Column => {
    const { part = 1, ...stats } = getOwn(getOwn(columns, table.name) ?? {}, column.name) ?? {}
    return { ...column, part, stats: stats.forms === undefined ? undefined : { ...emptyStats(), ...stats } }
  }
  const tables = schema.tables.map((table) => ({ ...table, primaryKey: getOwn(primaryKeys, table.name) }))
  return mapColumns({ ...schema, tables }, restore)
}

/** Reads `MAPPING_TABLE`. `isComplete` is false for what release 0.2.0 wrote, which has no last ids and no statistics. */
export async function readState(driver: SqlDriver): Promise<DatabaseState & { isComplete: boolean }> {
  const rows = await driver.query<{ json?: unknown }>(`SELECT * FROM "${MAPPING_TABLE}" LIMIT 2`)
  const text = rows[0]?.json
  if (rows.length !== 1 || typeof text !== 'string' || !text.includes('"mappingFormat"'))
    throw badTarget(driver.name, `has a table ${MAPPING_TABLE} that xml-sluice did not write`)
  const origin = `The mapping in ${driver.name}`
  const file: StoredState = checkMappingFile(parseJson(text, origin), origin)
  const { database, options = {} } = file
  if (database && database.format !== DATABASE_FORMAT)
    throw badTarget(driver.name, 'was written by a newer version of xml-sluice', 'Upgrade xml-sluice.')
  const schema = fromMappingFile(file, origin)
  return {
    schema: database ? withColumnStates(schema, database) : withParts(schema, driver.dialect.widthLimit),
    options,
    lastIds: new Map(Object.entries(database?.lastIds ?? {})),
    isOneLoad: database?.isOneLoad,
    syncOptions: database?.syncOptions,
    lastSnapshot: database?.lastSnapshot,
    isComplete: database !== undefined,
  }
}
