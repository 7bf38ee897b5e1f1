import { UsageError } from '../../core/errors.js'
import type { SyncSummary } from '../../tables/sync-tables.js'
import { pluralize, withCommas } from '../../text/printable.js'
import { listenerFor, sourcesOf, watched, type Call, type CommandSpec, type Exit } from '../command.js'
import { group, GROUPS } from '../flags.js'
import { conclude } from '../report.js'
import { explainInterruption, listLines, tableLine, tableNotes } from '../table-report.js'

function headline({ inserted, replaced, deleted, outdated, alreadyLoaded }: SyncSummary): string {
  const counts = Object.entries({
    inserted,
    replaced,
    deleted,
    ...(outdated > 0 && { 'passed over as older': outdated }),
  })
  const records = counts.map(([what, count]) => `${withCommas(count)} ${what}`).join(', ')
  return `${records}; ${pluralize(alreadyLoaded, 'document')} already loaded`
}

async function run(call: Call): Promise<Exit> {
  const { output, options } = call
  if (output === undefined) throw new UsageError('sync needs a target: -o FILE.sqlite, -o postgres://… or -o FOLDER')
  const { syncTables } = await import('../../tables/sync-tables.js')
  explainInterruption(output)
  const summary = await watched(call, (watchers) =>
    syncTables(sourcesOf(call), output, { ...options, ...listenerFor(call), ...watchers }),
  )
  const { tables, migration, drift } = summary
  const isFirst = drift.length === 0 && migration.some(({ kind }) => kind === 'addTable')
  const steps = isFirst && !options.dryRun ? [] : migration.map(({ message }) => message)
  const notes = [
    ...tables.filter(({ rows }) => rows > 0).map((table) => tableLine(table)),
    ...listLines('Changes to the tables:', steps, Infinity),
    ...tableNotes(summary),
  ]
  return conclude(
    call,
    summary,
    `${options.dryRun ? 'Dry run, so nothing was changed: ' : ''}${headline(summary)}`,
    notes,
  )
}

/** The `sync` command. */
export const sync: CommandSpec = {
  name: 'sync',
  files: '[files...]',
  summary: 'keep a database or a folder of tables up to date from a feed',
  groups: [
    group(
      'Input and output:',
      ['outputTarget', 'formatOfFeed', 'dbSchema', 'lockTimeout', 'dryRun'],
      ['include', 'selectNarrowing', 'exclude', 'namespaces', 'allowEmpty', 'entities'],
    ),
    group('Updates:', 'primaryKey', 'newestBy', 'hardDelete', 'snapshot', 'maxDeletes', 'order', 'onChanged'),
    GROUPS.tables,
    GROUPS.elements,
    GROUPS.repairs,
    group('Batch work:', 'jobs', 'stallTimeout', 'tempDir', 'summary', 'log', 'config', 'quiet'),
    GROUPS.limits,
  ],
  examples: [
    'xml-sluice sync incoming -o shop.sqlite --primary-key order=@id',
    'xml-sluice sync incoming -o postgres://etl@db/shop --db-schema feed --dry-run',
    'xml-sluice sync incoming -o lake --format parquet-dataset',
  ],
  run,
}
