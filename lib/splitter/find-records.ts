// Guesses which elements are the records.
import { localPart } from '../text/names.js'
import type { PathStats } from './path-stats.js'

/** How much of a document has been seen, and whether that much is known to be free of structural damage. */
export interface Extent {
  isWhole: boolean
  isWellFormed: boolean
}

/** A list is long from this many entries, and a row has fewer cells than this. */
export const LONG_LIST = 50
const WIDEST_ROW = 500
const CELL_NAME = /^(?:field|fld|col|column|cell|td)$/i
const RECORD_NAME = /^(?:record|entry)$/i
const IDENTIFIER = /(?:^|[_-])id$|[a-z]I[dD]$|^I[dD]$|^[aA]ccession$/
const SCHEMA_PART = /^(?:[^:]+:)?(?:element|complexType|ElementType)$/
/** An element with this many kinds of field is more than a list with a header. */
const RICH_RECORD = 5
/** Repeats that span less of a document than this are a detail of it, and not its records. */
export const LEAST_SHARE = 0.25

/** Whether some elements have children or attributes. */
export const isStructured = (stats: PathStats): boolean => stats.children.size > 0 || stats.attributes.size > 0
/** The path that spans the most bytes. */
export const largest = (candidates: Iterable<PathStats>): PathStats | undefined =>
  [...candidates].reduce<PathStats | undefined>(
    (best, one) => (best && best.bytes >= one.bytes ? best : one),
    undefined,
  )

/** The repeated paths below one that lie in no other. */
export function outermostRepeats(stats: PathStats): PathStats[] {
  return [...stats.children.values()].flatMap((child) => (child.repeats ? [child] : outermostRepeats(child)))
}

/** How many attributes and texts there can be in one element. */
export function countFields({ attributes, children, hasText }: PathStats): number {
  return [...children.values()].reduce((sum, child) => sum + countFields(child), attributes.size + Number(hasText))
}

const holdsText = ({ hasText, children }: PathStats): boolean => hasText || [...children.values()].some(holdsText)

/** Whether repeated elements are the cells of their parent: each is one value, perhaps with its name and type. */
export function areCells(stats: PathStats): boolean {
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

/** The paths from the root down to one. */
export function chain(stats: PathStats): PathStats[] {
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

const fieldNames = ({ attributes, children }: PathStats): string[] =>
  [...attributes.keys(), ...children.keys()].map(localPart)
const hasIdentifier = (stats: PathStats): boolean => fieldNames(stats).some((name) => IDENTIFIER.test(name))

/** The siblings of some elements that are records of another kind, as ways are beside nodes: they have the same identifier. */
export function kindsBeside(stats: PathStats): PathStats[] {
  const isKind = (other: PathStats): boolean => {
    const shared = [...other.attributes.keys()].filter((name) => stats.attributes.has(name))
    return shared.some((name) => IDENTIFIER.test(name)) && (other.repeats || shared.length > 1)
  }
  return [...(stats.parent?.children.values() ?? [])].filter((other) => other !== stats && isKind(other))
}

/** Whether the only record-like child of the root is a record, although a list inside it is the largest thing that repeats. */
function isOnlyRecord(stats: PathStats, list: PathStats): boolean {
  const isAlone = [...(stats.parent?.children.values() ?? [])].every((other) => other === stats || !isStructured(other))
  if (!isAlone || stats.repeats || list.count >= LONG_LIST * list.parents) return false
  const isDetail = list.bytes < stats.bytes * (1 - LEAST_SHARE) || chain(list).length > chain(stats).length + 2
  const isRich = fieldNames(stats).length >= RICH_RECORD && isDetail
  return RECORD_NAME.test(localPart(stats.name)) || (isRich && hasIdentifier(stats))
}

/** In a small document, the records that a list lies in or beside, which would repeat in a larger one. */
function recordsAround([, child]: PathStats[], list: PathStats): PathStats | undefined {
  if (child === undefined || child === list || child.repeats) return undefined
  const kinds = kindsBeside(child)
  if (kinds.length > 0 && list.parent === child) return largest(kinds.filter(({ repeats }) => repeats)) ?? child
  return isOnlyRecord(child, list) ? child : undefined
}

/** Takes out each schema that describes the data beside it, as .NET's DataSet and ADO write one. Returns the name of one. */
export function dropInlineSchemas(stats: PathStats): string | undefined {
  let dropped: string | undefined
  for (const child of stats.children.values()) {
    const isSchema =
      /^schema$/i.test(localPart(child.name)) && [...child.children.keys()].some((name) => SCHEMA_PART.test(name))
    if (!isSchema || !stats.parent || child.count > stats.count) dropped = dropInlineSchemas(child) ?? dropped
    else {
      stats.children.delete((dropped = child.name))
      for (const outer of chain(stats)) outer.bytes -= child.bytes
    }
  }
  return dropped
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
    (isWhole ? recordsAround(path, last) : undefined) ??
    last
  )
}

/** The path from the root to some elements, as a `select`. With `withSiblings`, it takes in their siblings too. */
export function selectFor(stats: PathStats, withSiblings = false): string {
  return chain(stats)
    .map((step) => `/${withSiblings && step === stats ? '*' : localPart(step.name)}`)
    .join('')
}
