// SQLite beside another program.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { copyFileSync, existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { dirname } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { cli, CLI, fixture, startNode } from '../../support/cli.js'
import { sqliteFiles } from '../../support/databases.js'
import { times, withJobs } from '../../support/loading.js'
import { shows } from '../../support/servers.js'
import { errorOf } from '../../support/streams.js'

const cwd = t.testdir()
const files = sqliteFiles(t)
const test = (name, body) => t.test(name, async (t) => body(t, withJobs(await files.fresh(), cwd)))
const TWO = '<d><r n="1"/><r n="2"/></d>'

/** The sqlite3 program on a file. `send` gives what some statements print. */
function startSqlite(t, path) {
  const child = spawn('sqlite3', ['-bail', '-cmd', '.timeout 60000', path])
  t.teardown(() => child.kill())
  return async (sql) => {
    const printed = shows(child.stdout, /done\n$/)
    child.stdin.write(`${sql};\nSELECT 'done';\n`)
    return (await printed).replace(/\n?done\n$/, '')
  }
}

for (const mode of ['delete', 'wal']) {
  test(`${mode}: no commit of a second writer is lost, and it never sees half a run`, async (t, {
    load,
    target,
    column,
  }) => {
    await load(TWO)
    const send = startSqlite(t, target)
    await send(`PRAGMA journal_mode = ${mode}; CREATE TABLE seen (count)`)
    const input = `<d>${times(20_000, (n) => `<r n="${n}"/>`)}</d>`
    const run = async (...flags) => {
      const child = startNode([CLI, 'load', '-qo', target, '--lock-timeout', '60', ...flags], {
        stdio: ['pipe', 'ignore', 'inherit'],
      })
      child.stdin.end(`${input}<!-- ${child.pid} -->`)
      return (await once(child, 'exit'))[0]
    }
    let [commits, statuses] = [0, undefined]
    void run().then(async (first) => (statuses = [first, ...(await Promise.all([run('--append'), run('--append')]))]))
    for (; !statuses; commits++) await send('INSERT INTO seen SELECT count(*) FROM r').then(() => sleep(15))
    t.strictSame(statuses, [0, 0, 0])
    t.equal(
      await send('SELECT count(*) FROM r; SELECT count(*) FROM seen; PRAGMA integrity_check; PRAGMA journal_mode'),
      `60000\n${commits}\nok\n${mode}`,
    )
    t.strictSame(await column('SELECT count FROM seen WHERE count NOT IN (2, 20000, 40000, 60000)'), [])
  })
}

test("another program's transaction is waited for, and so is a reader at the commit", async (t, {
  load,
  target,
  column,
}) => {
  await load(TWO)
  const send = startSqlite(t, target)
  for (const begin of ['BEGIN IMMEDIATE; UPDATE r SET n = n + 10', 'BEGIN; SELECT * FROM r']) {
    await send(begin)
    t.match(await errorOf(load(TWO, { append: true, lockTimeout: 0.1 })), { code: 'BAD_TARGET', message: /locked/ })
    await Promise.all([load(`${TWO}<!-- ${begin} -->`, { append: true }), sleep(200).then(() => send('COMMIT'))])
  }
  t.strictSame(await column('SELECT n FROM r'), [11, 12, 1, 2, 1, 2])
})

test('the file is written in place, and keeps its settings and triggers', async (t, { load, target, exec, column }) => {
  await exec('PRAGMA page_size = 16384; PRAGMA user_version = 7')
  const { ino } = statSync(target)
  await load(TWO)
  await exec(
    'CREATE TABLE audit (n); CREATE TRIGGER watch AFTER UPDATE ON r BEGIN INSERT INTO audit VALUES (new.n); END',
  )
  for (const append of [true, false]) await load(TWO, { append, replace: !append })
  await exec('UPDATE r SET n = 9 WHERE _id = 1')
  t.strictSame(
    [await column('PRAGMA page_size'), await column('PRAGMA user_version'), await column('SELECT n FROM audit')],
    [[16384], [7], [9]],
  )
  t.equal(statSync(target).ino, ino)
})

test('a file that is no database stays as it is', async (t, { load, target }) => {
  for (const text of ['x', 'the only copy\n', 'long '.repeat(1000)]) {
    writeFileSync(target, text)
    t.match(await errorOf(load(TWO)), {
      code: 'BAD_TARGET',
      message: /is not a SQLite database/,
      hint: /^(?!.*(?:remove|delete))/i,
    })
    t.equal(readFileSync(target, 'utf8'), text)
  }
})

test('a signal rolls back, and leaves no file that the run has made', async (t, { target }) => {
  const child = startNode([CLI, 'load', '-o', target])
  child.stdin.write('<d><r/>')
  while (!existsSync(`${target}-journal`)) await sleep(10)
  child.kill('SIGTERM')
  t.strictSame(await once(child, 'exit'), [null, 'SIGTERM'])
  t.notOk(readdirSync(dirname(target)).some((name) => `${dirname(target)}/${name}`.startsWith(target)))
})

test('nothing is printed of the driver', async (t, { target }) => {
  t.match(cli(['load', '-qo', target], { input: TWO }), { status: 0, stderr: /^$/ })
})

for (const [name, options] of [
  ['mapping-format-1.sqlite', { onChanged: 'append' }],
  ['database-format-1.sqlite', {}],
  ['database-format-2.sqlite', {}],
]) {
  test(`${name} can be appended to and kept up to date`, async (t, { sync, load, target, rows }) => {
    copyFileSync(fixture(name), target)
    if (name.startsWith('mapping'))
      await load('<orders><order id="1004"><line sku="A"/></order></orders>', { append: true })
    await sync('<orders><order id="1001"><line sku="B"><quantity>1.5</quantity></line></order></orders>', {
      ...options,
      primaryKey: 'order=@id',
    })
    t.strictSame(
      await rows(
        'SELECT id, sku, quantity FROM "order" o JOIN line l ON l._parent_id = o._id WHERE id < 1004 ORDER BY 1',
      ),
      [
        [1001, 'B', 1.5],
        [1002, 'PUMP-3', 1],
        [1003, 'GATE-1', 5],
      ],
    )
  })
}
