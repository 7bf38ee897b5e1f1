// What a schema says of each path, in the form in which the shredder needs it for every event.
import { getOrMake } from '../../core/objects.js'
import type { PathTree } from '../../records/events/path-tree.js'
import type { CellConverter } from '../../types/conversion.js'
import { stepKey } from '../../paths/element-path.js'
import { treeOf, type SchemaNode } from '../schema/schema-tree.js'
import type { Column, Schema } from '../schema/schema.js'
import { NO_COLUMN, type TableRows } from './table-rows.js'

/** Where the elements or attributes at one path go. */
export interface PathPlan {
  /** The node that has its children, unless it is dropped or unknown. */
  node: SchemaNode | undefined
  /** Present if each element is a row. */
  rows: TableRows | undefined
  linkIndex: number
  column: Column | undefined
  columnIndex: number
  mismatchIndex: number
  /** Whether every value goes into `column` as it is. */
  isPlain: boolean
  /** The same plan with no place for any child, once that has been needed. */
  withoutChildren: PathPlan | undefined
}

/** The plan for a path that has no place in the tables. */
export const NO_PLAN: PathPlan = {
  node: undefined,
  rows: undefined,
  linkIndex: NO_COLUMN,
  column: undefined,
  columnIndex: NO_COLUMN,
  mismatchIndex: NO_COLUMN,
  isPlain: true,
  withoutChildren: undefined,
}

/** The plans for the paths of a tree. */
export class PathPlans {
  readonly top: PathPlan
  private readonly indexes = new Map<Column | undefined, number>()
  private readonly byNode = new Map<SchemaNode, PathPlan>()
  /** By the id of a path: its last plan, and the parent that it was for. In a recursive document, one id can serve several. */
  private readonly recent: (PathPlan | undefined)[] = []
  private readonly recentParents: (SchemaNode | undefined)[] = []

  constructor(
    schema: Schema,
    private readonly tree: PathTree,
    private readonly tables: ReadonlyMap<string, TableRows>,
    private readonly converter: CellConverter,
  ) {
    this.top = { ...NO_PLAN, node: treeOf(schema) }
    for (const { columns } of schema.tables) columns.forEach((column, index) => this.indexes.set(column, index))
  }

  /** The plan for a path's id within an element. */
  below({ node: parent }: PathPlan, id: number): PathPlan {
    if (parent === undefined) return NO_PLAN
    if (this.recentParents[id] === parent) return this.recent[id] as PathPlan
    // Filling the gaps keeps the arrays dense.
    while (this.recent.length <= id) this.recentParents[this.recent.push(undefined) - 1] = undefined
    const node = parent.children.get(stepKey(this.tree.nodes[id].step))
    this.recentParents[id] = parent
    return (this.recent[id] = node ? getOrMake(this.byNode, node, () => this.planFor(node)) : NO_PLAN)
  }

  private planFor(own: SchemaNode): PathPlan {
    const node = own.link?.target ?? own
    if (node.isDroppedTable) return NO_PLAN
    const indexOf = (column: Column | undefined): number => this.indexes.get(column) ?? NO_COLUMN
    const column = node.isDroppedColumn ? undefined : node.column
    return {
      node,
      rows: node.table && this.tables.get(node.table.name),
      linkIndex: indexOf(own.link?.column),
      column,
      columnIndex: indexOf(column),
      mismatchIndex: indexOf(node.mismatchColumn),
      isPlain: !column || column.type === 'text' || (!node.mismatchColumn && this.converter.keepsSpelling(column)),
      withoutChildren: undefined,
    }
  }
}
