import { Byte } from '../text/ascii.js'

/** JavaScript lists keys such as `2024` before all others. For an object that has one, this has the order in which they were set. */
const keyOrders = new WeakMap<object, Set<string>>()
let hasKeyOrders = false

const isIndex = (key: string): boolean => key.charCodeAt(0) <= Byte.Zero + 9 && /^\d+$/.test(key)

function noteOrder(target: object, key: string): void {
  hasKeyOrders = true
  getOrMake(keyOrders, target, () => new Set(Object.keys(target))).add(key)
}

/** Whether `Object.keys` would give an object's keys in another order than they were set in. */
export function hasOwnOrder(object: object): boolean {
  return hasKeyOrders && keyOrders.has(object)
}

/** An object's keys, in the order in which `setOwn` set them. */
export function keysOf(object: object): string[] {
  if (!hasOwnOrder(object)) return Object.keys(object)
  return [...new Set([...(keyOrders.get(object) ?? []), ...Object.keys(object)])].filter((key) =>
    Object.hasOwn(object, key),
  )
}

/** An object's keys and values, in the same order. */
export function entriesOf<Value>(object: Readonly<Record<string, Value>>): [string, Value][] {
  return hasOwnOrder(object) ? keysOf(object).map((key) => [key, object[key]]) : Object.entries(object)
}

/** Sets a key that comes from the input, where plain assignment would mistake `__proto__` for the prototype. */
export function setOwn<Value>(target: Record<string, Value>, key: string, value: Value): void {
  if (isIndex(key) || (hasKeyOrders && keyOrders.has(target))) noteOrder(target, key)
  if (key !== '__proto__') target[key] = value
  else Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true })
}

/** Reads a key that comes from the input, never finding `constructor` and the like on the prototype. */
export function getOwn<Value>(source: Readonly<Record<string, Value>>, key: string): Value | undefined {
  return Object.hasOwn(source, key) ? source[key] : undefined
}

/** Whether a value is an object made by a literal, `JSON.parse` or `Object.create(null)`. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false
  const prototype: unknown = Object.getPrototypeOf(value)
  return prototype === null || Object.getPrototypeOf(prototype) === null
}

/** The value for a key, made and stored if the map lacks it. */
export function getOrMake<Key, Value>(
  map: { get(key: Key): Value | undefined; set(key: Key, value: Value): unknown },
  key: Key,
  make: () => Value,
): Value {
  let value = map.get(key)
  if (value === undefined) map.set(key, (value = make()))
  return value
}

/** Beyond this, a free number is found by halving, so that very many clashes do not take quadratic time. */
const TRIED_IN_TURN = 64

/** `name`, or else the next of `name_2`, `name_3` … that is free. */
export function numbered(name: string, isTaken: (candidate: string) => boolean): string {
  const candidate = (number: number): string => (number === 1 ? name : `${name}_${number}`)
  let taken = 0
  let free = 1
  while (isTaken(candidate(free))) {
    taken = free
    free = free < TRIED_IN_TURN ? free + 1 : free * 2
  }
  while (free - taken > 1) {
    const middle = (taken + free) >> 1
    if (isTaken(candidate(middle))) taken = middle
    else free = middle
  }
  return candidate(free)
}

/** An object with these keys and values. */
export function objectOf<Value>(keys: readonly string[], values: Value[]): Record<string, Value> {
  const object: Record<string, Value> = {}
  keys.forEach((key, index) => setOwn(object, key, values[index]))
  return object
}

/** A function that makes an object with these keys of a list of values. */
export function objectMaker<Value>(keys: readonly string[]): (values: Value[]) => Record<string, Value> {
  const byKey = (values: Value[]): Record<string, Value> => objectOf(keys, values)
  if (keys.some(isIndex)) return byKey
  // A literal has its shape at once, unlike an object filled by key. JSON.stringify keeps each key a mere string.
  const members = keys.map(
    (key, index) => `${key === '__proto__' ? '["__proto__"]' : JSON.stringify(key)}: values[${index}]`,
  )
  try {
    return new Function('values', `return { ${members.join(', ')} }`) as (values: Value[]) => Record<string, Value>
  } catch {
    // Code generation may be forbidden.
    return byKey
  }
}

/** Adds to the count for a name. Names beyond the limit share the key `(others)`, so that the map stays small. */
export function addToCounts(counts: Map<string, number>, name: string, count = 1, maxNames = 1000): void {
  const key = counts.size < maxNames || counts.has(name) ? name : '(others)'
  counts.set(key, (counts.get(key) ?? 0) + count)
}

/** Its constructor returns the object, so a subclass adds its private fields to that. They are invisible, and faster than a WeakMap. */
export class ObjectExtension {
  constructor(target: object) {
    return target
  }
}
