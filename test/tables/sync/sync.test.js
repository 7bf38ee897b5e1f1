import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { gzipSync } from 'node:zlib'
import t from 'tap'
import { syncTables } from '#lib/index.js'
import { NewDocuments } from '#lib/tables/job/new-documents.js'
import { cli, shell } from '../../support/cli.js'
import { databases } from '../../support/databases.js'
import { layoutOf, times, withJobs } from '../../support/loading.js'
import { countCalls } from '../../support/spies.js'
import { errorOf } from '../../support/streams.js'

const cwd = t.testdir()
const list = (...values) => `<d>${values.map((value) => `<r n="${value}"/>`).join('')}</d>`
const orders = (...all) =>
  `<d>${all.map(([id, ...skus]) => `<o id="${id}">${skus.map((sku) => `<l sku="${sku}"/>`).join('')}</o>`).join('')}</d>`
const KEY = { primaryKey: 'o=@id' }
const LINES = 'SELECT id, sku FROM o JOIN l ON l._parent_id = o._id ORDER BY 1, 2'
const countsOf = ({ inserted, replaced, deleted, outdated, alreadyLoaded }) => [
  inserted,
  replaced,
  deleted,
  outdated,
  alreadyLoaded,
]
let count = 0

for (const kind of await databases(t)) {
  const test = (name, body) =>
    t.test(`${kind.name}: ${name}`, async (t) => {
      const folder = join(cwd, String(++count))
      await body(t, { ...withJobs(await kind.fresh(), folder), folder })
    })

  test('a type widens, and never rounds', async (t, { sync, column }) => {
    const values = {
      sum: ['10', '9.9'],
      big: ['9007199254740993', '0.5'],
      tiny: ['0.0000001', 'x'],
      ok: ['True', '?'],
      at: ['2024-05-01T09:00:00', 'x'],
      later: ['', '7'],
    }
    const delivery = (index) =>
      `<d ${Object.entries(values)
        .map(([name, both]) => `${name}="${both[index]}"`)
        .join(' ')}/>`
    await sync(delivery(0))
    const { migration } = await sync(delivery(1))
    t.match(migration[0], {
      kind: 'widenType',
      path: '/d/@sum',
      table: 'd',
      column: 'sum',
      message: /from integer to decimal/,
    })
    const first = await column('SELECT sum, CAST(big AS TEXT) AS big, tiny, ok, at, later FROM d WHERE _id = 1')
    t.strictSame(first, [10, '9007199254740993', '0.0000001', 'True', '2024-05-01T09:00:00', null])
    t.match(await sync('<d sum="1" tiny="2"/>'), { migration: { length: 0 } })
  })

  test("a step keeps the user's views, indexes and columns, or is refused by name", async (t, { sync, exec, rows }) => {
    await sync('<d><r n="1" k="a"><t>x</t></r><r n="2"/></d>')
    await exec(
      'CREATE VIEW keys AS SELECT k FROM r; CREATE INDEX mine ON r (n); ALTER TABLE r ADD COLUMN note TEXT; UPDATE r SET note = k',
    )
    await sync(list(2.5))
    t.strictSame(await rows('SELECT count(*) AS n, (SELECT max(note) FROM r) AS note FROM keys'), [[3, 'a']])
    for (const [kind, definition] of [
      ['VIEW', 'AS SELECT t FROM r'],
      ['INDEX', 'ON r (t)'],
    ]) {
      await exec(`CREATE ${kind} on_t ${definition}`)
      t.match(await errorOf(sync('<d><r><t/><t/></r></d>')), { code: 'BAD_TARGET', message: /on_t/ })
      await exec(`DROP ${kind} on_t`)
    }
    await sync('<d><r><t>y</t><t>z</t></r></d>')
    t.strictSame(await rows('SELECT _parent_id, value FROM t ORDER BY _id'), [
      [1, 'x'],
      [4, 'y'],
      [4, 'z'],
    ])
    await exec('DROP INDEX mine')
  })

  test('columns move out of a wide table', async (t, { sync, column }) => {
    const wide = `<w${times(2100, (n) => ` c${n}="${n}"`)}/>`
    await sync(`<d n="1">${wide}</d>`)
    const { tables } = await sync(`<d n="2">${wide}${wide}</d>`)
    t.strictSame(
      await column(`SELECT c2099 FROM ${tables.at(-1).name} JOIN w USING (_id) WHERE c0 = 0`),
      [2099, 2099, 2099],
    )
    t.notOk(tables.some(({ name, columns }) => name.startsWith('d') && columns.some((one) => one.startsWith('w_'))))
  })

  test('onDrift, dryRun and a declared type change nothing', async (t, { sync, rows }) => {
    t.match(await sync(list(1, 2), { dryRun: true }), { inserted: 3, migration: { length: 3 } })
    await sync(list(1, 2), { onDrift: 'fail', types: { '@n': 'integer' } })
    const drifted = '<d><r n="3" z="1"/></d>'
    t.match(await errorOf(sync(drifted, { onDrift: 'fail' })), { code: 'MAPPING_DRIFT', message: /r\.z/ })
    t.match(await sync(drifted, { dryRun: true }), { inserted: 2, drift: [{ column: 'z' }] })
    t.match(await errorOf(sync(list(4, 'x'))), { code: 'BAD_VALUE', record: 2 })
    t.strictSame(await rows('SELECT * FROM r'), [
      [1, 1, 1, 1],
      [2, 1, 2, 2],
    ])
  })

  test('content is known whatever its name, compression or archive', async (t, {
    load,
    sync,
    column,
    folder,
    target,
  }) => {
    await load({ 'a.xml': list(1, 2) })
    t.match(await sync({ 'b.xml.gz': gzipSync(list(1, 2)), 'c.xml': list(3), 'd.xml': list(3) }), { alreadyLoaded: 2 })
    writeFileSync(join(folder, 'e.xml'), list(4))
    shell('zip -q both.zip c.xml e.xml', { cwd: folder })
    t.match(await syncTables(join(folder, 'both.zip'), target), { alreadyLoaded: 1 })
    t.match(await sync(list(4)), { alreadyLoaded: 1 })
    t.strictSame(await column('SELECT n FROM r ORDER BY 1'), [1, 2, 3, 4])
  })

  test('an unchanged file is not read again, unless it had a bad document', async (t, {
    sync,
    column,
    folder,
    target,
  }) => {
    const options = { onFileError: 'skip', onProblem: () => {} }
    await sync(
      { 'a.xml': list(1, 2), 'b.xml': `<d>${times(6e4, () => '<r n="x"><late/></r>')}<r`, 'c.xml': list(3) },
      options,
    )
    await sleep(50)
    t.strictSame(layoutOf(await syncTables(folder, target, options)), { d: '', r: 'n:integer' })
    const read = countCalls(t, NewDocuments.prototype, 'choose')
    t.match(await syncTables(folder, target, options), { alreadyLoaded: 2, skippedFiles: { length: 1 } })
    t.equal(read.count, 1)
    writeFileSync(join(folder, 'b.xml'), list(4))
    await syncTables(folder, target)
    t.strictSame(await column('SELECT n FROM r ORDER BY 1'), [1, 2, 3, 4])
  })

  test('a changed document needs a decision', async (t, { sync, column }) => {
    await sync({ 'a.xml': list(1, 2), 'b.xml': list(10) })
    t.match(await errorOf(sync({ 'a.xml': list(5) })), { code: 'DOCUMENT_CHANGED', hint: /--on-changed/ })
    const replace = { onChanged: 'replace' }
    await sync({ 'a.xml': '<d><r' }, { ...replace, onFileError: 'skip' })
    t.strictSame(countsOf(await sync({ 'a.xml': list(5) }, replace)), [2, 0, 3, 0, 0])
    await sync({ 'a.xml': list(1, 2) }, replace)
    await sync({ 'a.xml': list(7) }, { onChanged: 'append' })
    t.strictSame(await column('SELECT n FROM r ORDER BY 1'), [1, 2, 7, 10])
    // What a.xml had now comes under another name.
    t.match(await errorOf(sync({ 'old.xml': list(7), 'a.xml': list(8) }, replace)), { code: 'DOCUMENT_CHANGED' })
    await sync({ 'a.xml': list(8), 'old.xml': list(7) }, replace)
    t.strictSame(await column('SELECT n FROM r ORDER BY 1'), [7, 8, 10])
  })

  test('a document that load has had only in part is not taken for loaded', async (t, { load, sync }) => {
    await load({ 'a.xml': list(1, 2, 3) }, { limit: 2 })
    t.match(await errorOf(sync({ 'a.xml': list(1, 2, 3) })), { code: 'DOCUMENT_CHANGED', message: /in part/ })
  })

  test('keys replace, are unique, are stored, and never change', async (t, { sync, load, rows, exec }) => {
    await sync({ 'a.xml': orders([1, 'a', 'b'], [2, 'c']) }, { primaryKey: { o: ['@id'] } })
    t.strictSame(countsOf(await sync({ 'a.xml': orders([1, 'x'], [3, 'y'], [3, 'z']) })), [1, 2, 0, 0, 0])
    t.strictSame(await rows(LINES), [
      [1, 'x'],
      [2, 'c'],
      [3, 'z'],
    ])
    t.match(await errorOf(exec('INSERT INTO o (_id, id) VALUES (99, 1)')), { message: /unique/i })
    t.match(await errorOf(sync('<d/>', { primaryKey: 'o=@n' })), { code: 'BAD_OPTION', message: /cannot change/ })
    t.match(await errorOf(load('<d/>', { append: true })), { code: 'BAD_TARGET', hint: /sync/ })
  })

  test('a keyed table may be wider than the database allows', async (t, { sync, rows }) => {
    const wide = (id, at, value) => `<o${times(2100, (n) => ` c${n}="${value}"`)} id="${id}" at="${at}"/>`
    await sync(`<d>${wide(1, 1, 'a')}${wide(2, 5, 'b')}</d>`, { ...KEY, newestBy: 'o=@at' })
    const { tables } = await sync(`<d>${wide(1, 2, 'c')}${wide(2, 4, 'd')}</d>`)
    t.strictSame(await rows(`SELECT _id, c0, c2099 FROM o JOIN ${tables.at(-1).name} USING (_id) ORDER BY 1`), [
      [1, 'c', 'c'],
      [2, 'b', 'b'],
    ])
  })

  test('keys that are spelled differently stay different', async (t, { sync, column }) => {
    for (const id of ['7', '1.1', '1.10', '007', '7']) await sync(`<o id="${id}" n="${++count}"/>`, KEY)
    t.strictSame((await column('SELECT id FROM o')).sort(), ['007', '1.1', '1.10', '7'])
  })

  test('a record without exactly one key is a bad record', async (t, { sync, column }) => {
    const options = { primaryKey: 'o=head/id' }
    const keyed = (id, rest = '') => `<o><head><id>${id}</id></head>${rest}</o>`
    const bad = ['<o/>', keyed(' '), keyed(2, '<head><id>3</id></head>')]
    for (const record of bad)
      t.match(await errorOf(sync(`<d>${keyed(1)}\n${record}</d>`, options)), { code: 'BAD_KEY', line: 2 })
    t.match(await sync(`<d>${bad.join('')}${keyed(1)}</d>`, { ...options, onError: 'skip' }), {
      skipped: 3,
      inserted: 1,
    })
    t.strictSame(await column('SELECT head_id FROM o'), [1])
    t.match(await errorOf(sync(`<d>${keyed('N/A')}</d>`, { nullValues: ['N/A'] })), { code: 'BAD_KEY' })
  })

  test('a table that load has filled gets a key only if its rows have one each', async (t, { load, sync, rows }) => {
    await load(orders([1, 'a', 'b'], [1, 'c']))
    t.match(await errorOf(sync(orders([2]), KEY)), { code: 'BAD_TARGET', message: /several rows with 1/ })
    await load(orders([1, 'a', 'b']))
    await sync('<change><o id="1"><l sku="c"/></o><o id="2"><l sku="d"/></o></change>', KEY)
    t.strictSame(await rows(LINES), [
      [1, 'c'],
      [2, 'd'],
    ])
  })

  test('newestBy compares moments, and refuses text', async (t, { sync, column }) => {
    const version = (at, n) => `<o id="1" at="${at}" n="${n}"/>`
    await sync(version('2024-05-01T09:00:00.000002Z', 1), { ...KEY, newestBy: 'o=@at' })
    for (const at of ['2024-05-01T10:30:00+02:00', '2024-05-01T09:00:00.000001Z'])
      t.strictSame(countsOf(await sync(version(at, 2))), [0, 0, 0, 1, 0])
    await sync(version('2024-05-01T05:00:00-05:00', 3))
    t.strictSame(await column('SELECT n FROM o'), [3])
    t.match(await errorOf(sync(version('soon', 4))), { code: 'BAD_KEY', message: /neither a number nor a date/ })
  })

  test('deletions may have predicates, prefixes and lists, and lie outside select', async (t, { sync, column }) => {
    const hardDelete = ["o=o[state='gone']", 'o=x:drop/x:ids:x:id', 'o=void:ref']
    await sync(orders([1], [2], [3], [4], [5], [6]), { ...KEY, hardDelete, select: 'o' })
    const drop = '<x:drop xmlns:x="urn:x"><x:ids><x:id>2</x:id><x:id> 3 </x:id><x:id>none</x:id></x:ids></x:drop>'
    t.match(await sync(`<d><o id="1"><state>gone</state></o>${drop}<void><ref>4</ref></void><o id="4"/></d>`), {
      deleted: 4,
      inserted: 1,
    })
    t.strictSame(await column('SELECT id FROM o ORDER BY 1'), [4, 5, 6])
    t.match(await errorOf(sync('<d><void/></d>')), { code: 'BAD_KEY' })
  })

  test('a snapshot keeps the records of its unchanged files, and can be repeated', async (t, { sync, column }) => {
    const options = { ...KEY, snapshot: true }
    await sync({ 'a.xml': orders([1], [2]), 'b.xml': orders([3], [4]) }, options)
    const second = { 'a.xml': orders([1], [2]), 'b.xml': orders([3]) }
    t.strictSame(countsOf(await sync(second, options)), [0, 3, 1, 0, 0])
    t.strictSame(countsOf(await sync(second, options)), [0, 0, 0, 0, 2])
    t.strictSame(
      await column("SELECT id FROM o UNION ALL SELECT 10 * count(*) FROM d WHERE _source LIKE '%a.xml' ORDER BY 1"),
      [1, 2, 3, 10],
    )
    for (const [text, more] of [
      ['<d/>', {}],
      ['<d><o id="1"/><o/></d>', { onError: 'skip' }],
    ])
      t.match(await errorOf(sync(text, { ...options, ...more })), { code: 'BAD_SNAPSHOT' })
    t.match(await sync('<d/>', { ...options, allowEmpty: true }), { deleted: 3 })
  })

  test('it shares a database with an application, and its options are stored', async (t, { sync, exec, rows }) => {
    await exec('CREATE TABLE users (name TEXT)')
    const text = '<d><r n="1,5"><pin>1</pin><t>a</t><t>a</t></r><r/></d>'
    await sync(text, { decimalComma: true, exclude: ['pin'], dedupe: true })
    t.match(await sync(`${text} `), { storedOptions: { dedupe: true, exclude: ['pin'] } })
    t.strictSame(
      (await rows('SELECT * FROM r WHERE n > 0')).map((row) => row.slice(3, 5)),
      [
        [1.5, 'a'],
        [1.5, 'a'],
      ],
    )
  })
}

t.test('a wrong call is refused before anything is written', async (t) => {
  const cases = [
    [{ snapshot: true }, /needs a primaryKey/],
    [{ newestBy: 'o=@v' }, /needs a primaryKey for o/],
    [{ primaryKey: '@id' }, /ELEMENT=PATH/],

    [{ primaryKey: "o=id[@kind='a']" }, /one column/],
    [{ ...KEY, hardDelete: 'o=gone:@a,@b' }, /as many values/],
    [{ limit: 1 }, /no option limit/],
  ]
  for (const [options, message] of cases)
    t.match(await errorOf(syncTables(Buffer.from('<d/>'), join(cwd, 'wrong.db'), options)), {
      code: 'BAD_OPTION',
      message,
    })
  t.match(await errorOf(syncTables(Buffer.from('<d/>'), join(cwd, 'folder'))), { message: /for a new folder --format/ })
  t.throws(() => readFileSync(join(cwd, 'wrong.db')), { code: 'ENOENT' })
})

t.test('the command prints its counts and each step', async (t) => {
  const run = (input, ...flags) => cli(['sync', '-o', 'cli.db', ...flags], { cwd, input }).stderr
  t.match(
    run(orders([1, 'a']), '--primary-key', 'o=@id'),
    /^1 inserted, 0 replaced, 0 deleted; 0 documents already loaded\n/,
  )
  t.match(
    run(orders([1, 'a', 'b']), '--dry-run'),
    /^Dry run.*1 replaced[^]*Add the table l for \/d\/o\/l, and move o\.l_sku there[^]*--primary-key o=@id/,
  )
})
