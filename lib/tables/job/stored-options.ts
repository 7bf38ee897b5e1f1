// The options that a target keeps for `syncTables`, beside those of its mapping.
import { resolve } from 'node:path'
import { UsageError } from '../../core/errors.js'
import { INPUT_OPTIONS } from '../../core/options.js'
import type { JobOptions } from '../options.js'
import { pickOptions } from '../schema/mapping-file.js'
import { printable } from '../../text/printable.js'
import { entriesByElement, KEY_OPTIONS } from '../sync/key-rules.js'

/** These say how documents are read. Those that say what a run does with faults are not kept. */
const STORED_OPTIONS = [
  ...INPUT_OPTIONS,
  ...KEY_OPTIONS,
  'order',
  'types',
  'include',
  'dedupe',
  'removeEmpty',
  'schema',
  'maxColumns',
]

/** Those of some options that the database keeps. A function or bytes have to be given each time. */
export function storableOptions(options: JobOptions): Record<string, unknown> {
  const isJson = (value: unknown): boolean =>
    typeof value === 'object'
      ? !ArrayBuffer.isView(value) && Object.values(value ?? {}).every(isJson)
      : typeof value !== 'function' && value !== Infinity
  const { schema } = options
  const stored = pickOptions(
    { ...options, schema: typeof schema === 'string' ? resolve(schema) : schema },
    STORED_OPTIONS,
  )
  return Object.fromEntries(Object.entries(stored).filter(([, value]) => isJson(value)))
}

/** Given options, with the stored keys and types of further elements added. A primary key never changes. */
export function withStoredKeys(given: JobOptions, stored: JobOptions): JobOptions {
  const merged = { ...given, types: given.types && { ...stored.types, ...given.types } }
  for (const option of KEY_OPTIONS.filter((name) => given[name] !== undefined)) {
    const now = entriesByElement(option, given[option])
    const before = entriesByElement(option, stored[option])
    const isSame = (left: string, right: string): boolean => left.replaceAll(' ', '') === right.replaceAll(' ', '')
    const changed = before.find(([element, paths]) => now.some((one) => one[0] === element && !isSame(one[1], paths)))
    if (changed && option === 'primaryKey')
      throw new UsageError(printable(`The primary key of ${changed[0]} is ${changed[1]}, and cannot change`))
    const kept = before.filter(([element]) => !now.some((one) => one[0] === element))
    merged[option] = [...kept, ...now].map((entry) => entry.join('='))
  }
  return merged
}
