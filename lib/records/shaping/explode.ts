import { isTextOrSection, Tape, type Scope } from '../../parser/index.js'
import { Word } from '../../parser/memory-layout.js'
import { selectChildren } from '../../paths/step-matching.js'
import type { Step } from '../../paths/syntax.js'

/** The tokens of each variant of an element that keeps just one of the elements that `steps` lead to. */
function* variants(
  tape: Tape,
  open: number,
  outer: Scope,
  steps: readonly Step[],
  found: () => void,
): Generator<Int32Array> {
  const scope = outer.enter(tape, open)
  const end = tape.nextSibling(open)
  if (steps.length === 0) found()
  const chosen = steps.length > 0 ? selectChildren(steps[0], tape, open, scope) : []
  if (chosen.length === 0) return yield tape.tokens.subarray(open, end)

  // The indentation between the occurrences goes too, or each variant would be as long as their number.
  const dropsBlanks = tape.shape(open) === 'parent'
  const rest: number[] = []
  const places: number[] = []
  for (let token = open; token < end; token = token === open ? token + Word.Count : tape.nextSibling(token)) {
    if (token === chosen[places.length]) places.push(rest.length)
    else if (!dropsBlanks || !isTextOrSection(tape.kind(token))) {
      for (let word = token, last = token === open ? token + Word.Count : tape.nextSibling(token); word < last; word++)
        rest.push(tape.tokens[word])
    }
  }
  const others = Int32Array.from(rest)
  for (const [index, child] of chosen.entries()) {
    for (const inner of variants(tape, child, scope, steps.slice(1), found)) {
      const tokens = new Int32Array(others.length + inner.length)
      tokens.set(others.subarray(0, places[index]))
      tokens.set(inner, places[index])
      tokens.set(others.subarray(places[index]), places[index] + inner.length)
      tokens[Word.Extra] = tokens.length - Word.Count
      yield tokens
    }
  }
}

/** An element once for each occurrence of a path within it, or as it is if there is none. `found` is called for each. */
export function* explode(
  tape: Tape,
  open: number,
  outer: Scope,
  steps: readonly Step[],
  found: () => void,
): Generator<Tape> {
  for (const tokens of variants(tape, open, outer, steps, found)) yield new Tape(tape.bytes, tokens)
}
