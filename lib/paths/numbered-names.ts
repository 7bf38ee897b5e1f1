// Tells a list whose elements are numbered, as `item0` and `item1` are, from fields such as `Address1` and `Address2`.
import { PIVOT_NAMESPACE, type Step } from './element-path.js'

/** Names that say nothing but that an element is one of a list. */
const LIST_WORDS = /^(?:item|row|record|rec|entry|element|node|member|index|numeric|key)[-_.]?$/i
const FEWEST_ROWS = 20
/** Other elements with nothing but a text may be the columns of a wide table, until there are this many. */
const FEWEST_PLAIN_ROWS = 5000

/** A name without the digits at its end, if it has any. */
export function stemOf(name: string): string | undefined {
  let end = name.length
  while (end > 0 && name[end - 1] >= '0' && name[end - 1] <= '9') end--
  return end > 0 && end < name.length ? name.slice(0, end) : undefined
}

/** Whether so many siblings with one stem are a list. `haveFields` says whether they have attributes or children. */
export function isNumberedList(stem: string, count: number, haveFields: boolean): boolean {
  return count >= (haveFields || LIST_WORDS.test(stem) ? FEWEST_ROWS : FEWEST_PLAIN_ROWS)
}

/** The step that stands for all elements with the stem of one, if its name has digits at its end. */
export function numberedStep(step: Step): Step | undefined {
  const name = step.isAttribute || step.isNumbered || step.namespace === PIVOT_NAMESPACE ? undefined : stemOf(step.name)
  return name === undefined ? undefined : { ...step, name, isNumbered: true }
}
