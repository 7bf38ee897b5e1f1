// Dates in a pattern such as dd.MM.yyyy, with the letters that Unicode, Java and .NET share.
import { ValueParseError } from './value-parse-error.js'

const MONTH_NAMES = 'january february march april may june july august september october november december'.split(' ')

/** What each run of letters matches, in a group with the name of its field. */
const FIELDS: Record<string, string> = {
  yyyy: String.raw`(?<year>\d{4})`,
  yy: String.raw`(?<year>\d\d)`,
  MMMM: `(?<month>${MONTH_NAMES.join('|')})`,
  MMM: `(?<month>${MONTH_NAMES.map((name) => name.slice(0, 3)).join('|')})`,
  MM: String.raw`(?<month>\d\d)`,
  M: String.raw`(?<month>\d\d?)`,
  dd: String.raw`(?<day>\d\d)`,
  d: String.raw`(?<day>\d\d?)`,
  HH: String.raw`(?<hour>\d\d)`,
  H: String.raw`(?<hour>\d\d?)`,
  hh: '(?<clockHour>0[1-9]|1[0-2])',
  h: '(?<clockHour>0?[1-9]|1[0-2])',
  a: '(?<half>[ap]m)',
  mm: String.raw`(?<minute>\d\d)`,
  ss: String.raw`(?<second>\d\d)`,
  S: String.raw`(?<fraction>\d+)`,
  X: String.raw`(?<zone>Z|[+-]\d\d(?::?\d\d)?)`,
}
const TOKEN = /'([^']*)'|([a-zA-Z])\2*|[^]/g
/** RFC 2822 puts two-digit years between 1950 and 2049. */
const FIRST_SHORT_YEAR = 50
const MAX_CACHED = 1000

const compiled = new Map<string, RegExp | undefined>()
const literal = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&')

function compile(pattern: string): RegExp | undefined {
  const parts = [...pattern.matchAll(TOKEN)].map(([token, quoted, letter]): string | undefined => {
    if (letter === undefined || token === 'T') return literal(quoted ?? token)
    return FIELDS[/^[SXZ]/.test(token) ? letter.replace('Z', 'X') : token]
  })
  if (parts.includes(undefined)) return undefined
  const source = parts.join('')
  const names = [...source.matchAll(/\(\?<(\w+)>/g)].map(([, name]) => name)
  const has = (name: string): boolean => names.includes(name)
  const isComplete = has('year') && has('month') && has('day') && has('clockHour') === has('half')
  const hasClock = has('hour') !== has('clockHour') || !(has('hour') || has('minute'))
  return isComplete && hasClock && new Set(names).size === names.length ? new RegExp(`^${source}$`, 'i') : undefined
}

function expressionFor(pattern: string): RegExp | undefined {
  if (compiled.size > MAX_CACHED) compiled.clear()
  if (!compiled.has(pattern)) compiled.set(pattern, compile(pattern))
  return compiled.get(pattern)
}

/** Whether a pattern has a year, a month and a day, and only letters that have a meaning. */
export function isDatePattern(pattern: string): boolean {
  return expressionFor(pattern) !== undefined
}

/** A date in a pattern, as ISO 8601 writes it. Whether there is such a day is left to the reader of that. */
export function readDatePattern(text: string, pattern: string): string {
  const fields = expressionFor(pattern)?.exec(text)?.groups
  if (!fields) throw new ValueParseError(`is not a date in the pattern ${pattern}`)
  const { year, month, day, hour, clockHour, half, minute = 0, second = 0, fraction, zone = '' } = fields
  const pad = (value: string | number): string => String(value).padStart(2, '0')
  const century = year.length > 2 ? '' : Number(year) < FIRST_SHORT_YEAR ? '20' : '19'
  const monthNumber = /\d/.test(month)
    ? month
    : MONTH_NAMES.findIndex((name) => name.startsWith(month.toLowerCase())) + 1
  const date = `${century}${year}-${pad(monthNumber)}-${pad(day)}`
  const hours = clockHour === undefined ? hour : (Number(clockHour) % 12) + (/p/i.test(half) ? 12 : 0)
  if (hours === undefined) return date + zone.toUpperCase()
  return `${date}T${pad(hours)}:${pad(minute)}:${pad(second)}${fraction ? `.${fraction}` : ''}${zone.toUpperCase()}`
}

/** A moment in a pattern, in UTC. */
export function writeDatePattern(date: Date, pattern: string): string {
  const month = MONTH_NAMES[date.getUTCMonth()].replace(/^./, (letter) => letter.toUpperCase())
  const hour = date.getUTCHours()
  const numbers: Partial<Record<string, number>> = {
    y: date.getUTCFullYear(),
    M: date.getUTCMonth() + 1,
    d: date.getUTCDate(),
    H: hour,
    h: hour % 12 || 12,
    m: date.getUTCMinutes(),
    s: date.getUTCSeconds(),
  }
  return pattern.replace(TOKEN, (token, quoted?: string, letter?: string) => {
    if (letter === undefined || token === 'T') return quoted ?? token
    if (token.startsWith('MMM')) return token === 'MMM' ? month.slice(0, 3) : month
    if (letter === 'a') return hour < 12 ? 'AM' : 'PM'
    if (letter === 'S')
      return String(date.getUTCMilliseconds()).padStart(3, '0').padEnd(token.length, '0').slice(0, token.length)
    if (letter === 'X' || letter === 'Z') return letter === 'X' ? 'Z' : '+0000'
    const digits = String(numbers[letter]).padStart(token.length, '0')
    return token === 'yy' ? digits.slice(-2) : digits
  })
}

/** The pattern of a declared type such as `day:dd.MM.yyyy`, if it has one. */
export function patternOf(type: string | undefined): string | undefined {
  return type?.startsWith('day:') || type?.startsWith('date:') ? type.slice(type.indexOf(':') + 1) : undefined
}
