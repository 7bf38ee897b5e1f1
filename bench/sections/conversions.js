// Conversions of one large file, against the peers.
import { execFileSync } from 'node:child_process'
import { statSync } from 'node:fs'
import { join } from 'node:path'
import { inShell, node, sluice, withColumns } from '../commands.js'
import { TARGET } from '../measure.js'
import { CACHE, cachedOutput, kanjidicFile, nativePeers, workload } from '../prepare.js'
import { WORKLOADS } from '../workloads.js'

const peers = nativePeers()

async function flatRows(name, { size, rounds, figures }) {
  const file = await workload(name, size)
  const { select, columns } = WORKLOADS[name]
  const job = [file, select, columns]
  // Each stands next to its peers.
  const entries = [
    { name: 'quick-xml', command: [peers.quickXml, ...job], output: 'csv' },
    {
      name: 'csv --columns',
      command: withColumns(name, file),
      output: 'csv',
      against: { expat: name === 'pages' ? 1.5 : 2, 'quick-xml': 0 },
    },
    { name: 'expat', command: [peers.expat, ...job], output: 'csv' },
    { name: 'csv', command: sluice('csv', file), against: { expat: 1 } },
    { name: 'jsonl', command: sluice('jsonl', file), against: { expat: 1 } },
    { name: 'check', command: sluice('check', file), against: { xmllint: 3 } },
    { name: 'xmllint', command: [peers.xmllint, '--stream', '--noout', file] },
  ]
  await figures.compare(name, file, entries, rounds)
}

/** The stages of the library, against sax 2 with named columns. */
export async function stages({ size, rounds, figures }) {
  for (const name of ['posts', 'orders', 'pages']) {
    const file = await workload(name, size)
    const { select, columns } = WORKLOADS[name]
    const ours = (title, least, form, ...paths) => ({
      name: title,
      command: node('programs/stages.js', form, file, select, ...paths),
      output: paths.length > 0 ? 'csv' : undefined,
      against: { sax: least },
    })
    const entries = [
      ours('chain, named columns', 3, 'chain', columns),
      ours('chain, every column', 0, 'chain'),
      ours('chain with a function', 1.5, 'function', columns),
      { name: 'sax', command: node('peers/sax-csv.js', file, select, columns), output: 'csv' },
      { name: 'editElements', command: node('programs/edit.js', file, select), against: { sax: 1.5 } },
      ours('piped, named columns', 1.5, 'piped', columns),
      { name: 'csv --dedupe', command: withColumns(name, file, '--dedupe'), output: 'csv', against: { sax: 0 } },
    ]
    await figures.compare(`stages on ${name}`, file, entries, rounds)
  }
}

export const posts = (run) => flatRows('posts', run)
export const orders = (run) => flatRows('orders', run)
export const pages = (run) => flatRows('pages', run)

/** The peers write a few named columns. Ours write everything, unless the name says otherwise. */
async function everyPath(name, file, { rounds, figures }) {
  const { select, columns, explode, types } = WORKLOADS[name]
  const ours = (title, least, ...args) => ({
    name: title,
    command: sluice(args[0], file, ...args.slice(1)),
    against: { expat: least },
    peak: 200,
  })
  const script = `"$@" && cd '${TARGET}' && sqlite3 all.db < load-sqlite.sql`
  const entries = [
    { name: 'quick-xml', command: [peers.quickXml, file, select, columns], output: 'csv' },
    { name: 'csv --columns', command: withColumns(name, file), output: 'csv', against: { expat: 0, 'quick-xml': 0 } },
    ours('csv', 0, 'csv'),
    ours('jsonl --nested', 0.7, 'jsonl', '--nested'),
    ours('--explode, named columns', 0.7, 'csv', '--explode', explode, '--columns', `${columns},${explode}`),
    ours('--explode', 0, 'csv', '--explode', explode),
    ours('--types', 0.7, 'csv', '--types', types),
    ours('--arrays', 0.7, 'csv', '--arrays', explode),
    ours('--exclude', 0.7, 'csv', '--exclude', columns.split(',').at(-1)),
    ours('--ancestors', 0.7, 'csv', '--ancestors'),
    { name: 'expat', command: [peers.expat, file, select, columns], output: 'csv' },

    ours('--source-column', 0.7, 'csv', '--source-column'),
    ours('xml', 0.7, 'xml'),
    ours('jsonl --infer', 0.5, 'jsonl', '--infer'),
    ours('parquet', 0.8, 'parquet'),

    {
      ...ours('load to SQLite', 0, 'load', '--format', 'sqlite', '-o', TARGET),
      against: { 'CSV and its script': 0.5 },
    },
    { name: 'CSV and its script', command: inShell(peers.sqlite && script, sluice('load', file, '-o', TARGET)) },
  ]
  await figures.compare(`${name}, every path`, file, entries, rounds)
}

/** Every way to make tables in a folder. */
export async function tables({ size, rounds, figures }) {
  for (const name of ['orders', 'catalog', 'claims', 'kanjidic']) {
    const file = name === 'kanjidic' ? await kanjidicFile() : await workload(name, size)
    if (!file) continue
    const { select, columns, types } = WORKLOADS[name]
    const mapping = join(CACHE, `${name}-mapping.json`)
    const [program, ...args] = sluice('load', file, '-o', TARGET, '--dry-run', '--save-mapping', mapping)
    execFileSync(program, args)
    const load = (title, least, ...flags) => ({
      name: title,
      command: sluice('load', file, '-o', TARGET, ...flags),
      against: { expat: least },
      peak: 150,
    })
    const entries = [
      load('load to CSV', 1.5),
      load('--mapping', 1.5, '--mapping', mapping),
      { name: 'expat', command: [peers.expat, file, select, columns], output: 'csv' },
      load('--exclude', 1.2, '--exclude', columns.split(',').at(-1)),
      load('--types', 1.2, '--types', types),
      load('load to Parquet', 1.1, '--format', 'parquet'),
    ]
    await figures.compare(`${name}, tables`, file, entries, rounds)
  }
}

export async function options(run) {
  for (const name of ['orders', 'catalog']) await everyPath(name, await workload(name, run.size), run)
}

/** expat writes one value of each row. */
export async function pivot({ size, rounds, figures }) {
  const file = await workload('mysqldump', size)
  const { select, columns } = WORKLOADS.mysqldump
  const pivoting = ['--pivot', 'field:@name=#text']
  const entries = [
    { name: '--pivot', command: sluice('csv', file, ...pivoting), against: { expat: 0.7 } },
    { name: 'expat', command: [peers.expat, file, select, columns] },
    {
      name: '--pivot, named columns',
      command: sluice('csv', file, ...pivoting, '-c', 'id,total'),
      against: { expat: 0.7 },
    },
  ]
  await figures.compare('mysqldump', file, entries, rounds)
}

export async function kanjidic(run) {
  const file = await kanjidicFile()
  if (file) await everyPath('kanjidic', file, run)
}

export async function json({ size, rounds, figures }) {
  const source = await workload('orders', size / 2)
  const file = cachedOutput(`orders-${size / 2}.jsonl`, sluice('jsonl', source))
  const entries = [
    { name: 'csv', command: sluice('csv', file), output: 'csv', against: { 'JSON.parse': 1 } },
    { name: 'JSON.parse', command: node('peers/json-lines.js', file, WORKLOADS.orders.columns), output: 'csv' },
  ]
  await figures.compare('JSON Lines to CSV', file, entries, rounds)
}

/** Two processes at once show what the machine's second core is worth. That varies widely, hence the extra rounds. */
async function compareThreads(title, file, [single, second = single], against, { rounds, figures }) {
  const output = single === second ? 'csv' : undefined
  const quoted = second.map((word) => `'${word}'`).join(' ')
  const entries = [
    { name: 'one thread', command: single, output },
    { name: '--jobs 2', command: [...single, '--jobs', '2'], output, against, peak: 256 },
    {
      name: 'two processes',
      command: inShell(`"$@" & ${quoted} && wait $!`, single),
      bytes: 2 * statSync(file).size,
      against: { 'one thread': 0 },
    },
  ]
  await figures.compare(title, file, entries, 2 * rounds + 1)
}

/** A short job must not be slower with threads, beyond the noise of the measurement. */
export async function threads(run) {
  for (const [size, against] of [
    [5 * run.size, { 'one thread': 0, 'two processes': 0.85 }],
    [100, { 'one thread': 0.95 }],
  ]) {
    const file = await workload('orders', size)
    await compareThreads(`csv --columns, ${size} MB of orders`, file, [withColumns('orders', file)], against, run)
  }
}

export async function loadThreads(run) {
  const file = await workload('orders', 2.25 * run.size)
  for (const format of ['parquet', 'sqlite']) {
    const command = sluice('load', file, '--format', format, '-o', TARGET)
    const entries = [
      { name: 'one thread', command },
      { name: '--jobs 2', command: [...command, '--jobs', '2'], against: { 'one thread': 1.3 }, peak: 256 },
    ]
    await run.figures.compare(`load to ${format}`, file, entries, run.rounds)
  }
}
