// The selections that a user may want in place of the one that was found.
import { localPart } from '../text/names.js'
import {
  areCells,
  chain,
  countFields,
  isStructured,
  kindsBeside,
  largest,
  LEAST_SHARE,
  LONG_LIST,
  outermostRepeats,
  selectFor,
} from './find-records.js'
import type { PathStats } from './path-stats.js'

/** How many other choices are offered. */
export const MAX_CHOICES = 3
/** An element with this many fields outside a list is worth having as a record, however long the list. */
const MANY_FIELDS = 10

/** The lists inside some elements that hold much of them, from the outermost in. */
function longLists(holder: PathStats): PathStats[] {
  const isLong = (list: PathStats): boolean =>
    list.count >= 2 * holder.count && list.bytes >= holder.bytes * LEAST_SHARE
  const list = largest(outermostRepeats(holder).filter((one) => isLong(one) && isStructured(one) && !areCells(one)))
  return list
    ? [list, ...longLists(list).filter((inner) => inner.count >= 5 * list.count || list.count === list.parents)]
    : []
}

const holdsValues = (stats: PathStats): boolean =>
  stats.hasText || stats.attributes.size > 0 || [...stats.children.values()].some(holdsValues)

/** Whether anything around or beside the records has a value. */
export function hasValuesOutside(inner: PathStats): boolean {
  const { parent } = inner
  if (!parent) return false
  const isSchemaHint = (name: string): boolean => /:(?:schemaLocation|noNamespaceSchemaLocation)$/.test(name)
  const hasOwn = parent.hasText || ![...parent.attributes.keys()].every(isSchemaHint)
  return (
    hasOwn ||
    [...parent.children.values()].some((child) => child !== inner && holdsValues(child)) ||
    hasValuesOutside(parent)
  )
}

/** The names of the records in groups such as `create`, `modify` and `delete`, if the records found are or lie in such a group. */
function acrossGroups([root, group]: PathStats[]): string | undefined {
  const isGroup = ({ attributes, children, hasText }: PathStats): boolean =>
    attributes.size === 0 && !hasText && children.size > 0 && [...children.values()].every(isStructured)
  const groups = [...root.children.values()].filter(isGroup)
  const names = groups.flatMap(({ children }) => [...children.keys()].map(localPart))
  const distinct = [...new Set(names)]
  return groups.includes(group) && distinct.length < names.length ? distinct.join('|') : undefined
}

/** The element that holds all of the records, if it has much else. */
function holderOf(records: PathStats): PathStats | undefined {
  const path = chain(records)
  const [root] = path
  const holder = path.findLast(
    (one) => one !== records && one.count <= root.count && (one === root || one.parent?.children.size === 1),
  )
  if (!holder || !hasValuesOutside(records)) return undefined
  const hasMuchElse = records.bytes < holder.bytes * (1 - LEAST_SHARE)
  const isRecordWithList = records.count < LONG_LIST && countFields(holder) - countFields(records) >= MANY_FIELDS
  return hasMuchElse || isRecordWithList ? holder : undefined
}

/** Other selections that a user may want, the likeliest first. */
export function otherChoices(records: PathStats): string[] {
  const path = chain(records)
  const isBeside = (list: PathStats): boolean => !path.includes(list) && (isStructured(list) || list.count >= LONG_LIST)
  const beside = outermostRepeats(path[0])
    .filter((list) => isBeside(list) && !chain(list).includes(records))
    .sort((left, right) => right.bytes - left.bytes)
  const hasKinds =
    beside.filter(({ parent }) => parent === records.parent).length > 1 || kindsBeside(records).length > 0
  const isEqual = (list: PathStats): boolean =>
    list.parent !== records.parent && list.parent?.parent === records.parent?.parent
  const selectOf = (stats: PathStats | undefined): string | undefined => stats && selectFor(stats)
  const [firstInner, secondInner] = longLists(records)
  const choices = [
    acrossGroups(path),
    selectOf(beside.find(isEqual)),
    ...[firstInner, secondInner].map(selectOf),
    hasKinds ? selectFor(records, true) : undefined,
    ...[beside[0], holderOf(records), ...beside.slice(1)].map(selectOf),
  ]
  return [...new Set(choices)].filter((choice) => choice !== undefined).slice(0, MAX_CHOICES)
}

/** A list that began after the sample in which the records were found, from what the run has left out. */
export function laterList(
  leftOut: Record<string, number>,
  passedOver: ReadonlyMap<string, number>,
  sampled: PathStats,
): string | undefined {
  const isSampled = (path: string): boolean => {
    const find = (stats: PathStats | undefined, name: string): PathStats | undefined =>
      [...(stats?.children.values() ?? [])].find((child) => localPart(child.name) === localPart(name))
    return path.split('/').slice(1).reduce(find, sampled) !== undefined
  }
  const [path] =
    Object.entries(leftOut)
      .filter(([one, count]) => count >= LONG_LIST && /^(?:\/[^/@#(]+){2,}$/.test(one) && !isSampled(one))
      .sort(([, left], [, right]) => right - left)[0] ?? []
  if (path === undefined) return undefined
  const select = path.split('/').map(localPart).join('/')
  return (passedOver.get(path.slice(path.lastIndexOf('/') + 1)) ?? 1) > 1 ? select : `${select}/*`
}
