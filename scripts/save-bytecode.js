// Runs common commands, and saves the bytecode of the functions that they called.
import { writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join, resolve } from 'node:path'
import { BYTECODE_FILE, loadPrograms } from '../build/cli/bin/load.js'

const COMMANDS = ['csv', 'csv -s order -c @id,customer/name', 'csv --jobs 2', 'jsonl -o build/sample.jsonl', 'check']

const folder = resolve('dist')
const { cli, script } = loadPrograms(folder, createRequire(import.meta.url))
for (const command of COMMANDS) {
  process.argv.splice(2, Infinity, ...command.split(' '), 'fixtures/orders.xml', '--quiet')
  await cli()
  if (process.exitCode) throw new Error(`xml-sluice ${command} failed`)
}
writeFileSync(join(folder, BYTECODE_FILE), script.createCachedData())
