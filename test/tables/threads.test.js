// `jobs` must give the tables, the ids, the problems and the error of one thread.
import assert from 'node:assert/strict'
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import fc from 'fast-check'
import t from 'tap'
import { loadTables, readTables, syncTables } from '#lib/index.js'
import { Thread } from '#lib/core/thread.js'
import { PieceCutter } from '#lib/jobs/parallel/piece-cutter.js'
import { ReadGuesses } from '#lib/jobs/parallel/read-guesses.js'
import { ThreadedRowWriter } from '#lib/jobs/parallel/threaded-row-writer.js'
import { EventConsumer } from '#lib/tables/job/event-consumer.js'
import { TableKernel } from '#lib/tables/walker/table-kernel.js'
import { databases, queryDuckdb, querySqlite } from '../support/databases.js'
import { holds } from '../support/documents.js'
import { times } from '../support/loading.js'
import { maybeDamaged, options } from '../support/long-lists.js'
import { countCalls, ranAtLeast } from '../support/spies.js'
import { cut, outcomeOf } from '../support/streams.js'
import { replace, withPlayedThread, withThreadsAtOnce } from '../support/threads.js'

const cwd = t.testdir()
let serial = 0

function countShared(t) {
  return {
    records: countCalls(t, ReadGuesses.prototype, 'accept', (_, [{ scanned }]) => scanned !== undefined),
    documents: countCalls(t, ReadGuesses.prototype, 'accept', (_, [{ scanned }]) => scanned === undefined),
    batches: countCalls(t, ThreadedRowWriter.prototype, 'handOver', (task) => task !== undefined),
  }
}

/** What a target holds. A database's bookkeeping has the time of the run. */
function contentsOf(target, arrange) {
  if (!target.endsWith('.db'))
    return readdirSync(target).map((name) => [name, arrange(readFileSync(join(target, name), 'utf8'))])
  const names = querySqlite(target, "SELECT name FROM sqlite_master WHERE type = 'table' ORDER BY 1").map(
    ({ name }) => name,
  )
  const columnsOf = (name) => (name === '_documents' ? 'name, sha256' : '*')
  return names.map((name) => [name, querySqlite(target, `SELECT ${columnsOf(name)} FROM "${name}"`)])
}

/** Does some runs into a new target, with one thread and with more, and compares all that they give. */
async function compare(ending, runs, { jobs = 2, arrange = (text) => text } = {}) {
  const outcomes = []
  const folder = join(cwd, `${serial++}`)
  for (const threads of [1, jobs]) {
    const target = join(folder, `target${ending}`)
    const steps = []
    mkdirSync(folder)
    for (const [job, source, options] of runs) {
      const rejects = []
      const onReject = options.onError === 'skip' ? (reject) => rejects.push(reject) : undefined
      const { result, error, problems } = await outcomeOf((onProblem) =>
        job(typeof source === 'function' ? source() : source, target, {
          ...options,
          jobs: threads,
          onProblem,
          onReject,
        }),
      )
      const contents = result && contentsOf(target, arrange)
      steps.push(error ? { error: { ...error, message: error.message } } : { result, problems, rejects, contents })
      if (error) break
    }
    outcomes.push(steps)
    rmSync(folder, { recursive: true, force: true })
  }
  assert.deepEqual(outcomes[1], outcomes[0])
  return outcomes[0]
}

/** A stream, which is never taken for a small document. Its first 16 KB are tested for wrapped lines, and so not shared. */
const streamOf = (xml) =>
  async function* () {
    yield Buffer.from(`<?xml version="1.0"?>${'<?pi ?>\n'.repeat(2100)}`)
    yield* cut(Buffer.from(xml), [150])
  }

/** Makes pieces and batches so small that a short document has many. Rows may then come in another order. */
function withSmallPieces(t) {
  withPlayedThread(t)
  replace(t, TableKernel, 'leastWords', { value: 40 })
  replace(t, PieceCutter, 'size', { value: 600 })
  replace(t, EventConsumer.prototype, 'isBatchDue', {
    get() {
      return this.events.size > 300
    },
  })
  return { arrange: (contents) => contents.split('\n').sort() }
}

t.test('load and append on one document', async (t) => {
  const [settings, { records, batches }] = [withSmallPieces(t), countShared(t)]
  await holds(
    t,
    60,
    maybeDamaged,
    maybeDamaged,
    options,
    fc.constantFrom('extend', 'extend', 'fail'),
    async (first, second, some, onDrift) => {
      const runs = [
        [loadTables, streamOf(first), some],
        [loadTables, streamOf(second), { ...some, append: true, onDrift }],
      ]
      await compare('', runs, settings)
    },
  )
  ranAtLeast(t, 100, { records, batches })
})

t.test('an ancestor that overflows has paths of its own', async (t) => {
  const group = `<g>${times(200, (n) => `<r><a>${n}</a><a>x</a></r>`)}</g>`
  const runs = [`<d>${group}</d>`, `<d>${group}${group}</d>`].map((xml) => [
    loadTables,
    streamOf(xml),
    { select: 'r', append: true },
  ])
  const [, { result }] = await compare('', runs, withSmallPieces(t))
  t.equal(result.records, 1202)
})

t.test('sync on one document', async (t) => {
  const [settings, { records, batches }] = [withSmallPieces(t), countShared(t)]
  const keys = fc.constantFrom(
    {},
    { primaryKey: 'r=@k' },
    { primaryKey: 'r=@k', hardDelete: 'r=gone:.' },
    { primaryKey: 'g=@n' },
  )
  await holds(t, 30, maybeDamaged, maybeDamaged, options, keys, async (first, second, some, keys) => {
    const runs = [first, second].map((xml) => [syncTables, streamOf(xml), { ...some, ...keys }])
    await compare('.db', runs, settings)
  })
  ranAtLeast(t, 30, { records, batches })
})

t.test('many documents', async (t) => {
  withPlayedThread(t)
  const { documents, batches } = countShared(t)
  const odd = ['', '<d><r k="1"/><r', '<d><r k="2">R&D</r></d>', '<d><r k="3"><a>x</r><r k="4" k=/></d>', '<e><n/></e>']
  const folder = join(cwd, 'many')
  mkdirSync(folder)
  for (let index = 0; index < 3000; index++) {
    const usual = `<d v="${index}"><r k="${index % 900}"><a>${index > 2500 ? 'x' : index}</a><l/><l>${index}</l></r><r k="a${index}"/></d>`
    writeFileSync(
      join(folder, `${1000 + index}.xml`),
      index % 401 === 400 ? odd[index % odd.length] : index % 97 ? usual : odd[2],
    )
  }
  const skipping = { onError: 'skip', onFileError: 'skip' }
  const some = join(folder, '1[0-2]??.xml')
  await compare('', [[loadTables, folder, skipping]])
  await compare('', [[loadTables, folder, { ...skipping, select: 'l' }]])
  await compare('.db', [
    [loadTables, some, skipping],
    [loadTables, folder, { ...skipping, append: true }],
  ])
  await compare(
    '.db',
    [some, folder].map((source) => [syncTables, source, { ...skipping, primaryKey: 'r=@k' }]),
  )
  t.match(await compare('', [[loadTables, folder, {}]]), [{ error: { file: /1400\.xml$/ } }])
  ranAtLeast(t, 5, { documents, batches })
})

t.test('real threads write the same bytes', async (t) => {
  withThreadsAtOnce(t)
  const { records, batches } = countShared(t)
  const tasks = countCalls(t, Thread.prototype, 'run', (_, [task]) => task !== null)
  const record = (n) =>
    `<r id="${n}"><n>${n === 150_000 ? 'R&D' : n % 9 ? n / 4 : ''}</n><l>a</l><l>${n % 7 ? 'b' : ''}</l>${n % 500 ? '' : `<r id="i${n}"><l>c</l></r>`}</r>\n`
  const xml = `<r id="top"><h>first</h>\n${times(250_000, record)}<end>x</end></r>`
  const file = join(cwd, 'large.xml')
  writeFileSync(file, xml)
  const [{ result }] = await compare(
    '',
    [
      [loadTables, file, {}],
      [loadTables, gzipSync(xml), { append: true }],
    ],
    { jobs: 3 },
  )
  t.match(result, { oneThreadBecause: undefined, firstProblems: { BARE_AMPERSAND: { line: 150_002 } } })
  t.match(await compare('', [[loadTables, gzipSync(xml).subarray(0, -500), {}]]), [{ error: { code: 'TRUNCATED' } }])
  const sums = []
  for (const jobs of [1, 2]) {
    await loadTables(file, join(cwd, `parquet${jobs}`), { format: 'parquet', jobs, onProblem() {} })
    sums.push(await queryDuckdb(`SELECT count(*), sum(hash(l)) FROM '${cwd}/parquet${jobs}/l.parquet' l`))
  }
  t.strictSame(sums[1], sums[0])
  ranAtLeast(t, 4, { records, batches, tasks })
})

t.test('readTables and databases get their rows from real threads too', async (t) => {
  withThreadsAtOnce(t)
  const { batches } = countShared(t)
  const xml = Buffer.from(`<d>${times(60_000, (n) => `<r id="${n}"><l>${n % 9}.50</l><l>2</l></r>`)}</d>`)
  const sums = { r: 0, l: 0, d: 0 }
  for await (const { table, rows } of readTables(xml, { jobs: 2, onSummary() {} }))
    for (const row of rows) sums[table.name] += Number(row.id ?? row.value ?? 0)
  t.strictSame(sums, { r: 1_799_970_000, l: 389_991, d: 0 })
  for (const { name, fresh } of await databases(t)) {
    const { target, rows } = await fresh()
    await syncTables(xml, target, { jobs: 2, primaryKey: 'r=@id' })
    t.strictSame(await rows('SELECT count(*) AS n, sum(value) AS total FROM l'), [[120_000, 389_991]], name)
  }
  ranAtLeast(t, 6, { batches })
})

t.test('a short job starts no thread, and one that cannot have any says why', async (t) => {
  const tasks = countCalls(t, Thread.prototype, 'run')
  const xml = Buffer.from('<d><r>1</r><r>2</r></d>')
  t.match(await loadTables(xml, join(cwd, 'short'), { jobs: 4 }), { records: 3, oneThreadBecause: undefined })
  t.match(await loadTables(xml, join(cwd, 'short'), { jobs: 4, limit: 1 }), { oneThreadBecause: /limit/ })
  t.equal(tasks.count, 0)
})
