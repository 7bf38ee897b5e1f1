// What the commands share: their description, their inputs and outputs, and the watching of a job.
import { fstatSync } from 'node:fs'
import type { Code } from '../core/codes.js'
import { UsageError } from '../core/errors.js'
import type { ProblemOptions } from '../core/reporter.js'
import { statOf } from '../io/files.js'
import type { Source } from '../io/input.js'
import { refuseConnection } from '../io/output-names.js'
import { DescriptorOutput, type Destination } from '../io/output.js'
import { refuseOverwriting } from '../io/overwriting.js'
import type { RunOptions } from '../jobs/pipeline/run.js'
import type { FlagGroup } from './flags.js'
import { tuneNow } from './garbage-collector.js'
import { logEvent, noteProgress, logsJson } from './json-log.js'
import { ProgressBar } from './progress.js'
import { isTerminal } from './terminal.js'

/** The exit statuses. */
export const enum Exit {
  Done = 0,
  Failed = 1,
  WrongCall = 2,
  Skipped = 3,
}

/** A call of a command. `options` holds what goes to the library. */
export interface Call {
  name: string
  files: string[]
  output: string | undefined
  isQuiet: boolean
  /** The message for each path in the options that matched nothing. They are printed even by a quiet run. */
  unmatched: string[]
  options: Record<string, unknown>
}

/** A command of the command line. */
export interface CommandSpec {
  name: string
  /** Its arguments, as the help shows them. */
  files: string
  summary: string
  groups: FlagGroup[]
  examples: string[]
  run(call: Call): Promise<Exit>
}

/** Standard output. Only a terminal is worth the time that setting up `process.stdout` takes. */
export function standardOutput(): Destination {
  return isTerminal(1) ? process.stdout : (new DescriptorOutput(1) as unknown as Destination)
}

/** The sources that a call names. No file, or `-`, means standard input. */
export function sourcesOf({ files }: Call): Source[] {
  if (files.length === 0 && isTerminal(0)) throw new UsageError('Name an input file, or pipe one in')
  return (files.length > 0 ? files : ['-']).map(sourceNamed)
}

function sourceNamed(name: string): Source {
  if (name === '-') return process.stdin
  if (/^https?:\/\//i.test(name)) {
    if (!URL.canParse(name)) throw new UsageError('An input is not a valid URL')
    return new URL(name)
  }
  const stats = statOf(name)
  if (!stats) refuseConnection(name, 'An input')
  if (!stats || stats.isDirectory()) tuneNow()
  return name
}

/** The one source of a call. */
export function sourceOf(call: Call): Source {
  if (call.files.length > 1) throw new UsageError('This command takes one input')
  return sourcesOf(call)[0]
}

/** Where a call's output goes. */
export function destinationOf({ output, files }: Call): Destination {
  if (output !== undefined && output !== '-') return output
  // With `>> input`, a run would read its own output.
  const paths = files.filter((file) => file !== '-')
  if (fstatSync(1).isFile()) refuseOverwriting(paths, [1])
  return standardOutput()
}

/** Runs a job with a progress bar, if there is a terminal for one that the output does not use. */
export async function watched<Result>(
  call: Call,
  job: (watchers: Pick<RunOptions, 'onProgress'>) => Promise<Result>,
  printsAtEnd = false,
): Promise<Result> {
  if (logsJson) return job({ onProgress: noteProgress })
  const sharesTerminal = !printsAtEnd && call.output === undefined && isTerminal(1)
  const bar =
    !call.isQuiet && isTerminal(2) && process.env.TERM !== 'dumb' && !sharesTerminal
      ? new ProgressBar(process.stderr)
      : undefined
  try {
    return await job({ onProgress: bar && ((progress) => bar.show(progress)) })
  } finally {
    bar?.clear()
  }
}

/** The commands print the counts of problems themselves, so the library need not warn of them. */
export function listenerFor({ unmatched }: Call): ProblemOptions {
  const logged = new Set<Code>()
  return {
    onProblem(problem) {
      const { code, message } = problem
      if (!logged.has(code)) logEvent('problem', problem)
      logged.add(code)
      if (code === 'COLUMN_NOT_FOUND') unmatched.push(message)
    },
  }
}
