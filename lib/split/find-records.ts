// Guesses which elements are the records.
import { localPart } from '../text/names.js'
import type { PathStats } from './path-stats.js'

/** How much of a document has been seen, and whether that much is known to be free of structural damage. */
export interface Extent {
  isWhole: boolean
  isWellFormed: boolean
}

/** How many other choices are offered. */
export const MAX_CHOICES = 3
/** A list is long from this many entries, and a row has fewer cells than this. */
const LONG_LIST = 50
const WIDEST_ROW = 500
const CELL_NAME = /^(?:field|fld|col|column|cell|td)$/i
/** Repeats that span less of a document than this are a detail of it, and not its records. */
const LEAST_SHARE = 0.25

const isStructured = (stats: PathStats): boolean => stats.children.size > 0 || stats.attributes.size > 0
const largest = (candidates: Iterable<PathStats>): PathStats | undefined =>
  [...candidates].reduce<PathStats | undefined>(
    (best, one) => (best && best.bytes >= one.bytes ? best : one),
    undefined,
  )

function outermostRepeats(stats: PathStats): PathStats[] {
  return [...stats.children.values()].flatMap((child) => (child.repeats ? [child] : outermostRepeats(child)))
}

/** How many attributes and texts there can be in one element. */
function countFields({ attributes, children, hasText }: PathStats): number {
  return [...children.values()].reduce((sum, child) => sum + countFields(child), attributes.size + Number(hasText))
}

const holdsText = ({ hasText, children }: PathStats): boolean => hasText || [...children.values()].some(holdsText)

/** Whether repeated elements are the cells of their parent: each is one value, perhaps with its name and type. */
function areCells(stats: PathStats): boolean {
  const { name, count, parents, parent, children } = stats
  if (!parent?.parent?.parent || parent.children.size > 1 || children.size > 1 || count / parents > WIDEST_ROW)
    return false
  if (CELL_NAME.test(localPart(name))) return countFields(stats) <= 4
  const isNamed = [...stats.attributes.keys()].some((key) => /^(?:name|key|n|k|col|column)$/i.test(key))
  const isValue = holdsText(stats)
    ? countFields(stats) <= (isNamed ? 3 : 1)
    : isNamed && countFields(stats) === 2 && stats.attributes.has('value')
  return parent.repeats && (isValue || (/^(?:row|tr)$/i.test(localPart(parent.name)) && countFields(stats) <= 3))
}

/** Passes through repeated wrappers, such as the roots of documents end to end, to the list that each holds. */
function unwrap(stats: PathStats): PathStats {
  const [only, other] = stats.children.values()
  const isWrapper = only !== undefined && !other && only.repeats && isStructured(only) && stats.attributes.size === 0
  if (areCells(stats)) return stats.parent as PathStats
  return isWrapper && only.name !== stats.name && !areCells(only) ? unwrap(only) : stats
}

/** Where nothing much repeats, the record is the innermost element that holds everything. */
function innermostHolder(stats: PathStats, isWhole: boolean): PathStats {
  const child = largest(stats.children.values())
  if (child === undefined || (!isStructured(child) && isWhole && stats.parent)) return stats
  const isAlone = stats.children.size === 1 && (stats.attributes.size === 0 || !stats.parent?.parent)
  // The root of a file that goes on beyond the sample is no record.
  return isAlone || !stats.parent || (!isWhole && !stats.parent.parent) ? innermostHolder(child, isWhole) : stats
}

function chain(stats: PathStats): PathStats[] {
  return stats.parent ? [...chain(stats.parent), stats] : []
}

/** Whether repeats are the document's records, and not a list within its one record. */
function areRecords(repeated: PathStats, total: number, isWhole: boolean): boolean {
  const isNearTop = chain(repeated).length <= 2
  if (repeated.bytes < total * LEAST_SHARE) return isNearTop && !isWhole
  const isAlone = repeated.parent?.children.size === 1 && repeated.parent.attributes.size === 0
  return isStructured(repeated) || isAlone || isNearTop
}

/** Whether an element's parent is named as a list of it, as `orders` is of `order`. */
function isListed({ name, parent }: PathStats): boolean {
  const [own, list] = [name, parent?.name ?? ''].map((one) => localPart(one).toLowerCase())
  const rest = list.startsWith(own)
    ? list.slice(own.length)
    : list.endsWith(own)
      ? list.slice(0, -own.length)
      : undefined
  return (
    (list === own.replace(/y$/, 'ies') && list !== own) ||
    /^(?:e?s|[_-]?(?:list|set|collection)|(?:array|list)[_-]?of[_-]?)$/.test(rest ?? '')
  )
}

/** Whether an element has fields in common with one inside it. */
function isAlike(outer: PathStats, inner: PathStats): boolean {
  const shares = (kind: 'children' | 'attributes'): boolean =>
    [...outer[kind].keys()].some((name) => name !== inner.name && inner[kind].has(name))
  return shares('children') || shares('attributes') || (outer.hasText && inner.hasText) || countFields(inner) === 0
}

/** The elements that most likely are the records, given the paths in all of a document or in its start. */
export function findRecords(top: PathStats, { isWhole, isWellFormed }: Extent): PathStats | undefined {
  const total = [...top.children.values()].reduce((sum, root) => sum + root.bytes, 0)
  const repeated = largest(outermostRepeats(top))
  const isLongList =
    repeated !== undefined && repeated.count >= LONG_LIST * repeated.parents && repeated.bytes >= total / 2
  const path = chain(
    repeated && (isLongList || areRecords(repeated, total, isWhole)) ? unwrap(repeated) : innermostHolder(top, isWhole),
  )
  const last = path.at(-1)
  // A root that holds nothing is an export without records.
  if (last === undefined || (path.length === 1 && !last.repeats && !isStructured(last) && !last.sample))
    return undefined
  // A file with one order has the same records as one with many. And a record that lacks its end tag makes those after
  // it look like its children.
  return (
    path
      .slice(1)
      .find((one) => (isWhole && isListed(one)) || (!isWellFormed && one.name === last.name && isAlike(one, last))) ??
    last
  )
}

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

/** Other selections that a user may want: a long list in the records, another list beside them, or all as one record. */
export function otherChoices(records: PathStats): string[] {
  const path = chain(records)
  const [root] = path
  const isBeside = (list: PathStats): boolean => !path.includes(list) && (isStructured(list) || list.count >= LONG_LIST)
  const beside = outermostRepeats(root)
    .filter((list) => isBeside(list) && !chain(list).includes(records))
    .sort((left, right) => right.bytes - left.bytes)
  const kinds = beside.filter(({ parent }) => parent === records.parent).length
  const holder = path.findLast(
    (one) => one !== records && one.count <= root.count && (one === root || one.parent?.children.size === 1),
  )
  const choices = [
    ...longLists(records)
      .slice(0, 2)
      .map((list) => selectFor(list)),
    ...(kinds > 1 ? [selectFor(records, true)] : []),
    ...beside.slice(0, 1).map((list) => selectFor(list)),
    ...(holder && records.bytes < holder.bytes * (1 - LEAST_SHARE) && hasValuesOutside(records)
      ? [selectFor(holder)]
      : []),
    ...beside.slice(1).map((list) => selectFor(list)),
  ]
  return choices.slice(0, MAX_CHOICES)
}

/** The path from the root to some elements, as a `select`. With `withSiblings`, it takes in their siblings too. */
export function selectFor(stats: PathStats, withSiblings = false): string {
  return chain(stats)
    .map((step) => `/${withSiblings && step === stats ? '*' : localPart(step.name)}`)
    .join('')
}
