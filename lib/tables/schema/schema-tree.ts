// A schema by its paths, for finding what it says of an element.
import { getOrMake } from '../../core/objects.js'
import { stepKey, TOP_STEP, type Path, type Step } from '../../paths/element-path.js'
import type { Column, Schema, Table } from './schema.js'

/** What a schema says of one path. */
export interface SchemaNode {
  readonly step: Step
  readonly parent: SchemaNode | undefined
  /** By `stepKey`. */
  readonly children: Map<string, SchemaNode>
  table?: Table
  /** Whether it has a table that is dropped. */
  isDroppedTable: boolean
  column?: Column
  isDroppedColumn: boolean
  mismatchColumn?: Column
  /** Present if its elements are rows of another path's table. They have no link column at the root. */
  link?: { target: SchemaNode; column: Column | undefined }
}

const trees = new WeakMap<Schema, SchemaNode>()

function createNode(parent: SchemaNode | undefined, step: Step): SchemaNode {
  return { step, parent, children: new Map(), isDroppedTable: false, isDroppedColumn: false }
}

/** The node for a path, which is added if it is new. */
export function nodeAt(top: SchemaNode, path: Path): SchemaNode {
  let node = top
  for (const step of path) {
    const parent = node
    node = getOrMake(parent.children, stepKey(step), () => createNode(parent, step))
  }
  return node
}

function addColumn(top: SchemaNode, home: SchemaNode, column: Column, isDropped: boolean): void {
  if (!column.path) return
  const node = nodeAt(top, column.path)
  if (column.role === 'link') node.link = { target: home, column: isDropped ? undefined : column }
  else if (column.role === 'value') Object.assign(node, { column, isDroppedColumn: isDropped })
  else node.mismatchColumn = column
}

/** The node above a schema's root elements. */
export function treeOf(schema: Schema): SchemaNode {
  return getOrMake(trees, schema, () => {
    const top = createNode(undefined, TOP_STEP)
    for (const table of schema.tables) {
      const home = Object.assign(nodeAt(top, table.path), { table })
      for (const column of table.columns) addColumn(top, home, column, false)
      for (const column of table.droppedColumns) addColumn(top, home, column, true)
    }
    for (const table of schema.droppedTables) Object.assign(nodeAt(top, table.path), { table, isDroppedTable: true })
    return top
  })
}

/** Whether a node stands for nothing but a column that is dropped, so that it may repeat without harm. */
function isOnlyDropped({ isDroppedColumn, children, table }: SchemaNode): boolean {
  return isDroppedColumn && children.size === 0 && !table
}

/** Whether a node is a child that a parent has at most once. */
export function isSingle(node: SchemaNode): boolean {
  return node.parent !== undefined && !node.table && !node.link && !isOnlyDropped(node)
}
