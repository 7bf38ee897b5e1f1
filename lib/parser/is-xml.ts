import { encodeLoosely } from '../core/chunks.js'
import { CheckLevel } from './enums.js'
import { firstError } from './scanner.js'

/** Whether a string is a well-formed XML document. It never throws, and answers at once for what plainly is not. */
export function isXml(text: unknown): boolean {
  if (typeof text !== 'string' || !/^\ufeff?[ \t\r\n]*</.test(text) || !text.trimEnd().endsWith('>')) return false
  return firstError(encodeLoosely(text), { checkLevel: CheckLevel.Document, entities: 'check' }) === undefined
}
