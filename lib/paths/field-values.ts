// Takes the values of field paths from an element.
import type { Scope, Tape } from '../parser/index.js'
import type { FieldPath, Take } from './parse.js'
import { findAttribute, selectChildren } from './step-matching.js'

/** What a path takes from the element at `open`, or undefined if that is an attribute it lacks. `scope` is the one inside it. */
export function takeFrom(take: Take, tape: Tape, open: number, scope: Scope): string | undefined {
  if (take === 'text' || take === 'ownText') return tape.text(open, take === 'ownText')
  if (take === 'markup') return tape.innerMarkup(open)
  if (take === 'name') return tape.name(open).qualified
  const attribute = findAttribute(tape, open, take, scope)
  return attribute < 0 ? undefined : tape.value(attribute)
}

/** An element, with the scope inside it. */
export interface Reached {
  token: number
  scope: Scope
}

/** The elements that steps lead to from the element at `open`. `outer` is the scope around it. */
export function follow(steps: FieldPath['steps'], tape: Tape, open: number, outer: Scope): Reached[] {
  let reached = [{ token: open, scope: outer.enter(tape, open) }]
  for (const step of steps) {
    reached = reached.flatMap(({ token, scope }) =>
      selectChildren(step, tape, token, scope).map((child) => ({ token: child, scope: scope.enter(tape, child) })),
    )
  }
  return reached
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
