// Matches the steps of a path against tokens.
import { Kind, nextToken, type Name, type Scope, type Tape } from '../parser/index.js'
import type { NameTest, Step } from './parse.js'

/** Whether a name could pass a test, namespaces aside. */
export function matchesName(test: NameTest, name: Name): boolean {
  return (
    (test.local === undefined || test.local === name.local) &&
    (test.prefix === undefined || test.prefix === name.prefix)
  )
}

/** Whether a test names no prefix, and so takes a prefixed name only for want of an unprefixed one. */
function matchesAnyPrefix(test: NameTest): boolean {
  return test.local !== undefined && test.prefix === undefined && test.uri === undefined
}

/**
 * The token of an element's attribute that passes a test, or -1. `scope` is the one inside the element, and `limit`
 * the end of the tokens if the element is still open.
 */
export function findAttribute(tape: Tape, open: number, test: NameTest, scope: Scope, limit = Infinity): number {
  let found = -1
  for (let token = nextToken(open); token < limit && tape.kind(token) === Kind.Attribute; token = nextToken(token)) {
    const name = tape.name(token)
    if (!matchesName(test, name) || (tape.isDeclaration(token) && name.prefix !== (test.prefix ?? ''))) continue
    if (test.uri !== undefined && scope.namespaceOf(tape, token) !== test.uri) continue
    if (name.prefix === '' || !matchesAnyPrefix(test)) return token
    if (found < 0) found = token
  }
  return found
}

/** How many siblings have reached each position test so far. */
export type Positions = Map<object, number>

/** Whether a step tests more than a name. */
export function isSelective(step: Step): boolean {
  return step.predicates.length > 0 || step.name.uri !== undefined
}

/** Whether an element whose name fits a step passes its other tests. `outer` is the scope around the element. */
export function passes(
  step: Step,
  tape: Tape,
  open: number,
  outer: Scope,
  positions: Positions,
  limit?: number,
): boolean {
  const scope = outer.enter(tape, open, limit)
  if (step.name.uri !== undefined && scope.namespaceOf(tape, open) !== step.name.uri) return false
  return step.predicates.every((predicate) => {
    if ('position' in predicate) {
      const position = (positions.get(predicate) ?? 0) + 1
      positions.set(predicate, position)
      return position === predicate.position
    }
    const attribute = findAttribute(tape, open, predicate.attribute, scope, limit)
    return attribute >= 0 && (predicate.value === undefined || tape.value(attribute) === predicate.value)
  })
}

/** Of the siblings whose names fit a step, those that it selects. */
export function narrow(step: Step, tape: Tape, siblings: number[], outer: Scope): number[] {
  const plain = matchesAnyPrefix(step.name) ? siblings.filter((token) => !tape.isPrefixed(token)) : []
  const named = plain.length > 0 ? plain : siblings
  if (!isSelective(step)) return named
  const positions: Positions = new Map()
  return named.filter((token) => passes(step, tape, token, outer, positions))
}

/** The tokens of an element's child elements. */
export function childElements(tape: Tape, open: number): number[] {
  const children: number[] = []
  for (let token = nextToken(open), close = tape.close(open); token < close; token = tape.nextSibling(token)) {
    if (tape.kind(token) === Kind.Open) children.push(token)
  }
  return children
}

/** The children of an element that a step selects. `scope` is the one inside the element. */
export function selectChildren(step: Step, tape: Tape, open: number, scope: Scope): number[] {
  const named = childElements(tape, open).filter((token) => matchesName(step.name, tape.name(token)))
  return narrow(step, tape, named, scope)
}
