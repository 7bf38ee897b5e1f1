// The commands that several sections run.
import { here } from './prepare.js'
import { WORKLOADS } from './workloads.js'

export const node = (script, ...args) => [process.execPath, here(script), ...args]
export const sluice = (...args) => node('../dist/cli.cjs', ...args, '--quiet')

export function withColumns(name, file, ...more) {
  const { select, columns } = WORKLOADS[name]
  return sluice('csv', file, '--select', select, '--columns', columns, ...more)
}

/** A line of shell, in which `"$@"` is another command. */
export const inShell = (line, command) => ['sh', '-c', line, 'sh', ...command]
