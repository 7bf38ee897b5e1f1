// Controls, and the marks that reorder text or break lines in a terminal.
const UNPRINTABLE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069\ufeff\ufffe\uffff]/gu
const SHORT_FORMS: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' }

/** Upper-case hexadecimal, padded with zeros. */
export function hex(code: number, digits: number): string {
  return code.toString(16).toUpperCase().padStart(digits, '0')
}

function escapeUnprintable(character: string): string {
  const code = character.charCodeAt(0)
  return SHORT_FORMS[character] ?? (code < 0x100 ? `\\x${hex(code, 2)}` : `\\u${hex(code, 4)}`)
}

/** Makes text safe to show on one line of a terminal. */
export function printable(text: string): string {
  return text.search(UNPRINTABLE) < 0 ? text : text.replace(UNPRINTABLE, escapeUnprintable)
}

/** Text without the passwords of any URLs and connection strings in it. */
export function withoutPasswords(text: string): string {
  return text
    .replace(/(:\/\/[^\s:/]*:)\S*@/g, '$1…@')
    .replace(/\b((?:password|pwd)\s*=\s*)(?:'(?:\\.|[^'\\])*'|[^\s;&"']+)/gi, '$1…')
}

/** The same, and without the queries of web addresses, which often hold a token. */
export function withoutQueries(text: string): string {
  return withoutPasswords(text).replace(/(https?:\/\/[^\s?]*)\?[^\s'"]*/gi, '$1')
}

/** Shortens text for a message. */
export function truncate(text: string, length = 60): string {
  return text.length <= length ? text : `${text.slice(0, length - 1).toWellFormed()}…`
}

/** A number with its noun, such as `1,024 records`. */
export function pluralize(count: number, noun: string): string {
  return `${withCommas(count)} ${noun}${count === 1 ? '' : 's'}`
}

/** A whole number with commas. `toLocaleString` would load locale data, which slows a short run. */
export function withCommas(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ',')
}

/** Text as one word of a shell command, safe to show and to paste. */
export function shellWord(text: string): string {
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${printable(text).replaceAll("'", "'\\''")}'`
}

/** The commonest names with their counts, such as `way (1,024), relation (3)`. */
export function describeCounts(counts: Iterable<[string, number]>, most = 12, length?: number): string {
  const sorted = [...counts].sort(([, left], [, right]) => right - left)
  const listed = sorted
    .slice(0, most)
    .map(([name, count]) => `${printable(truncate(name, length))} (${withCommas(count)})`)
  return listed.join(', ') + (sorted.length > most ? ` and ${sorted.length - most} more` : '')
}

/** A number of bytes in decimal units, such as `1.5 GB`. */
export function describeSize(bytes: number): string {
  const power = Math.min(Math.floor(Math.log10(Math.max(bytes, 1)) / 3), 4)
  const amount = bytes / 1000 ** power
  return `${power === 0 || amount >= 100 ? Math.round(amount) : amount.toFixed(1)} ${['B', 'kB', 'MB', 'GB', 'TB'][power]}`
}

const WIDE =
  /[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe30-\ufe6f\uff00-\uff60\u{1f300}-\u{1faff}\u{20000}-\u{3ffff}]/u

/** About how many cells of a terminal printable text takes. */
export function terminalWidth(text: string): number {
  return [...text].reduce(
    (width, character) => width + (WIDE.test(character) ? 2 : /\p{M}/u.test(character) ? 0 : 1),
    0,
  )
}
