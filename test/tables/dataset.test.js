import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { loadTables } from '#lib/index.js'
import { CLI, fixture, startNode } from '../support/cli.js'
import { queryDuckdb, querySqlite } from '../support/databases.js'
import { errorOf } from '../support/streams.js'

const DATASET = { format: 'parquet-dataset', onProblem() {} }
const order = (id, extra = '') => `<o id="${id}"><l>a${id}</l><l>b${id}</l>${extra}</o>`
const documentOf = (...orders) => Buffer.from(`<d>${orders.join('')}</d>`)
const filesIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => statSync(join(folder, name)).isFile())
    .sort()
const table = (folder, name) => `read_parquet('${folder}/${name}/*.parquet', union_by_name = true)`
const linesOf = async (folder) => {
  const joined = `${table(folder, 'l')} l JOIN ${table(folder, 'o')} o ON l._parent_id = o._id`
  const rows = await queryDuckdb(`SELECT o.id || l.value AS line FROM ${joined} ORDER BY o._id, l._id`)
  return rows.map(({ line }) => line)
}
const linesFor = (...ids) => ids.flatMap((id) => [`${id}a${id}`, `${id}b${id}`])

/** Five documents with the orders 0 to 9, their mapping, and a function that runs a shard. */
async function sharded(t) {
  const documents = [0, 2, 4, 6, 8].map((id) => [`${id}.xml`, documentOf(order(id), order(id + 1))])
  const folder = t.testdir({ in: Object.fromEntries(documents) })
  const [input, target, mapping] = ['in', 'new/lake', 'mapping.json'].map((name) => join(folder, name))
  await loadTables(input, target, { ...DATASET, dryRun: true, saveMapping: mapping })
  const run = (index, count, options = {}, source = input) =>
    loadTables(source, target, { ...DATASET, mapping, shard: { index, count }, ...options })
  return { folder, input, target, mapping, run }
}
const ALL_LINES = linesFor(0, 1, 2, 3, 4, 5, 6, 7, 8, 9)

t.test('an append adds parts and rewrites none, and a new load replaces them all', async (t) => {
  const target = join(t.testdir(), 'lake')
  await loadTables(documentOf(order(1), order(2)), target, DATASET)
  const { ino } = statSync(join(target, 'l/part-00001.parquet'))
  await loadTables(documentOf(order(3), order(4, '<note>new</note>')), target, { append: true, onProblem() {} })
  await loadTables(documentOf('<o id="5"/>'), target, { append: true })
  t.equal(statSync(join(target, 'l/part-00001.parquet')).ino, ino)
  t.strictSame(readdirSync(join(target, 'l')), ['part-00001.parquet', 'part-00002.parquet'], 'no empty part')
  t.strictSame(await linesOf(target), linesFor(1, 2, 3, 4))
  t.strictSame(await queryDuckdb(`SELECT id FROM ${table(target, 'o')} WHERE note = 'new'`), [{ id: '4' }])

  writeFileSync(join(target, 'o/_notes'), 'mine')
  await loadTables(documentOf('<x/><x/>'), target, { ...DATASET, replace: true })
  t.strictSame(filesIn(target), [
    '_SUCCESS',
    '_documents/part-00001.jsonl',
    '_mapping.json',
    'd/part-00001.parquet',
    'o/_notes',
    'x/part-00001.parquet',
  ])
  t.notOk(existsSync(join(target, 'l')))
})

t.test("a file that is not ours in a table's folder is refused, and stays", async (t) => {
  const target = t.testdir({ o: { 'mine.parquet': 'mine' } })
  const error = await errorOf(loadTables(documentOf(order(1), order(2)), target, DATASET))
  t.match(error, { code: 'BAD_TARGET', message: /o\/mine.parquet is not a part of this dataset/ })
  t.strictSame(filesIn(target), ['o/mine.parquet'])
})

t.test('a mapping file cannot make a new load remove other files', async (t) => {
  const folder = t.testdir({ 'part-1.parquet': 'mine', lake: { own: { 'notes.txt': 'mine' } } })
  const sizes = { '../part-1.parquet': 4, 'own/notes.txt': 4, 'own/../../part-1.parquet': 4 }
  writeFileSync(join(folder, 'lake/_mapping.json'), JSON.stringify({ folder: { sizes } }))
  await loadTables(documentOf(order(1), order(2)), join(folder, 'lake'), { ...DATASET, replace: true })
  for (const name of ['part-1.parquet', 'lake/own/notes.txt']) t.ok(existsSync(join(folder, name)), name)
})

t.test('the next run completes a commit that was cut short', async (t) => {
  const target = join(t.testdir(), 'lake')
  await loadTables(documentOf(order(1), order(2)), target, DATASET)
  mkdirSync(join(target, '.xml-sluice.commit'))
  for (const name of ['l', '_mapping.json']) renameSync(join(target, name), join(target, '.xml-sluice.commit', name))
  await loadTables(documentOf(order(3)), target, { append: true })
  t.strictSame(await linesOf(target), linesFor(1, 2, 3))
})

t.test('a dry run reports the rows, and changes no target', async (t) => {
  const { folder, input } = await sharded(t)
  t.strictSame(readdirSync(folder).sort(), ['in', 'mapping.json'])
  for (const name of ['csv', 'o.sqlite']) {
    const target = join(folder, name)
    t.match(await loadTables(input, target, { dryRun: true }), { records: 35 })
    t.notOk(existsSync(target))
    await loadTables(documentOf(order(1), order(2)), target)
    const before = filesIn(folder)
    t.match(await loadTables(input, target, { dryRun: true, append: true }), { records: 35 })
    t.match(await loadTables(input, target, { dryRun: true }), { records: 35 })
    t.strictSame(filesIn(folder), before)
  }
  t.strictSame(querySqlite(join(folder, 'o.sqlite'), 'SELECT count(*) AS n FROM o'), [{ n: 2 }])
  t.equal(readFileSync(join(folder, 'csv/o.csv'), 'utf8').trim().split('\n').length, 3)
})

t.test('shards fill one dataset, in any order and again, and the last one marks it complete', async (t) => {
  const { target, run } = await sharded(t)
  t.strictSame((await run(3, 3)).missingShards, [1, 2])
  t.strictSame((await run(3, 3)).missingShards, [1, 2])
  t.strictSame((await run(1, 3)).missingShards, [2])
  t.notOk(existsSync(join(target, '_SUCCESS')))
  t.match(await errorOf(loadTables(documentOf(order(10)), target, { append: true })), {
    message: /still lacks shard 2/,
  })
  t.strictSame((await run(2, 3)).missingShards, [])
  await run(1, 3)
  t.ok(existsSync(join(target, '_SUCCESS')))
  await loadTables(documentOf(order(10)), target, { append: true })
  t.strictSame(await linesOf(target), [...ALL_LINES, ...linesFor(10)])
  t.match(await errorOf(run(1, 3)), { message: /another load/ })
})

t.test('shards share out the members of an archive, even if some get none', async (t) => {
  const { folder, target, run } = await sharded(t)
  execFileSync('zip', ['-qr', 'in.zip', 'in'], { cwd: folder })
  for (let index = 1; index <= 7; index++) await run(index, 7, {}, join(folder, 'in.zip'))
  t.strictSame((await linesOf(target)).sort(), ALL_LINES)
  t.ok(existsSync(join(target, '_SUCCESS')))
})

t.test('shards that run at once lose nothing of each other', async (t) => {
  const { input, target, mapping } = await sharded(t)
  const start = (index) => startNode([CLI, 'load', input, '-qo', target, '--mapping', mapping, '--shard', `${index}/5`])
  const exits = await Promise.all([1, 2, 3, 4, 5].map((index) => once(start(index), 'exit')))
  t.strictSame(exits, Array(5).fill([0, null]))
  t.strictSame(await linesOf(target), ALL_LINES)
  const { sizes } = JSON.parse(readFileSync(join(target, '_mapping.json'))).folder
  t.strictSame([...Object.keys(sizes), '_mapping.json'].sort(), filesIn(target))
  t.ok('_SUCCESS' in sizes)
})

t.test('a shard of another load is refused', async (t) => {
  const { input, run } = await sharded(t)
  await run(1, 2)
  t.match(await errorOf(run(2, 3)), { code: 'BAD_TARGET', message: /another load/ })
  t.match(await errorOf(run(2, 2, { trim: true })), { message: /another load/ })
  writeFileSync(join(input, '9.xml'), documentOf(order(10)))
  t.match(await errorOf(run(2, 2)), { message: /another load/ })
})

t.test('drift in a shard is an error that names the path, even if bad records and files are skipped', async (t) => {
  const { input, target, run } = await sharded(t)
  for (const [orders, path] of [
    [order(1, '<rush>1</rush>'), '/d/o/rush'],
    [order('x'), '/d/o/@id'],
    [order(1, '<box><e/></box><box><e/></box>'), '/d/o/box'],
  ]) {
    writeFileSync(join(input, '8.xml'), documentOf(orders))
    const error = await errorOf(run(2, 2, { onError: 'skip', onFileError: 'skip' }))
    t.match(error, { code: 'MAPPING_DRIFT', message: path, hint: '--save-mapping' })
    t.notOk(existsSync(target))
  }
})

t.test('a shard refuses what it cannot do', async (t) => {
  const { run } = await sharded(t)
  for (const [options, message] of [
    [{ mapping: undefined }, 'needs a mapping'],
    [{ format: 'csv' }, 'needs the format parquet-dataset'],
    [{ append: true }, 'combined with append'],
    [{ limit: 0 }, 'combined with limit'],
    [{ onDrift: 'extend' }, 'cannot extend'],
    [{ shard: { index: 1, count: 9001 } }, 'at most 9,000'],
  ])
    t.match(await errorOf(run(1, 2, options)), { code: 'BAD_OPTION', message })
  t.match(await errorOf(run(1, 2, {}, documentOf(order(1)))), { message: 'not a regular file' })
})

t.test('a dataset of format 1 can be appended to, and one of a later format is refused', async (t) => {
  const target = join(t.testdir(), 'lake')
  cpSync(fixture('dataset-format-1'), target, { recursive: true })
  await loadTables(fixture('orders.xml'), target, { append: true })
  const [counts] = await queryDuckdb(`SELECT count(*) AS n, count(DISTINCT _id) AS ids FROM ${table(target, 'line')}`)
  t.strictSame(counts, { n: '8', ids: '8' })
  const file = join(target, '_mapping.json')
  writeFileSync(file, readFileSync(file, 'utf8').replace('"datasetFormat": 1', '"datasetFormat": 2'))
  t.match(await errorOf(loadTables(fixture('orders.xml'), target, { append: true })), { message: /datasetFormat 2/ })
})
