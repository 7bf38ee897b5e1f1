import { Command, CommanderError, Option } from 'commander'
import { UsageError } from '../core/errors.js'
import { statOf, writeFully } from '../io/files.js'
import { readJsonFile } from '../io/json-file.js'
import { refuseOverwriting } from '../io/overwriting.js'
import { ENDING_SIGNALS, exitFor } from '../io/temporary.js'
import { describeFailure, summarized, writeFailure, type Failure } from '../jobs/pipeline/failure.js'
import type { Summary } from '../jobs/pipeline/run.js'
import dependencies from '../text/dependencies.cjs'
import { printable, withoutQueries } from '../text/printable.js'
import { Exit, type Call, type CommandSpec } from './command.js'
import { check } from './commands/check.js'
import { csv } from './commands/csv.js'
import { inspect } from './commands/inspect.js'
import { jsonl } from './commands/jsonl.js'
import { load } from './commands/load.js'
import { merge } from './commands/merge.js'
import { parquet } from './commands/parquet.js'
import { repair } from './commands/repair.js'
import { split } from './commands/split.js'
import { sync } from './commands/sync.js'

import { xml } from './commands/xml.js'
import { readConfig } from './config.js'
import { FLAG_PARSERS } from './flag-parsers.js'
import { startJsonLog, logsJson } from './json-log.js'
import { fail, say, setKnownFlags } from './report.js'

const COMMANDS = [load, sync, csv, jsonl, parquet, xml, inspect, check, split, repair, merge]
const EXIT_HELP =
  '\nExit status: 0 done, 1 input refused or output failed, 2 wrong call, 3 done but records or files were skipped.'

const examples = (lines: string[]): string => `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`

/** Where the summary goes, once that is known. */
let summaryPath: string | undefined

/** The value of a flag, for a command line that may not parse. */
function peekFlag(flag: string): string | undefined {
  const words = process.argv.flatMap((word) =>
    word.startsWith(`${flag}=`) ? [flag, word.slice(flag.length + 1)] : word,
  )
  return words.includes(flag) ? words[words.lastIndexOf(flag) + 1] : undefined
}

/** A call that fails before its run has begun has not been checked, so it may replace nothing but an earlier summary. */
function replaceOldSummary(error: unknown): void {
  const path = summaryPath ?? peekFlag('--summary')
  if (path === undefined || summarized.has(error as object) || !statOf(path)?.isFile()) return
  try {
    const old = readJsonFile(path) as Partial<Summary & { error: Failure }>
    if (old.firstProblems ?? old.error?.retryable !== undefined) writeFailure(path, { error: describeFailure(error) })
  } catch {
    // It is some other file.
  }
}

/** The call that a parsed command line makes. Only flags that were given count, so that the library's defaults hold. */
function callOf(command: Command): Call {
  const given = Object.entries(command.opts()).filter(([name]) => command.getOptionValueSource(name) === 'cli')
  const { config, ...flags } = Object.fromEntries(given) as Record<string, unknown>
  const known = command.options.map((option) => option.attributeName()).filter((name) => name !== 'config')
  const {
    output,
    quiet,
    log = 'text',
    ...options
  } = { ...(typeof config === 'string' && readConfig(config, known)), ...flags }
  if (log === 'json') startJsonLog()
  else if (log !== 'text') throw new UsageError("log must be 'text' or 'json'")
  if (typeof options.summary === 'string') summaryPath = options.summary
  const outputs = [output, options.problems, options.rejects, options.summary, options.saveMapping]
  if (typeof config === 'string')
    refuseOverwriting(
      outputs.filter((path) => typeof path === 'string'),
      [config],
    )
  return {
    name: command.name(),
    files: command.args,
    output: output as string | undefined,
    isQuiet: quiet === true,
    unmatched: [],
    options,
  }
}

function addCommand(program: Command, spec: CommandSpec): void {
  const command = program.command(`${spec.name} ${spec.files}`).description(spec.summary)
  // Building every command's flags would slow each start.
  if (!process.argv.includes(spec.name)) return
  for (const [heading, flags] of spec.groups) {
    for (const [usage, help, syntax] of flags) {
      const option = new Option(usage, help).helpGroup(heading)
      command.addOption(syntax ? option.argParser(FLAG_PARSERS[syntax]) : option)
    }
  }
  command.addHelpText('after', `${examples(spec.examples)}\n${EXIT_HELP}`)
  command.action(async () => {
    setKnownFlags(command.options.flatMap(({ long }) => long ?? []))
    process.exitCode = await spec.run(callOf(command))
  })
}

async function parse(): Promise<void> {
  const { version, description } = dependencies.manifest()
  const program = new Command('xml-sluice').description(description).version(version).exitOverride()
  program.configureOutput({
    writeErr: (text) => say(text.trimEnd()),
    writeOut: (text) => writeFully(1, Buffer.from(text)),
    outputError: (text, write) =>
      write(
        withoutQueries(text)
          .replace(/[^\n]+/g, printable)
          .replace(/^error/, 'xml-sluice'),
      ),
  })
  program.addHelpText(
    'after',
    `${examples([inspect.examples[0], load.examples[0], ...csv.examples.slice(0, 2), repair.examples[0]])}\n${EXIT_HELP}`,
  )
  for (const spec of COMMANDS) addCommand(program, spec)
  await program.parseAsync()
}

/** Runs the command in `process.argv`, and sets the exit status. */
export async function main(): Promise<void> {
  // Process 1 of a container ignores a signal that it does not handle.
  if (process.pid === 1) for (const signal of ENDING_SIGNALS) process.on(signal, () => exitFor(signal))
  if (peekFlag('--log') === 'json' && !process.argv.some((word) => word === '--help' || word === '-h')) startJsonLog()
  await parse().catch((thrown: unknown) => {
    if (thrown instanceof CommanderError && thrown.exitCode === 0) return
    const error = thrown instanceof CommanderError ? new UsageError(withoutQueries(thrown.message)) : thrown
    replaceOldSummary(error)
    // commander has printed its own.
    process.exitCode = thrown instanceof CommanderError && !logsJson ? Exit.WrongCall : fail(error)
  })
}
