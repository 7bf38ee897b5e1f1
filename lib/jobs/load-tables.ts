import { readdirSync } from 'node:fs'
import { basename } from 'node:path'
import { UsageError } from '../core/errors.js'
import { checkOptions, READING_OPTIONS, type OptionName } from '../core/options.js'
import { statOf } from '../io/files.js'
import { pathOf, type Source } from '../io/input.js'
import { readJsonFile } from '../io/json-file.js'
import type { RecordOptions } from '../records/record.js'
import type { ValueType } from '../records/row-batch.js'
import { reportUnmatched } from '../records/unmatched-paths.js'
import { DeclaredTypes } from '../tables/declared-types.js'
import {
  checkMappingFile,
  firstDifference,
  formatMapping,
  restoreMapping,
  storeMapping,
  type MappingFile,
} from '../tables/mapping-file.js'
import { Mapping } from '../tables/mapping.js'
import { describeTable, type TypedTableSummary } from '../tables/sql-table.js'
import { FOLDER_MAPPING_FILE } from '../tables/targets/folder-target.js'
import { TABLE_FORMATS } from '../tables/targets/formats.js'
import type { TableTarget } from '../tables/targets/table-target.js'
import { printable } from '../text/printable.js'
import type { TypedValues, ValueLocale } from '../text/typed.js'
import type { ReadingOptions } from './pipeline/read-source.js'
import { listSources, Run, type Summary, type SummaryOptions } from './pipeline/run.js'
import { TableJob } from './pipeline/table-job.js'

/** The options of `loadTables`. */
export interface LoadOptions
  extends ReadingOptions, SummaryOptions, ValueLocale, Pick<RecordOptions, 'trim' | 'pivot' | 'maxColumns'> {
  /** Default: `'sqlite'` if the target ends in `.sqlite`, `.sqlite3` or `.db`, and otherwise `'csv'`. */
  format?: 'sqlite' | 'csv' | 'parquet'
  /** The elements and attributes to drop. A path starts at any depth, unless it starts with `/`. */
  exclude?: readonly string[]
  /** Types in place of the inferred ones. A key is the end of a path, such as `line/@qty`, or a column's name. */
  types?: Readonly<Record<string, Exclude<keyof TypedValues, 'base64'>>>
  /** A mapping file, or its contents. It fixes the tables, so that the input is read in a single pass. */
  mapping?: string | MappingFile
  /** A file for the mapping. */
  saveMapping?: string
  /** Adds the rows to those that the target has, by the mapping that is stored in it. */
  append?: boolean
  /** What happens when the input departs from the mapping: `'extend'` (the default) adds columns and tables. */
  onDrift?: 'extend' | 'fail'
  /** Where values wait until the tables are known. Default: the system's temporary folder. */
  tempDir?: string
}

/** A table or a column that was added because the input departed from the mapping. */
export interface Drift {
  path: string
  table: string
  column?: string
}

/** What `loadTables` did. `records` counts the rows of all tables. */
export interface LoadSummary extends Summary {
  tables: TypedTableSummary[]
  files: string[]
  drift: Drift[]
}

const LOAD_OPTIONS = [
  ...['format', 'exclude', 'pivot', 'trim', 'types', 'timeZone', 'decimalComma', 'maxColumns'],
  ...['mapping', 'saveMapping', 'append', 'onDrift', 'tempDir', 'summary'],
] as OptionName[]

function formatOf(path: string, { format, append }: LoadOptions): keyof typeof TABLE_FORMATS {
  if (format !== undefined && !Object.hasOwn(TABLE_FORMATS, format))
    throw new UsageError(`format must be one of ${Object.keys(TABLE_FORMATS).join(', ')}, not ${format}`)
  if (format !== undefined) return format
  if (/\.(?:sqlite3?|db)$/i.test(path)) return 'sqlite'
  if (/\.(?:parquet|csv)$/i.test(path) && !statOf(path)?.isDirectory())
    throw new UsageError(`load writes a file for each table, so it needs a folder and a format, not ${printable(path)}`)
  return append && statOf(path)?.isDirectory() && readdirSync(path).some((name) => name.endsWith('.parquet'))
    ? 'parquet'
    : 'csv'
}

/** The mapping to follow, if there is one, and what to call it in messages. */
function chooseMapping({ mapping }: LoadOptions, target: TableTarget, path: string): [MappingFile | undefined, string] {
  const origin = typeof mapping === 'string' ? mapping : 'The mapping'
  const given =
    mapping === undefined
      ? undefined
      : checkMappingFile(typeof mapping === 'string' ? readJsonFile(mapping) : mapping, origin)
  if (!target.stored) return [given, origin]
  const difference = given && firstDifference(given, target.stored.mapping)
  if (difference) throw new UsageError(printable(`${origin} has ${difference}, but ${path} was written without it`))
  return [target.stored.mapping, `The mapping in ${path}`]
}

function checkDeclaredTypes(mapping: Mapping): void {
  const family = (type: ValueType): string => (/date|time/.test(type) ? 'time' : type)
  for (const [node, { type }] of mapping.columnAt) {
    const { declared } = mapping.learner.factsOf(node)
    if (declared && family(declared.type) !== family(type))
      throw new UsageError(
        printable(`types makes ${mapping.pathOf(node)} ${declared.type}, but the mapping has it as ${type}`),
      )
  }
}

/** Counts the values that the mapping or `select` has dropped. */
function countLeftOut(run: Run, mapping: Mapping, job: TableJob): void {
  const dropped = new Set(mapping.droppedTables)
  for (const node of mapping.tree.nodes) {
    const owner = mapping.ownerOf(node)
    const { valueCount } = mapping.learner.factsOf(node)
    if (owner && dropped.has(owner)) run.leftOut.addAt(mapping.pathOf(owner.node), valueCount)
    else if (mapping.columnAt.get(node)?.isDropped) run.leftOut.addAt(mapping.pathOf(node), valueCount)
  }
  for (const [table, count] of job.assembler.leftOut) run.leftOut.addAt(mapping.pathOf(table.node), count)
}

async function load(run: Run, target: TableTarget, path: string, given: LoadOptions): Promise<LoadSummary> {
  const [file, origin] = chooseMapping(given, target, path)
  const options: LoadOptions = {
    ...file?.options,
    ...Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined)),
  }
  const declared = new DeclaredTypes(options.types ?? {})
  const mapping = new Mapping({
    ...options,
    preset: 'document',
    storage: target.storage,
    isNarrowed: options.select !== undefined,
    declaredType: options.types && ((node) => declared.typeOf(node)),
  })
  if (file) restoreMapping(mapping, file, origin)
  checkDeclaredTypes(mapping)
  for (const table of mapping.tables) table.lastId = target.stored?.lastIds.get(table.name) ?? 0

  const job = new TableJob(run, mapping, target, options)
  if (options.select !== undefined && job.consumer.filter?.testsContent)
    throw new UsageError('With select, a path in exclude or pivot can test attributes but not content')
  await job.fill()
  const paths = mapping.tree.nodes.slice(1).map((node) => mapping.tree.pathOf(node, node.parent?.parent))
  reportUnmatched(
    { unmatched: [...declared.unmatched, ...(job.consumer.filter?.unmatched ?? [])], paths: [paths] },
    run.reporter,
  )
  run.select = options.select
  run.records = mapping.tables.reduce((sum, { rows }) => sum + rows, 0)
  countLeftOut(run, mapping, job)

  const contents = storeMapping(mapping, { ...options })
  await target.finish(contents)
  const drift = job.added.map(({ table, column }) => ({
    path: mapping.pathOf(column?.node ?? table.node),
    table: table.name,
    column: column?.name,
  }))
  const tables = job.tables.map((table) => describeTable(table, mapping))
  const saved = options.saveMapping === undefined ? {} : { [options.saveMapping]: formatMapping(contents) }
  return run.publish([target], { tables, files: target.files, drift }, saved)
}

/**
 * Loads whole documents into typed, linked tables: one for the root and one for each element that repeats. The target is a
 * SQLite file, or a folder of CSV or Parquet files. It changes only if the whole run succeeds.
 *
 * @example
 * const { tables } = await loadTables('orders.xml.gz', 'orders.sqlite')
 */
export async function loadTables(
  source: Source | readonly Source[],
  target: string | URL,
  options: LoadOptions = {},
): Promise<LoadSummary> {
  checkOptions('loadTables', options, READING_OPTIONS, LOAD_OPTIONS)
  const path = pathOf(target)
  if (!path) throw new UsageError('loadTables needs the path of a database or a folder')
  const format = formatOf(path, options)
  const run = new Run(listSources(source), options, path)
  let opened: TableTarget | undefined
  try {
    // A folder's own mapping may be the one that is given.
    const inputs = run.inputs.filter((input) => input !== options.mapping || basename(input) !== FOLDER_MAPPING_FILE)
    opened = await TABLE_FORMATS[format]({ path, append: options.append ?? false, inputs, preset: 'document' })
    return await load(run, opened, path, options)
  } catch (error) {
    throw run.explain(error)
  } finally {
    opened?.close()
    run.close()
  }
}
