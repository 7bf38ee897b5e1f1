import { Kind, nextToken, type Tape } from '../parser/index.js'
import { Markup, markupNamed } from '../text/markup.js'
import type { ElementView } from '../splitter/element-view.js'
import { onTape, without } from './views.js'

/** Adds the empty descendants of an element to `dropped`, and says whether the element is then empty itself. */
function findEmpty(tape: Tape, open: number, dropped: Set<number>): boolean {
  // In an element that never had children, a space without a line break is a value.
  const shape = tape.shape(open)
  const isLeaf = shape === 'leaf'
  let isEmpty = true
  for (let token = nextToken(open), close = tape.close(open); token < close; token = tape.nextSibling(token)) {
    const kind = tape.kind(token)
    const separatesWords = kind === Kind.Open && shape === 'mixed' && markupNamed(tape.name(token).local) & Markup.Break
    if (kind === Kind.Open && findEmpty(tape, token, dropped) && !separatesWords) dropped.add(token)
    else if (tape.isText(token)) isEmpty &&= isLeaf ? isIndentation(tape, token) : tape.isBlank(token)
    else isEmpty &&= kind === Kind.Attribute && tape.isDeclaration(token)
  }
  return isEmpty
}

function isIndentation(tape: Tape, token: number): boolean {
  return tape.isBlank(token) && /^$|\n/.test(tape.value(token))
}

/** An element without its empty descendants. One that is empty itself stays, since it is a record. */
export function withoutEmpty(view: ElementView): ElementView {
  const dropped = new Set<number>()
  findEmpty(view.tape, view.token, dropped)
  return dropped.size === 0 ? view : onTape(view, without(view.tape, view.token, dropped))
}
