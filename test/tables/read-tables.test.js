import { join } from 'node:path'
import { Readable } from 'node:stream'
import t from 'tap'
import { loadTables, readTables } from '#lib/index.js'
import { fixture } from '../support/cli.js'
import { querySqlite } from '../support/databases.js'
import { toArray } from '../support/streams.js'

t.test('it gives the rows that load writes', async (t) => {
  const path = join(t.testdir(), 'o.db')
  const { tables } = await loadTables(fixture('orders.xml'), path)
  let summary
  const batches = await toArray(readTables(fixture('orders.xml'), { onSummary: (given) => (summary = given) }))
  t.strictSame(summary.tables, tables)
  t.strictSame(
    batches.map(({ table }) => table.name),
    tables.map(({ name }) => name),
  )
  for (const { table, rows } of batches) t.same(rows, querySqlite(path, `SELECT * FROM "${table.name}"`), table.name)
})

t.test('values have their types, and lose no digit', async (t) => {
  const xml =
    '<d><r i="9007199254740993" m="0.10" b="true" day="2024-05-01" zip="01"/><r i="0" m="12345678901234567890.25" b="false"/></d>'
  const [, { table, rows }] = await toArray(readTables(Buffer.from(xml)))
  t.match(table, {
    name: 'r',
    path: '/d/r',
    parent: 'd',
    columns: { 1: { references: 'd' }, 3: { name: 'i', type: 'integer', path: '/d/r/@i' } },
  })
  t.strictSame(rows, [
    { _id: 1, _parent_id: 1, _position: 1, i: 9007199254740993n, m: '0.10', b: true, day: '2024-05-01', zip: '01' },
    { _id: 2, _parent_id: 1, _position: 2, i: 0, m: '12345678901234567890.25', b: false, day: null, zip: null },
  ])
})

t.test('in a large document, each record comes before its children', async (t) => {
  const wide = Array.from({ length: 300 }, (_, index) => ` a${index}="1"`).join('')
  const xml = `<d><o><l${wide}/></o>${'<o><l/><l/><l/></o>'.repeat(5000)}</d>`
  let [lastOrder, lines, early] = [0, 0, 0]
  for await (const { table, rows } of readTables(Buffer.from(xml))) {
    if (table.name === 'o') lastOrder = rows.at(-1)._id
    if (table.name !== 'l') continue
    lines += rows.length
    early += rows.filter((row) => row._parent_id > lastOrder).length
  }
  t.strictSame([lines, early], [15_001, 0])
})

t.test('leaving early ends the run, and errors reach the loop', async (t) => {
  const source = Readable.from([`<d>${'<r>1</r>'.repeat(200_000)}</d>`])
  let summary
  for await (const { table } of readTables(source, { onSummary: (given) => (summary = given) }))
    if (table.name === 'r') break
  t.strictSame([source.destroyed, summary], [true, undefined])
  await t.rejects(toArray(readTables(Buffer.from('<d><r>'))), { code: 'TRUNCATED' })
  t.throws(() => readTables('a.xml', { append: true }), { code: 'BAD_OPTION' })
})
