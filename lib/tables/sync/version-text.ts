// The values of `newestBy`, as texts that sort as those values do.
import { patternOf, readDatePattern } from '../../text/date-patterns.js'
import { delocalize, isDecimal, readAs, type ValueLocale } from '../../text/typed.js'
import { isFromXsd } from '../../types/conversion.js'
import type { ColumnType } from '../../types/types.js'
import { isLabel } from '../../types/value-stats.js'

const TIME_DIGITS = 9

/** The first letter of a version says what it is. */
export const VERSION_KINDS: Record<string, string> = { n: 'a number', t: 'a time', s: 'a string' }

/** The count of its whole digits comes first. A negative number has each digit's complement. */
function numberVersion(decimal: string): string {
  const [whole, fraction = ''] = decimal.replace('-', '').split('.')
  const digits = `${String(whole.length).padStart(4, '0')}${whole}${fraction.replace(/0+$/, '')}`
  return decimal.startsWith('-') ? `n-${digits.replace(/\d/g, (digit) => String(9 - Number(digit)))}~` : `n${digits}`
}

function timeVersion(text: string, locale: ValueLocale): string {
  const [seconds, fraction] = readAs('date', text, locale).toISOString().slice(0, -1).split('.')
  return `t${seconds.replace('+', '~')}.${fraction.padEnd(TIME_DIGITS, '0')}`
}

/** Throws a `ValueParseError` for a text that is not declared a string. `name` is the end of the value's path. */
export function versionText(text: string, name: string, type: ColumnType | undefined, locale: ValueLocale): string {
  const declared = type && !isFromXsd(type) ? type : undefined
  if (declared?.type === 'text') return `s${text}`
  const pattern = patternOf(declared?.declared)
  if (pattern !== undefined) return timeVersion(readDatePattern(text, pattern), locale)
  if (type && /date|time/.test(type.type)) return timeVersion(text, locale)
  const isNumber = isDecimal(delocalize(text, locale)) && !(text.includes('.') && !type && isLabel(name))
  return isNumber ? numberVersion(readAs('decimal', text, locale)) : timeVersion(text, locale)
}
