import type { ErrorLocation, Place } from '../core/errors.js'
import { SiblingNames, type Scope, type Tape } from '../parser/index.js'
import { printable, truncate } from '../text/printable.js'
import { LaterChildren } from './later-children.js'

/** An element around a record, as it was known when the record began. */
export interface Ancestor {
  /** Its start tag, at token 0. */
  tag: Tape
  /** The scope inside it. */
  scope: Scope
  parent: Ancestor | undefined
  /** Its children that came before the record, by name. */
  children: ReadonlyMap<string, readonly Tape[]>
  /** Some children that later ones with their name have replaced, the newest first. A predicate may still want them. */
  replaced: readonly Tape[]
  /** The local names of children that were too large to keep. */
  dropped: ReadonlySet<string>
  /** Present if it was still open, so that more children may come. */
  later?: LaterChildren
}

/** Where a record came from. */
export interface Origin extends Place {
  record: number | undefined
}

/** An element on a tape, with its ancestors. */
export interface ElementView {
  tape: Tape
  token: number
  /** The scope around it. */
  scope: Scope
  parent: Ancestor | undefined
  origin: Origin | undefined
  /** Present while it is still in its scanner: its text as it was in the input. */
  sourceText?(): { text: string }
}

/**
 * An offer to take at once the records after the one at `token`: its complete same-name siblings before the token `ready`, as long
 * as only white space and comments lie between them and none has more than `largest` bytes.
 */
export interface SiblingOffer {
  token: number
  ready: number
  largest: number
  /** Which names are those of records too. */
  names: SiblingNames
}

/** How many of the siblings were taken, and the token of the last. */
export interface TakenSiblings {
  count: number
  last: number
}

const EXCERPT_BYTES = 120

/** The place of an element, for a problem or an error about it. */
export function whereIs({ tape, token, origin }: ElementView): ErrorLocation {
  const start = tape.start(token)
  const head = tape.bytes.toString('utf8', start, Math.min(start + EXCERPT_BYTES, tape.end(tape.close(token))))
  return { ...origin, excerpt: printable(truncate(head.split(/[\r\n]/, 1)[0])) }
}
