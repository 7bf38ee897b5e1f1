// A cell holds what one attribute or one element says, and nothing else.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { loadTables } from '#lib/index.js'
import { cli } from '../support/cli.js'
import { queryDuckdb, sqliteFiles } from '../support/databases.js'
import { layoutOf, times, withJobs } from '../support/loading.js'
import { errorOf } from '../support/streams.js'

const cwd = t.testdir()
const files = sqliteFiles(t)
const fresh = async () => withJobs(await files.fresh(), cwd)

async function textsOf(contents, options) {
  const { load, column } = await fresh()
  await load(`<d>${contents.map((one) => `<t>${one}</t>`).join('')}</d>`, options)
  return column('SELECT value FROM t')
}

t.test('markup joins neither words nor digits', async (t) => {
  const cases = {
    'Flat 1<br/>2nd floor': 'Flat 1\n2nd floor',
    'Items:<ul><li>one</li><li>two</li></ul>': 'Items:\none\ntwo',
    'a <p>b</p>\n<p>c</p>': 'a \nb\nc',
    '10<sup>3</sup> or 10<sup>-3</sup> or 10<sub>3</sub>': '10^3 or 10^-3 or 10_3',
    'CO<sub>2</sub> on the 1<sup>st</sup>': 'CO2 on the 1st',
    'hy<lb break="no"/>phen': 'hyphen',
    'size <w>20</w><h>4</h>': 'size 20 4',
  }
  t.strictSame(await textsOf(Object.keys(cases)), Object.values(cases))
})

t.test("markup: 'keep' stores the inner XML of mixed content, and plain text as it is", async (t) => {
  const prose = 'A <i k="&quot;">wet</i> &amp; <x:y xmlns:x="urn:x"/>day'
  t.strictSame(await textsOf([prose, 'a &amp; b'], { markup: 'keep' }), [prose, 'a & b'])
})

t.test('a value stays in its row', async (t) => {
  const { load, rows } = await fresh()
  await load(`<d><r id="1">${'<x/>'.repeat(100)}first</r><r id="2"><x/>second</r><r id="3">H<sub>2</sub>O</r></d>`)
  t.strictSame(await rows('SELECT id, value FROM r'), [
    [1, 'first'],
    [2, 'second'],
    [3, 'H2O'],
  ])
})

t.test("an inner element does not make the outer one's child seem single, or repeated", async (t) => {
  const { load, rows } = await fresh()
  // The fourth level shares its path with its child, and has had a <t> before that had one.
  const nested = (depth) => (depth === 0 ? '<n k="0"><t>x</t></n>' : `<n k="${depth}"><t>a</t>${nested(depth - 1)}</n>`)
  t.strictSame(layoutOf(await load(nested(6))), { n: 'k:integer t:text' })
  await load(nested(1))
  await load('<n k="1"><t>a</t><n k="2"><t>b</t></n><t>c</t></n>', { append: true })
  t.strictSame(await rows('SELECT n._id, value FROM n JOIN t ON t._parent_id = n._id ORDER BY 1, 2'), [
    [1, 'a'],
    [2, 'x'],
    [3, 'a'],
    [3, 'c'],
    [4, 'b'],
  ])
})

t.test('recursion that an append finds does not squeeze values into stored columns', async (t) => {
  const { load, rows } = await fresh()
  await load('<d><r n="1"><t>a</t></r><r n="2"/></d>')
  await load('<d><r n="3"><r n="x"><t/></r></r></d>', { append: true })
  t.strictSame(await rows('SELECT n, _parent_r_id FROM r WHERE _id > 2'), [
    ['3', null],
    ['x', 3],
  ])
  const other = await fresh()
  await other.load('<d><r n="1"><t>a</t></r><r n="2"/></d>')
  await other.load('<d><r n="3"><r n="4"><t>b</t><t>c</t></r></r></d>', { append: true })
  t.strictSame(await other.column('SELECT value FROM t'), ['a', 'b', 'c'])
})

t.test('an element that only points to a record is none', async (t) => {
  const { load } = await fresh()
  const bill = (number, related) => `<bill number="${number}"><title>T</title><related>${related}</related></bill>`
  const summary = await load(`<d>${bill(1, '<bill number="2"/><bill number="3"/>')}${bill(2, '')}</d>`)
  t.match(summary.tables, [{ name: 'd' }, { name: 'bill', rows: 2 }, { name: 'related_bill', rows: 2 }])
})

t.test('a long numbered list is rows, and a few numbered fields are columns', async (t) => {
  const { load, rows } = await fresh()
  const item = (n) => `<item${n + 5}><Address1>a</Address1><Address2>b</Address2></item${n + 5}>`
  t.strictSame(layoutOf(await load(`<d>${times(30, item)}</d>`)), {
    d: '',
    item: 'number:integer address1:text address2:text',
  })
  t.strictSame(await rows('SELECT min(number), max(number) FROM item'), [[5, 34]])
})

t.test('a record that is skipped leaves no mark', async (t) => {
  const { load, rows } = await fresh()
  const xml = '<d><r><n>1</n><t>a</t></r><r><n>x</n><t>a</t><t>b</t><z/></r><r><n>3</n></r></d>'
  const summary = await load(xml, { types: { n: 'integer' }, onError: 'skip' })
  t.strictSame(layoutOf(summary), { d: '', r: 'n:integer t:text' })
  t.strictSame(await rows('SELECT _id, _position, n FROM r'), [
    [1, 1, 1],
    [2, 2, 3],
  ])
  const single = await load('<d><r n="x"/><r n="2"/></d>', { types: { n: 'integer' }, onError: 'skip' })
  t.strictSame(layoutOf(single), { d: 'r_n:integer' })
})

t.test('an id is never used again', async (t) => {
  const { load, exec, column } = await fresh()
  const orders = `<d>${times(3, (n) => `<o n="${n}"><l/><l/></o>`)}</d>`
  await load(orders)
  await exec('DELETE FROM o WHERE _id IN (1, 3)')
  await load('<d><o n="7"/></d>', { append: true })
  await exec('INSERT INTO o (_id, _parent_id) VALUES (20, 1)')
  await load('<d><o n="8"/></d>', { append: true })
  t.strictSame(await column('SELECT _id FROM o ORDER BY 1'), [2, 4, 20, 21])
})

t.test('options apply to inferred columns and to later runs', async (t) => {
  const { load, rows } = await fresh()
  const record = '<r p="1.234" w="1,5" t="2024-07-01T12:00:00"><f k="a">1</f><f k="pin">4711</f></r>'
  const options = { decimalComma: true, timeZone: 'Europe/Oslo', pivot: 'f:@k=#text', exclude: ['pin'] }
  await load(`<d>${record}<r/></d>`, { ...options, types: { '@t': 'date' } })
  const { storedOptions } = await load(`<d>${record}</d>`, { append: true })
  t.strictSame(storedOptions, options)
  const row = [1234, 1.5, '2024-07-01T10:00:00Z', 1, '{"p":"1.234","w":"1,5"}']
  t.strictSame(
    (await rows('SELECT * FROM r WHERE p NOT NULL')).map((one) => one.slice(3)),
    [row, row],
  )
})

t.test('a mapping cannot drop what the target goes on loading', async (t) => {
  const { load } = await fresh()
  const saveMapping = join(cwd, 'drop.json')
  await load('<d><n>a</n><pin>1</pin></d>', { saveMapping })
  const mapping = JSON.parse(readFileSync(saveMapping))
  mapping.tables[0].columns[1].drop = true
  t.match(await errorOf(load('<d/>', { append: true, mapping })), { code: 'BAD_OPTION', message: /drops \/d\/pin/ })
})

t.test('the summary explains numbered names, and numbers that stay text', async (t) => {
  const run = (input, ...flags) => cli(['load', '-o', 'notes.db', ...flags], { cwd, input }).stderr
  const record = '<d><r><Code>1</Code><code>x</code><sum>1.0</sum></r><r><sum>1</sum></r></d>'
  t.match(run(record, '--inference', 'exact'), /r\.code_2 is \/d\/r\/code\n.*--inference loose.*\n {2}r\.sum\n/)
  t.match(run('<d><r sum="1,5" n="1"/><r sum="2" n="k.A."/></d>'), /--decimal-comma[^]*--null-values '?k\.A\./)
})

t.test('Parquet has the moment of a time, whatever the sign of its zone', async (t) => {
  const zones = ['+02:00', '-05:30', 'Z', '-00:45']
  await loadTables(
    Buffer.from(`<d>${times(4, (n) => `<r t="2024-05-01T09:00:00${zones[n]}"/>`)}</d>`),
    join(cwd, 'zones'),
    { format: 'parquet' },
  )
  const rows = await queryDuckdb(
    `SELECT strftime(make_timestamp(epoch_us(t)), '%H:%M') AS at_utc FROM '${cwd}/zones/r.parquet'`,
  )
  t.strictSame(
    rows.map((row) => row.at_utc),
    ['07:00', '14:30', '09:00', '09:45'],
  )
})
