// What the name of a document says: of its place among others, and of being the same as another.
import { normalize } from 'node:path'
import { COMPRESSED_NAME } from '../../io/compression/formats.js'

/** A date that starts with its year, down to the month at least. */
const DATE = /(?<!\d)(?:19|20)\d\d(?:([-_./]?)(?:0[1-9]|1[0-2])\1(?:0[1-9]|[12]\d|3[01])|[-_./](?:0[1-9]|1[0-2])(?!\d))/
/** A date that ends with its year does not sort by its numbers. */
const YEAR_LAST = /(?<!\d)\d\d?([-_.]?)\d\d?\1(?:19|20)\d\d(?!\d)/
const NUMBER_DIGITS = 20

/** A name in terms of its order. */
export interface NameOrder {
  /** The same for names that differ only in a date or in counters. It starts with the kind. Null for a name with neither. */
  series: string | null
  /** Sorts as the name does if each number counts by its value. */
  sortName: string
}

const withoutCompression = (name: string): string => name.replace(COMPRESSED_NAME, '')
const baseNameOf = (name: string): string => withoutCompression(name).replace(/^.*[/\\]/, '')

/** A file that has a date in its own name may lie in any folder. */
export function orderOfName(name = ''): NameOrder {
  const subject = DATE.test(baseNameOf(name)) ? baseNameOf(name) : withoutCompression(normalize(name))
  const hasCounter = /\d/.test(subject) && !YEAR_LAST.test(subject)
  const kind = DATE.test(subject) ? 'date' : hasCounter && 'counter'
  return {
    series: kind ? `${kind} ${subject.replace(/\d+/g, '0')}` : null,
    sortName: subject.replace(/\d+/g, (digits) => digits.padStart(NUMBER_DIGITS, '0')),
  }
}

/** Whether the names of a series differ in a date. */
export const isDated = (series: string | null): boolean => series?.startsWith('date') ?? false

/** Whether two documents with one content are one that was compressed or moved. In folders of two dates, they are two deliveries. */
export function isSameDocument(earlier: string | null, name: string | undefined): boolean {
  if (earlier === null || name === undefined || baseNameOf(earlier) !== baseNameOf(name)) return false
  const [one, other] = [earlier, name].map(orderOfName)
  return one.series === null || one.series !== other.series || one.sortName === other.sortName
}
