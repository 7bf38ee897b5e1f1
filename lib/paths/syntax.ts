// The parsed form of the path language.

/** Prefixes for paths, and the namespaces that they stand for. */
export type Namespaces = Readonly<Record<string, string>>

/** A test of a name. What it leaves undefined may be anything. */
export interface NameTest {
  local?: string
  prefix?: string
  uri?: string
}

/** The functions that a predicate may call, with the number of arguments of each. */
export const FUNCTIONS = { not: 1, contains: 2, 'starts-with': 2, last: 0, position: 0, count: 1, 'normalize-space': 1 }

/** An operator of a predicate. */
export type Operator = 'or' | 'and' | '=' | '!=' | '<=' | '>=' | '<' | '>' | '+' | '-'

/** A predicate, or a part of one. */
export type Expression =
  | { constant: string | number }
  | { path: FieldPath }
  | { call: keyof typeof FUNCTIONS; args: Expression[] }
  | { operator: Operator; args: [Expression, Expression] }

/** One step down to child elements. */
export interface Step {
  name: NameTest
  predicates: Expression[]
  /** After `//`: it leads to descendants at any depth, or for `//@name` to the element itself as well. */
  depth?: 'below' | 'selfOrBelow'
  /** Whether its predicates read more than the start tag, count positions, and need to know the last one. */
  testsContent?: boolean
  usesPosition?: boolean
  usesLast?: boolean
  /** The step as it was written. */
  source: string
}

/** One alternative of a `select`. */
export interface Selector {
  fromRoot: boolean
  steps: Step[]
}

/** What a path takes from the element that it reaches. */
export type Take = 'text' | 'ownText' | 'markup' | 'name' | NameTest

/** One alternative of a column. */
export interface FieldPath {
  /** How many ancestors it climbs first. */
  up: number
  steps: Step[]
  take: Take
}
