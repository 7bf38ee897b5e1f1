// Tells the elements that have a primary key from their namesakes that only point to a record.
import { XmlError } from '../../core/errors.js'
import { labelOf, pathKey, showPath, stepKey, TOP_STEP, type Path, type Step } from '../../paths/element-path.js'
import { printable } from '../../text/printable.js'
import type { Facts } from '../schema/facts.js'
import { treeOf, type SchemaNode } from '../schema/schema-tree.js'
import type { Schema } from '../schema/schema.js'
import { Match, matchSteps, ruleFor, type KeyRule } from './key-rules.js'

/** A path that the documents or the stored tables have. */
interface Place {
  path: Path
  children: Map<string, Place>
  parent: Place | undefined
  hasValues: boolean
  /** Whether another path has its contents. */
  isShared: boolean
  known: SchemaNode | undefined
}

/** What an element has beside its key. */
const enum Content {
  OnlyKey,
  Attributes,
  Fields,
}

function placesOf(facts: Facts, previous: Schema): Place[] {
  const all: Place[] = []
  const add = (parent: Place | undefined, step: Step, known: SchemaNode | undefined): Place => {
    const path = parent ? [...parent.path, step] : []
    const place: Place = {
      path,
      children: new Map(),
      parent,
      hasValues: known?.column !== undefined,
      isShared: known?.link !== undefined,
      known,
    }
    all.push(place)
    parent?.children.set(stepKey(step), place)
    for (const child of known?.children.values() ?? []) add(place, child.step, child)
    return place
  }
  const byIndex = [add(undefined, TOP_STEP, treeOf(previous))]
  for (const { parent, step, hasText, sameAs } of facts.slice(1)) {
    const place = byIndex[parent].children.get(stepKey(step)) ?? add(byIndex[parent], step, undefined)
    place.hasValues ||= hasText
    place.isShared ||= sameAs !== undefined
    byIndex.push(place)
  }
  return all
}

const isAttribute = ({ path }: Place): boolean => path[path.length - 1].isAttribute

/** What lies within a record's element and is no part of its key, nor on the way to one. */
function beyondKey(record: Place, rule: KeyRule, place = record): Place[] {
  const length = place.path.length + 1 - record.path.length
  const isOnWay = ({ path }: Place): boolean =>
    rule.keys.some(
      ({ up, steps }) =>
        up === 0 && matchSteps({ steps: steps.slice(0, length) }, path, record.path.length) !== Match.None,
    )
  // The attributes of a key's own element, such as its scheme, belong to the key.
  const children = [...place.children.values()].filter((child) => place === record || !isAttribute(child))
  return children.flatMap((child) => (isOnWay(child) ? beyondKey(record, rule, child) : child))
}

function contentOf(place: Place, rule: KeyRule): Content {
  const others = beyondKey(place, rule)
  const hasOwnText = place.hasValues && rule.keys.every(({ steps }) => steps.length > 0)
  return hasOwnText || !others.every(isAttribute)
    ? Content.Fields
    : others.length > 0
      ? Content.Attributes
      : Content.OnlyKey
}

/** Whether an element lies in something with values of its own, and not only in a list under the root. */
function liesInRecord({ parent }: Place, rules: readonly KeyRule[]): boolean {
  if (!parent?.parent) return false
  const hasValues = parent.path.length > 1 && [...parent.children.values()].some((child) => child.hasValues)
  return hasValues || ruleFor(rules, parent.path) !== undefined || liesInRecord(parent, rules)
}

/** What tells a pointer from a record, in any of the places where its parent may lie. */
export const endingOfPath = (path: Path): string => pathKey(path.slice(-2))

function twoReadings(rule: KeyRule, doubtful: Place, record: Place): XmlError {
  const [one, other] = [doubtful, record].map(({ path }) => showPath(path))
  const key = `${record.path.slice(-2).map(labelOf).join('/')}=${rule.keys.map(({ source }) => source).join()}`
  const where = record.known?.table?.primaryKey || doubtful.known?.table?.primaryKey ? ', in a new database' : ''
  return new XmlError('BAD_KEY', printable(`${one} may be a version of the record ${other}, or only point to one`), {
    hint: printable(`Give the key for the path of the records, as in --primary-key ${key}${where}.`),
  })
}

function checkNamespaces(rule: KeyRule, places: readonly Place[]): void {
  const [one, other] = new Set(places.map(({ path }) => path[path.length - 1].namespace))
  if (other === undefined) return
  throw new XmlError(
    'BAD_KEY',
    printable(`${rule.element} has a primary key, and lies in the namespaces "${one}" and "${other}"`),
    {
      hint: 'If they are versions of one format, use --ignore-namespaces (ignoreNamespaces). If not, give the element a prefix.',
    },
  )
}

/** The `endingOfPath` of each element that has the name of a record, and nothing of it but its key. Where that is in doubt, it throws. */
export function findPointers(facts: Facts, previous: Schema, rules: readonly KeyRule[]): Set<string> {
  const all = placesOf(facts, previous).filter(
    ({ parent, isShared, known }) => parent && !isShared && !known?.isDroppedTable,
  )
  const pointers = new Set<string>()
  for (const rule of rules) {
    const places = all.filter(({ path }) => ruleFor(rules, path) === rule)
    const [record] = places.toSorted((left, right) => contentOf(right, rule) - contentOf(left, rule))
    const isRecord = (place: Place): boolean =>
      contentOf(place, rule) === contentOf(record, rule) ||
      beyondKey(place, rule).some(({ path }) => record.children.has(stepKey(path[path.length - 1])))
    const records = places.filter(isRecord)
    const home = places.find(({ known }) => known?.table?.primaryKey)
    const former = home && records.find(({ known }) => known && !known.table?.primaryKey)
    if (former) throw twoReadings(rule, former, home)
    checkNamespaces(rule, records)
    for (const place of places.filter((one) => !records.includes(one))) {
      const endsAsRecord = records.some(({ path }) => endingOfPath(path) === endingOfPath(place.path))
      if (endsAsRecord || (contentOf(place, rule) === Content.Attributes && !liesInRecord(place, rules))) continue
      if (place === home || !liesInRecord(place, rules)) throw twoReadings(rule, place, record)
      pointers.add(endingOfPath(place.path))
    }
  }
  return pointers
}
