import { UsageError } from '../../core/errors.js'
import { SELECT_OPTIONS } from '../../core/options.js'
import { pluralize } from '../../text/printable.js'
import { COUNTED_ONLY, sourcesOf, watched, type Call, type CommandSpec, type Exit } from '../command.js'
import { group, GROUPS } from '../flags.js'
import { conclude, recordsHeadline } from '../report.js'
import { loadAdvice, tableLine, tableNotes } from '../table-report.js'

async function run(call: Call): Promise<Exit> {
  const { output } = call
  if (output === undefined) throw new UsageError('tables needs a folder to write to: -o FOLDER')
  const { writeTables } = await import('../../jobs/write-tables.js')
  const summary = await watched(call, (watchers) =>
    writeTables(sourcesOf(call), output, { ...call.options, ...COUNTED_ONLY, ...watchers }),
  )
  const tables = summary.tables.map((table) => tableLine(table, '.csv'))
  const headline = `${recordsHeadline(summary)}, as ${pluralize(tables.length, 'table')}:`
  return conclude(call, summary, headline, [...tables, ...tableNotes(summary), loadAdvice(output)])
}

/** The `tables` command. */
export const tables: CommandSpec = {
  name: 'tables',
  files: '[files...]',
  summary: 'write linked CSV tables, with SQL that loads them',
  groups: [
    group('Input and output:', 'outputFolder', 'include', SELECT_OPTIONS, 'offset', 'limit', 'entities'),
    group('Records:', 'trim', 'stripPrefixes', 'maxColumns'),
    GROUPS.elements,
    GROUPS.repairs,
    group('Batch work:', 'tempDir', 'summary', 'config', 'quiet'),
    GROUPS.limits,
  ],
  examples: ['xml-sluice tables orders.xml -o orders', 'cd orders && sqlite3 orders.db < load-sqlite.sql'],
  run,
}
