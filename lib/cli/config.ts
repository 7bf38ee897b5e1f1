import { UsageError } from '../core/errors.js'
import { isPlainObject } from '../core/objects.js'
import { readJsonFile } from '../io/json-file.js'
import { nearest } from '../text/nearest.js'
import { printable } from '../text/printable.js'

/** Reads a job's options from a JSON file. Its keys are the library's names for the command's flags. */
export function readConfig(path: string, known: readonly string[]): Record<string, unknown> {
  const config = readJsonFile(path)
  if (!isPlainObject(config)) throw new UsageError(`${printable(path)} must contain an object of options`)
  for (const [key, value] of Object.entries(config)) {
    const meant = nearest(key, known, 3)
    if (meant !== key)
      throw new UsageError(printable(`${path} has the unknown key ${key}${meant ? `; did you mean ${meant}?` : ''}`))
    const wanted = key === 'output' ? 'string' : ['quiet', 'json', 'mermaid'].includes(key) ? 'boolean' : typeof value
    if (typeof value !== wanted) throw new UsageError(`${key} in ${printable(path)} must be a ${wanted}`)
  }
  return config
}
