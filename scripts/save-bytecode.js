// Runs common commands and scripts, and saves the bytecode of the functions that they called.
import { createReadStream, createWriteStream, readFileSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { resolve } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { runBundle, saveBytecode } from '../build/bin/bundle-loader.js'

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

async function runCommands({ cli }) {
  for (const command of COMMANDS) {
    process.argv.splice(2, Infinity, ...command.split(' '), '--quiet')
    await cli()
    if (process.exitCode) throw new Error(`xml-sluice ${command} failed`)
  }
}

async function runScripts(library) {
  const stages = () => [
    library.decode(),
    library.validateChars(),
    library.escape(),
    library.readElements('order'),
    library.dedupeChildren(),
    library.elementToRecord({ columns: ['@id', 'customer/name'] }),
    library.recordToCsv(),
  ]
  for (const steps of [stages(), [library.chain(...stages())]])
    await pipeline(createReadStream(LONG), ...steps, createWriteStream('build/sample.csv'))
  for (const nested of [false, true]) for await (const _ of library.readRecords(LONG, { select: 'order', nested }));
  for await (const order of new library.XmlReader(SMALL).elements()) order.toJSON()
}

const orders = readFileSync(SMALL, 'utf8')
writeFileSync(
  LONG,
  orders.replace(/<order [^]*<\/order>/, (all) => all.repeat(1000)),
)

for (const [name, exercise] of Object.entries({ programs: runCommands, library: runScripts })) {
  const bundle = resolve(`dist/${name}.cjs`)
  const { exports, script } = runBundle(bundle, createRequire(bundle))
  await exercise(exports)
  saveBytecode(bundle, script)
}
