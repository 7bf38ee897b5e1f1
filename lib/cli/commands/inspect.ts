import { UsageError } from '../../core/errors.js'
import { INFERENCE_OPTIONS, REPAIR_OPTIONS } from '../../core/options.js'
import { openOutput } from '../../io/output.js'
import { Exit, sourceOf, standardOutput, watched, type Call, type CommandSpec } from '../command.js'
import { group, GROUPS } from '../flags.js'
import { renderMermaid } from '../mermaid.js'
import { fail } from '../report.js'
import { isTerminal } from '../terminal.js'

async function run(call: Call): Promise<Exit> {
  const { inspectXml } = await import('../../jobs/inspect-xml.js')
  const { renderInspection } = await import('../tree.js')
  const { json, mermaid, ...options } = call.options
  if (json && mermaid) throw new UsageError('--json and --mermaid cannot be combined')
  const inspection = await watched(call, (watchers) => inspectXml(sourceOf(call), { ...options, ...watchers }), true)
  const terminal = isTerminal(1) ? process.stdout : undefined
  const style = { width: terminal?.columns || 120, hasColour: terminal?.hasColors() ?? false }
  const output = await openOutput(standardOutput())
  const text = json
    ? JSON.stringify(inspection, null, 2)
    : mermaid
      ? renderMermaid(inspection.tables)
      : renderInspection(inspection, style)
  await output.write(Buffer.from(`${text}\n`))
  return inspection.error ? fail(inspection.error) : Exit.Done
}

/** The `inspect` command. */
export const inspect: CommandSpec = {
  name: 'inspect',
  files: '[file]',
  summary: 'show what is in a document, and how to convert it',
  groups: [
    group(
      'Options:',
      'all',
      'include',
      'json',
      'mermaid',
      'strict',
      'fragments',
      REPAIR_OPTIONS,
      'entities',
      'problems',
      'config',
      'quiet',
    ),
    group('Tables:', INFERENCE_OPTIONS, 'ignoreNamespaces'),
    GROUPS.limits,
  ],
  examples: ['xml-sluice inspect dump.xml.gz', 'xml-sluice inspect dump.xml --all --json'],
  run,
}
