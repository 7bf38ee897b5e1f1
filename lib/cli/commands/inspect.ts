import { UsageError, XmlError } from '../../core/errors.js'
import { INFERENCE_OPTIONS, REPAIR_OPTIONS } from '../../core/options.js'
import { openOutput } from '../../io/output.js'
import type { Inspection } from '../../inspect/inspect-xml.js'
import { printable, shellWord } from '../../text/printable.js'
import { Exit, sourceOf, standardOutput, watched, type Call, type CommandSpec } from '../command.js'
import { group, GROUPS } from '../flags.js'
import { renderMermaid } from '../mermaid.js'
import { fail } from '../report.js'
import { isTerminal } from '../terminal.js'

/** Each column without others in it has a line. What the JSON cannot say goes to standard error. */
function renderColumns({ columns, select = '', complete, unlisted, error }: Inspection, { isQuiet }: Call): string {
  if (columns === undefined) throw error ?? new XmlError('NO_MATCH', 'The input has no records')
  if (unlisted > 0)
    throw new XmlError('TOO_MANY_COLUMNS', 'The input has too many paths to declare them all', {
      hint: 'Name the columns yourself.',
    })
  const extent = complete || error ? '' : ', as far as the first 50 MB show; --all reads the rest'
  if (!isQuiet) process.stderr.write(`These are the columns of --select ${printable(shellWord(select))}${extent}\n`)
  return JSON.stringify(columns, null, 2).replace(/\{\n[^{}]*\}/g, (column) => column.replace(/\n */g, ' '))
}

async function run(call: Call): Promise<Exit> {
  const { inspectXml } = await import('../../inspect/inspect-xml.js')
  const { renderInspection } = await import('../tree.js')
  const { json, mermaid, columns, ...options } = call.options
  if ([json, mermaid, columns].filter(Boolean).length > 1)
    throw new UsageError('--json, --mermaid and --columns cannot be combined')
  const inspection = await watched(call, (watchers) => inspectXml(sourceOf(call), { ...options, ...watchers }), true)
  const terminal = isTerminal(1) ? process.stdout : undefined
  const style = { width: terminal?.columns || 120, hasColour: terminal?.hasColors() ?? false }
  const output = await openOutput(standardOutput())
  let text: string
  if (columns) text = renderColumns(inspection, call)
  else if (json) text = JSON.stringify(inspection, null, 2)
  else text = mermaid ? renderMermaid(inspection.tables) : renderInspection(inspection, style)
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
      'columnsDeclared',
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
