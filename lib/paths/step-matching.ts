// Matches the steps of a path against tokens.
import { getOrMake } from '../core/objects.js'
import { Kind, nextToken, type Name, type Scope, type Tape } from '../parser/index.js'
import { satisfies, type Candidate } from './predicates.js'
import type { FieldPath, NameTest, Step, Take } from './syntax.js'

/** Whether a name could pass a test, namespaces aside. */
export function matchesName(test: NameTest, name: Name): boolean {
  return (
    (test.local === undefined || test.local === name.local) &&
    (test.prefix === undefined || test.prefix === name.prefix)
  )
}

/** Whether a test has a name but no prefix, and so takes any if it has to. */
export function matchesAnyPrefix(test: NameTest): boolean {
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

/** For each predicate, how many siblings have reached it so far. For a step with `last()`, the verdicts on the later ones. */
export type Positions = Map<object, number | boolean[]>

/** An element, with the scope inside it. */
export interface Reached {
  token: number
  scope: Scope
}

/** Whether a step is more than the name of a child. */
export function isSelective(step: Step): boolean {
  return step.predicates.length > 0 || step.name.uri !== undefined || step.depth !== undefined
}

/** What a path takes from the element at `open`, or undefined if that is an attribute it lacks. `scope` is the one inside it. */
export function takeFrom(take: Take, tape: Tape, open: number, scope: Scope, limit?: number): string | undefined {
  if (take === 'text' || take === 'ownText') return tape.text(open, take === 'ownText')
  if (take === 'markup') return tape.innerMarkup(open)
  if (take === 'name') return tape.name(open).qualified
  const attribute = findAttribute(tape, open, take, scope, limit)
  return attribute < 0 ? undefined : tape.value(attribute)
}

/** An element's text nodes: the runs of text between its children. */
function textNodes(tape: Tape, open: number): string[] {
  const texts = ['']
  for (let token = nextToken(open), close = tape.close(open); token < close; token = tape.nextSibling(token)) {
    if (tape.isText(token)) texts[texts.length - 1] += tape.value(token)
    else texts.push('')
  }
  return texts.filter((text) => text !== '')
}

function candidateOf(tape: Tape, element: Reached, position: number, last: number, limit?: number): Candidate {
  function values({ steps, take }: FieldPath): string[] {
    const texts: string[] = []
    for (const { token, scope } of followFrom(steps, tape, element)) {
      const found = take === 'ownText' ? textNodes(tape, token) : [takeFrom(take, tape, token, scope, limit)]
      for (const text of found) if (text !== undefined) texts.push(text)
    }
    return texts
  }
  return { position, last, values }
}

/** Of some siblings whose names fit a step, those that pass its other tests. `outer` is the scope around them. */
function filter(step: Step, tape: Tape, siblings: number[], outer: Scope): Reached[] {
  const { uri } = step.name
  let passed = siblings.map((token) => ({ token, scope: outer.enter(tape, token) }))
  if (uri !== undefined) passed = passed.filter(({ token, scope }) => scope.namespaceOf(tape, token) === uri)
  for (const predicate of step.predicates)
    passed = passed.filter((element, index, { length }) =>
      satisfies(predicate, candidateOf(tape, element, index + 1, length)),
    )
  return passed
}

/** The verdicts on an element and its later siblings, the last first. They must all be on the tape. */
function judgeSiblings(step: Step, tape: Tape, first: number, outer: Scope, limit = tape.length): boolean[] {
  const named: number[] = []
  for (let token = first; token < limit && tape.kind(token) !== Kind.Close; token = tape.nextSibling(token))
    if (tape.kind(token) === Kind.Open && matchesName(step.name, tape.name(token))) named.push(token)
  const passed = new Set(filter(step, tape, named, outer).map(({ token }) => token))
  return named.map((token) => passed.has(token)).reverse()
}

/**
 * Whether an element whose name fits a step passes its other tests, as siblings go by. `outer` is the scope around the
 * element. If the step tests content the element must be complete, and if it uses `last()` its parent too.
 */
export function passes(
  step: Step,
  tape: Tape,
  open: number,
  outer: Scope,
  positions: Positions,
  limit?: number,
): boolean {
  if (step.usesLast)
    return (getOrMake(positions, step, () => judgeSiblings(step, tape, open, outer, limit)) as boolean[]).pop() ?? true
  const scope = outer.enter(tape, open, limit)
  if (step.name.uri !== undefined && scope.namespaceOf(tape, open) !== step.name.uri) return false
  return step.predicates.every((predicate) => {
    const position = step.usesPosition ? ((positions.get(predicate) as number | undefined) ?? 0) + 1 : 0
    if (step.usesPosition) positions.set(predicate, position)
    return satisfies(
      predicate,
      candidateOf(tape, { token: open, scope }, position, NaN, step.testsContent ? undefined : limit),
    )
  })
}

/** Of the siblings whose names fit a step, those that it selects. */
export function narrow(step: Step, tape: Tape, siblings: number[], outer: Scope): number[] {
  const plain = matchesAnyPrefix(step.name) ? siblings.filter((token) => !tape.isPrefixed(token)) : []
  const named = plain.length > 0 ? plain : siblings
  return isSelective(step) ? filter(step, tape, named, outer).map(({ token }) => token) : named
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
  const named: number[] = []
  for (let token = nextToken(open), close = tape.close(open); token < close; token = tape.nextSibling(token))
    if (tape.kind(token) === Kind.Open && matchesName(step.name, tape.name(token))) named.push(token)
  return named.length < 2 && !isSelective(step) ? named : narrow(step, tape, named, scope)
}

/** The elements that a step after `//` selects, in document order. */
export function selectDescendants(step: Step, tape: Tape, top: Reached): Reached[] {
  const found = step.depth === 'selfOrBelow' && filter(step, tape, [top.token], top.scope).length > 0 ? [top] : []
  for (const waiting = [top]; waiting.length > 0;) {
    const { token, scope } = waiting.pop() as Reached
    const inner = (child: number): Reached => ({ token: child, scope: scope.enter(tape, child) })
    for (const child of selectChildren(step, tape, token, scope)) found.push(inner(child))
    for (const child of childElements(tape, token)) waiting.push(inner(child))
  }
  return found.sort((left, right) => left.token - right.token)
}

/** Loops, since `flatMap` is slow in V8 and `find` spends its time here. */
function childrenOfEach(step: Step, tape: Tape, parents: readonly Reached[]): Reached[] {
  const children: Reached[] = []
  for (const { token: open, scope } of parents)
    for (const token of selectChildren(step, tape, open, scope))
      children.push({ token, scope: scope.enter(tape, token) })
  return children
}

function followFrom(steps: readonly Step[], tape: Tape, start: Reached): Reached[] {
  let reached = [start]
  for (const step of steps) {
    // The descendants of an element that lies in another have been found already.
    let end = 0
    const isOutermost = ({ token }: Reached): boolean => token >= end && (end = tape.nextSibling(token)) > 0
    reached = step.depth
      ? reached.filter(isOutermost).flatMap((one) => selectDescendants(step, tape, one))
      : childrenOfEach(step, tape, reached)
    if (steps.some(({ depth }) => depth)) reached.sort((left, right) => left.token - right.token)
  }
  return reached
}

/** The elements that steps lead to from the element at `open`. `outer` is the scope around it. */
export function follow(steps: readonly Step[], tape: Tape, open: number, outer: Scope): Reached[] {
  return followFrom(steps, tape, { token: open, scope: outer.enter(tape, open) })
}

/** Every value of the first of some paths that has any. */
export function fieldValues(paths: FieldPath[], tape: Tape, open: number, outer: Scope): string[] {
  for (const { steps, take } of paths) {
    const values = follow(steps, tape, open, outer).flatMap(
      ({ token, scope }) => takeFrom(take, tape, token, scope) ?? [],
    )
    if (values.length > 0) return values
  }
  return []
}

/** Whether a step chooses among children by their values alone, so that each can be tested without its siblings. */
export function choosesByValue(step: Step): boolean {
  return step.predicates.length > 0 && !step.usesPosition && !step.depth
}

/** Whether such a step selects an element that has a tape of its own. */
export function selectsAlone(step: Step, tape: Tape, outer: Scope): boolean {
  return matchesName(step.name, tape.name(0)) && filter(step, tape, [0], outer).length > 0
}
