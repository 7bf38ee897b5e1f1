// What a target keeps from one run to the next beside its mapping, in the same JSON.
import { getOwn } from '../../core/objects.js'
import { Form } from '../../types/form-bits.js'
import { changesSpellings, mayBecomeText } from '../../types/spellings.js'
import type { Storage, ValueOptions } from '../../types/types.js'
import { emptyStats, type ValueStats } from '../../types/value-stats.js'
import type { MappingFile } from '../schema/mapping-file.js'
import { fromMappingFile } from '../schema/mapping-reader.js'
import { mapColumns, type Column, type Table } from '../schema/schema.js'
import { withParts } from '../schema/table-parts.js'
import type { TableDestination, TargetState } from './destination.js'

/** What is kept of a column. Whatever has its first value is left out. */
type ColumnState = Partial<ValueStats> & Pick<Column, 'part' | 'lacksSpellings'>

/** The keys that folders and databases have alike. Release 0.2.0 wrote only `lastIds`, and that only in folders. */
export interface StoredState extends Pick<TargetState, 'syncOptions' | 'isOneLoad'> {
  lastIds: Record<string, number>
  /** By the names of tables and columns. */
  columns?: Record<string, Record<string, ColumnState>>
}

/** An object with a value for each thing, under its name. */
export function byName<One extends { name: string }, Value>(
  all: readonly One[],
  valueOf: (one: One) => Value,
): Record<string, Value> {
  return Object.fromEntries(all.map((one) => [one.name, valueOf(one)]))
}

function columnState({ stats, part = 1, lacksSpellings, type, isCast }: Column): ColumnState {
  const empty = emptyStats()
  const differs = ([key, value]: [string, unknown]): boolean =>
    key !== 'texts' && value !== empty[key as keyof ValueStats]
  const isSettledText = stats && stats.forms & Form.Text && (type === 'text' || !isCast)
  const details =
    stats && (isSettledText ? { forms: Form.Text } : Object.fromEntries(Object.entries(stats).filter(differs)))
  return {
    ...(part > 1 && { part }),
    ...(lacksSpellings && type !== 'text' && { lacksSpellings }),
    ...(stats && { forms: stats.forms }),
    ...details,
  }
}

/** The keys for a state. */
export function toStoredState({ schema, lastIds, isOneLoad, syncOptions }: TargetState): StoredState {
  const statesOf = ({ columns }: Table): Record<string, ColumnState> =>
    Object.fromEntries(
      Object.entries(byName(columns, columnState)).filter(([, state]) => Object.keys(state).length > 0),
    )
  return { isOneLoad, syncOptions, lastIds: Object.fromEntries(lastIds), columns: byName(schema.tables, statesOf) }
}

/** A column that a release up to 0.3.0 has written. Those kept no spellings, and no statistics of times. */
function ofEarlierRelease(column: Column, options: ValueOptions, storage: Storage): Column {
  const isTime = column.type.startsWith('timestamp')
  const stats =
    isTime || column.isCast ? undefined : column.stats && { ...column.stats, isRespelled: column.stats.isLoose }
  const wasExact = options.inference !== 'loose' && !options.nullValues && !options.decimalComma && !column.isCast
  const mayHaveChanged = stats
    ? changesSpellings(column, stats, storage)
    : !wasExact || (isTime && storage.times === 'microseconds')
  return { ...column, stats, lacksSpellings: column.role === 'value' && mayBecomeText(column) && mayHaveChanged }
}

/** The state in a target's mapping file. */
export function fromStoredState(
  file: MappingFile,
  stored: StoredState | undefined,
  { name, storage, widthLimit }: Pick<TableDestination, 'name' | 'storage' | 'widthLimit'>,
): TargetState {
  const { options = {}, mappingFormat } = file
  const restore = (column: Column, table: Table): Column => {
    const {
      part = 1,
      lacksSpellings,
      ...stats
    } = getOwn(getOwn(stored?.columns ?? {}, table.name) ?? {}, column.name) ?? {}
    const restored = {
      ...column,
      lacksSpellings,
      part: stored?.columns && part,
      stats: stats.forms === undefined ? undefined : { ...emptyStats(), ...stats },
    }
    return mappingFormat < 3 ? ofEarlierRelease(restored, options, storage) : restored
  }
  return {
    schema: withParts(mapColumns(fromMappingFile(file, `The mapping in ${name}`), restore), widthLimit),
    options,
    lastIds: new Map(Object.entries(stored?.lastIds ?? {})),
    isOneLoad: stored?.isOneLoad,
    syncOptions: stored?.syncOptions,
  }
}
