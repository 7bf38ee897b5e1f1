// Puts together what the caller gives, what a mapping file says and what the target has stored.
import { resolve } from 'node:path'
import { UsageError } from '../../core/errors.js'
import { readXsd } from '../../elements/xsd-files.js'
import { readJsonFile } from '../../io/json-file.js'
import { Run } from '../../jobs/pipeline/run.js'
import { DeclaredTypes } from '../../types/declared-types.js'
import type { TableDestination } from '../destinations/destination.js'
import { databaseOf } from '../destinations/open-destination.js'
import type { JobOptions } from '../options.js'
import type { LayoutPolicy } from '../schema/layout.js'
import { pickOptions } from '../schema/mapping-file.js'
import { checkMappingFile, fromMappingFile } from '../schema/mapping-reader.js'
import { withDeclaredTypes, withMappingEdits, withoutNamespaces } from '../schema/schema-edits.js'
import { EMPTY_SCHEMA, withoutFeedColumns, type Schema } from '../schema/schema.js'
import type { KeyReaderOptions } from '../sync/key-reader.js'
import { parseKeyRules, type KeyRule } from '../sync/key-rules.js'
import type { WalkerOptions } from '../walker/table-walker.js'
import { withStoredKeys } from './stored-options.js'

/** What a job for tables knows before it reads. */
export interface LoadPlan {
  /** As the caller gave them or the target had them. */
  options: JobOptions
  /** Those of the options that the caller did not give. */
  storedOptions: Record<string, unknown>
  /** The options, with all that follows from them and from the target. Every step takes what it needs from these. */
  policy: LayoutPolicy & WalkerOptions & KeyReaderOptions
  /** The tables that the target has, with their paths as this run tells them apart. */
  stored: Schema
  /** The tables that are given, or those that are stored with the user's edits. */
  previous: Schema
  keyRules: KeyRule[]
}

function readMapping({ mapping }: JobOptions): { schema: Schema; options?: object; origin: string } | undefined {
  if (mapping === undefined) return undefined
  const origin = typeof mapping === 'string' ? mapping : 'The mapping'
  const file = checkMappingFile(typeof mapping === 'string' ? readJsonFile(mapping) : mapping, origin)
  return { schema: withoutFeedColumns(fromMappingFile(file, origin)), options: file.options, origin }
}

/** Paths with and without namespaces would never match, so every table would come twice. */
function withNamespacesAs(
  schema: Schema,
  earlier: JobOptions | undefined,
  { ignoreNamespaces = false }: JobOptions,
): Schema {
  if (schema.tables.length === 0 || ignoreNamespaces === (earlier?.ignoreNamespaces ?? false)) return schema
  if (ignoreNamespaces) return withoutNamespaces(schema)
  throw new UsageError('The mapping was made with ignoreNamespaces, and that cannot change')
}

/** Makes the plan. `feedOptions` are the further ones that the target has stored for `sync`. */
export function planLoad(
  run: Run,
  destination: TableDestination,
  given: JobOptions,
  feedOptions: JobOptions = {},
): LoadPlan {
  const { stored, storage } = destination
  const mapping = readMapping(given)
  const earlier: Record<string, unknown> = { ...feedOptions, ...stored?.options, ...mapping?.options }
  const own = pickOptions(withStoredKeys(given, feedOptions), Object.keys(given))
  // A later run may start in another folder.
  if (given.xsd) own.xsd = [given.xsd].flat().map((path) => resolve(path))
  const options: JobOptions = { ...earlier, ...own }

  const mapped = mapping && withNamespacesAs(mapping.schema, mapping.options, options)
  const kept = stored && withNamespacesAs(stored.schema, stored.options, options)
  const edited = kept && mapped ? withMappingEdits(kept, mapped, mapping.origin) : (kept ?? mapped ?? EMPTY_SCHEMA)
  const declaredTypes = new DeclaredTypes(options.types)
  const dropsColumns = edited.tables.some(({ droppedColumns }) => droppedColumns.some(({ role }) => role === 'value'))
  run.reporter.hidesExcerpts = options.exclude !== undefined || edited.droppedTables.length > 0 || dropsColumns
  const declarations = options.xsd ? readXsd(options.xsd, options.ignoreNamespaces ?? false, run.reporter) : undefined
  // Each shard has the columns of the mapping.
  const addsSpellings = destination.isKept && !options.shard
  const longestKey = databaseOf(destination)?.driver.dialect.longestKey
  const isStored = (name: string): boolean => !(name in own) && !(name === 'inference' && earlier[name] === 'loose')
  return {
    options,
    storedOptions: pickOptions(earlier, Object.keys(earlier).filter(isStored)),
    policy: {
      ...options,
      storage,
      isNarrowed: options.select !== undefined,
      declaredTypes,
      declarations,
      addsSpellings,
      longestKey,
    },
    stored: kept ?? EMPTY_SCHEMA,
    previous: withDeclaredTypes(edited, declaredTypes),
    keyRules: parseKeyRules(options),
  }
}
