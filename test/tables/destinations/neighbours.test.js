// Our tables among other people's foreign keys, triggers, backups and poolers.
import { execFile } from 'node:child_process'
import { setTimeout as sleep } from 'node:timers/promises'
import { promisify } from 'node:util'
import t from 'tap'
import { loadTables, syncTables } from '#lib/index.js'
import { SqlDestination } from '#lib/tables/destinations/sql/sql-destination.js'
import { postgresServer, sqliteFiles } from '../../support/databases.js'
import { times, withJobs } from '../../support/loading.js'
import { startPgBouncer } from '../../support/servers.js'
import { replace } from '../../support/threads.js'

const cwd = t.testdir()
const server = await postgresServer(t)
const orders = (...sums) => `<d>${times(sums.length, (n) => `<o id="${n + 1}" sum="${sums[n]}"><l/><l/></o>`)}</d>`
const KEY = { primaryKey: 'o=@id' }

for (const kind of [sqliteFiles(t), server].filter(Boolean)) {
  t.test(`${kind.name}: a corrected record keeps its id, and what the user has hung on it`, async (t) => {
    const { sync, exec, rows } = withJobs(await kind.fresh(), cwd)
    await sync(orders(1, 2), KEY)
    await exec(
      "CREATE TABLE notes (o BIGINT REFERENCES o (_id) ON DELETE CASCADE, note TEXT); INSERT INTO notes VALUES (2, 'mine')",
    )
    await sync(orders(1, 7))
    t.strictSame(await rows('SELECT id, sum, note, _document_id FROM o JOIN notes ON notes.o = o._id'), [
      [2, 7, 'mine', 2],
    ])
  })

  t.test(`${kind.name}: runs, documents and rejects are on record`, async (t) => {
    const { sync, rows } = withJobs(await kind.fresh(), cwd)
    await sync({ 'a.xml': orders(1, 2) }, KEY)
    await sync({ 'a.xml': orders(1, 2) })
    await sync({ 'b.xml': '<d><o id="3"/>\n<o sum="4"/></d>' }, { onError: 'skip' })
    t.strictSame(
      await rows('SELECT r.id, d.id AS d, records FROM _runs r JOIN _documents d ON run_id = r.id ORDER BY 1'),
      [
        [1, 1, 2],
        [2, 2, 1],
      ],
    )
    t.strictSame(await rows('SELECT document_id, code, line, text FROM _rejects'), [[2, 'BAD_KEY', 2, '<o sum="4"/>']])
  })
}

if (server) {
  const env = { ...process.env, ...server.env }

  t.test('a backup that starts during a run has rows', async (t) => {
    const { commit } = SqlDestination.prototype
    let beforeCommit
    replace(t, SqlDestination.prototype, 'commit', {
      async value(summary) {
        await beforeCommit?.()
        return commit.call(this, summary)
      },
    })
    for (const [job, sums] of [
      ['load', [3, 4, 5]],
      ['sync', [3, 'text', 5]],
    ]) {
      const database = withJobs(await server.fresh(), cwd)
      const waiting = "SELECT 1 FROM pg_stat_activity WHERE application_name = 'pg_dump' AND wait_event_type = 'Lock'"
      let dump
      beforeCommit = undefined
      await database[job](orders(1, 2))
      beforeCommit = async () => {
        if (dump) return
        dump = promisify(execFile)('pg_dump', ['--inserts', '--schema', database.schema], { env })
        while ((await database.rows(waiting)).length === 0) await sleep(20)
      }
      const outcome = await database[job](orders(...sums)).catch((error) => error)
      const { stdout } = await dump
      const dumped = stdout.match(/^INSERT INTO \w+\.o /gm)?.length
      // A type's change rewrites the table, which the backup would then see as empty, so that run gives way.
      if (job === 'sync')
        t.match([outcome, dumped], [{ code: 'BAD_TARGET', retryable: true, message: /pg_dump|backup/ }, 2])
      else t.strictSame([outcome.records, dumped], [10, 3])
    }
  })

  t.test('a pooler in transaction mode', async (t) => {
    const url = await startPgBouncer(t, server.env)
    const options = { dbSchema: 'pooled' }
    for (const sum of [1, 2, 'text'])
      await syncTables(Buffer.from(orders(sum, 5)), url, { ...options, ...KEY, onProblem() {} })
    for (const sum of [1, 2]) await loadTables(Buffer.from(orders(sum, 5)), url, { dbSchema: 'loaded' })
    const { column } = await server.fresh()
    t.strictSame(await column('SELECT sum FROM pooled.o ORDER BY id'), ['text', '5'])
    t.strictSame(await column('SELECT sum FROM loaded.o ORDER BY id'), [2, 5])
  })
}
