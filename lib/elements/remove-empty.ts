import type { Transform } from 'node:stream'
import { checkOptions } from '../core/options.js'
import { Head, Kind, Word } from '../scan/abi.js'
import type { Tape } from '../scan/tape.js'
import type { ElementView } from '../select/view.js'
import { rewritingStage } from './element-stage.js'
import { onTape, without } from './views.js'

/** Adds the empty descendants of an element to `dropped`, and says whether the element is then empty itself. */
function findEmpty(tape: Tape, open: number, dropped: Set<number>): boolean {
  // In an element that never had children, a space without a line break is a value.
  const isLeaf = tape.shape(open) === 'leaf'
  let isEmpty = true
  for (let token = open + Word.Count, close = tape.close(open); token < close; token = tape.next(token)) {
    const kind = tape.kind(token)
    if (kind === Kind.Open && findEmpty(tape, token, dropped)) dropped.add(token)
    else if (tape.isText(token)) isEmpty &&= isLeaf ? isMereLayout(tape, token) : tape.isBlank(token)
    else isEmpty &&= kind === Kind.Attribute && tape.has(token, Head.Declares)
  }
  return isEmpty
}

function isMereLayout(tape: Tape, token: number): boolean {
  return tape.isBlank(token) && /^$|\n/.test(tape.value(token))
}

/** An element without its empty descendants. One that is empty itself stays, since it is a record. */
export function withoutEmpty(view: ElementView): ElementView {
  const dropped = new Set<number>()
  findEmpty(view.tape, view.token, dropped)
  return dropped.size === 0 ? view : onTape(view, without(view.tape, view.token, dropped))
}

/**
 * Elements → the same elements without the descendants that have no attributes and no content, or none left. Line
 * breaks with their indentation are no content; a lone space is.
 */
export function removeEmpty(options: Record<string, never> = {}): Transform {
  checkOptions('removeEmpty', options, [])
  return rewritingStage('removeEmpty', withoutEmpty)
}
