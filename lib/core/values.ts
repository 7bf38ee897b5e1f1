// The one way from a JavaScript value to text. CSV, JSON, XML and Parquet all go through it.
import { types } from 'node:util'
import { UsageError } from './errors.js'
import { entriesOf, hasOwnOrder, isPlainObject } from './objects.js'

/** A JSON number with its digits as they were written. */
export class WrittenNumber {
  constructor(readonly digits: string) {}
}

const hasMethod = <Name extends string>(value: object, name: Name): value is Record<Name, () => unknown> =>
  typeof (value as Record<string, unknown>)[name] === 'function'

/** Whether a value is a promise, of whichever library. */
export function isPromise(value: unknown): value is PromiseLike<unknown> {
  return typeof value === 'object' && value !== null && hasMethod(value, 'then')
}

function withoutToJson(value: object): unknown {
  if (isPromise(value)) {
    // The error below ends the run, and says more than an unhandled rejection would.
    value.then(undefined, () => undefined)
    throw new UsageError('A promise cannot be written. Await it first, for example in the map() stage')
  }
  if (types.isBoxedPrimitive(value)) return value.valueOf()
  if (types.isAnyArrayBuffer(value)) return new Uint8Array(value)
  if (types.isDataView(value)) return new Uint8Array(value.buffer, value.byteOffset, value.byteLength)
  if (types.isSet(value) || (types.isTypedArray(value) && !types.isUint8Array(value)))
    return [...(value as Set<unknown>)]
  const isOpaque = !Array.isArray(value) && !isPlainObject(value) && Object.keys(value).length === 0
  // Such an object keeps its value in private fields.
  return isOpaque && hasMethod(value, 'toString') && value.toString !== Object.prototype.toString
    ? value.toString()
    : value
}

/**
 * What a value stands for: a primitive, a `WrittenNumber`, a `Date`, bytes, an array, a `Map`, or an object whose own keys
 * are its content. An object with `toJSON` stands for what that gives.
 */
export function resolveValue(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value
  if (value instanceof WrittenNumber || types.isDate(value) || types.isUint8Array(value)) return value
  const given = hasMethod(value, 'toJSON') ? value.toJSON() : value
  return typeof given === 'object' && given !== null && !types.isDate(given) ? withoutToJson(given) : given
}

/** Whether `JSON.stringify` would write a value as it is meant. */
function isOrdinary(value: unknown): boolean {
  if (typeof value === 'string' || value === null) return true
  if (typeof value === 'number') return Number.isFinite(value)
  if (typeof value !== 'object') return typeof value !== 'bigint' && typeof value !== 'function'
  if (Array.isArray(value)) return value.every(isOrdinary)
  if (value instanceof Date) return !Number.isNaN(value.getTime())
  return isPlainObject(value) && !hasOwnOrder(value) && Object.values(value).every(isOrdinary)
}

function resolvedToJson(value: unknown): string {
  if (isOrdinary(value) || typeof value === 'function') return JSON.stringify(value) ?? 'null'
  if (value instanceof WrittenNumber || typeof value === 'bigint') return toText(value) as string
  if (typeof value === 'number' || types.isUint8Array(value) || types.isDate(value))
    return JSON.stringify(toText(value))
  if (Array.isArray(value)) return `[${Array.from(value as unknown[], (entry) => toJson(entry)).join(',')}]`
  const entries = types.isMap(value) ? [...value] : entriesOf(value as Record<string, unknown>)
  const members = entries.filter(([, member]) => member !== undefined && typeof member !== 'function')
  return `{${members.map(([key, member]) => `${JSON.stringify(toText(key) ?? String(key))}:${toJson(member)}`).join(',')}}`
}

/** A value as JSON. Unlike `JSON.stringify` it keeps big integers, bytes (as base64), maps, sets and NaN (as text). */
export function toJson(value: unknown): string {
  return isOrdinary(value) ? (JSON.stringify(value) ?? 'null') : resolvedToJson(resolveValue(value))
}

/** A value as text, or null if it is null or undefined. A list or an object is JSON. */
export function toText(given: unknown): string | null {
  if (typeof given === 'string') return given
  const value = resolveValue(given)
  if (value === null || value === undefined) return null
  if (typeof value !== 'object') return (value as string | number | boolean | bigint).toString()
  if (value instanceof WrittenNumber) return value.digits
  if (types.isDate(value)) return Number.isNaN(value.getTime()) ? String(value) : value.toISOString()
  if (types.isUint8Array(value)) return Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('base64')
  return resolvedToJson(value)
}

/** The same, with infinity as XML Schema spells it. */
export function toXmlText(given: unknown): string | null {
  const value = resolveValue(given)
  return value === Infinity ? 'INF' : value === -Infinity ? '-INF' : toText(value)
}

/** Whether a resolved value is a list or an object, and not a single value. */
export function isStructured(value: unknown): value is object {
  if (typeof value !== 'object' || value === null) return false
  return !(value instanceof WrittenNumber || types.isDate(value) || types.isUint8Array(value))
}
