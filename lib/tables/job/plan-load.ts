// Puts together what the caller gives, what a mapping file says and what the target has stored.
import { resolve } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import { UsageError } from '../../core/errors.js'
import type { TableDestination } from '../destinations/destination.js'
import { readXsd } from '../../elements/xsd-files.js'
import { readJsonFile } from '../../io/json-file.js'
import { DeclaredTypes } from '../../types/declared-types.js'
import { pickOptions, type MappingFile } from '../schema/mapping-file.js'
import { checkMappingFile, firstDifference, fromMappingFile } from '../schema/mapping-reader.js'
import { EMPTY_SCHEMA, type Schema } from '../schema/schema.js'
import { printable } from '../../text/printable.js'
import type { Run } from '../../jobs/pipeline/run.js'
import { policyFor, type TableOptions, type TablePlan } from './table-plan.js'

/** The options from which a plan is made. */
export interface PlanOptions extends TableOptions {
  mapping?: string | MappingFile
  types?: Readonly<Record<string, string>>
}

/** The plan for whole documents. */
export interface LoadPlan<Options> extends TablePlan {
  options: Options & TableOptions
  /** Those of the options that the caller did not give. */
  storedOptions: Record<string, unknown>
}

function readGivenMapping(
  { mapping }: PlanOptions,
  { name, stored }: TableDestination,
): { schema: Schema; options?: object } {
  if (mapping === undefined) return { schema: stored?.schema ?? EMPTY_SCHEMA }
  const origin = typeof mapping === 'string' ? mapping : 'The mapping'
  const file = checkMappingFile(typeof mapping === 'string' ? readJsonFile(mapping) : mapping, origin)
  const schema = fromMappingFile(file, origin)
  const difference = stored && firstDifference(schema, stored.schema)
  if (difference) throw new UsageError(printable(`${origin} ${difference}, but ${name} was written otherwise`))
  return { schema: stored?.schema ?? schema, options: file.options }
}

/** Paths with and without namespaces would never match, so every table would come twice. */
function checkNamespaces({ tables }: Schema, earlier: PlanOptions, { ignoreNamespaces = false }: PlanOptions): void {
  if (tables.length === 0 || ignoreNamespaces === (earlier.ignoreNamespaces ?? false)) return
  const paths = tables.flatMap(({ path, columns }) => [path, ...columns.map((column) => column.path ?? [])])
  const hasNamespaces = paths
    .flat()
    .some(({ isAttribute, namespace }) => !isAttribute && namespace.trim() === namespace && namespace)
  if (hasNamespaces || !ignoreNamespaces)
    throw new UsageError(
      `The mapping was made ${ignoreNamespaces ? 'without' : 'with'} ignoreNamespaces, and that cannot change`,
    )
}

/** Makes the plan. `defaults` hold where neither the caller nor a mapping has an option. */
export function planLoad<Options extends PlanOptions>(
  run: Run,
  destination: TableDestination,
  given: Options,
  defaults: Partial<Options> = {},
  furtherStored: object = {},
): LoadPlan<Options> {
  const mapping = readGivenMapping(given, destination)
  const earlier = { ...furtherStored, ...destination.stored?.options, ...mapping.options }
  const own = pickOptions(given, Object.keys(given))
  // A later run may start in another folder.
  if (given.xsd) own.xsd = [given.xsd].flat().map((path) => resolve(path))
  const options = { ...defaults, ...earlier, ...own } as unknown as Options
  checkNamespaces(mapping.schema, earlier, options)
  const { tables, droppedTables } = mapping.schema
  const hasDropped =
    droppedTables.length > 0 || tables.some(({ droppedColumns }) => droppedColumns.some(({ role }) => role === 'value'))
  run.reporter.hidesExcerpts = options.exclude !== undefined || hasDropped
  const declaredTypes = new DeclaredTypes(options.types)
  const declarations = options.xsd ? readXsd(options.xsd, options.ignoreNamespaces ?? false, run.reporter) : undefined
  const isStored = (name: string): boolean =>
    !(name in own) && !isDeepStrictEqual(earlier[name], defaults[name as keyof Options])
  return {
    options,
    policy: { ...policyFor(options, destination), declaredTypes, declarations },
    previous: declaredTypes.applyTo(mapping.schema),
    storedOptions: pickOptions(earlier, Object.keys(earlier).filter(isStored)),
  }
}
