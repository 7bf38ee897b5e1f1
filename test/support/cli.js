import { spawn, spawnSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'

export const inProject = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url))
// Coverage is measured on the modules in build/, so that run takes the command line from there too.
export const CLI = inProject(process.env.NODE_V8_COVERAGE ? 'test/support/unbundled-cli.js' : 'dist/cli.cjs')
export const fixture = (name) => inProject(`fixtures/${name}`)

// tap puts its loaders into every child's environment, which would slow the child and distort its memory.
const PLAIN_NODE = ['-u', 'NODE_OPTIONS', process.execPath]

/** Runs Node to its end. */
export const node = (args, options) =>
  spawnSync('env', [...PLAIN_NODE, ...args], { encoding: 'utf8', maxBuffer: 2 ** 28, ...options })

/** Starts Node. */
export const startNode = (args, options) => spawn('env', [...PLAIN_NODE, ...args], options)

/** Runs the TypeScript compiler strictly, as a user of the package would. */
export function tsc(args, options) {
  const flags = ['--ignoreConfig', '--strict', '--module', 'nodenext', '--target', 'es2022', '--types', 'node']
  return node([inProject('node_modules/typescript/bin/tsc'), ...flags, ...args], options)
}

/** Runs the command line to its end. */
export const cli = (args, options) => node([CLI, ...args], options)

/** The same on a system that has no other program. */
export const cliWithoutPrograms = (args, options) =>
  spawnSync(process.execPath, [CLI, ...args], { encoding: 'utf8', maxBuffer: 2 ** 28, env: { PATH: '' }, ...options })

/** Runs a shell script in which `xml-sluice` is the command line. */
export function shell(script, options) {
  const command = `xml-sluice() { "${process.execPath}" "${CLI}" "$@"; }\nunset NODE_OPTIONS\nset -eo pipefail\n${script}`
  return spawnSync('bash', ['-c', command], { encoding: 'utf8', ...options })
}
