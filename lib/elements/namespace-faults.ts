// The checks of namespaces that the scanner makes, for an element that was built by hand.
import { declaredPrefix, illegalBinding, nextToken, type Scope, type Tape } from '../parser/index.js'
import { childElements } from '../paths/step-matching.js'
import { truncate } from '../text/printable.js'

/** The hint for any such fault. */
export const NAMESPACE_HINT = 'Correct the xmlns attributes.'

/** Why a start tag cannot be written, if it cannot. `scope` is the one inside it. */
export function namespaceFault(tape: Tape, open: number, scope: Scope): string | undefined {
  let expanded: Set<string> | undefined
  for (let token = open, content = tape.content(open); token < content; token = nextToken(token)) {
    if (token > open && tape.isDeclaration(token)) {
      const reason = illegalBinding(declaredPrefix(tape.name(token)), tape.value(token))
      if (reason) return reason
    } else if (tape.isPrefixed(token)) {
      const { prefix, local, qualified } = tape.name(token)
      const uri = scope.resolve(prefix)
      if (!uri) return `The prefix of ${truncate(qualified)} is not declared`
      expanded ??= new Set()
      if (token > open && expanded.size === expanded.add(`${local} ${uri}`).size)
        return `${truncate(qualified)} is given twice`
    }
  }
  return undefined
}

/** The same for a whole element. `outer` is the scope around it. */
export function namespaceFaultWithin(tape: Tape, open: number, outer: Scope): string | undefined {
  const scope = outer.enter(tape, open)
  let reason = namespaceFault(tape, open, scope)
  for (const child of childElements(tape, open)) reason ??= namespaceFaultWithin(tape, child, scope)
  return reason
}
