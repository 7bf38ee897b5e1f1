// Decides the tables and columns for some facts.
import { DEFAULT_MAX_COLUMNS } from '../../core/limits.js'
import { addToCounts, getOrMake } from '../../core/objects.js'
import { changesSpellings, mayBecomeText } from '../../types/spellings.js'
import { typeOfColumn, type TypePolicy } from './column-types.js'
import type { Contents, Facts } from './facts.js'
import {
  distinctShortNames,
  documentTableNames,
  RESERVED_COLUMNS,
  shortName,
  UniqueNames,
  withPrefix,
} from './names.js'
import { groupPaths, type PathGroup } from './path-groups.js'
import { chainOf, isFormatting, labelOf, pathOf, showPath, stepKey, type Path } from '../../paths/element-path.js'
import { treeOf, type SchemaNode } from './schema-tree.js'
import {
  appendColumn,
  columnFor,
  keyColumn,
  keyColumns,
  parentsFirst,
  type Column,
  type Schema,
  type Table,
} from './schema.js'

/** How facts become tables. */
export interface LayoutPolicy extends TypePolicy {
  /** Whether only the selected elements and their ancestors get rows. */
  isNarrowed?: boolean
  maxColumns?: number
  /** As in `GroupingOptions`. */
  keyOf?: (path: Path) => string | undefined
  /** Whether a table may get a column for the spellings that it cannot give back. */
  addsSpellings?: boolean
}

/** A table, or a column of one, with the path that it is for. */
export interface NamedPath {
  path: string
  table: string
  column?: string
}

/** A schema, with what a summary says of it. */
export interface Layout {
  schema: Schema
  /** How many elements each table's path has had. */
  counts: Map<string, number>
  numberedNames: NamedPath[]
  /** How many values each dropped table and column would have had, by its path. */
  leftOut: Map<string, number>
  /** What the values in the facts have in common, for each column that has any. */
  values: (NamedPath & { type: Column; facts: Contents; hasSpellings: boolean })[]
}

/** A table while its columns are added. */
interface Draft extends Table {
  name: string
  parent?: string
  columns: Column[]
  droppedColumns: Column[]
  names: UniqueNames
  needsSpellings: boolean
}

const LONGEST_LINK_WAY = 40
const byOrder = (left: PathGroup, right: PathGroup): number =>
  left.order === right.order ? 0 : left.order - right.order

class LayoutBuilder {
  private readonly numberedNames: NamedPath[] = []
  private readonly values: Layout['values'] = []

  /** Every group but the one above the roots; each comes after its parent. */
  private readonly groups: PathGroup[]
  private readonly drafts = new Map<PathGroup, Draft>()
  /** The group whose table each group that is kept belongs to. */
  private readonly owners = new Map<PathGroup | undefined, PathGroup>()
  private readonly dropped: PathGroup[] = []
  /** The names of the columns whose short names would be those of others. */
  private readonly twinNames = new Map<PathGroup, string>()
  private readonly leadsToSelected = new Set<PathGroup>()

  constructor(
    facts: Facts,
    private readonly previous: Schema,
    private readonly policy: LayoutPolicy,
  ) {
    const { maxColumns = DEFAULT_MAX_COLUMNS, keyOf = (): undefined => undefined } = policy
    this.groups = groupPaths(facts, treeOf(previous), { keyOf, maxColumns }).slice(1)
    for (const group of this.groups.toReversed()) {
      if (!group.target && !group.facts.isSelected && !this.leadsToSelected.has(group)) continue
      this.leadsToSelected.add(group).add(group.parent as PathGroup)
    }
  }

  build(): Layout {
    for (const group of this.groups) this.place(group)
    const kept = this.groups.filter((group) => this.owners.has(group))
    const tables = this.addTables(kept.filter((group) => this.owners.get(group) === group))
    const groupOf = new Map(kept.flatMap((group) => storedColumnsOf(group).map((column) => [column, group] as const)))
    for (const [group, draft] of this.drafts)
      if (group.known?.table) this.keepColumns(group.known.table, draft, groupOf)
    const added = kept.filter(({ known }) => !known).sort(byOrder)
    this.nameTwins(kept)
    for (const group of [...kept.filter(({ known }) => known), ...added]) this.addColumnsFor(group)
    for (const table of tables)
      if (table.needsSpellings && !columnFor(table, 'spellings')) table.columns.push(keyColumn('spellings'))
    const schema = {
      tables: parentsFirst(tables).map(({ names: _, needsSpellings: __, ...table }) => table),
      droppedTables: [...this.previous.droppedTables, ...this.dropped.map((group) => this.droppedTable(group))],
    }
    const counts = new Map([...this.drafts].map(([{ facts }, { name }]) => [name, facts.count]))
    return { schema, counts, numberedNames: this.numberedNames, leftOut: this.countLeftOut(), values: this.values }
  }

  private countLeftOut(): Map<string, number> {
    const counts = new Map<string, number>()
    const droppedWith = new Map<PathGroup | undefined, PathGroup>(this.dropped.map((group) => [group, group]))
    for (const group of this.groups) {
      const table = droppedWith.get(group.parent) ?? (group.known?.isDroppedTable ? group : droppedWith.get(group))
      if (table) droppedWith.set(group, table)
      const { valueCount } = group.facts
      if (valueCount > 0 && (table || this.isDropped(group)))
        addToCounts(counts, showPath(pathOf(table ?? group)), valueCount)
    }
    return counts
  }

  /** Gives a group its own table, or that of its parent. One that is dropped, or is part of some prose, gets none. */
  private place(group: PathGroup): void {
    const owner = this.owners.get(group.parent)
    if ((!owner && group.depth > 1) || group.known?.isDroppedTable || this.isInlineMarkup(group)) return
    if (group.target) this.owners.set(group, owner ?? group.target)
    else if (!this.needsTable(group)) this.owners.set(group, owner as PathGroup)
    else if (this.isLeftOut(group)) this.dropped.push(group)
    else this.owners.set(group, group)
  }

  private needsTable(group: PathGroup): boolean {
    const { known, facts, step } = group
    if (known?.table || group.depth === 1 || this.policy.keyOf?.(pathOf(group)) !== undefined) return true
    if (group.children.size === 0 && this.isDropped(group)) return false
    return facts.repeats || facts.isSelected || group.isTarget || step.isOverflow === true || step.isNumbered === true
  }

  private isLeftOut(group: PathGroup): boolean {
    if (!this.policy.isNarrowed || group.depth === 1 || group.known || this.leadsToSelected.has(group)) return false
    return !chainOf(group).some(({ facts }) => facts.isSelected)
  }

  /** Whether the user has dropped a group's column. Below an overflow table, that of the first occurrence counts too. */
  private isDropped(group: PathGroup): boolean {
    if (group.known?.column) return group.known.isDroppedColumn
    const path = pathOf(group)
    if (!path.some(({ isOverflow }) => isOverflow)) return false
    let node: SchemaNode | undefined = treeOf(this.previous)
    for (const step of path) node = node?.children.get(stepKey({ ...step, isOverflow: false }))
    return node?.isDroppedColumn ?? false
  }

  /** Whether all that an element holds is in the prose of its parent, so that it needs no column of its own. */
  private isInlineMarkup(group: PathGroup): boolean {
    const { facts, parent } = group
    if (!parent?.parent || facts.isField || !isOnlyFormatting(group, group.depth)) return false
    const column = parent.known?.column
    if (column?.isOwnText) return false
    const isMixed = parent.facts.isMixed || column?.isMixed === true
    return isMixed && (!facts.isOnlyChild || this.typed(parent).type === 'text')
  }

  /** A group's column, with the type that its values need. A new one has no name yet. */
  private typed(group: PathGroup): Column {
    const { known, facts } = group
    const path = pathOf(group)
    const type = typeOfColumn(known?.column, known?.mismatchColumn !== undefined, facts, path, this.policy)
    const column: Column = { name: '', role: 'value', path, comment: facts.comment, ...known?.column, ...type }
    return { ...column, isMixed: (column.isMixed || facts.isMixed) && column.type === 'text' && !column.isOwnText }
  }

  private addTables(groups: PathGroup[]): Draft[] {
    const { tables } = this.previous
    const names = new UniqueNames(tables.map(({ name }) => name))
    const places = new Map(tables.map((table, index) => [table, index]))
    const placeOf = ({ known }: PathGroup): number => places.get(known?.table as Table) ?? -1
    const stored = groups.filter((group) => placeOf(group) >= 0).sort((left, right) => placeOf(left) - placeOf(right))
    const added = groups.filter((group) => placeOf(group) < 0).sort(byOrder)
    const chosen = documentTableNames(added.map(pathOf), names)
    for (const group of stored) this.addDraft(group, group.known?.table?.name as string)
    for (const [index, group] of added.entries()) {
      const name = chosen[index]
      this.addDraft(group, name)
      if (names.numbered.has(name)) this.numberedNames.push({ path: showPath(pathOf(group)), table: name })
    }
    for (const [group, draft] of this.drafts) {
      draft.parent = this.tableAbove(group)?.name
      if (!group.known?.table) draft.columns = keyColumns(draft.parent)
    }
    return [...this.drafts.values()]
  }

  private addDraft(group: PathGroup, name: string): void {
    const stored = group.known?.table
    const taken = stored ? [...stored.columns, ...stored.droppedColumns].map((column) => column.name) : []
    this.drafts.set(group, {
      ...stored,
      name,
      path: pathOf(group),
      columns: [],
      droppedColumns: [],
      comment: stored?.comment ?? group.facts.comment,
      names: new UniqueNames([...RESERVED_COLUMNS, ...taken]),
      needsSpellings: false,
    })
  }

  private droppedTable(group: PathGroup): Table {
    return { name: shortName(group.step.name), path: pathOf(group), columns: [], droppedColumns: [] }
  }

  private tableAbove({ parent }: PathGroup): Draft | undefined {
    return this.drafts.get(this.owners.get(parent) as PathGroup)
  }

  /** The table that has a group's columns. */
  private tableOf(group: PathGroup): Draft | undefined {
    return this.drafts.get(group.target ?? (this.owners.get(group) as PathGroup))
  }

  /** Keeps a stored table's columns in their order, but for those that move to a new table. */
  private keepColumns(stored: Table, draft: Draft, groupOf: Map<Column, PathGroup>): void {
    const stays = (column: Column): boolean =>
      !groupOf.has(column) || this.tableOf(groupOf.get(column) as PathGroup) === draft
    draft.droppedColumns = stored.droppedColumns.filter(stays)
    draft.columns = stored.columns.filter(stays).map((column) => {
      const group = groupOf.get(column)
      if (column.role === 'parent') return { ...column, references: draft.parent }
      if (column.role === 'link' && group) return { ...column, references: this.tableAbove(group)?.name }
      return column.role === 'value' && group ? this.typed(group) : column
    })
  }

  private addColumnsFor(group: PathGroup): void {
    const table = this.tableOf(group)
    if (!table) return
    if (group.target) return group.known?.link ? undefined : this.addLink(group, table)
    const { known, facts } = group
    if (!known?.column && !this.needsColumn(group)) return
    const isInPlace = known?.column !== undefined && this.owners.get(group)?.known?.table !== undefined
    let column = this.typed(group)
    if (!isInPlace) column = this.add(group, table, { ...column, name: this.nameFor(group), part: undefined })
    if (this.isDropped(group)) return
    if (known?.mismatchColumn && !isInPlace)
      this.add(group, table, { ...known.mismatchColumn, name: shortName(`${column.name}_text`), part: undefined })
    const hasSpellings = this.policy.addsSpellings === true || columnFor(table, 'spellings') !== undefined
    const stats = column.stats ?? facts.stats
    table.needsSpellings ||=
      hasSpellings && mayBecomeText(column) && changesSpellings(column, stats, this.policy.storage)
    if (facts.valueCount > 0)
      this.values.push({
        path: showPath(pathOf(group)),
        table: table.name,
        column: column.name,
        type: column,
        facts,
        hasSpellings,
      })
  }

  /** Whether a path's values call for a column. An element that only holds others, or marks a row, has none. */
  private needsColumn(group: PathGroup): boolean {
    const { hasValue, hasCharacters, hasText } = group.facts
    const steps = [...group.children.values()].map(({ step }) => step)
    if (hasText || !hasValue) return hasValue
    return (
      steps.every(({ isAttribute }) => isAttribute) && (hasCharacters || steps.length === 0 || !this.drafts.has(group))
    )
  }

  private fullNameOf(group: PathGroup): string {
    return pathOf(group).slice(this.tableOf(group)?.path.length).map(labelOf).join('/')
  }

  private nameFor(group: PathGroup): string {
    return this.twinNames.get(group) ?? shortName(this.fullNameOf(group))
  }

  private nameTwins(kept: readonly PathGroup[]): void {
    const byName = new Map<string, PathGroup[]>()
    for (const group of kept.filter((one) => !one.target && (one.known?.column || this.needsColumn(one))))
      getOrMake(byName, `${this.tableOf(group)?.name} ${shortName(this.fullNameOf(group))}`, () => []).push(group)
    for (const twins of [...byName.values()].filter(({ length }) => length > 1)) {
      const names = distinctShortNames(twins.map((group) => this.fullNameOf(group)))
      twins.forEach((group, index) => this.twinNames.set(group, names[index]))
    }
  }

  private addLink(group: PathGroup, table: Draft): void {
    const above = this.tableAbove(group)
    const path = pathOf(group)
    const way = [above?.name ?? 'document', ...path.slice(above?.path.length, -1).map(({ name }) => name)]
    const name = `_parent_${shortName(way.join('_')).slice(-LONGEST_LINK_WAY)}_id`
    this.add(group, table, { name, role: 'link', type: 'integer', path, references: above?.name })
  }

  /** Adds a column under its name, or under one like it if that is taken. */
  private add(group: PathGroup, table: Draft, wanted: Column): Column {
    const { names } = table
    const path = pathOf(group)
    const mayTakePrefix = names.has(wanted.name)
    const prefixed = mayTakePrefix ? path.slice(table.path.length).findLast(({ prefix }) => prefix !== '') : undefined
    const column = { ...wanted, name: names.take(prefixed ? withPrefix(prefixed, wanted.name) : wanted.name) }
    const hasNoCells = column.role === 'link' ? column.references === undefined : this.isDropped(group)
    if (hasNoCells) table.droppedColumns.push(column)
    else appendColumn(table.columns, column)
    if (!hasNoCells && names.numbered.has(column.name))
      this.numberedNames.push({ path: showPath(path), table: table.name, column: column.name })
    return column
  }
}

function storedColumnsOf({ known }: PathGroup): Column[] {
  return [known?.column, known?.mismatchColumn, known?.link?.column].filter((column) => column !== undefined)
}

/** Whether a group has no attributes, and only formats text, as all within it do. None may be a row of a table above `depth`. */
function isOnlyFormatting(group: PathGroup, depth: number): boolean {
  const { step, known, facts, target, children } = group
  if (!isFormatting(step) || known || facts.isSelected || (target && target.depth < depth)) return false
  return [...children.values()].every((child) => isOnlyFormatting(child, depth))
}

/**
 * The schema for some facts. Each root and each element that repeats has a table, and every other value a column in the nearest
 * table. What `previous` has keeps its names. It changes nothing that it is given.
 */
export function layOut(facts: Facts, previous: Schema, policy: LayoutPolicy): Layout {
  return new LayoutBuilder(facts, previous, policy).build()
}
