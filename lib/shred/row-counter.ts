// Counts the rows that some events will give, at a tenth of the cost of making them. That tells the ids of all later rows.
import { EventHead, EventKind } from '../parser/index.js'
import { EVENT_WORDS, isClose, isOpen, kindOf, startOf, type EventBatch } from '../records/events/event-buffer.js'
import type { PathPlan, PathPlans } from './path-plans.js'

/** What some whole elements hold. */
export interface CountedRows {
  /** By the rank of each table. */
  rows: Int32Array
  /** How many of the elements are outermost. */
  children: number
  /** The name of the last document that begins among them. */
  source: Buffer | undefined
}

/**
 * Undefined unless the events are whole elements that each have a row or are dropped, with nothing but white space between
 * them. With `onlySelected`, each must also be one that `select` matched, since other rows may prove to be unwanted.
 */
export function countRows(
  { words, bytes }: EventBatch,
  plans: PathPlans,
  parent: PathPlan,
  tableCount: number,
  onlySelected: boolean,
): CountedRows | undefined {
  const counted: CountedRows = { rows: new Int32Array(tableCount), children: 0, source: undefined }
  const stack = [parent]
  let depth = 0
  for (let at = 0; at < words.length; at += EVENT_WORDS) {
    const head = words[at]
    const kind = kindOf(head)
    if (isOpen(kind)) {
      const plan = plans.below(stack[depth], head >>> EventHead.IdShift)
      if (plan.rows) counted.rows[plan.rows.rank]++
      if (depth === 0) {
        const staysApart = plan.rows !== undefined || plan.node === undefined
        if (!staysApart || !(head & EventHead.Blank) || (onlySelected && kind !== EventKind.OpenRecord))
          return undefined
        counted.children++
      }
      stack[++depth] = plan
    } else if (isClose(kind)) {
      if (--depth < 0) return undefined
    } else if (kind === EventKind.Source) counted.source = bytes.subarray(startOf(words, at), words[at + 1])
    else if (kind === EventKind.Deletion) return undefined
    else if (kind === EventKind.Excluded && depth === 0) {
      if (!(head & EventHead.Blank)) return undefined
      counted.children++
    }
  }
  return depth === 0 ? counted : undefined
}
