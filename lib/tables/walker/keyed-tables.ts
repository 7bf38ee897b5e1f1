// Primary keys, in terms of facts and of tables.
import { UsageError } from '../../core/errors.js'
import type { Facts } from '../schema/facts.js'
import { haveSameName, showPath, type Path, type Step } from '../../paths/element-path.js'
import type { Column, Schema, Table } from '../schema/schema.js'
import { Form } from '../../types/form-bits.js'
import { filledForms } from '../../types/value-stats.js'
import { printable } from '../../text/printable.js'
import { Match, matchSteps, ruleFor, type KeyRule, type ValuePath } from './key-rules.js'

/** A table whose records have a primary key. */
export interface KeyedTable {
  table: Table
  rule: KeyRule
  keys: Column[]
  newestBy: Column | undefined
}

/** The forms that have one spelling for each value. As a number, 1.10 would be the key 1.1. */
const KEY_FORMS = [0, Form.Integer, Form.Date]

const lastStep = ({ path }: Table): Step => path[path.length - 1]

/** The same facts, except that the values that identify a record stay in its table, and keys that differ stay different. */
export function withKeyFacts(facts: Facts, rules: readonly KeyRule[]): Facts {
  const endsWith = (index: number, rule: KeyRule, path: ValuePath): boolean => {
    const steps: Step[] = []
    for (let at = index; at > 0 && steps.length <= path.steps.length; at = facts[at].parent)
      steps.unshift(facts[at].step)
    return steps.length > 0 && ruleFor(rules, steps[0]) === rule && matchSteps(path, steps, 1) !== Match.None
  }
  const changed = facts.map((one) => ({ ...one }))
  for (const rule of rules) {
    for (const path of rule.newestBy ? [...rule.keys, rule.newestBy] : rule.keys) {
      for (const index of [...facts.keys()].filter((one) => endsWith(one, rule, path))) {
        const { stats } = facts[index]
        if (path !== rule.newestBy && !KEY_FORMS.includes(filledForms(stats)))
          changed[index].stats = { ...stats, forms: stats.forms | Form.Text }
        // No record has had two, whatever an XSD allows.
        if (changed[index].declared) changed[index].repeats &&= path.steps.length === 0
      }
    }
  }
  return changed
}

function columnAt(table: Table, path: ValuePath): Column {
  const values = table.columns.filter(({ role }) => role === 'value')
  const matching = (match: Match): Column | undefined =>
    values.find((one) => matchSteps(path, one.path as Path, table.path.length) === match)
  const column = matching(Match.Exact) ?? matching(Match.AnyPrefix)
  if (column && (column.part ?? 1) === 1) return column
  const reason = column
    ? 'lies in the continuation of that wide table'
    : 'is no column of it: it is dropped, or has a table of its own'
  throw new UsageError(printable(`${path.source} cannot identify the records of ${table.name}, since it ${reason}`))
}

/** The tables of a schema whose elements have a rule. */
export function findKeyedTables({ tables }: Schema, rules: readonly KeyRule[]): KeyedTable[] {
  const keyed = tables.flatMap((table): KeyedTable[] => {
    const rule = ruleFor(rules, lastStep(table))
    if (!rule) return []
    const stored = table.primaryKey?.map((name) => table.columns.find((column) => column.name === name))
    const keys = stored?.every(Boolean) ? (stored as Column[]) : rule.keys.map((path) => columnAt(table, path))
    return [{ table, rule, keys, newestBy: rule.newestBy && columnAt(table, rule.newestBy) }]
  })
  for (const { table, rule } of keyed) {
    const twin = keyed.find((other) => other.table !== table && haveSameName(lastStep(other.table), lastStep(table)))
    if (!twin) continue
    const places = `${showPath(table.path)} and ${showPath(twin.table.path)}`
    throw new UsageError(
      printable(`${rule.element} cannot get a primary key, since ${places} were loaded apart. Start a new database`),
    )
  }
  return keyed
}

/** A schema whose tables have their primary keys. */
export function withPrimaryKeys(schema: Schema, rules: readonly KeyRule[]): Schema {
  const keys = new Map(findKeyedTables(schema, rules).map(({ table, keys }) => [table, keys.map(({ name }) => name)]))
  return { ...schema, tables: schema.tables.map((table) => ({ ...table, primaryKey: keys.get(table) })) }
}
