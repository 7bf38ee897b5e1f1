import { printable } from '../../text/printable.js'
import { Exit, sourcesOf, watched, type Call, type CommandSpec } from '../command.js'
import { group, GROUPS } from '../flags.js'
import { fail, say } from '../report.js'

async function run(call: Call): Promise<Exit> {
  const { checkXml } = await import('../../jobs/check-xml.js')
  let exit = Exit.Done
  for (const source of sourcesOf(call)) {
    const { error } = await watched(call, (watchers) => checkXml(source, { ...call.options, ...watchers }), true)
    if (error) exit = fail(error)
    else if (!call.isQuiet) say(`${typeof source === 'string' ? printable(source) : 'The input'} is well-formed`)
  }
  return exit
}

/** The `check` command. */
export const check: CommandSpec = {
  name: 'check',
  files: '[files...]',
  summary: 'say whether documents are well-formed, and where not',
  groups: [group('Options:', 'encoding', 'fragments', 'config', 'quiet'), GROUPS.limits],
  examples: ['xml-sluice check feed.xml', 'xml-sluice check --quiet inbox/*.xml.gz'],
  run,
}
