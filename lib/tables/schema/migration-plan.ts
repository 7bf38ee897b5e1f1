// What leads from one schema to the next. Tables and columns are the same if they have the same path, whatever their names.
import { pathKey, showPath } from '../../paths/element-path.js'
import { changesSpellings, keepsCells } from '../../types/spellings.js'
import type { Storage } from '../../types/types.js'
import type { NamedPath } from './layout.js'
import type { Column, Schema, Table } from './schema.js'

/** How a table of the later schema comes about. */
export interface TableMigration {
  table: Table
  /** The earlier table with its path; or with `isMoved`, the one that had its values while its element was single. */
  from: Table | undefined
  isMoved: boolean
  /** For each of its columns that goes on from one of that table: that one. */
  sources: Map<Column, Column>
}

/** One step of a migration, as a user is told of it. `table` and `column` are those of the later schema. */
export type MigrationStep =
  | { kind: 'addTable'; table: Table }
  | { kind: 'renameTable'; table: Table; from: Table }
  | { kind: 'moveColumns'; table: Table; from: Table; moved: Column[] }
  | { kind: 'addColumn'; table: Table; column: Column }
  | { kind: 'renameColumn' | 'widenType'; table: Table; column: Column; from: Column }

/** What a column stands for, whatever its name and table. */
const meaningOf = ({ role, path, name }: Column): string => `${role} ${path ? pathKey(path) : name}`

/** The paths of the tables and columns of a schema, and of all that lies above them. */
function pathsWithin({ tables }: Schema): Set<string> {
  const keys = new Set<string>()
  for (const { path = [] } of tables.flatMap((table) => [table, ...table.columns])) {
    let length = path.length
    while (length > 0 && keys.size < keys.add(pathKey(path.slice(0, length))).size) length--
  }
  return keys
}

/** How each table of a schema that `layOut` has made follows from an earlier schema. Each comes after its parent. */
export function planMigration(before: Schema, after: Schema): TableMigration[] {
  const earlierTables = new Map(before.tables.map((table) => [pathKey(table.path), table]))
  const earlierPaths = pathsWithin(before)
  const laterTables = new Map(after.tables.map((table) => [table.name, table]))
  const sourceOf = (table: Table): Table | undefined => {
    const key = pathKey(table.path)
    const parent = laterTables.get(table.parent ?? '')
    return earlierTables.get(key) ?? (parent && earlierPaths.has(key) ? sourceOf(parent) : undefined)
  }
  return after.tables.map((table) => {
    const from = sourceOf(table)
    const isMoved = from !== undefined && from.path.length < table.path.length
    const earlier = new Map(from?.columns.map((column) => [meaningOf(column), column]))
    const sources = new Map<Column, Column>()
    for (const column of table.columns) {
      const source = column.path || !isMoved ? earlier.get(meaningOf(column)) : undefined
      if (source) sources.set(column, source)
    }
    return { table, from, isMoved, sources }
  })
}

/** Whether the stored cells of a column have to be written anew. */
export function needsNewCells(from: Column, to: Column, storage: Storage): boolean {
  if (from.type !== to.type) return true
  if (to.type === 'decimal')
    return storage.decimals === 'fixedPoint' && (from.precision !== to.precision || from.scale !== to.scale)
  if (storage.times !== 'sortableText' || !to.type.startsWith('timestamp') || from.minScale === to.minScale)
    return false
  return from.minScale !== undefined || !from.stats || changesSpellings(to, from.stats, storage)
}

function stepsOfTable({ table, from, isMoved, sources }: TableMigration): MigrationStep[] {
  if (!from) return [{ kind: 'addTable', table }]
  if (isMoved) return [{ kind: 'moveColumns', table, from, moved: [...sources.values()] }]
  return from.name === table.name ? [] : [{ kind: 'renameTable', table, from }]
}

function stepsOfColumns({ table, isMoved, sources }: TableMigration): MigrationStep[] {
  const withPath = table.columns.filter(({ path }) => path)
  return withPath.flatMap((column): MigrationStep[] => {
    const from = sources.get(column)
    if (!from) return [{ kind: 'addColumn', table, column }]
    const isRenamed = !isMoved && from.name !== column.name
    const kinds = [
      ...(isRenamed ? (['renameColumn'] as const) : []),
      ...(from.type === column.type ? [] : (['widenType'] as const)),
    ]
    return kinds.map((kind) => ({ kind, table, column, from }))
  })
}

/** The steps between two schemas. Those of tables come first. The columns that the library fills need none. */
export function diff(before: Schema, after: Schema): MigrationStep[] {
  const plan = planMigration(before, after)
  return [...plan.flatMap(stepsOfTable), ...plan.flatMap(stepsOfColumns)]
}

/** The table or column that a step is about. */
export function subjectOf(step: MigrationStep): NamedPath {
  const column = 'column' in step ? step.column : undefined
  return { path: showPath(column?.path ?? step.table.path), table: step.table.name, column: column?.name }
}

/** The last `_id` of each table after a migration. Rows that move to a new table keep the `_id` of the row that had them. */
export function lastIdsAfter(before: Schema, after: Schema, lastIds: ReadonlyMap<string, number>): Map<string, number> {
  return new Map(
    planMigration(before, after).map(({ table, from }) => [table.name, (from && lastIds.get(from.name)) ?? 0]),
  )
}

/** Whether two schemas give the same rows for a target. */
export function giveSameRows(left: Schema, right: Schema, storage: Storage): boolean {
  const describe = (column: Column): unknown[] => [
    ...[column.name, meaningOf(column), column.type, column.references, column.part, column.isMixed ?? false],
    ...(storage.decimals === 'fixedPoint' ? [column.precision, column.scale] : []),
    ...(keepsCells(column, storage) ? [] : [column.minScale ?? 0]),
  ]
  const [one, other] = [left, right].map(({ tables }) =>
    JSON.stringify(tables.map(({ name, path, columns }) => [name, pathKey(path), columns.map(describe)])),
  )
  return one === other
}
