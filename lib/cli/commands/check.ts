import type { XmlError } from '../../core/errors.js'
import { describeSource } from '../../io/input.js'
import { printable } from '../../text/printable.js'
import { Exit, sourcesOf, watched, type Call, type CommandSpec } from '../command.js'
import { group, GROUPS } from '../flags.js'
import { fail, fileLines, say } from '../report.js'

async function run(call: Call): Promise<Exit> {
  const { checkDocuments } = await import('../../jobs/check-xml.js')
  let exit = Exit.Done
  for (const source of sourcesOf(call)) {
    const errors: XmlError[] = []
    const summary = await watched(
      call,
      async (watchers) => {
        const checks = checkDocuments(source, { ...call.options, ...watchers })
        for (let next = await checks.next(); ; next = await checks.next()) {
          if (next.done) return next.value
          errors.push(next.value)
        }
      },
      true,
    )
    for (const error of errors) exit = fail(error)
    const name = printable(typeof source === 'string' ? source : (describeSource(source).name ?? 'The input'))
    if (!call.isQuiet) say(...(errors.length > 0 ? [] : [`${name} is well-formed`]), ...fileLines(summary))
  }
  return exit
}

/** The `check` command. */
export const check: CommandSpec = {
  name: 'check',
  files: '[files...]',
  summary: 'say whether documents are well-formed, and where not',
  groups: [group('Options:', 'include', 'encoding', 'fragments', 'config', 'quiet'), GROUPS.limits],
  examples: ['xml-sluice check feed.xml', 'xml-sluice check --quiet inbox/*.xml.gz'],
  run,
}
