// Packs test data with the system's own tools, so that the readers are checked against real files.
import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { shell } from './cli.js'

/** What a command prints for some input. */
export const packed = (command, input) => execFileSync('sh', ['-c', command], { input, maxBuffer: 2 ** 28 })

/** Runs a script in a folder, which must succeed. */
export function prepare(cwd, script) {
  const { status, stderr } = shell(script, { cwd })
  assert.equal(status, 0, stderr)
}

/** A document with records numbered from one number up to another. */
export const numbered = (from, to) =>
  `<d>${Array.from({ length: to - from + 1 }, (_, index) => `<r id="${from + index}"/>`).join('\n')}</d>`
