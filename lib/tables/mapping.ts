import { DEFAULT_MAX_COLUMNS } from '../core/limits.js'
import type { FixedType } from '../records/mapping/column-type.js'
import { PathLearner, type LearnerOptions } from '../records/mapping/path-learner.js'
import { PathTree, type PathNode } from '../records/mapping/path-tree.js'
import type { ColumnSpec } from '../records/row-batch.js'

/** A column of a table. */
export interface Column extends ColumnSpec, FixedType {
  /**
   * - `value`: the values of a path.
   * - `misfit`: as text, those values of a path that do not fit its `value` column.
   * - `link`: for an element within its own name, the row that it lies in.
   */
  role: 'id' | 'parent' | 'position' | 'source' | 'value' | 'misfit' | 'link'
  node?: PathNode
  /** The table whose `_id` it holds. */
  references?: Table
  /** Whether it leaves out the text of the element's children. */
  isOwnText?: boolean
  /** Whether the user has dropped it. It then has no cell. */
  isDropped?: boolean
}

const KEY_NAMES = { id: '_id', parent: '_parent_id', position: '_position', source: '_source' }

/** A table: one row for each element at a path. */
export class Table {
  readonly columns: Column[] = []
  readonly droppedColumns: Column[] = []
  /** The last `_id` that was given, and how many rows this run has made. */
  lastId = 0
  rows = 0

  constructor(
    public name: string,
    readonly node: PathNode,
    readonly parent: Table | undefined,
  ) {}

  add(column: Pick<Column, 'name' | 'role' | 'type'> & Partial<Column>): Column {
    // Rows of a root table have no position until they can lie within each other.
    if (column.role === 'link' && !this.find('position')) this.addKey('position')
    const list = column.isDropped ? this.droppedColumns : this.columns
    list.push({ isCast: false, ...column, index: list.length })
    return list[list.length - 1]
  }

  addKey(role: keyof typeof KEY_NAMES): void {
    const references = role === 'parent' ? this.parent : undefined
    this.add({ name: KEY_NAMES[role], role, type: role === 'source' ? 'text' : 'integer', references })
  }

  find(role: Column['role']): Column | undefined {
    return this.columns.find((column) => column.role === role)
  }
}

/** The options of a `Mapping`. */
export interface MappingOptions extends LearnerOptions {
  /** `'records'` is the layout of `writeTables`: tables for the records alone, all of text, with names as they are written. */
  preset: 'document' | 'records'
  stripPrefixes?: boolean
  maxColumns?: number
  /** Whether only the selected elements and their ancestors get rows. */
  isNarrowed?: boolean
}

/** What the paths of a document mean: which of them repeat, their types, and their tables and columns. */
export class Mapping {
  readonly tree: PathTree
  readonly learner: PathLearner
  /** A table comes after its parent. */
  readonly tables: Table[] = []
  /** Tables that the user or `select` has dropped, with everything inside them. */
  readonly droppedTables: Table[] = []
  readonly tableAt = new Map<PathNode, Table>()
  readonly columnAt = new Map<PathNode, Column>()
  readonly misfitColumnAt = new Map<PathNode, Column>()

  constructor(readonly options: MappingOptions) {
    const { preset, stripPrefixes, maxColumns = DEFAULT_MAX_COLUMNS } = options
    const identity = preset === 'document' ? 'namespace' : stripPrefixes ? 'local' : 'qualified'
    this.tree = new PathTree({ identity, foldsRecursion: preset === 'document', maxColumns, maxPaths: maxColumns + 1 })
    this.learner = new PathLearner(this.tree, options)
  }

  /** The table that a node's values belong to. */
  ownerOf(node: PathNode | undefined): Table | undefined {
    while (node && !this.tableAt.has(node)) node = node.parent
    return node && this.tableAt.get(node)
  }

  addTable(name: string, node: PathNode, isDropped = false): Table {
    const table = new Table(name, node, this.ownerOf(node.parent))
    this.tableAt.set(node, table)
    ;(isDropped ? this.droppedTables : this.tables).push(table)
    table.addKey('id')
    if (table.parent) table.addKey('parent')
    if (this.options.preset === 'document') table.addKey(table.parent ? 'position' : 'source')
    return table
  }

  addColumn(table: Table, column: Parameters<Table['add']>[0] & { node: PathNode }): Column {
    const added = table.add(column)
    ;(column.role === 'misfit' ? this.misfitColumnAt : this.columnAt).set(column.node, added)
    return added
  }

  /** The path of a node from the root, for messages. */
  pathOf(node: PathNode): string {
    return `/${this.tree.pathOf(node)}`
  }
}
