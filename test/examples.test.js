import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { createReadStream, readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import t from 'tap'
import { readElements, validateSchema } from '#lib/index.js'
import { fixture, inProject, startNode } from './support/cli.js'
import { querySqlite } from './support/databases.js'
import { prepare } from './support/packing.js'
import { collect } from './support/streams.js'

const run = (name, ...args) => text(startNode([inProject(`examples/${name}.js`), ...args]).stdout)

const SHAPES = {
  'stack-exchange': `{"id":1,"asked":"2019-03-01T08:15:00.120Z","score":12,"title":"Why does my gate stick?","body":"It sticks when it's cold."}\n`,
  wikipedia: 'Weir\t30\n',
  openstreetmap: 'id,lat,lon,waterway,name\n1,52.01,4.02,lock_gate,Noordsluis\n2,52.03,4.05,,\n',
  'product-feed': `shop,id,title,price,image\n${[1, 2].map((n) => `Gate & Valve Shop,0042,"Gate, 2\u00a0m",249.90 EUR,https://shop.example/i?id=42&n=${n}\n`).join('')}`,
  'health-export': '2024-05-01 4600\n2024-05-02 800\n',
  'excel-2003': 'name,river,built\nNorth,,1931\n,Aire,\nOldest,,1931\n',
  mysqldump: 'id,name,built\n1,North,\n2,"",1931\n',
}

/** How each publisher packs its XML, which is `$1` here. The result is `packed`. */
const PACKAGING = {
  'stack-exchange': `cp "$1" Posts.xml; sed 's/Id="1"/Id="9"/' "$1" > Tags.xml; 7zz a site.7z *.xml; mv site.7z packed`,
  wikipedia: '{ head -n 2 "$1" | bzip2; tail -n +3 "$1" | bzip2; } > packed',
  openstreetmap: 'bzip2 < "$1" > packed',
  'health-export': 'mkdir data; cp "$1" data/export.xml; cp "$1" data/export_cda.xml; zip -qr - data > packed',
}

for (const [name, expected] of Object.entries(SHAPES)) {
  t.test(name, async (t) => {
    const folder = t.testdir()
    prepare(folder, `set -- '${fixture(`shapes/${name}.xml`)}'; ${PACKAGING[name] ?? 'cp "$1" packed'}`)
    t.equal(await run(name, join(folder, 'packed'), 'gates'), expected)
  })
}

t.test('stages', async (t) => {
  t.match(
    await run('stages', fixture('orders.xml'), 'order'),
    /^@id,.*,note\n1001,shipped,.*\n.*"Leave at the ""north"" gate"\n1003,.*\n$/,
  )
})

t.test('fetch', async (t) => {
  const server = createServer((_, response) => createReadStream(fixture('orders.xml')).pipe(response)).listen(
    0,
    '127.0.0.1',
  )
  await once(server, 'listening')
  t.teardown(() => server.close())
  const lines = (await run('fetch', `http://127.0.0.1:${server.address().port}/`, 'order')).trim().split('\n')
  t.strictSame(
    lines.map((line) => JSON.parse(line)['@id']),
    ['1001', '1002', '1003'],
  )
})

t.test('updates', async (t) => {
  const database = join(t.testdir(), 'articles.db')
  t.equal(
    await run('updates', fixture('updates/baseline.xml'), database),
    '2 inserted, 0 replaced, 0 deleted, 0 known\n',
  )
  t.match(
    await run('updates', fixture('updates'), database),
    /^Add the table author.*\n1 inserted, 1 replaced, 1 deleted, 1 known\n$/,
  )
  t.equal(await run('updates', fixture('updates'), database), '0 inserted, 0 replaced, 0 deleted, 2 known\n')
  t.strictSame(
    querySqlite(database, 'SELECT value FROM author').map(({ value }) => value),
    ['Ames', 'Cho'],
  )
})

t.test('enrich', async (t) => {
  const server = createServer(({ url }, response) =>
    response.end(JSON.stringify({ rating: decodeURIComponent(url)[1] })),
  )
  await once(server.listen(0, '127.0.0.1'), 'listening')
  t.teardown(() => server.close())
  t.equal(
    await run('enrich', fixture('orders.xml'), `http://127.0.0.1:${server.address().port}/`),
    'id,customer,rating\n1001,Zoë Müller,Z\n1002,"Weir & Sons, Ltd",W\n1003,José Peña,J\n',
  )
})

t.test('mask', async (t) => {
  const expected = readFileSync(fixture('orders.xml'), 'utf8').replace(/<name>.*?<\/name>/g, '<name>***</name>')
  t.equal(await run('mask', fixture('orders.xml'), 'customer/name'), expected)
})

t.test('partner-file', async (t) => {
  const database = join(t.testdir(), 'shop.db')
  execFileSync('sqlite3', [
    database,
    `CREATE TABLE orders AS SELECT value AS id, value % 2 AS paid, iif(value % 3, NULL, 'R&D') AS note,
       '2024-05-01 10:00:00' AS placed FROM generate_series(1, 3000);
     CREATE TABLE lines AS SELECT id AS order_id, 'A' AS sku, 1e-7 AS price FROM orders;
     CREATE INDEX by_order ON lines (order_id)`,
  ])
  const xml = await run('partner-file', database)
  t.match(xml, '<Order id="3" paid="true"><Placed>2024-05-01T10:00:00</Placed><Note>R&amp;D</Note><Line sku="A">')
  const [whole] = await collect(
    xml,
    readElements('/*'),
    validateSchema({ schema: inProject('examples/partner-file.xsd') }),
  )
  t.equal(whole.value('Count'), '3000')
})
