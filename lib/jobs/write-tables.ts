import { UsageError } from '../core/errors.js'
import { checkOptions, READING_OPTIONS } from '../core/options.js'
import type { TableDestination } from '../destinations/destination.js'
import { openCsvFolder } from '../destinations/folder/csv-folder.js'
import { isPostgresUrl, targetText } from '../destinations/open-destination.js'
import { type Source } from '../io/input.js'
import type { RecordOptions } from '../records/record.js'
import { EMPTY_SCHEMA } from '../schema/schema.js'
import { describeTables, type TableSummary } from '../schema/table-parts.js'
import type { ReadingOptions } from './pipeline/read-source.js'
import { listSources, Run, type Summary, type SummaryOptions } from './pipeline/run.js'
import { fillTables } from './tables/fill-tables.js'
import type { Drift } from './tables/load-summary.js'
import { policyFor } from './tables/table-plan.js'

/** The options of `writeTables`. */
export interface TablesOptions
  extends ReadingOptions, SummaryOptions, Pick<RecordOptions, 'trim' | 'stripPrefixes' | 'maxColumns'> {
  /** Where records wait until the tables are known. Default: the system's temporary folder. */
  tempDir?: string
}

/** What `writeTables` did. */
export interface TablesSummary extends Summary {
  tables: TableSummary[]
  files: string[]
  /** Present if names were taken already, and so got a number. */
  numberedNames?: Drift[]
}

/**
 * Writes linked CSV files into a folder, in one pass over the input: one for each kind of record and one for each element
 * that repeats, with `schema.sql` and scripts that load them into SQLite and PostgreSQL. Values are exact.
 */
export async function writeTables(
  source: Source | readonly Source[],
  folder: string | URL,
  options: TablesOptions = {},
): Promise<TablesSummary> {
  checkOptions('writeTables', options, READING_OPTIONS, 'trim', 'stripPrefixes', 'maxColumns', 'summary')
  const target = targetText(folder, 'writeTables')
  if (isPostgresUrl(target)) throw new UsageError('writeTables writes a folder; loadTables writes to PostgreSQL')
  const run = new Run(listSources(source), options, target)
  let opened: TableDestination | undefined
  try {
    const opening = { target, append: false, inputs: run.inputs, signal: options.signal }
    const destination = (opened = await openCsvFolder(opening, 'records', (problem) => run.reporter.report(problem)))
    const plan = { options, policy: policyFor(options, destination, undefined), previous: EMPTY_SCHEMA }
    const { writer, layout } = await fillTables(run, destination, plan)
    await destination.finish(undefined)
    const tables = describeTables(writer.schema, writer.rows).map(
      ({ name, path, parent, columns, rows }): TableSummary => ({ name, path: path.slice(1), parent, columns, rows }),
    )
    const { numberedNames } = layout
    const report = { tables, files: destination.files, ...(numberedNames.length > 0 && { numberedNames }) }
    return await run.publish([{ publish: () => destination.commit() }], report)
  } catch (error) {
    throw run.explain(error)
  } finally {
    await opened?.close()
    run.close()
  }
}
