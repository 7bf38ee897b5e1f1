// The functions that the SQLite dialect needs beside those of SQLite.
import { readAs } from '../../../text/typed.js'
import type { Database } from './sqlite-library.js'

/** SQLite's own text of a number has 15 digits, and may have an exponent. */
function decimalText(value: number | string | null, minScale: number): string | null {
  if (typeof value !== 'number') return value
  const [whole, fraction = ''] = readAs('decimal', String(value)).split('.')
  return fraction === '' && minScale === 0 ? whole : `${whole}.${fraction.padEnd(minScale, '0')}`
}

/** A time is stored as it was written, in any zone and with any number of decimals. */
function sortableTime(value: string | null): string | null {
  return value === null ? null : readAs('date', value).toISOString().slice(0, -1)
}

/** Gives a connection the functions. */
export function addFunctions(database: Database): void {
  database.function('decimal_text', decimalText)
  database.function('sortable_time', sortableTime)
}
