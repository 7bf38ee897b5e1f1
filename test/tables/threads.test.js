// With `jobs`, another thread writes Parquet or SQLite. Nothing else may differ.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { loadTables, syncTables } from '#lib/index.js'
import { WritingThread } from '#lib/tables/destinations/writing-thread.js'
import { inProject, shell } from '../support/cli.js'
import { times } from '../support/loading.js'
import { countCalls, ranAtLeast } from '../support/spies.js'
import { errorOf } from '../support/streams.js'

const cwd = t.testdir()
const order = (id, more = '') => `<o id="${id}" at="2024-05-01T09:00:00+02:00"><l sum="${id}.50">é</l><l/>${more}</o>`
const orders = (from, last) => `<d>${times(30_000, (n) => order(from + n))}${last}</d>`
// The first has a path that a sample lacks, and the second changes a type and repeats a child.
const DELIVERIES = [orders(0, order(-1, '<late>1</late>')), orders(20_000, order(-2, '<late>x</late><late/>'))]
const quiet = { onProblem() {} }

async function* stream(text) {
  yield Buffer.from(text)
}

const filesOf = (folder) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith('.parquet'))
    .sort()
    .map((name) => [name, readFileSync(join(folder, name)).toString('base64')])
const rowsOf = (path) => shell(`sqlite3 ${path} '.sha3sum o' '.sha3sum l' '.sha3sum late'`).stdout

t.test('a second thread writes the same', async (t) => {
  const batches = countCalls(t, WritingThread.prototype, 'send', (_, [, , batch]) => batch !== undefined)
  for (const [format, read, more] of [
    ['parquet', filesOf],
    ['parquet-dataset', filesOf],
    ['sqlite', rowsOf, { primaryKey: 'o=@id' }],
  ]) {
    const outcomes = []
    for (const jobs of [1, 2]) {
      const target = join(cwd, `${format}-${jobs}`)
      const summaries = []
      for (const text of DELIVERIES)
        summaries.push(await syncTables(stream(text), target, { format, jobs, ...more, ...quiet }))
      outcomes.push([
        read(target),
        summaries.map(({ tables, problems, oneThreadBecause }) => [tables, problems, oneThreadBecause]),
      ])
    }
    t.ok(outcomes[0][0].length > 2)
    t.strictSame(outcomes[1], outcomes[0], format)
  }
  ranAtLeast(t, 30, { batches })
})

t.test("the thread's errors arrive whole, and a failure leaves nothing", async (t) => {
  const target = join(cwd, 'guarded.db')
  await loadTables(stream('<d><r n="1"/><r n="2"/></d>'), target)
  shell(`sqlite3 ${target} "CREATE TRIGGER no BEFORE INSERT ON r BEGIN SELECT raise(ABORT, 'closed'); END"`)
  const before = readFileSync(target)
  const error = await errorOf(loadTables(stream('<d><r n="3"/></d>'), target, { append: true, jobs: 2 }))
  t.match(error, { name: 'XmlError', code: 'BAD_TARGET', message: /closed/ })
  t.strictSame(readFileSync(target), before)
  for (const format of ['sqlite', 'parquet']) {
    const fresh = join(cwd, `cut-${format}`)
    t.match(await errorOf(loadTables(stream(DELIVERIES[0].slice(0, -9)), fresh, { format, jobs: 2 })), {
      code: 'TRUNCATED',
    })
    t.notOk(readdirSync(cwd).some((name) => name.includes('cut-')))
  }
})

t.test('a signal has the thread remove a new database', async (t) => {
  const target = join(cwd, 'ended.db')
  const child = spawn(process.execPath, [inProject('dist/cli.cjs'), 'load', '-qo', target, '--jobs', '2'])
  // More than a pipe holds, so the database is open by the time it has been taken.
  await new Promise((resolve) => child.stdin.write(DELIVERIES[0].slice(0, -9), resolve))
  t.ok(existsSync(target))
  child.kill('SIGTERM')
  await once(child, 'exit')
  t.notOk(readdirSync(cwd).some((name) => name.startsWith('ended')))
})

t.test('a job that gains nothing from a thread says why it has none', async (t) => {
  const options = { jobs: 2 }
  const file = join(t.testdir({ 'a.xml': '<d/>' }), 'a.xml')
  t.match(await loadTables(file, join(cwd, 'small.db'), options), { oneThreadBecause: /too small/ })
  t.match(await loadTables(file, join(cwd, 'csv'), options), { oneThreadBecause: /only Parquet and SQLite/ })
})
