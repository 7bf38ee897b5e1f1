import { fstatSync, statSync } from 'node:fs'
import { UsageError } from '../core/errors.js'
import { printable } from '../text/printable.js'
import { namesDescriptor } from './files.js'
import { realTarget } from './partial-file.js'

/** What tells a regular file from every other, whatever its name. A number is a descriptor. */
function identityOf(file: string | number): string | undefined {
  try {
    // An inode number may need more bits than a double has.
    const stats = typeof file === 'number' ? fstatSync(file, { bigint: true }) : statSync(file, { bigint: true })
    return stats.isFile() ? `${stats.dev}:${stats.ino}` : undefined
  } catch {
    return typeof file === 'number' ? undefined : realTarget(file)
  }
}

/** Refuses to write onto a file that is read, or onto another output, under whatever name or link. */
export function refuseOverwriting(outputs: readonly string[], inputs: readonly (string | number)[]): void {
  let read: Set<string | undefined> | undefined
  const written = new Set<string>()
  for (const output of outputs) {
    const file = identityOf(output)
    if (file === undefined) continue
    if ((read ??= new Set(inputs.map(identityOf))).has(file))
      throw new UsageError(`${printable(output)} is an input, and cannot also be an output`)
    if (!namesDescriptor(output) && written.size === written.add(file).size)
      throw new UsageError(`${printable(output)} is given for two outputs`)
  }
}
