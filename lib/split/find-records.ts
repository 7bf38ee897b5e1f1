// Guesses which elements are the records.
import { localPart } from '../text/names.js'
import type { PathStats } from './path-stats.js'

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

/** Passes through repeated wrappers, such as the roots of documents end to end, to the list that each holds. */
function unwrap(stats: PathStats): PathStats {
  const [only, other] = stats.children.values()
  const isWrapper = only !== undefined && !other && only.repeats && isStructured(only) && stats.attributes.size === 0
  return isWrapper && only.name !== stats.name ? unwrap(only) : stats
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
  return list.startsWith(own) && /^(?:e?s|[_-]?list)$/.test(list.slice(own.length))
}

/** The elements that most likely are the records, given the paths in all of a document or in its start. */
export function findRecords(top: PathStats, isWhole: boolean): PathStats | undefined {
  const total = [...top.children.values()].reduce((sum, root) => sum + root.bytes, 0)
  const repeated = largest(outermostRepeats(top))
  const path = chain(
    repeated && areRecords(repeated, total, isWhole) ? unwrap(repeated) : innermostHolder(top, isWhole),
  )
  const last = path.at(-1)
  // A root that holds nothing is an export without records.
  if (last === undefined || (path.length === 1 && !last.repeats && !isStructured(last) && !last.sample))
    return undefined
  // A file with one order has the same records as one with many. And a record that lacks its end tag makes those after
  // it look like its children.
  return path.slice(1).find((one) => (isWhole && isListed(one)) || one.name === last.name) ?? last
}

/** The path from the root to some elements, as a `select`. With `withSiblings`, it takes in their siblings too. */
export function selectFor(stats: PathStats, withSiblings = false): string {
  return chain(stats)
    .map((step) => `/${withSiblings && step === stats ? '*' : localPart(step.name)}`)
    .join('')
}
