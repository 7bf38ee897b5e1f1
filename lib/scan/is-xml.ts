import { encodeLoosely, slices } from '../core/chunks.js'
import { Reporter } from '../core/reporter.js'
import { Rigour } from './abi.js'
import { Scanner } from './scanner.js'

const SLICE = 128 * 1024

/** Whether a string is a well-formed XML document. It never throws, and answers at once for what plainly is not. */
export function isXml(text: unknown): boolean {
  if (typeof text !== 'string' || !/^\ufeff?[ \t\r\n]*</.test(text) || !text.trimEnd().endsWith('>')) return false
  try {
    const scanner = new Scanner({ rigour: Rigour.Document, entities: 'check' }, new Reporter({}))
    for (const slice of slices(encodeLoosely(text), SLICE)) {
      scanner.write(slice)
      while (scanner.step());
    }
    scanner.end()
    while (scanner.step());
    return true
  } catch {
    return false
  }
}
