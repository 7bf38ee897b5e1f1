// What a user changes in a stored schema: with an edited mapping, with `types`, or by ignoring namespaces from now on.
import { UsageError } from '../../core/errors.js'
import { chainOf, keepsNamespace, pathKey, showPath, startsWith, stepKey, type Path } from '../../paths/element-path.js'
import { printable } from '../../text/printable.js'
import { isFromXsd } from '../../types/conversion.js'
import { DeclaredTypes } from '../../types/declared-types.js'
import type { ColumnType } from '../../types/types.js'
import { MAX_PRECISION } from '../../types/value-form.js'
import { DEFAULT_SCALE } from '../../types/value-stats.js'
import { UniqueNames } from './names.js'
import { treeOf, type SchemaNode } from './schema-tree.js'
import { mapColumns, type Column, type Schema, type Table } from './schema.js'

/** A column with another type. Its values so far say nothing of that. */
function retyped(column: Column, { type, declared, precision, scale }: ColumnType): Column {
  if (type === column.type)
    return { ...column, isCast: true, declared, ...(scale !== undefined && { precision, scale }) }
  const digits = type === 'decimal' && { precision: precision ?? MAX_PRECISION, scale: scale ?? DEFAULT_SCALE }
  const unset = { precision: undefined, scale: undefined, minScale: undefined, stats: undefined }
  return { ...column, ...unset, type, isCast: true, declared, isMixed: column.isMixed && type === 'text', ...digits }
}

/** A schema whose columns have the types that the `types` option declares. */
export function withDeclaredTypes(schema: Schema, types: DeclaredTypes): Schema {
  return mapColumns(schema, (column) => {
    const declared = column.role === 'value' ? types.typeOf(column.path as Path) : undefined
    // The values have made a narrower type of it.
    const isNarrower = declared?.declared === 'date' && (column.type === 'date' || column.type === 'timestamp')
    return declared ? retyped(column, isNarrower ? { ...declared, type: column.type } : declared) : column
  })
}

function nodeOf(schema: Schema, path: Path): SchemaNode | undefined {
  return path.reduce<SchemaNode | undefined>((node, step) => node?.children.get(stepKey(step)), treeOf(schema))
}

/** The first path that a schema drops and a stored one has values of. */
function firstDrop(given: Schema, stored: Schema): Path | undefined {
  const isKept = (node: SchemaNode | undefined): boolean =>
    node !== undefined && !chainOf(node).some((one) => one.isDroppedTable)
  const columns = given.tables.flatMap(({ droppedColumns }) => droppedColumns.filter(({ role }) => role === 'value'))
  const hasValues = ({ path }: Column): boolean => {
    const node = nodeOf(stored, path as Path)
    return !node || (isKept(node) && !node.isDroppedColumn)
  }
  const isStored = ({ path }: Table): boolean => !stored.droppedTables.some((dropped) => startsWith(path, dropped.path))
  return (given.droppedTables.find(isStored) ?? columns.find(hasValues))?.path
}

function checkNames(names: readonly string[], origin: string): void {
  const unique = new UniqueNames()
  const twice = names.find((name) => unique.take(name) !== name)
  if (twice)
    throw new UsageError(printable(`${origin} cannot be used: the target has the name ${twice} for another path`))
}

/** A stored schema with the names and the chosen types of a mapping. A type that the mapping only inferred may have widened since. */
export function withMappingEdits(stored: Schema, given: Schema, origin: string): Schema {
  const dropped = firstDrop(given, stored)
  if (dropped) throw new UsageError(printable(`${origin} drops ${showPath(dropped)}, but the target keeps its values`))
  const tableNames = new Map(stored.tables.map(({ name, path }) => [name, nodeOf(given, path)?.table?.name ?? name]))
  const editColumn = (column: Column, table: Table): Column => {
    const references = tableNames.get(column.references ?? '')
    const node = column.path && nodeOf(given, column.path)
    const edited =
      column.role === 'value' ? node?.column : column.role === 'link' ? node?.link?.column : node?.mismatchColumn
    const isInSameTable = edited && nodeOf(given, table.path)?.table?.columns.includes(edited)
    const named = { ...column, references, name: isInSameTable ? edited.name : column.name }
    const isChosen = edited?.isCast && !(isFromXsd(edited) && edited.type !== 'text') && edited.type !== column.type
    return isChosen && !(edited.declared === 'date' && edited.declared === column.declared)
      ? retyped(named, edited)
      : named
  }
  const tables = mapColumns(stored, editColumn).tables.map((table) => ({
    ...table,
    name: tableNames.get(table.name) as string,
    parent: tableNames.get(table.parent ?? ''),
  }))
  for (const named of [tables, ...tables.map(({ columns }) => columns)])
    checkNames(
      named.map(({ name }) => name),
      origin,
    )
  const renameKey = (table: Table, index: number): Table => {
    const { columns, primaryKey } = stored.tables[index]
    return {
      ...table,
      primaryKey: primaryKey?.map((key) => table.columns[columns.findIndex(({ name }) => name === key)].name),
    }
  }
  return { ...stored, tables: tables.map(renameKey) }
}

/** A schema with the paths that it would have had under `ignoreNamespaces`. Two that would then be one are refused. */
export function withoutNamespaces(schema: Schema): Schema {
  const strip = (path: Path): Path => path.map((step) => (keepsNamespace(step) ? step : { ...step, namespace: '' }))
  const seen = new Set<string>()
  const stripped = <One extends { path?: Path; role?: string }>(one: One): One => {
    const path = one.path && strip(one.path)
    if (path && seen.size === seen.add(`${one.role} ${pathKey(path)}`).size)
      throw new UsageError(
        printable(`ignoreNamespaces cannot be turned on, since ${showPath(path)} is stored in two namespaces`),
      )
    return { ...one, path }
  }
  const stripTable = (table: Table): Table => ({
    ...stripped(table),
    columns: table.columns.map(stripped),
    droppedColumns: table.droppedColumns.map(stripped),
  })
  return { tables: schema.tables.map(stripTable), droppedTables: schema.droppedTables.map(stripTable) }
}
