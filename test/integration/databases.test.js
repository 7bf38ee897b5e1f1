import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { generate } from '../../bench/workloads.js'
import { inProject, node, shell } from '../support/cli.js'
import { startPostgres } from '../support/servers.js'

const env = { ...process.env, ...(await startPostgres(t)) }
const cwd = t.testdir()
const query = (sql) => shell('psql -XAtc "$SQL"', { env: { ...env, SQL: sql } }).stdout.trim()

function copy(xml) {
  writeFileSync(join(cwd, 'orders.xml'), xml)
  return node([inProject('examples/engines/postgres-copy.js'), 'orders.xml'], { env, cwd })
}

t.test('COPY loads every row exactly, and none of a file that is cut off', async (t) => {
  const xml = [...generate('orders', 8)].join('')
  const odd = '<order id="0"><customer><name>=A1 "é",\n\\N</name></customer><note/></order>'
  t.equal(copy(xml.replace('</orders>', `${odd}</orders>`)).status, 0)
  t.equal(Number(query('SELECT count(*) FROM orders')), xml.split('</order>').length)
  t.strictSame(JSON.parse(query('SELECT row_to_json(orders) FROM orders WHERE id = 0')), {
    id: 0,
    customer: '=A1 "é",\n\\N',
    total: null,
    note: '',
  })

  query('TRUNCATE orders')
  t.match(copy(xml.slice(0, -500)), { status: 1, stderr: /cut off/ })
  t.equal(query('SELECT count(*) FROM orders'), '0')
})

t.test('tables load into PostgreSQL and SQLite with the scripts beside them', async (t) => {
  writeFileSync(
    join(cwd, 'in.xml'),
    '<d><user xmin="1"><select>é "a",\nb</select><l>x</l><l/></user><user><l>y</l></user></d>',
  )
  const sql =
    'SELECT u._id, "select", xmin_2 IS NULL, value FROM "user" u JOIN l ON l._parent_id = u._id ORDER BY l._id'
  const script =
    'xml-sluice load in.xml -qo out; cd out; psql -Xqf load-postgres.sql; sqlite3 db < load-sqlite.sql; sqlite3 db "$SQL"'
  t.match(shell(script, { cwd, env: { ...env, SQL: sql } }), {
    status: 0,
    stdout: '1|é "a",\nb|0|x\n1|é "a",\nb|0|\n2||1|y\n',
  })
  t.equal(query(sql), '1|é "a",\nb|f|x\n1|é "a",\nb|f|\n2||t|y')
})

t.test('the CSV folder of load goes into PostgreSQL with its types and links, however wide it is', async (t) => {
  const wide = Array.from({ length: 1700 }, (_, index) => ` c${index}="twenty-two characters."`).join('')
  const notes = '<note>a\n\\.\n\\.b"\n\\.&#13;\nc</note><note>\\.</note><note/>'
  const sale = `<sale n="1.50" ok="true" on="2024-02-29" at="2024-01-01T01:00:00+01:00"${wide}>${notes}`
  const items = '<part n="0"><item><part n="1"><item/></part></item><item/></part><part/><sale_pkey/><sale_pkey/>'
  writeFileSync(join(cwd, 'in.xml'), `<shop>${sale}</sale><sale n="9"/>${items}</shop>`)
  t.match(shell('xml-sluice load in.xml -qo typed; cd typed; psql -Xqf load-postgres.sql', { cwd, env }), {
    status: 0,
    stderr: /^$/,
  })
  t.equal(
    query(`SELECT n * 2, NOT ok, "on" + 1, at = '2024-01-01 00:00Z' FROM sale ORDER BY _id`),
    '3.00|f|2024-03-01|t\n18|||',
  )
  t.strictSame(JSON.parse(query('SELECT json_agg(value ORDER BY _id) FROM note')), [
    'a\n\\.\n\\.b"\n\\.\r\nc',
    '\\.',
    '',
  ])
  t.equal(query('SELECT c1699 FROM sale__6 WHERE _id = 1'), 'twenty-two characters.')
  t.equal(query(`SELECT count(*) FROM pg_constraint WHERE conrelid = 'part'::regclass AND contype = 'f'`), '2')
})
