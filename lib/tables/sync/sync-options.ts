// The options of `syncTables`, and those of them that the database keeps.
import { resolve } from 'node:path'
import { UsageError } from '../../core/errors.js'
import { INPUT_OPTIONS } from '../../core/options.js'
import { pickOptions } from '../schema/mapping-file.js'
import { entriesByElement, KEY_OPTIONS, type KeyOptions } from '../walker/key-rules.js'
import { printable } from '../../text/printable.js'
import type { LoadOptions } from '../load-tables.js'

/** The options of `syncTables`. */
export interface SyncOptions extends Omit<LoadOptions, 'append' | 'format' | 'limit' | 'shard'>, KeyOptions {
  /** Needed only for a SQLite file whose name does not end in `.sqlite`, `.sqlite3` or `.db`. */
  format?: 'sqlite'
  /** What becomes of a known name with new content. Default: `'fail'`, but `'append'` with a `primaryKey`. */
  onChanged?: 'fail' | 'replace' | 'append'
  /** Says that the sources are the whole truth: the records with a primary key that they lack are removed. */
  snapshot?: boolean
  /**
   * How many records of a table, or which share such as `'10%'`, a snapshot and `hardDelete` may remove. By default a snapshot may
   * remove half, or 100.
   */
  maxDeletes?: number | `${number}%`
}

/** Beside those of the mapping, these say how documents are read. Those that say what a run does with faults are not kept. */
const STORED_OPTIONS = [
  ...INPUT_OPTIONS,
  ...KEY_OPTIONS,
  'types',
  'include',
  'dedupe',
  'removeEmpty',
  'schema',
  'maxColumns',
]

/** Those of some options that the database keeps. A function or bytes have to be given each time. */
export function storableOptions(options: SyncOptions): Record<string, unknown> {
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
export function withStoredKeys(given: SyncOptions, stored: SyncOptions): SyncOptions {
  const merged = { ...given, types: given.types && { ...stored.types, ...given.types } }
  for (const option of KEY_OPTIONS.filter((name) => given[name] !== undefined)) {
    const [now, before] = [entriesByElement(option, given[option]), entriesByElement(option, stored[option])]
    const isSame = (left: string, right: string): boolean => left.replaceAll(' ', '') === right.replaceAll(' ', '')
    const changed = before.find(([element, paths]) => now.some((one) => one[0] === element && !isSame(one[1], paths)))
    if (changed && option === 'primaryKey')
      throw new UsageError(printable(`The primary key of ${changed[0]} is ${changed[1]}, and cannot change`))
    const kept = before.filter(([element]) => !now.some((one) => one[0] === element))
    merged[option] = [...kept, ...now].map((entry) => entry.join('='))
  }
  return merged
}
