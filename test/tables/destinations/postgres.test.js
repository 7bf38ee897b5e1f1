import { once } from 'node:events'
import { chmodSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { inspect } from 'node:util'
import t from 'tap'
import { loadTables } from '#lib/index.js'
import { cli, CLI, fixture, inProject, node, startNode } from '../../support/cli.js'
import { postgresServer } from '../../support/databases.js'
import { layoutOf, times, withJobs } from '../../support/loading.js'
import { shows } from '../../support/servers.js'
import { errorOf } from '../../support/streams.js'

const cwd = t.testdir()
const server = await postgresServer(t)
const test = (name, body) => server && t.test(name, async (t) => body(t, withJobs(await server.fresh(), cwd)))
const TWO = '<d><r n="1"/><r n="2"/></d>'
const address = server && `${server.env.PGHOST}:${server.env.PGPORT}`

/** Waits until a query gives a row, or none. */
async function until(rows, sql, hasRow) {
  while ((await rows(sql)).length > 0 !== hasRow) await sleep(20)
}

test('types, exact values and comments', async (t, { load, rows, column }) => {
  const values = {
    i: '-9223372036854775808',
    m: '12345678901234567890.10',
    b: 'true',
    d: '0001-01-01',
    t: '2024-05-01T09:00:00.000001',
    z: '2024-05-01T09:00:00-05:30',
    f: '1e300',
    x: '2024-05-01T09:00:00.1234567',
  }
  const attributes = Object.entries(values).map(([name, value]) => `${name}="${value}"`)
  await load(`<d ${attributes.join(' ')}/>`, { types: { '@f': 'number' }, inference: 'exact' })
  t.strictSame(
    await column(
      `SELECT ${Object.keys(values).map((name) => `concat(pg_typeof(${name}), ' ', ${name}) AS ${name}`)} FROM d`,
    ),
    [
      'bigint -9223372036854775808',
      'numeric 12345678901234567890.10',
      'boolean t',
      'date 0001-01-01',
      'timestamp without time zone 2024-05-01 09:00:00.000001',
      'timestamp with time zone 2024-05-01 14:30:00+00',
      'double precision 1e+300',
      'text 2024-05-01T09:00:00.1234567',
    ],
  )
  t.strictSame(await rows("SELECT obj_description('d'::regclass) AS t, col_description('d'::regclass, 3) AS c"), [
    ['/d', '/d/@i'],
  ])
  await load(`<d x="${values.x}"/>`)
  t.strictSame(await column('SELECT x, _spellings FROM d'), [
    '2024-05-01 09:00:00.123456',
    JSON.stringify({ x: values.x }),
  ])
})

test('long names, wide tables and large values keep within its limits', async (t, { sync, column }) => {
  const name = 'é'.repeat(70)
  const record = (value) =>
    `<${name} id="1"${times(900, (n) => ` c${n}="${value(n)}"`)}><${name}x/><${name}x/></${name}>`
  await sync(`<d>${record((n) => n)}<d_pkey/><d_pkey/></d>`, { primaryKey: `${name}=@id` })
  const { tables, replaced } = await sync(
    `<d>${record((n) => `${'x'.repeat(20)}${n}`)}<big>${'y'.repeat(5e6)}</big></d>`,
  )
  const last = tables.findLast((table) => table.name.includes('__'))
  t.strictSame([replaced, await column(`SELECT c899 FROM "${last.name}"`)], [1, [`${'x'.repeat(20)}899`]])
  t.strictSame(await column('SELECT max(length(big)) FROM d'), [5e6])
})

test('a first load has its indexes and statistics', async (t, { load, column }) => {
  await load(`<d>${times(50, (n) => `<r n="${n}"/>`)}</d>`)
  const indexes = "SELECT indexname FROM pg_indexes WHERE schemaname = current_schema() AND tablename = 'r' ORDER BY 1"
  t.strictSame(
    [await column(indexes), await column("SELECT reltuples FROM pg_class WHERE oid = 'r'::regclass")],
    [['r key', 'r parent'], [50]],
  )
})

test('a role with a password and no special rights, whose grants stay', async (t, { exec, column }) => {
  await exec(
    "CREATE ROLE etl LOGIN PASSWORD 'p@ss/hunter2'; CREATE ROLE reader; GRANT CREATE ON DATABASE postgres TO etl",
  )
  const run = (target, env, ...flags) =>
    cli(['load', '-o', target, '--db-schema', 'My "feed"', ...flags], {
      cwd,
      input: TWO,
      env: { ...process.env, ...env },
    })
  const passfile = join(cwd, 'pgpass')
  writeFileSync(passfile, `${address}:*:etl:p@ss/hunter2\n`)
  chmodSync(passfile, 0o600)
  const first = run(
    `postgresql://etl:p%40ss%2Fhunter2@${address}/postgres?sslmode=prefer`,
    {},
    '--summary',
    'summary.json',
  )
  t.match(first, { status: 0 })
  await exec('GRANT SELECT ON "My ""feed""".r TO reader')
  t.match(run(`postgres://etl@${address}/postgres`, { PGPASSFILE: passfile }), { status: 0 })
  t.match(run('postgres://', { ...server.env, PGUSER: 'etl', PGPASSWORD: 'p@ss/hunter2' }, '--append'), { status: 0 })
  const stored = await column('SELECT json FROM "My ""feed"""._mapping')
  t.notMatch(readFileSync(join(cwd, 'summary.json')) + first.stderr + stored, /hunter2/)
  t.strictSame(
    await column(`SELECT count(*), has_table_privilege('reader', '"My ""feed""".r', 'SELECT') FROM "My ""feed""".r`),
    [2, 1],
  )
  t.match(run(`postgres://postgres@${address}/postgres?sslmode=require`), { status: 1, stderr: /SSL|TLS/ })
  t.strictSame(readdirSync(cwd), ['pgpass', 'summary.json'])
})

test('no error shows a password', async (t) => {
  const cases = {
    [`postgres://etl:hunter2@${address}/postgres`]: /password authentication failed for user "etl"/,
    [`postgres://postgres:hunter2@${address}/none`]: /database "none" does not exist/,
    [`postgres://etl@${address}/postgres?password=hunter2`]: /cannot be reached/,
    [`postgres://etl:hun@ter2@${address}/postgres`]: /%40/,
    [`postgres://etl:hun/ter2@${address}/postgres`]: /%2F/,
    [`postgres://etl:%hunter2@${address}/postgres`]: /%25|authentication failed/,
    [`mysql://etl:hunter2@${address}/postgres`]: /cannot write to mysql/,
  }
  for (const [url, message] of Object.entries(cases)) {
    const error = await errorOf(loadTables(Buffer.from(TWO), url))
    t.match(error.message, message)
    t.notMatch(inspect(error, { showHidden: true, depth: 9 }), /hun|ter2/)
  }
})

for (const [name, stop, status, message] of [
  ['SIGINT', (child) => child.kill('SIGINT'), 130, /interrupted by SIGINT/],
  [
    'a server that goes away',
    (_, rows) => rows("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'stopped'"),
    1,
    /closed the connection.*BAD_TARGET/,
  ],
]) {
  test(`${name} gives a clear error, a rollback and a closed connection`, async (t, { load, rows, column, target }) => {
    await load(TWO)
    const child = startNode([CLI, 'load', '--append', '-o', target], { env: { ...process.env, PGAPPNAME: 'stopped' } })
    const [said, exited] = [shows(child.stderr, message), once(child, 'exit')]
    child.stdin.on('error', () => {}).write(`<d>${times(4e5, (n) => `<r n="${n}"/>`)}`)
    const session = "SELECT 1 FROM pg_stat_activity WHERE application_name = 'stopped'"
    await until(rows, `${session} AND state = 'idle in transaction'`, true)
    await stop(child, rows)
    if (status === 1) child.stdin.end('</d>')
    t.equal((await exited)[0], status)
    await Promise.all([said, until(rows, session, false)])
    t.strictSame(await column('SELECT n FROM r'), [1, 2])
  })
}

test('a new load changes the columns of a table, unless a view needs them', async (t, { load, exec, rows }) => {
  await load('<d><r n="1" m="1" gone="1"/><r/></d>')
  await exec('CREATE VIEW my_total AS SELECT sum(n) FROM r')
  t.strictSame(layoutOf(await load('<d><r n="5" m="x"/><r/></d>')).r, 'n:integer m:text')
  t.match(await errorOf(load('<d><r n="x"/><r/></d>')), { code: 'BAD_TARGET', message: /my_total/ })
  t.strictSame(await rows('SELECT * FROM my_total'), [[5]])
})

test('the example inserts in batches', async (t, { target, column }) => {
  t.match(node([inProject('examples/batch-insert.js'), fixture('orders.xml'), target]), { status: 0, stderr: /^$/ })
  t.same(await column('SELECT sum(total)::text FROM orders'), ['2009.90'])
})
