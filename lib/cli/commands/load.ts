import { UsageError } from '../../core/errors.js'
import { pluralize, printable, truncate } from '../../text/printable.js'
import { listenerFor, sourcesOf, watched, type Call, type CommandSpec, type Exit } from '../command.js'
import { group, GROUPS } from '../flags.js'
import { conclude } from '../report.js'
import { explainInterruption, loadAdvice, tableLine, tableNotes } from '../table-report.js'

async function run(call: Call): Promise<Exit> {
  const { output } = call
  if (output === undefined)
    throw new UsageError('load needs a database or a folder to write to: -o FILE.sqlite or -o FOLDER')
  const { loadTables } = await import('../../tables/load-tables.js')
  explainInterruption(output)
  const summary = await watched(call, (watchers) =>
    loadTables(sourcesOf(call), output, { ...call.options, ...listenerFor(call), ...watchers }),
  )
  const { records, tables, drift, files, missingShards, alreadyLoaded } = summary
  const added = drift.map(({ table, column }) => (column ? `${table}.${column}` : table))
  const notes = [
    ...tables.map((table) => tableLine(table)),
    ...(alreadyLoaded ? [`${pluralize(alreadyLoaded, 'document')} already loaded`] : []),
    ...(drift.length > 0 ? [`Added or changed: ${printable(truncate(added.join(', '), 400))}`] : []),
    ...tableNotes(summary),
    ...(files.some((file) => file.endsWith('schema.sql')) ? [loadAdvice(output)] : []),
    ...(missingShards?.length ? [`Shards that had not finished yet: ${truncate(missingShards.join(', '), 200)}`] : []),
  ]
  const rows = pluralize(records, 'row')
  const where = pluralize(tables.length, 'table')
  const headline = call.options.dryRun
    ? `Dry run, so nothing was changed: ${rows} for ${where}:`
    : `${rows} written to ${where}:`
  return conclude(call, summary, headline, notes)
}

/** The `load` command. */
export const load: CommandSpec = {
  name: 'load',
  files: '[files...]',
  summary: 'load whole documents into typed tables: SQLite, PostgreSQL, Parquet or CSV',
  groups: [
    group(
      'Input and output:',
      ['outputTarget', 'format', 'append', 'replace', 'dbSchema', 'lockTimeout', 'dryRun'],
      ['include', 'selectNarrowing', 'exclude', 'namespaces', 'allowEmpty', 'offset', 'limit', 'entities'],
    ),
    GROUPS.tables,
    GROUPS.elements,
    GROUPS.repairs,
    group('Batch work:', 'jobs', 'shardDataset', 'stallTimeout', 'tempDir', 'summary', 'log', 'config', 'quiet'),
    GROUPS.limits,
  ],
  examples: [
    'xml-sluice load orders.xml.gz -o orders.sqlite',
    'xml-sluice load orders.xml -o orders --format parquet --save-mapping orders.json',
    'xml-sluice load tuesday.xml -o orders.sqlite --append',
    'xml-sluice load invoices -o lake --format parquet-dataset --mapping invoices.json --shard 2/8',
  ],
  run,
}
