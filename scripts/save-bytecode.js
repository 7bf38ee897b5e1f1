// Runs common commands, and saves the bytecode of the functions that they called.
import { createRequire } from 'node:module'
import { resolve } from 'node:path'
import { loadPrograms, saveBytecode } from '../build/cli/bin/load.js'

const COMMANDS = ['csv', 'csv -s order -c @id,customer/name', 'jsonl -o build/sample.jsonl', 'check']

const folder = resolve('dist')
const { cli, script } = loadPrograms(folder, createRequire(import.meta.url))
for (const command of COMMANDS) {
  process.argv.splice(2, Infinity, ...command.split(' '), 'fixtures/orders.xml', '--quiet')
  await cli()
  if (process.exitCode) throw new Error(`xml-sluice ${command} failed`)
}
saveBytecode(folder, script)
