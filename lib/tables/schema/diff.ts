// The steps that lead from one schema to the next.
import type { NamedPath } from './layout.js'
import { pathKey, showPath } from '../../paths/element-path.js'
import type { Column, Schema, Table } from './schema.js'

/** A column of one table that continues in another, under another name. */
export interface MovedColumn {
  from: Column
  to: Column
}

/** One step of a migration. `table` and `column` are those of the later schema. */
export type MigrationStep =
  | { kind: 'addTable'; table: Table }
  | { kind: 'addColumn'; table: Table; column: Column }
  | { kind: 'widenType'; table: Table; column: Column; from: Column }
  /** A child that was single gets a table. `from` is the earlier table that had its values. */
  | { kind: 'moveColumns'; table: Table; from: Table; columns: MovedColumn[] }

/** What a column stands for, whatever its name and table. */
const meaningOf = ({ role, path }: Column): string => `${role} ${pathKey(path ?? [])}`

/** The paths of the tables and columns of a schema, and of all that lies above them. */
function pathsWithin({ tables }: Schema): Set<string> {
  const keys = new Set<string>()
  for (const { path = [] } of tables.flatMap((table) => [table, ...table.columns])) {
    let length = path.length
    while (length > 0 && keys.size < keys.add(pathKey(path.slice(0, length))).size) length--
  }
  return keys
}

/** The steps from one schema to a later one that `layOut` has made of it. New tables come first, each after its parent. */
export function diff(before: Schema, after: Schema): MigrationStep[] {
  const earlierTables = new Map(before.tables.map((table) => [table.name, table]))
  const earlierPaths = pathsWithin(before)
  const laterTables = new Map(after.tables.map((table) => [table.name, table]))
  const sourceOf = (table: Table): Table | undefined => {
    const parent = laterTables.get(table.parent ?? '')
    return (
      earlierTables.get(table.name) ?? (parent && earlierPaths.has(pathKey(table.path)) ? sourceOf(parent) : undefined)
    )
  }
  const tableSteps: MigrationStep[] = []
  const columnSteps: MigrationStep[] = []
  for (const table of after.tables) {
    const source = sourceOf(table)
    const isNew = !earlierTables.has(table.name)
    const earlier = new Map(source?.columns.map((column) => [meaningOf(column), column]))
    const moved: MovedColumn[] = []
    for (const column of isNew ? table.columns.filter(({ path }) => path) : table.columns) {
      const from = earlier.get(meaningOf(column))
      if (!from) columnSteps.push({ kind: 'addColumn', table, column })
      else if (from.type !== column.type) columnSteps.push({ kind: 'widenType', table, column, from })
      if (from && isNew) moved.push({ from, to: column })
    }
    if (isNew)
      tableSteps.push(
        source ? { kind: 'moveColumns', table, from: source, columns: moved } : { kind: 'addTable', table },
      )
  }
  return [...tableSteps, ...columnSteps]
}

/** The table or column that a step is about. */
export function subjectOf(step: MigrationStep): NamedPath {
  const column = 'column' in step ? step.column : undefined
  return { path: showPath(column?.path ?? step.table.path), table: step.table.name, column: column?.name }
}

/** The last `_id` of each table after a migration. Rows that move to a new table keep the `_id` of the row that had them. */
export function lastIdsAfter(
  before: Schema,
  after: Schema,
  lastIds: ReadonlyMap<string, number> = new Map(),
): Map<string, number> {
  const moves = diff(before, after).filter((step) => step.kind === 'moveColumns')
  return new Map([...lastIds, ...moves.map(({ table, from }) => [table.name, lastIds.get(from.name) ?? 0] as const)])
}
