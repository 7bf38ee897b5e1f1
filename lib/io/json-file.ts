import { readFileSync } from 'node:fs'
import { UsageError } from '../core/errors.js'
import { printable } from '../text/printable.js'

/** Parses JSON that a user may have edited. `origin` names it in the error. */
export function parseJson(text: string, origin: string): unknown {
  try {
    return JSON.parse(text.replace(/^\ufeff/, ''))
  } catch (error) {
    throw new UsageError(printable(`${origin} cannot be read as JSON: ${(error as Error).message}`))
  }
}

/** Reads a JSON file that a user may have edited. Windows saves such files with a BOM, and sometimes as UTF-16. */
export function readJsonFile(path: string): unknown {
  let bytes: Buffer
  try {
    bytes = readFileSync(path)
  } catch (error) {
    throw new UsageError(printable(`${path} cannot be read as JSON: ${(error as Error).message}`))
  }
  return parseJson(bytes.toString(bytes[0] === 0xff ? 'utf16le' : 'utf8'), path)
}
