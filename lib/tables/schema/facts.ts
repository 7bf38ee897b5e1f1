// What was seen at each path. Facts are plain data, and decide nothing.
import type { Step } from '../../paths/element-path.js'
import type { ColumnType } from '../../types/types.js'
import { emptyStats, mergeStats, type ValueStats } from '../../types/value-stats.js'

/** How the elements or attributes at a path occur in their parents. */
export interface Occurrences {
  count: number
  /** Whether a parent has had two, or may have by its XSD. */
  repeats: boolean
  /** Whether `select` matched it. */
  isSelected: boolean
  /** For a name that formats text: whether it has been a field of a parent without prose, or all that its parent holds. */
  isField: boolean
  isOnlyChild: boolean
}

/** What they hold. */
export interface Contents {
  /** How many values were not blank. */
  valueCount: number
  /** Whether it has had a value at all, even an empty or a nil one; one that is not empty; and one that is not blank. */
  hasValue: boolean
  hasCharacters: boolean
  hasText: boolean
  /** Whether an element has been prose: text of its own beside its children. */
  isMixed: boolean
  /** Whether a value has not fitted the type of its XSD. */
  hasMismatch: boolean
  stats: ValueStats
  /** The type that the `types` option or an XSD gives it. */
  declared?: ColumnType
  /** From an XSD: its documentation, and something that is the same for all elements of its complex type. */
  comment?: string
  complexType?: string
}

/** The facts of one path. */
export interface PathFacts extends Occurrences, Contents {
  /** The index of its parent. */
  readonly parent: number
  readonly step: Step
  /**
   * The index of the path that has its contents and children, if that is another. This keeps the facts of a recursive document
   * few; `shortenedPath` in `walker/document-paths.ts` has the rule.
   */
  readonly sameAs?: number
}

/** The facts of each path, in the order first seen. The first is the parent of the root elements. */
export type Facts = readonly PathFacts[]

/** The facts of a path that has not occurred. */
export function emptyPathFacts(parent: number, step: Step, sameAs?: number): PathFacts {
  return {
    parent,
    step,
    sameAs,
    count: 0,
    repeats: false,
    isSelected: false,
    isField: false,
    isOnlyChild: false,
    valueCount: 0,
    hasValue: false,
    hasCharacters: false,
    hasText: false,
    isMixed: false,
    hasMismatch: false,
    stats: emptyStats(),
    declared: undefined,
    comment: undefined,
    complexType: undefined,
  }
}

/** Adds the occurrences of one path to those of another. */
export function addOccurrences(sum: Occurrences, more: Occurrences): void {
  sum.count += more.count
  sum.repeats ||= more.repeats
  sum.isSelected ||= more.isSelected
  sum.isField ||= more.isField
  sum.isOnlyChild ||= more.isOnlyChild
}

/** Adds the contents of one path to those of another. */
export function addContents(sum: Contents, more: Contents): void {
  sum.valueCount += more.valueCount
  sum.hasValue ||= more.hasValue
  sum.hasCharacters ||= more.hasCharacters
  sum.hasText ||= more.hasText
  sum.isMixed ||= more.isMixed
  sum.hasMismatch ||= more.hasMismatch
  sum.stats = mergeStats(sum.stats, more.stats)
  sum.declared ??= more.declared
  sum.comment ??= more.comment
  sum.complexType ??= more.complexType
}
