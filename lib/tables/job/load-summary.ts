// What a job for whole documents says of its tables.
import type { TableDestination, TargetState } from '../destinations/destination.js'
import { reportUnusedXsd } from '../../elements/xsd-files.js'
import { reportUnmatched, unmatchedPath } from '../../records/unmatched-paths.js'
import { timeProblems } from '../../types/conversion.js'
import { diff, subjectOf, type MigrationStep } from '../schema/diff.js'
import type { Layout } from '../schema/layout.js'
import { formatMapping, toMappingFile } from '../schema/mapping-file.js'
import { labelOf, pathOf, showPath } from '../../paths/element-path.js'
import { describeTables, type TypedTableSummary } from '../schema/table-parts.js'
import type { Storage } from '../../types/types.js'
import { inferType, isNumeric } from '../../types/value-stats.js'
import type { Run, Summary } from '../../jobs/pipeline/run.js'
import type { FilledTables } from './fill-tables.js'
import type { LoadPlan } from './plan-load.js'

/** A table or a column, with the path that it is for. */
export interface Drift {
  path: string
  table: string
  column?: string
}

/** What `loadTables` did. `records` counts the rows of all tables. */
export interface LoadSummary extends Summary {
  tables: TypedTableSummary[]
  files: string[]
  /** Present for a shard: the others that had not finished when it did. */
  missingShards?: number[]
  /** What was added because the input departed from the mapping. */
  drift: Drift[]
  /** Present if new names were taken already, and so got a number. */
  numberedNames?: Drift[]
  /** Present if values did not fit their column: the column of text that has them, and how many this run put there. */
  typeMismatches?: (Drift & { count: number })[]
  /** Present if columns are text that `inference: 'loose'` would make numbers. */
  numbersAsText?: Drift[]
  /** Present if options that the caller did not give were taken from the target or the mapping. */
  storedOptions?: Record<string, unknown>
  /** Present if `jobs` was given and the job ran on one thread all the same: the reason. */
  oneThreadBecause?: string
}

/** The part of a summary that is about tables. */
export type TablesReport = Omit<LoadSummary, keyof Summary | 'files' | 'missingShards'>

function findMismatches({ writer: { schema, shredder } }: FilledTables): (Drift & { count: number })[] {
  return schema.tables.flatMap((table) =>
    table.columns.flatMap(({ name, path = [] }, index) => {
      const count = shredder.tables.get(table.name)?.mismatches.get(index)
      return count ? { path: showPath(path), table: table.name, column: name, count } : []
    }),
  )
}

function reportProblems(run: Run, { policy }: LoadPlan<object>, { tree, layout, unmatched }: FilledTables): void {
  const types = policy.declaredTypes?.unmatched.map((key) => unmatchedPath('The typed column', key)) ?? []
  const endings = tree.nodes.slice(1).map((node) => pathOf(node).slice(-2).map(labelOf).join('/'))
  reportUnmatched({ unmatched: [...types, ...unmatched], paths: [endings] }, run.reporter)
  if (policy.declarations && tree.nodes.length > 1) reportUnusedXsd(policy.declarations, run.reporter)
  for (const { path, stats, ...type } of layout.values)
    for (const problem of timeProblems(path, type, stats, policy.storage as Storage, policy))
      run.reporter.report(problem)
}

/** Gives the run its counts and its last problems, and returns the rest of the summary. */
export function summarizeTables(
  run: Run,
  destination: TableDestination,
  plan: LoadPlan<object>,
  filled: FilledTables,
): TablesReport {
  const { previous, options, storedOptions } = plan
  const { layout, writer, oneThreadBecause } = filled
  const rows = writer.rows
  reportProblems(run, plan, filled)
  Object.assign(run, { select: options.select, otherSelects: [] })
  run.records = [...rows.values()].reduce((sum, count) => sum + count, 0)
  for (const [path, count] of layout.leftOut) run.leftOut.addAt(path, count)
  for (const [{ table }, count] of writer.shredder.leftOut) run.leftOut.addAt(showPath(table.path), count)

  const additions = previous.tables.length > 0 ? diff(previous, writer.schema) : []
  const isDrift = (step: MigrationStep): boolean =>
    step.kind !== 'widenType' && (step.kind !== 'addColumn' || step.column.path !== undefined)
  const wouldBeNumber = ({ type, stats, isCast }: Layout['values'][number]): boolean =>
    type === 'text' && !isCast && isNumeric(inferType(stats, destination.storage, { inference: 'loose' }).type)
  const asText = options.inference === 'loose' ? [] : layout.values.filter(wouldBeNumber)
  const typeMismatches = findMismatches(filled)
  return {
    tables: describeTables(writer.schema, rows),
    drift: additions.filter(isDrift).map(subjectOf),
    ...(layout.numberedNames.length > 0 && { numberedNames: layout.numberedNames }),
    ...(typeMismatches.length > 0 && { typeMismatches }),
    ...(asText.length > 0 && { numbersAsText: asText.map(({ path, table, column }) => ({ path, table, column })) }),
    ...(Object.keys(storedOptions).length > 0 && { storedOptions }),
    ...(oneThreadBecause !== undefined && { oneThreadBecause }),
  }
}

/** Completes a destination and the job's other outputs, and then commits them. A dry run leaves the destination as it was. */
export async function publishTables<Report extends TablesReport>(
  run: Run,
  destination: TableDestination,
  state: TargetState,
  report: Report,
  isDryRun = false,
): Promise<LoadSummary & Report> {
  const { saveMapping } = run.options
  await destination.finish(state)
  const { files, missingShards } = destination
  const texts =
    saveMapping === undefined ? {} : { [saveMapping]: formatMapping(toMappingFile(state.schema, state.options)) }
  return run.publish(
    isDryRun ? [] : [{ publish: () => destination.commit() }],
    { ...report, files, ...(missingShards && { missingShards }) },
    texts,
  )
}
