// What holds for every database. A target is the user's.
import t from 'tap'
import { loadTables } from '#lib/index.js'
import { databases } from '../../support/databases.js'
import { times, withJobs } from '../../support/loading.js'
import { errorOf } from '../../support/streams.js'

const cwd = t.testdir()
const TWO = '<d><r n="1"/><r n="2"/></d>'

for (const kind of await databases(t)) {
  const fresh = async () => withJobs(await kind.fresh(), cwd)
  const test = (name, body) => t.test(`${kind.name}: ${name}`, async (t) => body(t, await fresh()))

  test("a new load replaces only our tables, and keeps the user's views and indexes", async (t, {
    load,
    exec,
    rows,
  }) => {
    await load('<d><r n="1"/><r n="2"/><gone/><gone/></d>')
    await exec(
      "CREATE TABLE notes (t TEXT); INSERT INTO notes VALUES ('mine'); CREATE VIEW v AS SELECT sum(n) AS s FROM r; CREATE INDEX mine ON r (n)",
    )
    await load('<d><r n="5" m="x"/><r n="6"/></d>')
    t.strictSame(await rows('SELECT t, s, (SELECT count(*) FROM _documents) AS n FROM notes, v'), [['mine', 11, 1]])
    t.match(await errorOf(rows('SELECT * FROM gone')), { message: /gone/ })
    t.match(await errorOf(load('<d><r m="x"/><r/></d>')), { code: 'BAD_TARGET', message: /the index mine/ })
    t.match(await errorOf(load('<e/>')), { code: 'BAD_TARGET', message: /the index mine/ })
    t.strictSame(await rows('SELECT s FROM v'), [[11]])
  })

  test('a name that the user has is refused', async (t, { load, exec, column }) => {
    await load(TWO)
    await exec('CREATE TABLE tag (mine INTEGER); INSERT INTO tag VALUES (7)')
    for (const append of [true, false])
      t.match(await errorOf(load('<d><tag/><tag/></d>', { append })), {
        code: 'BAD_TARGET',
        message: /already has the table tag/,
      })
    t.strictSame(await column('SELECT mine FROM tag UNION ALL SELECT count(*) FROM r'), [7, 2])
  })

  test("another program's _mapping is refused", async (t, { load, sync, exec }) => {
    await exec('CREATE TABLE _mapping (a TEXT)')
    for (const job of [load, sync]) t.match(await errorOf(job(TWO)), { code: 'BAD_TARGET', message: /did not write/ })
  })

  test('a table that has gone is not made again in silence', async (t, { load, exec }) => {
    await load(TWO)
    await exec('DROP TABLE r')
    t.match(await errorOf(load(TWO, { append: true })), { code: 'BAD_TARGET', message: /has lost its table r/ })
    t.match(await load(TWO), { records: 3 })
  })

  test('a failure after many rows changes nothing', async (t, { load, column }) => {
    await load(TWO)
    const cut = `<d>${times(1e5, (n) => `<r n="${n}"/>`)}<r`
    for (const append of [true, false]) t.match(await errorOf(load(cut, { append })), { code: 'TRUNCATED' })
    t.strictSame(await column('SELECT n FROM r'), [1, 2])
  })

  test('runs take turns, or give up after lockTimeout', async (t, { load, column, target }) => {
    const [hasLock, mayEnd] = [deferred(), deferred()]
    async function* slow() {
      hasLock.resolve()
      yield '<d><r n="1"/>'
      await mayEnd.promise
      yield '<r n="2"/></d>'
    }
    const first = loadTables(slow(), target, { append: true })
    await hasLock.promise
    t.match(await errorOf(load(TWO, { append: true, lockTimeout: 0.1 })), {
      code: 'BAD_TARGET',
      message: /locked/,
      hint: /--lock-timeout/,
    })
    t.match(await errorOf(load(TWO, { append: true, signal: AbortSignal.timeout(100) })), { name: 'TimeoutError' })
    const second = load(`${TWO}\n`, { append: true })
    mayEnd.resolve()
    await Promise.all([first, second])
    t.strictSame(await column('SELECT _id FROM r ORDER BY 1'), [1, 2, 3, 4])
  })

  test('text stays text, and null is no empty text', async (t, { load, column }) => {
    const texts = ["'); DROP TABLE r; --", '\\N', 'a\tb\n\\.\nc\r', '', '"?" $1 🌱']
    const escaped = texts.map((text) => text.replaceAll('\r', '&#13;'))
    await load(`<d>${escaped.map((text) => `<r><select>${text}</select></r>`).join('')}<r/></d>`)
    t.strictSame(await column('SELECT "select" FROM r ORDER BY _id'), [...texts, null])
  })
}

function deferred() {
  const one = {}
  one.promise = new Promise((resolve) => (one.resolve = resolve))
  return one
}
