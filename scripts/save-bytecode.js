// Runs common commands, and saves the bytecode of the functions that they called.
import { readFileSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { resolve } from 'node:path'
import { loadPrograms, saveBytecode } from '../build/cli/bin/load.js'

const SMALL = 'fixtures/orders.xml'
// Only a document of some length reaches the kernels for tables.
const LONG = 'build/sample.xml'
const COMMANDS = [
  `csv ${SMALL}`,
  `csv ${SMALL} -s order -c @id,customer/name`,
  `jsonl ${SMALL} -o build/sample.jsonl`,
  `check ${SMALL}`,
  `load ${LONG} -o build/sample-tables`,
]

const orders = readFileSync(SMALL, 'utf8')
writeFileSync(
  LONG,
  orders.replace(/<order [^]*<\/order>/, (all) => all.repeat(1000)),
)

const folder = resolve('dist')
const { cli, script } = loadPrograms(folder, createRequire(import.meta.url))
for (const command of COMMANDS) {
  process.argv.splice(2, Infinity, ...command.split(' '), '--quiet')
  await cli()
  if (process.exitCode) throw new Error(`xml-sluice ${command} failed`)
}
saveBytecode(folder, script)
