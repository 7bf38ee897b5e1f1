import { entriesOf, isPlainObject, keysOf, setOwn } from '../../core/objects.js'
import type { AnyRecord } from '../../records/record.js'
import { keyBelow } from '../../records/shaping/element-events.js'

/** Gives the key under which to store a path in an object that may have it already. */
export type KeyChooser = (object: AnyRecord, path: string) => string

const holdsObjects = (value: unknown): boolean =>
  isPlainObject(value) || (Array.isArray(value) && value.some(holdsObjects))

function isFlat(object: AnyRecord): boolean {
  for (const key in object) if (key === '' || holdsObjects(object[key])) return false
  return true
}

function collect(value: unknown, path: string, into: AnyRecord, choose: KeyChooser): void {
  const put = (key: string, field: unknown): void => setOwn(into, choose(into, key), field)
  if (isPlainObject(value) && (path === '' || Object.keys(value).length > 0)) {
    for (const [key, member] of entriesOf(value))
      collect(member, key === '#text' && path !== '' ? path : keyBelow(path, key || '_'), into, choose)
  } else if (Array.isArray(value) && holdsObjects(value)) {
    const entries = value.map((entry) => {
      const fields: AnyRecord = {}
      collect(entry, path, fields, choose)
      return fields
    })
    const keys = new Set(entries.flatMap((fields) => keysOf(fields)))
    for (const key of keys)
      put(
        key,
        entries.map((fields) => (Object.hasOwn(fields, key) ? fields[key] : null)),
      )
  } else put(path || '#text', isPlainObject(value) ? '' : value)
}

/** A JSON value as a flat record with the paths that the same XML would give. Arrays of objects line up as repeats do. */
export function flatten(value: unknown, choose: KeyChooser): AnyRecord {
  if (isPlainObject(value) && isFlat(value)) return value
  const record: AnyRecord = {}
  collect(value, '', record, choose)
  return record
}
