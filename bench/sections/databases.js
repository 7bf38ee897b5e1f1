// `load` and `sync` to databases.
import { execFileSync } from 'node:child_process'
import { rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { inShell, sluice } from '../commands.js'
import { TARGET } from '../measure.js'
import { withPostgres } from '../postgres.js'
import { CACHE, kanjidicFile, workload } from '../prepare.js'

const KEY = ['--primary-key', 'order=@id']
const run = ([program, ...args]) => execFileSync(program, args)
const psql = (sql) => run(['psql', '-Xqc', `SET client_min_messages = error; ${sql}`])
const emptyServer = () => psql('DROP SCHEMA public CASCADE; CREATE SCHEMA public; CHECKPOINT')

let version = 0

/** Writes a delivery of orders with two lines each. Its content is new each time. */
function writeOrders(name, count, idOf) {
  const order = (_, index) =>
    `<order id="${idOf(index)}" version="${version}"><customer>c${index % 997}</customer><total>${index % 500}.25</total>` +
    `<line sku="a${index % 89}" count="1"/><line sku="b${index % 97}" count="2"/></order>\n`
  version++
  writeFileSync(join(CACHE, name), `<orders>\n${Array.from({ length: count }, order).join('')}</orders>\n`)
  return join(CACHE, name)
}

/** Half of the delivery replaces records from all over the database, and half is new. */
async function smallDelivery(title, targetFor, { rounds, figures }) {
  const entryFor = (name, size) => {
    run(sluice('sync', writeOrders('baseline.xml', size, String), ...targetFor(size), ...KEY))
    const prepare = () =>
      writeOrders('delivery.xml', 1000, (index) => (index % 2 ? index * (size / 1000) : 1e6 * version + index))
    return { name, command: sluice('sync', prepare(), ...targetFor(size)), prepare }
  }
  const entries = [
    { ...entryFor('into a million', 1e6), against: { 'into a thousand': 1 / 1.5 } },
    entryFor('into a thousand', 1000),
  ]
  await figures.compare(`1,000 records to ${title}`, join(CACHE, 'delivery.xml'), entries, 2 * rounds + 1)
}

async function replacing(title, target, empty, { rounds, figures }) {
  const write = () => writeOrders('keyed.xml', 100_000, String)
  const command = sluice('sync', write(), '-o', target, ...KEY)
  const entries = [
    { name: 'their first load', command, prepare: empty },
    { name: 'replacing them', command, prepare: write, against: { 'their first load': 1 / 2 } },
  ]
  await figures.compare(`100,000 keyed records to ${title}`, join(CACHE, 'keyed.xml'), entries, rounds)
}

export async function sync(settings) {
  const pathFor = (size) => join(CACHE, `orders-${size}.db`)
  for (const size of [1000, 1e6]) rmSync(pathFor(size), { force: true })
  await smallDelivery('SQLite', (size) => ['-o', pathFor(size)], settings)
  await replacing('SQLite', pathFor(0), () => rmSync(pathFor(0), { force: true }), settings)
  const file = await workload('orders', settings.size)
  const entries = [
    { name: 'load', command: sluice('load', file, '--format', 'sqlite', '-o', TARGET) },
    { name: 'sync', command: sluice('sync', file, '--format', 'sqlite', '-o', TARGET, ...KEY), against: { load: 0.7 } },
  ]
  await settings.figures.compare('a first sync with a key to SQLite', file, entries, settings.rounds)
}

export function postgres(settings) {
  const { size, rounds, figures } = settings
  return withPostgres(async () => {
    const files = {
      orders: await workload('orders', size / 2),
      catalog: await workload('catalog', size / 2),
      kanjidic: await kanjidicFile(),
    }
    for (const [name, file] of Object.entries(files).filter(([, path]) => path)) {
      const script = `"$@" && cd '${TARGET}' && psql -Xq -f load-postgres.sql`
      const entries = [
        { name: 'load', command: sluice('load', file, '-o', 'postgres://'), against: { 'CSV and its script': 1 } },
        { name: 'CSV and its script', command: inShell(script, sluice('load', file, '-o', TARGET)) },
      ]
      await figures.compare(
        `${name} to PostgreSQL`,
        file,
        entries.map((entry) => ({ ...entry, prepare: emptyServer })),
        rounds,
      )
    }
    await replacing('PostgreSQL', 'postgres://', emptyServer, settings)
    await smallDelivery('PostgreSQL', (count) => ['-o', 'postgres://', '--db-schema', `s${count}`], settings)
  })
}
