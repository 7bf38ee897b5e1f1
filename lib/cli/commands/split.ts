import { UsageError } from '../../core/errors.js'
import { REPAIR_OPTIONS, SELECT_OPTIONS } from '../../core/options.js'
import { pluralize } from '../../text/printable.js'
import { listenerFor, sourceOf, watched, type Call, type CommandSpec, type Exit } from '../command.js'
import { group, GROUPS, PROBLEM_FLAGS } from '../flags.js'
import { conclude, recordsHeadline } from '../report.js'

async function run(call: Call): Promise<Exit> {
  const { output } = call
  if (output === undefined || output === '-') throw new UsageError('split needs a name for its parts: -o part.xml')
  const { splitXml } = await import('../../jobs/split-xml.js')
  const summary = await watched(call, (watchers) =>
    splitXml(sourceOf(call), output, { ...call.options, ...listenerFor(call), ...watchers }),
  )
  return conclude(call, summary, recordsHeadline(summary), [`In ${pluralize(summary.files.length, 'file')}`])
}

/** The `split` command. */
export const split: CommandSpec = {
  name: 'split',
  files: '[file]',
  summary: 'cut a document into well-formed parts',
  groups: [
    group('Input and output:', 'outputParts', 'rowsPerFile', 'maxBytes', 'include', SELECT_OPTIONS),
    group('Broken input:', 'strict', REPAIR_OPTIONS, PROBLEM_FLAGS),
    group('Batch work:', 'tempDir', 'summary', 'log', 'config', 'quiet'),
    GROUPS.limits,
  ],
  examples: [
    'xml-sluice split orders.xml --select order --rows-per-file 10000 -o part.xml',
    'xml-sluice split dump.xml.gz --max-bytes 50M -o part.xml.gz',
  ],
  run,
}
