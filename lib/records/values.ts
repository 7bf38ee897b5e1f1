// What the stages that take records need to know of a value.
import { UsageError } from '../core/errors.js'
import { getOwn, isPlainObject, keysOf, objectOf } from '../core/objects.js'
import { isStructured, resolveValue, WrittenNumber } from '../core/values.js'
import { XmlElement } from '../elements/element.js'
import { ValueKind } from '../parser/index.js'
import { fitsNumber } from '../text/typed.js'
import { hasDecimals, type KnownTypes } from './known-types.js'
import { mapList } from './list-step.js'
import type { AnyRecord } from './record.js'

/** A JSON number as a number if that keeps every digit, and otherwise as its digits. */
export function exactNumber(digits: string): number | string {
  const fits = /^-?\d+$/.test(digits) ? Number.isSafeInteger(Number(digits)) : fitsNumber(digits)
  return fits ? Number(digits) : digits
}

/** The kind of a value that is neither null, nor written as a list or an object. */
export function kindOfValue(value: unknown): ValueKind {
  if (typeof value === 'number') return ValueKind.Number
  if (typeof value === 'boolean') return ValueKind.Boolean
  if (typeof value === 'bigint' || value instanceof WrittenNumber) return ValueKind.Digits
  return value instanceof Uint8Array ? ValueKind.Binary : ValueKind.Text
}

/** Checks what a stage that takes records was given. An object with `toJSON` is the record that this gives. */
export function asRecord(given: unknown, stage: string): AnyRecord {
  if (isPlainObject(given) && typeof given.toJSON !== 'function') return given
  const value = given instanceof XmlElement ? undefined : resolveValue(given)
  const isObject =
    isPlainObject(value) || (isStructured(value) && !Array.isArray(value) && Object.keys(value).length > 0)
  if (!isObject) throw new UsageError(`${stage} takes plain objects, such as elementToRecord gives`)
  return value as AnyRecord
}

/** The type `decimal` gives its digits as a string. This makes numbers of them for a writer. */
export function asExactNumbers(value: unknown, known: KnownTypes[string] | undefined): unknown {
  if (!hasDecimals(known)) return value
  if (Array.isArray(value)) return mapList(value, (entry) => asExactNumbers(entry, known))
  const members = typeof known === 'object' ? known.columns : undefined
  if (members)
    return isPlainObject(value)
      ? withExactNumbers(value, Object.fromEntries(members.map((one) => [one.name, one])))
      : value
  return typeof value === 'string' && /^-?(?:0|[1-9]\d*)(?:\.\d+)?$/.test(value) ? new WrittenNumber(value) : value
}

/** A record with that done to each of its fields. */
export function withExactNumbers(record: AnyRecord, types: KnownTypes): AnyRecord {
  if (!Object.values(types).some(hasDecimals)) return record
  const keys = keysOf(record)
  return objectOf(
    keys,
    keys.map((key) => asExactNumbers(record[key], getOwn(types, key))),
  )
}
