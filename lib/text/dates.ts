// Reads dates as XML Schema, ISO 8601 and RFC 822 write them.
import { ValueParseError } from './value-parse-error.js'

/** A date and a time as they were written. `offset` is in minutes, and undefined if there is no zone. */
interface WrittenTime {
  fields: [year: number, month: number, day: number, hour: number, minute: number, second: number]
  fraction: string
  hasClock: boolean
  offset: number | undefined
}

/** ISO 8601 has three ways to name a day, each with and without hyphens: by month, by week, and by its number in the year. */
const ISO_DAY = /^(?:(-?\d{4,6})-(\d\d)-(\d\d)|(\d{4})(\d\d)(\d\d)|(\d{4})(-?)W(\d\d)\8([1-7])|(\d{4})-?(\d{3}))(?!\d)/i
const ISO_CLOCK_AND_ZONE =
  /^(?:[T ](\d\d)(?:(:?)(\d\d)(?:\2(\d\d)(?:[.,](\d+))?)?)?)?(?: ?(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?))?$/i
const YEAR_OR_MONTH = /^(-?\d{4})(?:-(\d\d))?(Z|[+-]\d\d:\d\d)?$/
const RFC_822 =
  /^(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)(?:\s*,\s*|\s+))?(\d\d?)\s+([a-z]{3})\s+(\d{4}|\d\d)(?:\s+(\d\d?):(\d\d)(?::(\d\d))?(?:\s*([a-z]{1,3}|[+-]\d\d:?\d\d))?)?(?:\s*\([^()]*\))?$/i
const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ')
const ZONE_HOURS: Record<string, number> = {
  Z: 0,
  UT: 0,
  UTC: 0,
  GMT: 0,
  EST: -5,
  EDT: -4,
  CST: -6,
  CDT: -5,
  MST: -7,
  MDT: -6,
  PST: -8,
  PDT: -7,
}
const MINUTE = 60_000
const DAY = 24 * 60 * MINUTE

/** A `Date` that also keeps the digits past its milliseconds, and writes them. */
class PreciseDate extends Date {
  readonly #digits: string

  constructor(time: number, digits: string) {
    super(time)
    this.#digits = digits
  }

  override toISOString(): string {
    return super.toISOString().replace('Z', `${this.#digits}Z`)
  }
}

/** The minutes of an offset or of a zone that RFC 822 names, or NaN. */
function minutesOf(zone: string): number {
  const [, sign, hours, minutes = '0'] = /^([+-])([01]\d)(?::?([0-5]\d))?$/.exec(zone) ?? []
  return sign ? Number(`${sign}1`) * (60 * Number(hours) + Number(minutes)) : 60 * ZONE_HOURS[zone.toUpperCase()]
}

/** The year, the month and the day of a day in a year, or nothing if the year has no such day. */
function dayInYear(year: number, number: number, isInYear: (date: Date) => boolean): string[] {
  const date = new Date(asUtc([year, 1, number, 0, 0, 0]))
  return isInYear(date) ? [date.getUTCFullYear(), date.getUTCMonth() + 1, date.getUTCDate()].map(String) : []
}

/** The first week of a year has the 4th of January, and a week belongs to the year of its Thursday. */
function dayInWeek(year: number, week: number, weekday: number): string[] {
  const firstMonday = 4 - ((new Date(asUtc([year, 1, 4, 0, 0, 0])).getUTCDay() + 6) % 7)
  const hasThursdayInYear = (date: Date): boolean =>
    new Date(date.getTime() + (4 - weekday) * DAY).getUTCFullYear() === year
  return dayInYear(year, firstMonday + 7 * (week - 1) + weekday - 1, hasThursdayInYear)
}

function isoDayOf(found: RegExpExecArray): string[] {
  if (found[1] !== undefined) return found.slice(1, 4)
  if (found[4] !== undefined) return found.slice(4, 7)
  if (found[7] !== undefined) return dayInWeek(Number(found[7]), Number(found[9]), Number(found[10]))
  const year = Number(found[11])
  return dayInYear(year, Number(found[12]), (date) => date.getUTCFullYear() === year)
}

function matchDate(text: string): (string | undefined)[] | undefined {
  const isoDay = ISO_DAY.exec(text)
  const clock = isoDay && ISO_CLOCK_AND_ZONE.exec(text.slice(isoDay[0].length))
  if (isoDay && clock) {
    const day = isoDayOf(isoDay)
    return day.length === 0 ? undefined : [...day, clock[1], ...clock.slice(3)]
  }
  const [, year, month = '1', zone] = YEAR_OR_MONTH.exec(text) ?? []
  if (year) return [year, month, '1', undefined, undefined, undefined, undefined, zone]
  const mail = RFC_822.exec(text)
  if (!mail) return undefined
  // RFC 2822 puts two-digit years between 1950 and 2049.
  const century = mail[3].length > 2 ? '' : Number(mail[3]) < 50 ? '20' : '19'
  const number = String(MONTHS.indexOf(mail[2].toLowerCase()) + 1)
  return [century + mail[3], number, mail[1], mail[4], mail[5], mail[6], undefined, mail[7]]
}

/** The time for some fields if they are in UTC. */
function asUtc([year, month, day, hour, minute, second]: readonly number[]): number {
  return new Date(0).setUTCFullYear(year, month - 1, day) + ((hour * 60 + minute) * 60 + second) * 1000
}

function parse(text: string): WrittenTime {
  const parts = matchDate(text) ?? []
  const fields = Array.from({ length: 6 }, (_, index) => Number(parts[index] ?? 0)) as WrittenTime['fields']
  const [year, month, day, hour, minute, second] = fields
  const [fraction = '', zone] = parts.slice(6)
  const offset = zone === undefined ? undefined : minutesOf(zone)
  const midnight = new Date(asUtc([year, month, day, 0, 0, 0]))
  const isEndOfDay = hour === 24 && minute + second + Number(fraction) === 0
  const isDay = midnight.getUTCMonth() + 1 === month && midnight.getUTCDate() === day
  if (!isDay || (hour > 23 && !isEndOfDay) || minute > 59 || second > 59 || Number.isNaN(offset))
    throw new ValueParseError('is not an ISO 8601 or RFC 822 date')
  return { fields, fraction, hasClock: parts[3] !== undefined, offset }
}

const formats = new Map<string, Intl.DateTimeFormat>()

/** How many milliseconds a zone's clocks are ahead of UTC at a time. Throws a `RangeError` for an unknown zone. */
function offsetAt(zone: string, time: number): number {
  if (/^(?:[+-]|Z$)/.test(zone) && !Number.isNaN(minutesOf(zone))) return minutesOf(zone) * MINUTE
  const format = formats.get(zone) ?? new Intl.DateTimeFormat('en-US', { timeZone: zone, timeZoneName: 'longOffset' })
  formats.set(zone, format)
  const [, sign, hours = 0, minutes = 0, seconds = 0] =
    /GMT(?:([+-])(\d+):(\d+)(?::(\d+))?)?/.exec(format.format(time)) ?? []
  return (sign === '-' ? -1000 : 1000) * ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds))
}

/** Whether text is an offset such as `+01:00`, or a name such as `Europe/Oslo`. */
export function isTimeZone(zone: string): boolean {
  try {
    return Number.isFinite(offsetAt(zone, 0))
  } catch {
    return false
  }
}

/** The first moment at which a zone's clocks show a time. */
function inZone(local: number, zone: string, hasClock: boolean): number {
  const offsets = [offsetAt(zone, local - DAY), offsetAt(zone, local + DAY)]
  const offset = offsets.find((one) => offsets[0] === offsets[1] || offsetAt(zone, local - one) === one)
  if (offset === undefined && hasClock) throw new ValueParseError(`is a time that the clocks in ${zone} skipped`)
  return local - (offset ?? offsets[0])
}

/** Reads a moment. One without a zone is in `timeZone`, or else in UTC. */
export function readDate(text: string, timeZone?: string): Date {
  const { fields, fraction, hasClock, offset } = parse(text)
  const local = asUtc(fields) + Number(fraction.slice(0, 3).padEnd(3, '0'))
  const time = offset === undefined && timeZone ? inZone(local, timeZone, hasClock) : local - (offset ?? 0) * MINUTE
  let end = fraction.length
  while (fraction[end - 1] === '0') end--
  return end > 3 ? new PreciseDate(time, fraction.slice(3, end)) : new Date(time)
}

/** Reads a calendar date as `YYYY-MM-DD`. It is the day that was written, whatever time and zone follow it. */
export function readDay(text: string): string {
  if (YEAR_OR_MONTH.test(text)) throw new ValueParseError('has no day')
  const [year, month, day] = parse(text).fields
  return new Date(asUtc([year, month, day, 0, 0, 0])).toISOString().split('T')[0]
}
