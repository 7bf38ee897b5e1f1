// Primary keys, in terms of facts and of tables.
import { UsageError } from '../../core/errors.js'
import { getOrMake } from '../../core/objects.js'
import { chainOf, showPath, type Path } from '../../paths/element-path.js'
import { printable } from '../../text/printable.js'
import { Form } from '../../types/form-bits.js'
import type { Facts } from '../schema/facts.js'
import { layOut, type Layout, type LayoutPolicy } from '../schema/layout.js'
import { nodeAt, treeOf } from '../schema/schema-tree.js'
import { columnFor, keyColumn, LIBRARY_COLUMNS, type Column, type Schema, type Table } from '../schema/schema.js'
import { Match, matchSteps, matchValuePath, ruleFor, valuePathsOf, type KeyRule, type ValuePath } from './key-rules.js'
import { endingOfPath, findPointers } from './pointers.js'

/** A table whose records have a primary key. */
export interface KeyedTable {
  table: Table
  rule: KeyRule
  keys: Column[]
}

/** The forms in which equal values are equal keys. As a number, 1.10 would be the key 1.1, and `N/A` no key at all. */
const KEY_FORMS = [0, Form.Integer, Form.Date, Form.ZonedTimestamp]

const ancestorKeyName = (index: number): string => `${LIBRARY_COLUMNS.ancestorKey.name}_${index + 1}`

/** The column for a part of a key that climbs, by the index of that part. */
export function ancestorKeyOf({ columns }: Table, index: number): Column | undefined {
  return columns.find(({ name }) => name === ancestorKeyName(index))
}

/** The same facts, except that the values that identify a record stay in its table, and keys that differ stay different. */
function withKeyFacts(facts: Facts, rules: readonly KeyRule[]): Facts {
  const paths: Path[] = []
  return facts.map((one) => {
    const path = one.parent < 0 ? [] : [...paths[one.parent], one.step]
    const changed = { ...one }
    paths.push(path)
    for (const rule of rules) {
      for (const value of valuePathsOf(rule).filter(({ up }) => up === 0)) {
        const fits = (length: number): boolean => matchValuePath(rules, rule, value, path, length) !== Match.None
        // No record has had two, whatever an XSD allows.
        if (value.steps.some((_, index) => fits(index + 1))) changed.repeats = false
        if (value !== rule.newestBy && fits(value.steps.length) && !KEY_FORMS.includes(one.stats.forms & ~Form.Blank))
          changed.stats = { ...one.stats, forms: one.stats.forms | Form.Text }
      }
    }
    return changed
  })
}

/** The column of the values at a path within a record, if they have one in its table. */
export function columnAt(table: Table, path: ValuePath): Column | undefined {
  const values = table.columns.filter(({ role }) => role === 'value' && path.up === 0)
  const matching = (match: Match): Column | undefined =>
    values.find((one) => matchSteps(path, one.path as Path, table.path.length) === match)
  return matching(Match.Exact) ?? matching(Match.AnyPrefix)
}

function keyColumnOf(table: Table, path: ValuePath): Column {
  const column = columnAt(table, path)
  if (column && (column.part ?? 1) === 1) return column
  const reason = column
    ? 'lies in the continuation of that wide table'
    : 'is no column of it: it is dropped, or has a table of its own'
  throw new UsageError(printable(`${path.source} cannot identify the records of ${table.name}, since it ${reason}`))
}

/** A table with a primary key, and the columns that rank its rows. Those and the key lie in the first part of a wide table. */
function withKey(table: Table, rule: KeyRule): Table {
  const ancestorKeys = rule.keys.flatMap(({ up }, index) =>
    up > 0 ? { ...keyColumn('ancestorKey'), name: ancestorKeyName(index) } : [],
  )
  const wanted = [keyColumn('document'), ...(rule.newestBy ? [keyColumn('version')] : []), ...ancestorKeys]
  const added = wanted.filter(({ name }) => !table.columns.some((column) => column.name === name))
  const primaryKey = rule.keys.map((path, index) =>
    path.up > 0 ? ancestorKeyName(index) : keyColumnOf(table, path).name,
  )
  const isInFirstPart = ({ name, role }: Column): boolean =>
    primaryKey.includes(name) || role === 'document' || role === 'version'
  const columns = [...table.columns, ...added].map((column) =>
    isInFirstPart(column) ? { ...column, part: column.part ?? 1 } : column,
  )
  return { ...table, columns, primaryKey }
}

/** The tables of a schema that have a primary key. */
export function findKeyedTables({ tables }: Schema, rules: readonly KeyRule[]): KeyedTable[] {
  return tables.flatMap((table) => {
    const keys = table.primaryKey?.map((name) => table.columns.find((column) => column.name === name) as Column)
    return keys ? { table, rule: ruleFor(rules, table.path) as KeyRule, keys } : []
  })
}

/** Lays out the tables of a feed: each root and each record knows its document, and records have their keys. */
export function layOutFeed(facts: Facts, previous: Schema, policy: LayoutPolicy, rules: readonly KeyRule[]): Layout {
  const pointers = findPointers(facts, previous, rules)
  const ruleAt = (path: Path): KeyRule | undefined =>
    pointers.has(endingOfPath(path)) ? undefined : ruleFor(rules, path)
  const layout = layOut(withKeyFacts(facts, rules), previous, { ...policy, keyOf: (path) => ruleAt(path)?.element })
  const homes = new Map<KeyRule, Table>()
  const tables = layout.schema.tables.map((table) => {
    const rule = ruleAt(table.path)
    const lacksDocument = table.parent === undefined && !columnFor(table, 'document')
    if (!rule) return lacksDocument ? { ...table, columns: [...table.columns, keyColumn('document')] } : table
    const home = getOrMake(homes, rule, () => table)
    if (home === table) return withKey(table, rule)
    const places = `${showPath(home.path)} and ${showPath(table.path)}`
    throw new UsageError(
      printable(
        `${rule.element} cannot get a primary key, since ${places} were loaded apart. Give it for one of those paths`,
      ),
    )
  })
  return { ...layout, schema: { ...layout.schema, tables } }
}

/** Whether the elements at a path lie within a record that has a primary key. */
export function liesInKeyed(schema: Schema, path: Path): boolean {
  return chainOf(nodeAt(treeOf(schema), path.slice(0, -1))).some(
    (node) => (node.link?.target ?? node).table?.primaryKey,
  )
}

/** The tables, each after those whose rows can hold its own, as far as they do not hold each other. */
export function outerFirst({ tables }: Schema): Table[] {
  const byName = new Map(tables.map((table) => [table.name, table]))
  const met = new Set<Table>()
  const sorted: Table[] = []
  const add = (table: Table | undefined): void => {
    if (!table || met.size === met.add(table).size) return
    for (const { references = '' } of table.columns) add(byName.get(references))
    sorted.push(table)
  }
  tables.forEach(add)
  return sorted
}
