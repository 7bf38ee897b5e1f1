// What a job for whole documents says of its tables.
import { spellingProblems } from '../../types/spellings.js'
import type { TableDestination, TargetState } from '../destinations/destination.js'
import { reportUnusedXsd } from '../../elements/xsd-files.js'
import { reportUnmatched, unmatchedPath } from '../../records/unmatched-paths.js'
import { diff, subjectOf } from '../schema/migration-plan.js'
import type { Layout } from '../schema/layout.js'
import { formatMapping, toMappingFile } from '../schema/mapping-file.js'
import { labelOf, pathOf, showPath } from '../../paths/element-path.js'
import { withoutFeedColumns } from '../schema/schema.js'
import { describeTables, type TypedTableSummary } from '../schema/table-parts.js'
import { inferType, isNumeric, optionForNumbers } from '../../types/value-stats.js'
import type { Run, Summary } from '../../jobs/pipeline/run.js'
import { RowBatches } from '../walker/row-batches.js'
import { TableWalker } from '../walker/table-walker.js'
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
  /** What was added or changed because the input departed from the mapping. */
  drift: Drift[]
  /** Present if new names were taken already, and so got a number. */
  numberedNames?: Drift[]
  /** Present if an earlier release made columns of text for values that do not fit, and this run put some there: how many. */
  typeMismatches?: (Drift & { count: number })[]
  /** Present if columns are text that `inference: 'loose'` would make numbers. */
  numbersAsText?: Drift[]
  /** Present if columns are text only because of decimal commas, or of a word or two: the option that would make them numbers. */
  typeHints?: (Drift & { option: { decimalComma: true } | { nullValues: string[] } })[]
  /** Present if the run added to a target: how many documents were passed over, because that has had them. */
  alreadyLoaded?: number
  /** Present if options that the caller did not give were taken from the target or the mapping. */
  storedOptions?: Record<string, unknown>
  /** Present if `jobs` was given and the job ran on one thread all the same: the reason. */
  oneThreadBecause?: string
}

/** The part of a summary that is about tables. */
export type TablesReport = Omit<LoadSummary, keyof Summary | 'files' | 'missingShards'>

/** What filling some tables has shown. */
export interface FilledTables {
  layout: Layout
  rows: RowBatches
  /** The one that the facts are from. */
  walker: TableWalker
  oneThreadBecause: string | undefined
}

function findMismatches({ tables }: RowBatches): (Drift & { count: number })[] {
  return tables.flatMap(({ table, mismatches }) =>
    [...mismatches].map(([{ name, path = [] }, count]) => ({
      path: showPath(path),
      table: table.name,
      column: name,
      count,
    })),
  )
}

function reportProblems({ reporter }: Run, { policy }: LoadPlan, { layout, walker }: FilledTables): void {
  const { nodes } = walker.paths
  const types = policy.declaredTypes?.unmatched.map((key) => unmatchedPath('The typed column', key)) ?? []
  const endings = nodes.slice(1).map((node) => pathOf(node).slice(-2).map(labelOf).join('/'))
  // A run without new documents has had nothing to match.
  if (nodes.length > 1)
    reportUnmatched({ unmatched: [...types, ...walker.rules.unmatched], paths: [endings] }, reporter)
  if (policy.declarations && nodes.length > 1) reportUnusedXsd(policy.declarations, reporter)
  for (const { path, type, facts } of layout.values.filter(({ hasSpellings }) => !hasSpellings))
    for (const problem of spellingProblems(path, type, facts.stats, policy.storage)) reporter.report(problem)
}

/** The columns of text that another option would make numbers. */
function findNumbersAsText({ policy }: LoadPlan, { values }: Layout): Pick<LoadSummary, 'numbersAsText' | 'typeHints'> {
  const texts = values.filter(({ type }) => type.type === 'text' && !type.isCast)
  const isLooseNumber = ({ path, facts }: Layout['values'][number]): boolean =>
    policy.inference === 'exact' && isNumeric(inferType(facts.stats, path, policy.storage, {}).type)
  const numbersAsText = texts.filter(isLooseNumber).map(({ path, table, column }) => ({ path, table, column }))
  const typeHints = texts.flatMap(({ path, table, column, facts }) => {
    const option = optionForNumbers(facts.stats)
    return option && !('decimalComma' in option && policy.decimalComma) ? { path, table, column, option } : []
  })
  return { ...(numbersAsText.length > 0 && { numbersAsText }), ...(typeHints.length > 0 && { typeHints }) }
}

/** Gives the run its counts and its last problems, and returns the rest of the summary. */
export function summarizeTables(run: Run, plan: LoadPlan, filled: FilledTables): TablesReport {
  const { previous, options, storedOptions } = plan
  const { layout, rows, oneThreadBecause } = filled
  reportProblems(run, plan, filled)
  Object.assign(run, { select: options.select, otherSelects: [] })
  run.records = rows.count
  for (const [path, count] of layout.leftOut) run.leftOut.addAt(path, count)
  for (const { table, leftOut } of rows.tables) if (leftOut > 0) run.leftOut.addAt(showPath(table.path), leftOut)

  const steps = previous.tables.length > 0 ? diff(previous, layout.schema) : []
  const typeMismatches = findMismatches(rows)
  return {
    tables: describeTables(layout.schema, new Map(rows.tables.map(({ table, count }) => [table.name, count]))),
    drift: steps.map(subjectOf),
    ...(layout.numberedNames.length > 0 && { numberedNames: layout.numberedNames }),
    ...(typeMismatches.length > 0 && { typeMismatches }),
    ...findNumbersAsText(plan, layout),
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
    saveMapping === undefined
      ? {}
      : { [saveMapping]: formatMapping(toMappingFile(withoutFeedColumns(state.schema), state.options)) }
  return run.publish(
    isDryRun ? [] : [{ publish: (summary: LoadSummary) => destination.commit(summary) }],
    { ...report, files, ...(missingShards && { missingShards }) },
    texts,
  )
}
