// Decides the tables and columns for the paths that a mapping has learned.
import { getOrMake } from '../core/objects.js'
import type { FixedType } from '../records/mapping/column-type.js'
import type { PathFacts } from '../records/mapping/path-learner.js'
import type { PathNode } from '../records/mapping/path-tree.js'
import type { NumberStorage } from '../records/mapping/value-stats.js'
import type { Column, Mapping, Table } from './mapping.js'
import {
  documentTableNames,
  recordTableName,
  RESERVED_COLUMNS,
  shortName,
  UniqueNames,
  withPrefix,
} from './table-names.js'

/** Elements that only format the text around them, in HTML, JATS, DocBook, TEI and the like. */
const FORMATTING =
  /^(?:b|i|u|s|em|strong|sub|sup|sup2|sub2|inf|br|tt|sc|small|big|span|italic|bold|underline|emphasis|hi|lb)$/i

const childrenOf = (node: PathNode): PathNode[] => [...node.children.values()]

function isFormatting(node: PathNode): boolean {
  return !node.isAttribute && !node.sameAs && FORMATTING.test(node.name.local) && childrenOf(node).every(isFormatting)
}

/** Whether all that an element holds is in the text of an element around it, so that it needs no column of its own. */
export function isInlineMarkup(mapping: Mapping, node: PathNode): boolean {
  const { parent } = node
  if (mapping.options.preset !== 'document' || !parent?.parent || !isFormatting(node)) return false
  if (mapping.tableAt.has(node) || mapping.columnAt.has(node) || mapping.learner.factsOf(node).isRecord) return false
  const column = mapping.columnAt.get(parent)
  const { hasText, isList } = mapping.learner.factsOf(parent)
  return isInlineMarkup(mapping, parent) || (column ? !column.isOwnText && !column.isDropped : hasText && !isList)
}

/** Whether a path has values that call for a column. An element that only holds others, or marks a row, has none. */
export function needsColumn(mapping: Mapping, { node, hasValue, hasCharacters, hasText }: PathFacts): boolean {
  if (mapping.options.preset === 'records' || hasText || !hasValue) return hasValue
  const children = childrenOf(node)
  if (children.some(({ isAttribute }) => !isAttribute)) return false
  return hasCharacters || children.length === 0 || !mapping.tableAt.has(node)
}

function typeOf({ stats, declared, hasChildren }: PathFacts, storage: NumberStorage | undefined): FixedType {
  if (storage === undefined || (hasChildren && !declared)) return { type: 'text', isCast: false }
  const inferred = stats.infer(storage)
  if (!declared) return { ...inferred, isCast: false }
  const isNarrowerTime = declared.type === 'timestamptz' && (inferred.type === 'date' || inferred.type === 'timestamp')
  return { ...(declared.type === 'decimal' ? stats.decimal : isNarrowerTime ? inferred : declared), isCast: true }
}

/** Adds tables and columns to a mapping. What it has already stays as it is. */
class LayoutBuilder {
  readonly added: { table: Table; column?: Column }[] = []
  private readonly isDocument: boolean
  private readonly columnNames = new Map<Table, UniqueNames>()
  /** The nodes that have a selected element at or below them. */
  private readonly leadsToRecords = new Set<PathNode>()

  constructor(private readonly mapping: Mapping) {
    this.isDocument = mapping.options.preset === 'document'
    for (const node of mapping.tree.nodes) {
      if (!node.sameAs && !mapping.learner.factsOf(node).isRecord) continue
      for (const above of node.chain()) this.leadsToRecords.add(above)
    }
  }

  build(): void {
    const { mapping } = this
    const skipped = new Set<PathNode | undefined>()
    const kept = mapping.tree.nodes.slice(1).filter((node) => {
      const isKept =
        !skipped.has(node.parent) && !node.isDropped && !isInlineMarkup(mapping, node) && this.addTableFor(node)
      if (!isKept) skipped.add(node)
      return isKept
    })
    this.nameTables()
    for (const node of kept) this.addColumnsFor(node)
  }

  /** Adds a table if the node needs one. Returns false if the node is left out. */
  private addTableFor(node: PathNode): boolean {
    const { mapping } = this
    if (node.sameAs || node.isSingle || mapping.tableAt.has(node)) return true
    const isRecord = (one: PathNode): boolean => mapping.learner.factsOf(one).isRecord
    const isRoot = node.parent === mapping.tree.top
    if (!isRoot && !node.repeats && !isRecord(node)) return true
    const isLeftOut =
      mapping.options.isNarrowed && !isRoot && !this.leadsToRecords.has(node) && !node.chain().some(isRecord)
    const table = mapping.addTable('', node, isLeftOut)
    if (!isLeftOut) this.added.push({ table })
    return !isLeftOut
  }

  private nameTables(): void {
    const { tables, tree } = this.mapping
    const names = new UniqueNames(tables.map(({ name }) => name))
    const unnamed = tables.filter(({ name }) => name === '')
    const chosen = this.isDocument
      ? documentTableNames(
          unnamed.map(({ node }) => node),
          names,
        )
      : []
    for (const [index, table] of unnamed.entries())
      table.name = chosen[index] ?? recordTableName(tree.label(table.node), table.parent?.name, names)
  }

  private addColumnsFor(node: PathNode): void {
    const { mapping } = this
    const facts = mapping.learner.factsOf(node)
    const table = mapping.ownerOf(node.sameAs ?? node) as Table
    const column = mapping.columnAt.get(node)
    if (column && facts.hasMisfit && !column.isDropped && !mapping.misfitColumnAt.has(node)) {
      const name = shortName(`${column.name}_text`, true)
      this.addColumn(table, { name, role: 'misfit', type: 'text', node })
    } else if (!column && node.sameAs) {
      const references = mapping.ownerOf(node.parent) as Table
      const way = [
        references.name,
        ...node
          .chain(references.node)
          .slice(0, -1)
          .map(({ name }) => name.local),
      ]
      const name = `_parent_${shortName(way.join('_'), true).slice(-40)}_id`
      this.addColumn(table, { name, role: 'link', type: 'integer', node, references })
    } else if (!column && needsColumn(mapping, facts)) {
      const name = shortName(mapping.tree.pathOf(node, table.node), this.isDocument)
      const isOwnText = this.isDocument ? facts.isList : node.parent === mapping.tree.top
      this.addColumn(table, { name, role: 'value', ...typeOf(facts, mapping.options.storage), node, isOwnText })
    }
  }

  private addColumn(table: Table, column: Parameters<Mapping['addColumn']>[1]): void {
    const taken = (): string[] => [...table.columns, ...table.droppedColumns].map(({ name }) => name)
    const names = getOrMake(this.columnNames, table, () => new UniqueNames([...RESERVED_COLUMNS, ...taken()]))
    const prefixed =
      this.isDocument && names.has(column.name)
        ? column.node.chain(table.node).findLast(({ name }) => name.prefix !== '')
        : undefined
    const name = names.take(prefixed ? withPrefix(prefixed, column.name) : column.name)
    this.added.push({ table, column: this.mapping.addColumn(table, { ...column, name }) })
  }
}

/**
 * Gives a table to each root and to each element that repeats, and to every other value a column in the nearest table.
 * Returns what it added.
 */
export function layOutTables(mapping: Mapping): { table: Table; column?: Column }[] {
  const builder = new LayoutBuilder(mapping)
  builder.build()
  return builder.added
}
