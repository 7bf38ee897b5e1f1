import { UsageError } from '../core/errors.js'
import { checkOptions, READING_OPTIONS } from '../core/options.js'
import { pathOf, type Source } from '../io/input.js'
import type { RecordOptions } from '../records/record.js'
import { Mapping } from '../tables/mapping.js'
import { describeTable, type TableSummary } from '../tables/sql-table.js'
import { openCsvFolder } from '../tables/targets/csv-folder.js'
import type { TableTarget } from '../tables/targets/table-target.js'
import type { ReadingOptions } from './pipeline/read-source.js'
import { listSources, Run, type Summary, type SummaryOptions } from './pipeline/run.js'
import { TableJob } from './pipeline/table-job.js'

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
  const path = pathOf(folder)
  if (!path) throw new UsageError('writeTables needs the path of a folder')
  const run = new Run(listSources(source), options, path)
  let target: TableTarget | undefined
  try {
    target = openCsvFolder({ path, append: false, inputs: run.inputs, preset: 'records' }, (problem) =>
      run.reporter.report(problem),
    )
    const mapping = new Mapping({ ...options, preset: 'records' })
    const job = new TableJob(run, mapping, target, options)
    await job.fill()
    await target.finish(undefined)
    const tables = job.tables.map((table): TableSummary => {
      const { name, path: fromRoot, parent, columns, rows } = describeTable(table, mapping)
      return { name, path: fromRoot.slice(1), parent, columns, rows }
    })
    return await run.publish([target], { tables, files: target.files })
  } catch (error) {
    throw run.explain(error)
  } finally {
    target?.close()
    run.close()
  }
}
