// Guesses which elements are the records.
import { localPart } from '../text/names.js'
import type { PathStats } from './survey.js'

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

/** The elements that most likely are the records, given the paths in all of a document or in its start. */
export function findRecords(top: PathStats, isWhole: boolean): PathStats | undefined {
  const total = [...top.children.values()].reduce((sum, root) => sum + root.bytes, 0)
  const repeated = largest(outermostRepeats(top))
  const isOnlyChild = repeated?.parent?.children.size === 1 && repeated.parent.attributes.size === 0
  const counts =
    repeated &&
    (repeated.bytes >= total * LEAST_SHARE
      ? isStructured(repeated) || isOnlyChild || chain(repeated).length <= 2
      : !isWhole && chain(repeated).length <= 2)
  const path = chain(counts ? unwrap(repeated) : innermostHolder(top, isWhole))
  // A record that lacks its end tag makes those after it look like its children.
  return path.find(({ name }) => name === path.at(-1)?.name && path.length > 1 && name !== path[0].name) ?? path.at(-1)
}

/** The path from the root to some elements, as a `select`. */
export function selectFor(stats: PathStats): string {
  return chain(stats)
    .map(({ name }) => `/${localPart(name)}`)
    .join('')
}
