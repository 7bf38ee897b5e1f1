import { REPAIR_OPTIONS } from '../../core/options.js'
import { destinationOf, listenerFor, sourceOf, watched, type Call, type CommandSpec, type Exit } from '../command.js'
import { group, GROUPS, PROBLEM_FLAGS } from '../flags.js'
import { conclude } from '../report.js'

async function run(call: Call): Promise<Exit> {
  const { repairFile } = await import('../../jobs/repair-file.js')
  const summary = await watched(call, (watchers) =>
    repairFile(sourceOf(call), destinationOf(call), { ...call.options, ...listenerFor(call), ...watchers }),
  )
  return conclude(call, summary, Object.keys(summary.problems).length > 0 ? 'Repaired' : 'Nothing needed repair')
}

/** The `repair` command. */
export const repair: CommandSpec = {
  name: 'repair',
  files: '[file]',
  summary: 'write a broken document as well-formed UTF-8',
  groups: [
    group('Input and output:', 'output', 'include', 'root', 'select', 'namespaces'),
    group('Broken input:', REPAIR_OPTIONS, PROBLEM_FLAGS),
    group('Batch work:', 'summary', 'log', 'config', 'quiet'),
    GROUPS.limits,
  ],
  examples: [
    'xml-sluice repair feed.xml -o clean.xml --problems changes.jsonl',
    'xml-sluice repair events.log --root events',
  ],
  run,
}
