// What the commands print on standard error.
import type { Code } from '../core/codes.js'
import { describePlace, leftOutBefore, UsageError, XmlError } from '../core/errors.js'
import { writeFully } from '../io/files.js'
import { describeFailure } from '../jobs/pipeline/failure.js'
import type { Summary } from '../jobs/pipeline/run.js'
import {
  describeCounts,
  pluralize,
  printable,
  shellWord,
  terminalWidth,
  truncate,
  withCommas,
  withoutPasswords,
} from '../text/printable.js'
import { Exit, type Call } from './command.js'
import { logEvent, logsJson } from './json-log.js'
import { isTerminal } from './terminal.js'

const LARGEST_FEW = 5

const SYSTEM_ERRORS: Record<string, string> = {
  ENOENT: 'no such file or folder',
  EACCES: 'permission denied',
  EISDIR: 'it is a folder',
  ENOTDIR: 'part of the path is not a folder',
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  EFBIG: 'the file is larger than this system allows',
  EROFS: 'the disk is read-only',
}

/** Prints lines on standard error. */
export function say(...lines: string[]): void {
  if (lines.length === 0 || logsJson) return
  const text = `${withoutPasswords(lines.join('\n'))}\n`
  try {
    if (isTerminal(2)) process.stderr.write(text)
    else writeFully(2, Buffer.from(text))
  } catch {
    // Nobody is listening, and the exit status still tells.
  }
}

/** The count of each kind of problem, with the first of each. */
export function problemLines({ problems, firstProblems }: Pick<Summary, 'problems' | 'firstProblems'>): string[] {
  const counts = Object.entries(problems) as [Code, number][]
  if (counts.length === 0) return []
  const width = Math.max(...counts.map(([, count]) => withCommas(count).length))
  const total = counts.reduce((sum, [, count]) => sum + count, 0)
  const describe = ([code, count]: [Code, number]): string[] => {
    const first = firstProblems[code]
    const place = first && describePlace(first)
    const indent = ' '.repeat(width + 3)
    const heading = `  ${withCommas(count).padStart(width)} ${code}${place ? `, ${count > 1 ? 'first ' : ''}at ${place}` : ''}`
    return [heading, indent + first?.message, ...(first?.excerpt ? [`${indent}> ${first.excerpt}`] : [])]
  }
  return [`${pluralize(total, 'problem')}:`, ...counts.flatMap(describe)]
}

/** The paths with the most values that are not in the output, and how to keep them. */
function leftOutLines(leftOut: Summary['leftOut'], command?: string): string[] {
  const counts = Object.entries(leftOut)
  if (counts.length === 0) return []
  const total = counts.reduce((sum, [, count]) => sum + count, 0)
  const hasAncestors = command === undefined || /^(?:csv|jsonl|parquet)$/.test(command)
  const advice = `  To keep them, use xml-sluice load.${hasAncestors ? " --ancestors adds the ancestors' attributes and earlier single children." : ''}`
  return [
    `Left out, ${pluralize(total, 'value')}: ${describeCounts(counts, LARGEST_FEW, 120)}`,
    ...(command === 'load' || command === 'sync' ? [] : [advice]),
  ]
}

function choiceLines({ otherSelects = [] }: Summary): string[] {
  if (otherSelects.length === 0) return []
  return [
    'Other records that you may want, or all of them with xml-sluice load:',
    ...otherSelects.map((select) => `  --select ${shellWord(select)}`),
  ]
}

/** How many files were read, and those that were not. */
export function fileLines({ filesRead, ignoredFiles }: Pick<Summary, 'filesRead' | 'ignoredFiles'>): string[] {
  const lines = filesRead ? [`Read ${pluralize(filesRead, 'file')}`] : []
  if (!ignoredFiles) return lines
  const { count, names } = ignoredFiles
  const shown = names.map((name) => printable(truncate(name, 200))).join(', ') + (count > names.length ? ', …' : '')
  return [...lines, `Ignored ${pluralize(count, 'file')}: ${shown}. --include chooses what is read.`]
}

function skippedFileLines(
  { problems: { FILE_SKIPPED: count = 0 }, skippedFiles = [] }: Summary,
  isWhole: boolean,
): string[] {
  if (count === 0) return []
  const shown = skippedFiles
    .slice(0, 2 * LARGEST_FEW)
    .map(({ file = 'The input', message }) => `  ${printable(file)}: ${message}`)
  const more = count > shown.length ? ['  … and more, which --rejects FILE lists'] : []
  return [`${pluralize(count, 'file')} skipped${isWhole ? '' : ', from the fault on'}:`, ...shown, ...more]
}

/** Prints what a job did, and gives its exit status. */
export function conclude(call: Call, summary: Summary, headline: string, notes: string[] = []): Exit {
  logEvent('summary', summary)
  const passedOver = Object.entries(summary.passedOver)
  const { rejects } = call.options
  const kept = typeof rejects === 'string' ? `; see ${printable(rejects)}` : '; --rejects FILE would keep them'
  const skipped = summary.skipped > 0 ? [`${pluralize(summary.skipped, 'record')} skipped${kept}`] : []
  const others = passedOver.length > 0 ? [`Passed over: ${describeCounts(passedOver)}`] : []
  say(
    ...(call.isQuiet
      ? []
      : [
          headline,
          ...fileLines(summary),
          ...(summary.duplicatesDropped ? [`Dropped ${pluralize(summary.duplicatesDropped, 'duplicate')}`] : []),
          ...others,
          ...leftOutLines(summary.leftOut, call.name),
          ...choiceLines(summary),
          ...notes,
          ...problemLines(summary),
        ]),
    ...(call.isQuiet || call.unmatched.length > 1 ? call.unmatched : []),
    ...skipped,
    ...skippedFileLines(summary, call.name === 'sync'),
  )
  return summary.skipped > 0 || summary.skippedFiles ? Exit.Skipped : Exit.Done
}

/** The headline of a job that writes records. */
export function recordsHeadline({ records, select }: Summary): string {
  return `${pluralize(records, 'record')} written${select === undefined ? '' : ` from ${printable(select)}`}`
}

let knownFlags: readonly string[] | undefined

/** Has hints leave out any advice about other flags than these. */
export function setKnownFlags(flags: readonly string[]): void {
  knownFlags = flags
}

function hintLines(hint: string): string[] {
  const isKnown = (flag: string): boolean => knownFlags?.includes(flag) ?? true
  const sentences = hint.split(/(?<=\.) /).filter((one) => (one.split(':')[0].match(/--[a-z-]+/g) ?? []).every(isKnown))
  return sentences.length > 0 ? [`Hint: ${printable(sentences.join(' '))}`] : []
}

/** An error in the input: its place, the line with a caret, and the hint. */
function errorLines(error: XmlError): string[] {
  const place = describePlace(error)
  const caret = `${' '.repeat(terminalWidth(error.excerpt.slice(0, error.caret)))}^`
  return [
    `${error.reason} [${error.code}]`,
    ...(place ? [`  ${error.line > 0 ? 'at' : 'in'} ${place}`] : []),
    ...(error.excerpt ? [`  > ${error.excerpt}`, `    ${caret}`] : []),
    ...hintLines(error.hint),
  ]
}

function stackLines(error: unknown): string[] {
  if (!(error instanceof Error)) return []
  return [...String(error.stack).split('\n').map(printable), ...stackLines(error.cause)]
}

/** Prints what went wrong, and gives the exit status. The stack is printed only with `XML_SLUICE_DEBUG=1`. */
export function fail(error: unknown): Exit {
  const { code, path, hint, message } = error as NodeJS.ErrnoException & { hint?: string }
  // The reader of a pipe has seen enough, as `head` does.
  logEvent('error', describeFailure(error))
  if (code === 'EPIPE' && path === undefined) return Exit.Done
  if (error instanceof XmlError)
    say(...leftOutLines(leftOutBefore.get(error) ?? {}), `xml-sluice: ${errorLines(error).join('\n')}`)
  else if (error instanceof UsageError) say(`xml-sluice: ${message}`)
  else {
    const reason = SYSTEM_ERRORS[code ?? '']
    say(
      `xml-sluice: ${printable(reason ? `${path ?? 'The output'}: ${reason} (${code})` : String(message ?? error))}`,
      ...(hint ? [`Hint: ${hint}`] : []),
    )
  }
  if (process.env.XML_SLUICE_DEBUG === '1') say(...stackLines(error))
  return error instanceof UsageError ? Exit.WrongCall : Exit.Failed
}
