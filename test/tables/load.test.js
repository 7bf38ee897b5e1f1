import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { inspectXml, loadTables } from '#lib/index.js'
import { cli, fixture, shell } from '../support/cli.js'
import { querySqlite } from '../support/databases.js'
import { times, typeOf } from '../support/loading.js'
import { errorOf } from '../support/streams.js'

const cwd = t.testdir()
let count = 0
const fresh = (extension = '.db') => join(cwd, `${++count}${extension}`)

async function load(xml, options = {}, target = fresh()) {
  const summary = await loadTables(Buffer.from(xml), target, { onProblem: () => {}, ...options })
  const own = (table) => table.columns.filter((name) => !/^_(?:id|parent_id|position|source|spellings)$/.test(name))
  return {
    ...summary,
    target,
    layout: Object.fromEntries(summary.tables.map((table) => [table.name, own(table).join(' ')])),
    rows: (sql) => querySqlite(target, sql).map((row) => Object.values(row)),
  }
}

t.test('with exact inference, a type is inferred only if no value changes its meaning', async (t) => {
  const cases = {
    integer: ['0 -5 12', '9223372036854775807 -9223372036854775808'],
    decimal: ['30.5 9', '1.50 2.25 3', '1.0 1.25', '0.00 0 1.10', '0.1234567890123456'],
    boolean: ['true false'],
    date: ['2024-02-29 0001-01-01'],
    timestamp: ['2024-01-01T00:00:00 2024-01-01T23:59:59.1230000'],
    timestamptz: ['2024-01-01T00:00:00Z 2024-01-01T00:00:00.5-05:00'],
    text: [
      ...['1 007', '1 +2', '-0', '-0.0', '1.1 1.10', '1 1.0', '1e3', '1.', '.5', '-', '1 ', '9223372036854775808'],
      ...['0.12345678901234567891', '9007199254740993 0.5', 'true 1', 'True', '2023-02-29', '1900-02-29', '2024-13-01'],
      ...['2024-01-01 2024-01-01T00:00:00', '2024-01-01T00:00:00 2024-01-01T00:00:00Z', '2024-01-01T24:00:00'],
      ...['2024-01-01T00:00:00.1234567', '2024-01-01+01:00', '0000-01-01'],
    ],
  }
  for (const [type, lists] of Object.entries(cases)) {
    for (const list of lists) {
      const values = list.split(' ')
      const xml = `<d>${values.map((one) => `<r v="${one}"/>`).join('')}<r/></d>`
      const { tables, rows } = await load(xml, { inference: 'exact' })
      t.equal(typeOf({ tables }, 'r', 'v'), type, list)
      if (!/decimal|boolean|timestamp/.test(type))
        t.strictSame(rows('SELECT CAST(v AS TEXT) FROM r').flat(), [...values, null])
    }
  }
  const { tables } = await load('<d v="0.12345678901234567891"/>', { format: 'parquet' }, fresh(''))
  t.equal(tables[0].types.at(-1), 'decimal', 'Parquet holds more digits')
})

t.test('names', async (t) => {
  const layoutOf = async (xml) => (await load(xml)).layout
  t.strictSame(await layoutOf('<d><a><x><v>1</v><v>2</v></x></a><b><x><v>1</v><v>2</v></x></b><w/><w/></d>'), {
    d: '',
    a_x_v: 'value',
    b_x_v: 'value',
    w: 'value',
  })
  t.strictSame(
    await layoutOf(
      '<d xmlns:a="urn:1" xmlns:b="urn:1" xmlns:c="urn:2"><a:r a:k="1" c:k="2"/><b:r b:k="3"/><c:r n="1"/><c:r/></d>',
    ),
    { d: '', r: 'k c_k', c_r: 'n' },
  )
  t.strictSame(await layoutOf('<_d _id="1" xmin="2"><pg_x/><pg_x/><CON/><CON/><D/><D/></_d>'), {
    d: 'id xmin_2',
    x_pg_x: 'value',
    x_con: 'value',
    d_d: 'value',
  })
  const words = 'InternationalStandard/ClassificationOfOccupations/SubdivisionCode'.split('/')
  t.strictSame(
    await layoutOf(
      `<d>${words.map((word) => `<${word}>`).join('')}1${words
        .toReversed()
        .map((word) => `</${word}>`)
        .join('')}</d>`,
    ),
    {
      d: 'classification_of_occupations_subdivision_code',
    },
  )
})

t.test('a table that is too wide continues in another', async (t) => {
  const attributes = times(4100, (index) => ` c${index}="${index}"`)
  const { tables, rows, target } = await load(`<d><r${attributes}/><r c4099="5"/></d>`)
  t.strictSame(tables.map(({ name, columns }) => [name, columns.length]).slice(1), [
    ['r', 2000],
    ['r__2', 2000],
    ['r__3', 105],
  ])
  await load('<d><r c0="1" c4099="6" late="x"/></d>', { append: true }, target)
  t.strictSame(rows('SELECT c0, c4099, late FROM r JOIN r__3 USING (_id)'), [
    [0, 4099, null],
    [null, 5, null],
    [1, 6, 'x'],
  ])
})

t.test('an element within its own name keeps its link', async (t) => {
  const { rows, layout } = await load('<n id="1"><kids><n id="2"><kids><n id="3"/></kids></n><n id="4"/></kids></n>')
  t.strictSame(layout, { n: 'id _parent_n_kids_id' })
  t.strictSame(rows('SELECT id, _parent_n_kids_id, _position FROM n'), [
    [1, null, 1],
    [2, 1, 1],
    [3, 2, 1],
    [4, 1, 2],
  ])
})

t.test('text', async (t) => {
  const prose = await load('<d><p>See <ref to="f1">Fig. <b>1</b></ref> for CO<sub>2</sub>.</p><p><i>a b</i></p></d>')
  t.strictSame(prose.layout, { d: '', p: 'value ref ref_to' })
  t.strictSame(prose.rows('SELECT value, ref, ref_to FROM p'), [
    ['See Fig. 1 for CO2.', 'Fig. 1', 'f1'],
    ['a b', null, null],
  ])
  const list = await load(`<d>stray${times(200, (index) => `\n<i>${index}</i>`)}<end>x</end></d>`)
  t.strictSame(list.rows('SELECT trim(value, char(10)), end, (SELECT count(*) FROM i) FROM d'), [['stray', 'x', 200]])
})

t.test('groups larger than the record limit are read in parts', async (t) => {
  const group = (id) => `<g id="${id}">${times(300, (index) => `<r n="${index}"/>`)}<sum>${id}</sum></g>`
  const { rows } = await load(`<d>${times(3, group)}</d>`, { maxRecordSize: 1000 })
  t.strictSame(rows('SELECT id, sum, count(*) FROM g JOIN r ON r._parent_id = g._id GROUP BY 1'), [
    [0, 0, 300],
    [1, 1, 300],
    [2, 2, 300],
  ])
  t.match(await errorOf(load(`<d><t>${'x'.repeat(3000)}</t><r/><r/></d>`, { maxRecordSize: 1000 })), {
    code: 'RECORD_TOO_LARGE',
  })
})

t.test('select, exclude, pivot, trim, types and limit', async (t) => {
  const xml = `<d v="9"><g id="1"><city> A </city><r t="x" n="007"><f k="size">2</f><f k="Colour">red</f></r><r t="y"/></g>
    <g id="2"><r t="y"/></g><other n="1"/><other n="2"/></d>`
  const narrowed = await load(xml, { select: "r[@t='x']", pivot: 'f:@k=#text', trim: true, types: { '@n': 'integer' } })
  t.strictSame(narrowed.layout, { d: 'v', g: 'id city', r: 't n size colour' })
  t.strictSame(narrowed.rows('SELECT id, city, n, size, colour FROM g LEFT JOIN r ON r._parent_id = g._id'), [
    [1, 'A', 7, 2, 'red'],
  ])
  t.strictSame(narrowed.leftOut, { '/d/other': 2, '/d/g/r': 2, '/d/g': 1 })
  const excluded = await load(xml, { exclude: ['f', '/d/other', 'g/@id', '@t', 'absent'] })
  t.strictSame([excluded.layout, excluded.problems], [{ d: 'v', g: 'city', r: 'n' }, { COLUMN_NOT_FOUND: 1 }])
  t.strictSame((await load('<d><p>a<note>x</note>b</p></d>', { exclude: ['note'] })).rows('SELECT p FROM d'), [['ab']])
  t.strictSame(
    (await load(`<d>${times(50, (n) => `<r n="${n}"/>`)}</d>`, { limit: 7 })).rows('SELECT count(*) FROM r'),
    [[7]],
  )
  t.match(await errorOf(load(xml, { select: 'absent' })), { code: 'NO_MATCH' })

  const types = { code: 'string', sum: 'decimal', at: 'date', on: 'date', r_ok: 'boolean' }
  const record = '<r code="1" sum="1.234,50" at="1 Jul 2024 12:00" on="2024-07-01" ok="0"/>'
  const cast = await load(`<d>${record}<r sum="x"/><r sum=""/></d>`, {
    types,
    decimalComma: true,
    timeZone: 'Europe/Oslo',
    onError: 'skip',
  })
  t.strictSame(cast.rows('SELECT code, sum, at, "on", ok FROM r'), [
    ['1', 1234.5, '2024-07-01T10:00:00Z', '2024-07-01', 0],
    Array(5).fill(null),
  ])
  t.match(cast, {
    skipped: 1,
    firstProblems: { RECORD_SKIPPED: { message: /\/d\/r\/@sum, "x" is not a decimal/, record: 2 } },
  })
})

t.test('a damaged record is skipped alone, in any list', async (t) => {
  const list = (name) => times(20, (n) => (n === 9 ? `<${name}><v>1</v>` : `<${name}><v>${n}</v></${name}>`))
  const { rows, skipped } = await load(`<d><as>${list('a')}</as><bs>${list('b')}</bs></d>`, { onError: 'skip' })
  t.strictSame([skipped, rows('SELECT count(*) FROM a UNION ALL SELECT count(*) FROM b').flat()], [2, [19, 19]])
})

t.test('a mapping', async (t) => {
  const stored = JSON.parse(readFileSync(fixture('mapping-format-1.json')))
  const xml = readFileSync(fixture('orders.xml'))

  t.test('of each format is read, and a new one has the latest', async (t) => {
    const saveMapping = fresh('.json')
    const { layout } = await load(xml, { saveMapping })
    t.strictSame(JSON.parse(readFileSync(saveMapping)), JSON.parse(readFileSync(fixture('mapping-format-3.json'))))
    for (const format of [1, 2, 3]) {
      const mapping = fixture(`mapping-format-${format}.json`)
      t.match(await load(xml, { mapping, onDrift: 'fail' }), { layout, records: 8 })
    }
  })

  t.test('renames, retypes and drops', async (t) => {
    const mapping = structuredClone(stored)
    const [, orders, lines] = mapping.tables
    const column = (name) => orders.columns.find((one) => one.name === name)
    Object.assign(column('id'), { name: 'Number', type: 'text' })
    column('note').drop = lines.drop = true
    orders.name = 'sales'
    const { rows, layout, leftOut } = await load(xml, { mapping, onDrift: 'fail' })
    t.strictSame([Object.keys(layout), /note/.test(layout.sales)], [['orders', 'sales'], false])
    t.strictSame(rows('SELECT Number FROM sales LIMIT 1'), [['1001']])
    t.strictSame(leftOut, { '/orders/order/line': 8, '/orders/order/note': 1 })
  })

  t.test('that cannot be used is refused', async (t) => {
    const changes = {
      'newer version': (mapping) => (mapping.mappingFormat = 4),
      'taken or reserved': (mapping) => (mapping.tables[1].name = '../x'),
      'a/b is taken or reserved': (mapping) => (mapping.tables[1].name = 'a/b'),
      'nul is taken or reserved': (mapping) => (mapping.tables[1].name = 'nul'),
      '_mapping is taken or reserved': (mapping) => (mapping.tables[1].name = '_mapping'),
      'ORDERS is taken': (mapping) => (mapping.tables[1].name = 'ORDERS'),
      '_id is taken': (mapping) => (mapping.tables[1].columns[0].name = '_id'),
      'must be one of': (mapping) => (mapping.tables[1].columns[0].type = 'int'),
      'unknown key dorp': (mapping) => (mapping.tables[1].columns[0].dorp = true),
      'is not a path': (mapping) => (mapping.tables[1].columns[0].path = 'q:x'),
      'no table for the root': (mapping) => mapping.tables.shift(),
    }
    for (const [message, change] of Object.entries(changes)) {
      const mapping = structuredClone(stored)
      change(mapping)
      t.match(await errorOf(load(xml, { mapping })), { code: 'BAD_OPTION', message })
      t.match(await errorOf(load(xml, { mapping }, fresh(''))), { code: 'BAD_OPTION', message })
    }
  })

  t.test('gives way to what a stream has at its end', async (t) => {
    const large = `<d xmlns="urn:d" xmlns:p="urn:p">${times(40000, (n) => `<r p:n="${n}"><t xmlns="">a <i>b</i></t></r>`)}</d>`
    const [mapping, tempDir] = [fresh('.json'), join(cwd, 'absent')]
    await load(large, { saveMapping: mapping })
    for (const onFileError of ['fail', 'skip'])
      t.match(await errorOf(load(large, { tempDir, onFileError })), { code: 'ENOENT', hint: /--temp-dir/ })
    const file = fresh('.xml')
    writeFileSync(file, large)
    t.match(
      await loadTables(file, fresh(), { mapping, tempDir, onDrift: 'fail' }),
      { records: 40001 },
      'a file needs no spool',
    )
    const drifted = await load(large.replace('</d>', 'text<r new="x"/></d>'), { mapping })
    t.strictSame(drifted.rows('SELECT count(*), max(new), max(t), (SELECT value FROM d) FROM r'), [
      [40001, 'x', 'a b', 'text'],
    ])
  })
})

t.test('drift changes the tables to fit, or fails and changes nothing', async (t) => {
  const { target, rows } = await load('<d><r n="1" v="1.1"><t>a</t></r><r n="2" v="1.2"/></d>')
  const before = readFileSync(target)
  const cases = {
    '<r n="x"/>': /from integer to text for \/d\/r\/@n/,
    '<r z="1"/>': /Add the column r\.z \(integer\) for \/d\/r\/@z/,
    '<r><t/><t/></r>': /Add the table t for \/d\/r\/t, and move r\.t there/,
  }
  for (const [record, message] of Object.entries(cases))
    t.match(await errorOf(load(`<d>\n${record}</d>`, { append: true, onDrift: 'fail' }, target)), {
      code: 'MAPPING_DRIFT',
      message,
      line: 2,
    })
  t.strictSame(readFileSync(target), before)
  const next = await load('<d><r n="007" v="1.10" z="1"><t>b</t><t>c</t></r></d>', { append: true }, target)
  t.strictSame(
    next.drift.map(({ table, column }) => `${table}.${column}`),
    ['t.undefined', 'r.n', 'r.z'],
  )
  t.strictSame(rows('SELECT r._id, n, v, value FROM r JOIN t ON t._parent_id = r._id'), [
    [1, '1', 1.1, 'a'],
    [3, '007', 1.1, 'b'],
    [3, '007', 1.1, 'c'],
  ])
  t.strictSame(next.problems, { MAPPING_DRIFT: 3 })
  await load('<d><r v="1.2.3"/></d>', { append: true }, target)
  t.strictSame(rows('SELECT v FROM r').flat(), ['1.1', '1.2', '1.10', '1.2.3'])
})

t.test("a target that is not load's own is left alone", async (t) => {
  const target = fresh()
  shell(`sqlite3 ${target} 'CREATE TABLE mine (a)'`)
  for (const append of [true, false]) t.match(await errorOf(load('<d/>', { append }, target)), { code: 'BAD_TARGET' })
  const { target: folder } = await load('<d><r/><r/></d>', {}, fresh(''))
  t.match(await errorOf(load('<d/>', { append: true, format: 'parquet' }, folder)), { message: /holds csv tables/ })
  writeFileSync(join(folder, 'r.csv'), 'edited')
  t.match(await errorOf(load('<d/>', { append: true }, folder)), { message: /r\.csv has changed/ })
  writeFileSync(join(folder, 'mine.csv'), '')
  await load('<e/>', { replace: true }, folder)
  t.strictSame(
    readdirSync(folder).filter((name) => name.endsWith('.csv')),
    ['e.csv', 'mine.csv'],
  )
})

t.test('a failure or an abort leaves nothing', async (t) => {
  for (const format of ['sqlite', 'csv', 'parquet']) {
    const target = fresh('')
    const stopper = new AbortController()
    const large = `<d>${times(1e5, (n) => `<r n="${n}"/>`)}</d>`
    t.match(await errorOf(load('<d><r/><r', { format }, target)), { code: 'TRUNCATED' })
    t.match(await errorOf(load(large, { format, signal: stopper.signal, onProgress: () => stopper.abort() }, target)), {
      name: 'AbortError',
    })
    t.strictSame([existsSync(target), readdirSync(cwd).filter((name) => name.includes('partial'))], [false, []])
  }
})

t.test('the CSV folder loads into SQLite with its types, nulls and empty texts', async (t) => {
  const folder = fresh('')
  await load('<d><r t="" n="1" b="true"><r t="x"/></r><r b="false"/></d>', {}, folder)
  await load('<d><r t="" late="1.5"/></d>', { append: true }, folder)
  t.match(shell('sqlite3 db < load-sqlite.sql', { cwd: folder }), { status: 0, stderr: /^$/ })
  t.strictSame(
    querySqlite(join(folder, 'db'), 'SELECT t, n, b, _parent_r_id, late FROM r ORDER BY _id').map(Object.values),
    [
      ['', 1, 1, null, null],
      ['x', null, null, 1, null],
      [null, null, 0, null, null],
      ['', null, null, null, 1.5],
    ],
  )
})

t.test('inspect shows the same tables, and draws them', async (t) => {
  const { tables, command } = await inspectXml(fixture('orders.xml'))
  t.strictSame(tables, (await load(readFileSync(fixture('orders.xml')))).tables)
  t.match(command, /^xml-sluice load /)
  t.match(
    cli(['inspect', fixture('orders.xml'), '--mermaid']).stdout,
    /^erDiagram\n[^]*integer _parent_id FK[^]*"order" \|\|--o\{ "line"/,
  )
})
