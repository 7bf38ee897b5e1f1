import { problemAt, XmlError } from '../../core/errors.js'
import type { Reporter } from '../../core/reporter.js'
import { diff, subjectOf, type MigrationStep } from '../schema/diff.js'
import type { Schema } from '../schema/schema.js'
import type { Drift } from '../job/load-summary.js'

/** One step that a run took to make the tables fit its documents. */
export interface SchemaChange extends Drift {
  /** With `'moveColumns'`, a child that was single gets a table, and its earlier values move there. */
  kind: 'addTable' | 'addColumn' | 'widenType' | 'moveColumns'
  /** The step in words. */
  message: string
}

function describe(step: MigrationStep): string {
  const { path, table, column } = subjectOf(step)
  if (step.kind === 'addTable') return `Add the table ${table} for ${path}`
  if (step.kind === 'addColumn') return `Add the column ${table}.${column} (${step.column.type}) for ${path}`
  if (step.kind === 'widenType') return `Change ${table}.${column} from ${step.from.type} to ${step.column.type}`
  const moved = step.columns.map(({ from }) => `${step.from.name}.${from.name}`).join(', ')
  return `Add the table ${table} for ${path}${moved && `, and move ${moved} there`}`
}

/** The steps between two schemas. If there was a schema before, each is drift: it is reported, or refused. */
export function reportMigration(
  before: Schema,
  after: Schema,
  onDrift: 'extend' | 'fail' | undefined,
  reporter: Reporter,
): SchemaChange[] {
  const changes = diff(before, after).map((step) => ({ kind: step.kind, ...subjectOf(step), message: describe(step) }))
  if (before.tables.length === 0 || changes.length === 0) return changes
  const more = changes.length > 1 ? `, and ${changes.length - 1} more; --dry-run without --on-drift lists all` : ''
  if (onDrift === 'fail')
    throw new XmlError('MAPPING_DRIFT', `The tables would have to change: ${changes[0].message}${more}`)
  for (const { message } of changes) reporter.report(problemAt('MAPPING_DRIFT', message))
  return changes
}
