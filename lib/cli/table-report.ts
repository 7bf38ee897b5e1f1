// What the commands that write tables print on standard error.
import { isPostgresUrl } from '../tables/destinations/open-destination.js'
import { ENDING_SIGNALS, exitFor } from '../io/temporary.js'
import type { Drift, LoadSummary } from '../tables/job/load-summary.js'
import type { TableSummary } from '../tables/schema/table-parts.js'
import { pluralize, printable, shellWord, truncate } from '../text/printable.js'
import { say } from './report.js'

const MOST_LINES = 20

/** A table, with its rows and its parent. */
export function tableLine({ name, rows, parent }: TableSummary): string {
  return `  ${printable(name)}: ${pluralize(rows, 'row')}${parent ? `, under ${printable(parent)}` : ''}`
}

/** How to use the scripts in a folder of CSV tables. */
export function loadAdvice(folder: string): string {
  return `To load them: cd ${shellWord(folder)}, then sqlite3 DATABASE < load-sqlite.sql or psql DATABASE -f load-postgres.sql`
}

/** The name of a table, or of a column with its table. */
export const nameOf = ({ table, column }: Drift): string => (column ? `${table}.${column}` : table)

/** A heading and the first of its lines, or nothing if there are none. */
export function listLines(heading: string, lines: readonly string[], most = MOST_LINES): string[] {
  const shown = lines.slice(0, most).map((line) => `  ${printable(truncate(line, 400))}`)
  const more = lines.length > most ? [`  … and ${lines.length - most} more, which --summary FILE lists`] : []
  return lines.length > 0 ? [heading, ...shown, ...more] : []
}

function flagFor([name, value]: [string, unknown]): string {
  const flag = `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`
  const show = (one: unknown): string => (typeof one === 'string' ? one : JSON.stringify(one))
  return value === true ? flag : `${flag} ${[value].flat().map(show).join(' ')}`
}

/** What a user should know of the tables, beside their rows. */
export function tableNotes(summary: Omit<Partial<LoadSummary>, 'tables'>): string[] {
  const { numberedNames = [], typeMismatches = [], numbersAsText = [], typeHints = [], storedOptions = {} } = summary
  return [
    ...listLines('Stored options that apply:', Object.entries(storedOptions).map(flagFor)),
    ...listLines(
      'Names that were taken, and so have a number:',
      numberedNames.map((one) => `${nameOf(one)} is ${one.path}`),
    ),
    ...listLines(
      'Values that do not fit their column, and are kept as text:',
      typeMismatches.map((one) => `${nameOf(one)}: ${pluralize(one.count, 'value')} of ${one.path}`),
    ),
    ...listLines('Columns of text that --inference loose would make numbers:', numbersAsText.map(nameOf)),
    ...listLines(
      'Columns of text that a flag would make numbers:',
      typeHints.map(
        ({ option, ...column }) =>
          `${nameOf(column)}: ${'nullValues' in option ? `--null-values ${shellWord(option.nullValues.join())}` : '--decimal-comma'}`,
      ),
    ),
    ...(summary.oneThreadBecause ? [`Ran on one thread, because ${summary.oneThreadBecause}`] : []),
  ]
}

/** Has a signal say what becomes of a server's transaction, which cannot be seen as a file can. */
export function explainInterruption(target: string): void {
  for (const signal of isPostgresUrl(target) ? ENDING_SIGNALS : []) {
    process.prependOnceListener(signal, () => {
      say(`xml-sluice: interrupted by ${signal}. The server rolls back what was not committed.`)
      exitFor(signal)
    })
  }
}
