// An edited mapping changes what a target has stored.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { databases } from '../support/databases.js'
import { times, withJobs } from '../support/loading.js'
import { errorOf } from '../support/streams.js'

const cwd = t.testdir()
const order = (id, zip) => `<o id="${id}" zip="${zip}"><l n="1"/><l n="2"/></o>`
let count = 0

for (const kind of await databases(t)) {
  const test = (name, body) =>
    t.test(`${kind.name}: ${name}`, async (t) => {
      const database = withJobs(await kind.fresh(), cwd)
      const saveMapping = join(cwd, `${++count}.json`)
      await database.sync(`<d>${order(1, 1000)}${order(2, 'x')}</d>`, { primaryKey: 'o=@id', saveMapping })
      const mapping = JSON.parse(readFileSync(saveMapping, 'utf8'))
      const table = mapping.tables.find(({ name }) => name === 'o')
      const columnNamed = (wanted) => table.columns.find(({ name }) => name === wanted)
      await body(t, { ...database, mapping, table, columnNamed })
    })

  test('a table and its key take new names, and keep their rows', async (t, {
    sync,
    rows,
    mapping,
    table,
    columnNamed,
  }) => {
    table.name = 'sale'
    columnNamed('id').name = 'number'
    t.match(await sync(`<d>${order(2, 'y')}</d>`, { mapping }), { replaced: 1 })
    const sql = 'SELECT number, zip, count(*) AS n FROM sale JOIN l ON l._parent_id = sale._id GROUP BY 1, 2 ORDER BY 1'
    t.strictSame((await rows(sql)).join(' '), '1,1000,2 2,y,2')
  })

  test('a column takes a new type, unless a stored value does not fit', async (t, {
    sync,
    column,
    mapping,
    columnNamed,
  }) => {
    columnNamed('id').type = 'text'
    await sync(`<d>${order(3, 'z')}</d>`, { mapping })
    t.strictSame(await column('SELECT id FROM o ORDER BY 1'), ['1', '2', '3'])
    columnNamed('zip').type = 'integer'
    t.match(await errorOf(sync(`<d>${order(4, 5)}</d>`, { mapping })), { message: /"x"/ })
    t.strictSame(await column('SELECT zip FROM o ORDER BY id'), ['1000', 'x', 'z'])
  })

  test('stored values cannot be dropped', async (t, { sync, mapping, columnNamed }) => {
    columnNamed('zip').drop = true
    t.match(await errorOf(sync(`<d>${order(3, 'z')}</d>`, { mapping })), { message: /drops \/d\/o\/@zip/ })
  })

  t.test(`${kind.name}: columns can come and go over many loads`, async (t) => {
    const { load, column } = withJobs(await kind.fresh(), cwd)
    const records = (width) => `<d>${`<r>${times(width, (n) => `<c${n}>1</c${n}>`)}</r>`.repeat(2)}</d>`
    for (let night = 0; night < 7; night++) for (const width of [5, 280]) await load(records(width))
    t.strictSame(await column('SELECT sum(c279) FROM r'), [2])
  })
}
