// Says how the tables change, or refuses that.
import { problemAt, XmlError, type ErrorLocation, type Problem } from '../../core/errors.js'
import { Reporter } from '../../core/reporter.js'
import { isFromXsd } from '../../types/conversion.js'
import type { Storage } from '../../types/types.js'
import type { JobOptions } from '../options.js'
import type { Layout } from '../schema/layout.js'
import { diff, subjectOf, type MigrationStep } from '../schema/migration-plan.js'
import type { Schema } from '../schema/schema.js'
import type { Drift } from './load-summary.js'

/** One step that a run took to make the tables fit its documents or its mapping. */
export interface SchemaChange extends Drift {
  /** With `'moveColumns'`, a child that was single gets a table, and its earlier values move there. */
  kind: 'addTable' | 'addColumn' | 'widenType' | 'moveColumns' | 'renameTable' | 'renameColumn'
  /** The step in words. */
  message: string
}

/** What a run's tables have been, and what they are to be. */
export interface SchemaHistory {
  /** As the target has them; and as the user has asked for them, with a mapping or with `types`. */
  stored: Schema
  previous: Schema
  layout: Layout
  /** Where each path first occurred, and where it last had something new. */
  places: ReadonlyMap<string, { first: ErrorLocation; latest: ErrorLocation }>
}

function describe(step: MigrationStep): string {
  const { path, table, column } = subjectOf(step)
  if (step.kind === 'addTable') return `Add the table ${table} for ${path}`
  if (step.kind === 'addColumn') return `Add the column ${table}.${column} (${step.column.type}) for ${path}`
  if (step.kind === 'renameTable') return `Rename the table ${step.from.name} to ${table}`
  if (step.kind === 'moveColumns') {
    const moved = step.moved.map(({ name }) => `${step.from.name}.${name}`).join(', ')
    return `Add the table ${table} for ${path}${moved && `, and move ${moved} there`}`
  }
  if (step.kind === 'renameColumn') return `Rename ${table}.${step.from.name} to ${column}`
  return `Change ${table}.${column} from ${step.from.type} to ${step.column.type} for ${path}`
}

/** The ways in which the documents depart from the mapping, and from their XSD. */
function findDrift({ previous, layout, places }: SchemaHistory): Problem[] {
  const steps = previous.tables.length > 0 ? diff(previous, layout.schema) : []
  const broken = layout.values.filter(({ facts }) => facts.hasMismatch && facts.declared && isFromXsd(facts.declared))
  const drift = [
    ...broken.map(({ path, facts }) => ({
      place: places.get(path)?.latest,
      message: `A value of ${path} does not fit its declared type ${facts.declared?.declared}`,
    })),
    ...steps.map((step) => ({
      place: places.get(subjectOf(step).path)?.[step.kind === 'addColumn' ? 'first' : 'latest'],
      message: describe(step),
    })),
  ]
  return drift.map(({ place, message }) => problemAt('MAPPING_DRIFT', message, place))
}

/** Says which columns become text although an earlier release has not kept their spellings. */
function reportLostSpellings(steps: readonly MigrationStep[], storage: Storage, reporter: Reporter): void {
  for (const step of steps) {
    if (step.kind !== 'widenType' || step.column.type !== 'text' || !step.from.lacksSpellings) continue
    const name = `${step.table.name}.${step.column.name}`
    if (isFromXsd(step.column) && step.from.type === 'timestamptz' && storage.times === 'microseconds')
      throw new XmlError('BAD_VALUE', `${name} has times without a zone, which an earlier release took as UTC`, {
        hint: 'Name their zone with --time-zone (timeZone), such as UTC.',
      })
    const reason = `${name} becomes text, but an earlier release did not keep how its values were spelled`
    reporter.report(problemAt('SPELLING_LOST', `${reason}. To get that back, load everything into a new target.`))
  }
}

/** Gives the steps from the stored tables to the next. Each case of drift is reported, or with `onDrift` refused. */
export function reportMigration(
  history: SchemaHistory,
  storage: Storage,
  { onDrift, shard }: JobOptions,
  reporter: Reporter,
): SchemaChange[] {
  const drift = findDrift(history)
  const [first] = drift
  if (first && (onDrift === 'fail' || shard)) {
    const more = drift.length > 1 ? `, and ${drift.length - 1} more; --dry-run without --on-drift lists all` : ''
    throw new XmlError('MAPPING_DRIFT', `The tables would have to change: ${first.message}${more}`, first)
  }
  for (const problem of drift) reporter.reportElsewhere(problem)
  const steps = diff(history.stored, history.layout.schema)
  reportLostSpellings(steps, storage, reporter)
  return steps.map((step) => ({ kind: step.kind, ...subjectOf(step), message: describe(step) }))
}
