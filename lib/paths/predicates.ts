// Evaluates predicates by the rules of XPath 1.0.
import { trimSpace } from '../text/characters.js'
import type { Expression, FieldPath, FUNCTIONS, Operator } from './syntax.js'

/** The element that a predicate tests. */
export interface Candidate {
  position: number
  last: number
  /** The string value of each node that a path leads to. */
  values(path: FieldPath): string[]
}

type Value = string[] | string | number | boolean
type Single = Exclude<Value, string[]>

const NUMBER = /^-?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/

const toBoolean = (value: Value): boolean => (Array.isArray(value) ? value.length > 0 : Boolean(value))
const toString = (value: Value): string => (Array.isArray(value) ? (value[0] ?? '') : String(value))

function toNumber(value: Value): number {
  if (typeof value === 'number' || typeof value === 'boolean') return Number(value)
  const text = trimSpace(toString(value))
  return NUMBER.test(text) ? Number(text) : NaN
}

function compareSingles(operator: Operator, left: Single, right: Single): boolean {
  if (operator === '=' || operator === '!=') {
    const has = (type: string): boolean => typeof left === type || typeof right === type
    const convert = has('boolean') ? toBoolean : has('number') ? toNumber : toString
    return (convert(left) === convert(right)) === (operator === '=')
  }
  const one = toNumber(left)
  const other = toNumber(right)
  return operator === '<'
    ? one < other
    : operator === '>'
      ? one > other
      : operator === '<='
        ? one <= other
        : one >= other
}

/** A comparison with nodes holds if it holds for any of them. */
function compare(operator: Operator, left: Value, right: Value): boolean {
  const singles = (value: Value, other: Value): Single[] =>
    !Array.isArray(value) ? [value] : typeof other === 'boolean' ? [toBoolean(value)] : value
  const others = singles(right, left)
  return singles(left, right).some((one) => others.some((other) => compareSingles(operator, one, other)))
}

const CALLS: Record<keyof typeof FUNCTIONS, (args: Value[], candidate: Candidate) => Value> = {
  not: ([value]) => !toBoolean(value),
  contains: ([text, part]) => toString(text).includes(toString(part)),
  'starts-with': ([text, part]) => toString(text).startsWith(toString(part)),
  last: (_, { last }) => last,
  position: (_, { position }) => position,
  count: ([nodes]) => (nodes as string[]).length,
  'normalize-space': ([text]) => trimSpace(toString(text)).replace(/[ \t\r\n]+/g, ' '),
}

function evaluate(expression: Expression, candidate: Candidate): Value {
  if ('constant' in expression) return expression.constant
  if ('path' in expression) return candidate.values(expression.path)
  if ('call' in expression)
    return CALLS[expression.call](
      expression.args.map((arg) => evaluate(arg, candidate)),
      candidate,
    )
  const { operator, args } = expression
  const left = evaluate(args[0], candidate)
  if (operator === 'or') return toBoolean(left) || toBoolean(evaluate(args[1], candidate))
  if (operator === 'and') return toBoolean(left) && toBoolean(evaluate(args[1], candidate))
  const right = evaluate(args[1], candidate)
  if (operator === '+' || operator === '-') return toNumber(left) + (operator === '+' ? 1 : -1) * toNumber(right)
  return compare(operator, left, right)
}

/** Whether an element passes a predicate. */
export function satisfies(predicate: Expression, candidate: Candidate): boolean {
  const value = evaluate(predicate, candidate)
  return typeof value === 'number' ? value === candidate.position : toBoolean(value)
}
