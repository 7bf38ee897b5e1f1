// Peak resident memory on gigabytes of input through a pipe, and on large archives. npm run bench:memory [PATTERN]; it needs GNU time.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { withPostgres } from './postgres.js'
import { CACHE, here, manyDocuments, workload } from './prepare.js'
import { generate, WORKLOADS } from './workloads.js'

const REPORT = join(CACHE, 'memory')
const TABLES = join(CACHE, 'tables')
const records = Buffer.from([...generate('orders', 10)].slice(1, -1).join(''))
const nested = Buffer.from([...generate('catalog', 10)].slice(1, -1).join(''))
const text = Buffer.from('some text &amp; more\n'.repeat(50_000))
const sluice = (...args) => [here('../dist/cli.cjs'), ...args, '--quiet']
const columns = ['--columns', WORKLOADS.orders.columns]

const RUNS = [
  ['`csv --columns`, 500 MB of orders', records, 500, sluice('csv', ...columns)],
  ['`csv --columns`, 5 GB of orders', records, 5000, sluice('csv', ...columns)],
  ['`csv`, 500 MB of orders', records, 500, sluice('csv')],
  ['`csv`, 5 GB of orders', records, 5000, sluice('csv')],
  ['the six stages in a `chain`, 2 GB of orders', records, 2000, [here('programs/stages.js'), 'chain', '-', 'order']],
  ['`editElements`, 2 GB of orders', records, 2000, [here('programs/edit.js'), '-', 'order']],
  ['`inspect --all`, 2 GB of orders', records, 2000, sluice('inspect', '--all')],
  ...['csv', 'sqlite', 'parquet'].flatMap((format) =>
    [200, 2000].map((size) => [
      `\`load\` to ${format}, ${size} MB of catalog`,
      nested,
      size,
      sluice('load', '--format', format, '-o', TABLES),
    ]),
  ),
  [
    '`load --jobs 2` to Parquet, 2000 MB of catalog',
    nested,
    2000,
    sluice('load', '--jobs', '2', '--format', 'parquet', '-o', TABLES),
  ],
  ['`load` to PostgreSQL, 2000 MB of catalog', nested, 2000, sluice('load', '-o', 'postgres://')],
  ...[TABLES, 'postgres://'].map((target) => [
    `\`sync\` with a key to ${target === TABLES ? 'SQLite' : 'PostgreSQL'}, 2000 MB of catalog`,
    () => workload('catalog', 2000),
    0,
    sluice('sync', '--primary-key', 'product=@id', '-o', target, ...(target === TABLES ? ['--format', 'sqlite'] : [])),
  ]),
  ...[20_000, 300_000].map((count) => [
    `\`csv --columns\`, a zip of ${count} documents`,
    () => manyDocuments(count).zip,
    0,
    sluice('csv', ...columns),
  ]),
  ['`check`, one text of 1 GB', text, 1000, sluice('check')],
  ['`readValueChunks`, one text of 1 GB', text, 1000, [here('programs/value-chunks.js')]],
]

function* repeated(body, megabytes) {
  yield '<all>'
  for (let size = 0; size < megabytes * 1e6; size += body.length) yield body
  yield '</all>'
}

async function measure([name, body, megabytes, args]) {
  const files = typeof body === 'function' ? [await body()] : []
  const child = spawn('/usr/bin/time', ['-f', '%M %e', '-o', REPORT, process.execPath, ...args, ...files], {
    stdio: ['pipe', 'ignore', 'inherit'],
  })
  const [[status]] = await Promise.all([
    once(child, 'exit'),
    pipeline(files.length > 0 ? [] : repeated(body, megabytes), child.stdin),
  ])
  if (status !== 0) throw new Error(`${name} ended with ${status}`)
  const [kibibytes, seconds] = readFileSync(REPORT, 'utf8').split(' ').map(Number)
  console.log(`| ${name} | ${Math.round((kibibytes * 1024) / 1e6)} | ${Math.round(seconds)} |`)
  rmSync(TABLES, { recursive: true, force: true })
}

console.log('| run | peak MB | seconds |\n| --- | --: | --: |')
mkdirSync(CACHE, { recursive: true })
for (const run of RUNS.filter(([name]) => new RegExp(process.argv[2] ?? '').test(name)))
  await (run[0].includes('PostgreSQL') ? withPostgres(() => measure(run)) : measure(run))
