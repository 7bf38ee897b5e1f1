import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { parse } from 'csv-parse/sync'
import initSqlJs from 'sql.js'
import t from 'tap'
import { inspectXml, loadTables } from '#lib/index.js'
import { fixture } from '../support/cli.js'

const { Database } = await initSqlJs()

/** Loads written tables into SQLite, with foreign keys on. */
function load(folder, tables) {
  const database = new Database()
  database.run(`PRAGMA foreign_keys = ON; ${readFileSync(join(folder, 'schema.sql'), 'utf8')}`)
  for (const { name } of tables) {
    const [header, ...rows] = parse(readFileSync(join(folder, `${name}.csv`)), {
      cast: (cell, { quoting }) => (cell === '' && !quoting ? null : cell),
    })
    for (const row of rows) database.run(`INSERT INTO "${name}" VALUES (${header.map(() => '?')})`, row)
  }
  return (sql) => database.exec(sql)[0].values
}

t.test('the tables load into SQLite and join up', async (t) => {
  const folder = join(t.testdir(), 'out')
  const { tables, records } = await loadTables(fixture('orders.xml'), folder)
  t.strictSame(
    [records, tables.map(({ name, rows, parent }) => [name, rows, parent])],
    [
      8,
      [
        ['orders', 1, undefined],
        ['order', 3, 'orders'],
        ['line', 4, 'order'],
      ],
    ],
  )
  t.strictSame(
    load(
      folder,
      tables,
    )(
      'SELECT id, customer_name, note IS NULL, sku, quantity FROM "order" o JOIN line ON line._parent_id = o._id ORDER BY line._id LIMIT 3',
    ),
    [
      [1001, 'Zoë Müller', 1, 'GATE-1', 2],
      [1001, 'Zoë Müller', 1, 'VALVE-9', 1],
      [1002, 'Weir & Sons, Ltd', 0, 'PUMP-3', 1],
    ],
  )
})

t.test('a child that first repeats in the last record has its whole table, with exact values', async (t) => {
  const folder = t.testdir()
  const { tables } = await loadTables(
    Buffer.from(`<d>${'<r><g><t>=1</t></g></r>'.repeat(20_000)}<r><g><t/><t k="v"/></g></r></d>`),
    folder,
  )
  t.match(tables, [
    { name: 'd' },
    { name: 'r', columns: ['_id', '_parent_id', '_position'] },
    { name: 't', path: '/d/r/g/t', rows: 20_002 },
  ])
  t.match(
    readFileSync(join(folder, 't.csv'), 'utf8'),
    /^_id,_parent_id,_position,value,k\n1,1,1,=1,\n[^]*\n20001,20001,1,"",\n20002,20001,2,,v\n$/,
  )
})

t.test('names from the document stay in the folder and apart', async (t) => {
  const folder = t.testdir()
  const names = [
    'Item',
    'item',
    'ITEM',
    'nul',
    'sqlite_master',
    '_..',
    'straße',
    'STRASSE',
    `${'é'.repeat(200)}a`,
    `a${'é'.repeat(200)}a`,
  ]
  const { tables } = await loadTables(
    Buffer.from(`<d>${names.map((name) => `<${name} id="1" ID="2" _id="3"/>`).join('')}</d>`),
    folder,
    { select: '/d/*' },
  )
  t.strictSame(
    tables.slice(1, 9).map(({ name }) => name),
    ['item', 'item_2', 'item_3', 'x_nul', 'x_sqlite_master', 'value', 'd_straße', 'd_strasse_2'],
  )
  t.ok(tables.every(({ name }) => Buffer.byteLength(name) < 56))
  t.equal(readdirSync(folder).length, names.length + 6)
  t.strictSame(load(folder, tables)('SELECT id, id_2, id_3 FROM item_3'), [[1, 2, 3]])
})

t.test('inspectXml', async (t) => {
  const { roots, ...inspection } = await inspectXml(fixture('orders.xml'))
  const flat = (info) => [info, ...info.attributes, ...info.children.flatMap(flat)]
  const found = Object.fromEntries(
    flat(roots[0]).map(({ path, count, perParent, type, sample }) => [path, [count, perParent, type, sample].join()]),
  )
  t.has(found, {
    '/orders/order': '3,many,,',
    '/orders/order/@id': '3,one,integer,1001',
    '/orders/order/placed': '3,one,date,2024-05-01',
    '/orders/order/line': '4,many,,',
    '/orders/order/total': '3,one,number,249.90',
    '/orders/order/note': '1,optional,string,Leave at the "north" gate',
  })
  t.match(inspection, {
    encoding: 'UTF-8',
    complete: true,
    select: '/orders/order',
    command: /^xml-sluice load /,
  })
  t.match(await inspectXml(Buffer.from('<d><r z="007">&</r><r z="1"/><r')), {
    complete: false,
    problems: { BARE_AMPERSAND: 1 },
    error: { code: 'TRUNCATED' },
    roots: [{ children: [{ attributes: [{ type: 'string' }] }] }],
  })
})

t.test('inspectXml reads the first 50 MB unless asked for all', async (t) => {
  const chunks = [
    Buffer.from('<d>'),
    ...Array(60).fill(Buffer.from(`<r>${'x'.repeat(993)}</r>`.repeat(1000))),
    Buffer.from('</d>'),
  ]
  t.match(await inspectXml(chunks), { complete: false, roots: [{ children: [{ count: 50_000 }] }] })
  t.match(await inspectXml(chunks, { all: true }), { complete: true, roots: [{ children: [{ count: 60_000 }] }] })
})

t.test('every name that PostgreSQL or Windows reserves is avoided', async (t) => {
  const columns = ['tableoid', 'xmin', 'xmax', 'cmin', 'cmax', 'ctid']
  const names = ['con', 'prn', 'aux', 'nul', 'com1', 'lpt9', 'sqlite_a', 'pg_a']
  const xml = `<d>${names.map((name) => `<${name} ${columns.map((column) => `${column}="1"`).join(' ')}/>`).join('')}</d>`
  const { tables } = await loadTables(Buffer.from(xml), t.testdir(), { select: '/d/*' })
  t.strictSame(
    tables.slice(1).map(({ name }) => name),
    names.map((name) => `x_${name}`),
  )
  t.strictSame(tables[1].columns, ['_id', '_parent_id', '_position', ...columns.map((name) => `${name}_2`)])
})
