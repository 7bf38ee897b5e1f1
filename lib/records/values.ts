// Any JavaScript value as the text of a cell, or as JSON.
import { UsageError } from '../core/errors.js'
import { entriesOf, hasOwnOrder, isPlainObject } from '../core/objects.js'
import { XmlElement } from '../elements/element.js'
import { ValueKind } from '../parser/index.js'
import { fitsNumber } from '../text/typed.js'
import type { AnyRecord } from './record.js'

/** A JSON number with its digits as they were written. */
export class WrittenNumber {
  constructor(readonly digits: string) {}
}

/** A JSON number as a number if that keeps every digit, and otherwise as its digits. */
export function exactNumber(digits: string): number | string {
  const fits = /^-?\d+$/.test(digits) ? Number.isSafeInteger(Number(digits)) : fitsNumber(digits)
  return fits ? Number(digits) : digits
}

/** Whether `JSON.stringify` would write a value without changing or refusing any of it. */
function isOrdinary(value: unknown): boolean {
  if (typeof value === 'string' || value === null) return true
  if (typeof value === 'number') return Number.isFinite(value)
  if (typeof value !== 'object') return typeof value !== 'bigint'
  if (
    hasOwnOrder(value) ||
    value instanceof WrittenNumber ||
    value instanceof Uint8Array ||
    value instanceof Map ||
    value instanceof Set
  )
    return false
  return (Array.isArray(value) ? value : Object.values(value)).every(isOrdinary)
}

/** A value as JSON. Unlike `JSON.stringify` it keeps big integers, bytes (as base64), maps, sets and NaN (as text). */
export function toJson(value: unknown): string {
  if (isOrdinary(value)) return JSON.stringify(value) ?? 'null'
  if (value instanceof WrittenNumber || typeof value === 'bigint') return toText(value) as string
  if (typeof value === 'number' || value instanceof Uint8Array) return JSON.stringify(toText(value))
  if (Array.isArray(value) || value instanceof Set) return `[${Array.from(value as unknown[], toJson).join(',')}]`
  const entries = value instanceof Map ? [...(value as Map<unknown, unknown>)] : entriesOf(value as AnyRecord)
  const members = entries.filter(([, member]) => member !== undefined)
  return `{${members.map(([key, member]) => `${JSON.stringify(String(key))}:${toJson(member)}`).join(',')}}`
}

/** A value as text, or null if it is null or undefined. */
export function toText(value: unknown): string | null {
  if (typeof value === 'string') return value
  if (value === null || value === undefined) return null
  if (value instanceof WrittenNumber) return value.digits
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? String(value) : value.toISOString()
  if (value instanceof Uint8Array)
    return Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('base64')
  return typeof value === 'object' ? toJson(value) : (value as number | boolean | bigint).toString()
}

/** The kind of a value that is neither null, nor written as a list or an object. */
export function kindOfValue(value: unknown): ValueKind {
  if (typeof value === 'number') return ValueKind.Number
  if (typeof value === 'boolean') return ValueKind.Boolean
  if (typeof value === 'bigint' || value instanceof WrittenNumber) return ValueKind.Digits
  return value instanceof Uint8Array ? ValueKind.Binary : ValueKind.Text
}

/** Checks what a stage that takes records was given. */
export function asRecord(value: unknown, stage: string): AnyRecord {
  const isObject =
    isPlainObject(value) ||
    (typeof value === 'object' && value !== null && Object.keys(value).length > 0 && !ArrayBuffer.isView(value))
  if (!isObject || Array.isArray(value) || value instanceof XmlElement)
    throw new UsageError(`${stage} takes plain objects, such as elementToRecord gives`)
  return value as AnyRecord
}
