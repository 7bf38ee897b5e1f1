import type { Namespaces } from '../paths/syntax.js'
import type { AncestorNeeds } from './used-values.js'

/** Which elements are the records. */
export interface SelectOptions {
  /** A path such as `item`, `/rss/channel/item` or `node|way`. */
  select?: string
  /** Prefixes for use in paths, and their namespaces. */
  namespaces?: Namespaces
  /** Accepts a `select` that matches nothing although the root has children. */
  allowEmpty?: boolean
}

/** For a job that takes all of a document. Its records are then only the parts that are held whole, and can be skipped. */
export interface WholeDocument {
  /** Whether `select` is only a start: any element that repeats is a record too, and a large record is read in parts. */
  findsRecords: boolean
  /** The paths of further elements that must be given whole, unless the user has selected others. */
  wholeElements: readonly string[]
  /** Receives the tokens outside the records, in order. `isPassedOver` marks a start tag that a predicate has refused. */
  onTokens(from: number, to: number, isPassedOver?: boolean): void
}

/** What comes before `start` only provides context. Scanning stops between records, at `stop` or as soon after as it can. */
export interface ByteRange {
  start: number
  stop: number
}

/** The options of a `RecordSplitter`. */
export interface RecordSplitterOptions extends SelectOptions {
  select: string
  /** If they are unknown, all small children of the ancestors are kept. */
  ancestorNeeds?: AncestorNeeds | 'unknown'
  wholeDocument?: WholeDocument
  /** Whether a web page is refused. It has elements too, so only a `select` of the user's own can mean that it is wanted. */
  refusesPages?: boolean
  range?: ByteRange
}
