import { join } from 'node:path'
import t from 'tap'
import { databases } from '../../support/databases.js'
import { times, withJobs } from '../../support/loading.js'
import { errorOf } from '../../support/streams.js'

const cwd = t.testdir()
const KEY = { primaryKey: 'o=@id' }
let count = 0

for (const kind of await databases(t)) {
  const test = (name, body) =>
    t.test(`${kind.name}: ${name}`, async (t) => body(t, withJobs(await kind.fresh(), join(cwd, String(++count)))))

  test('an element that only points to a record does not replace it', async (t, { sync, rows }) => {
    await sync('<d><o id="1"><sum>5</sum></o><o id="2"><sum>7</sum><after><o id="1"/></after></o></d>', KEY)
    await sync('<d><o id="3"><sum>9</sum><after><o id="2"/></after></o></d>')
    t.strictSame((await rows('SELECT id, sum FROM o ORDER BY 1')).join(' '), '1,5 2,7 3,9')
  })

  test('one that may be either is refused, with the key that settles it', async (t, { sync, rows }) => {
    const xml = '<d><now><o id="1"><sum>5</sum></o><o id="2"><sum>6</sum></o></now><seen><o id="1"/></seen></d>'
    t.match(await errorOf(sync(xml, KEY)), {
      code: 'BAD_KEY',
      message: /\/d\/seen\/o.*\/d\/now\/o/,
      hint: /now\/o=@id/,
    })
    const { tables } = await sync(xml, { primaryKey: 'now/o=@id' })
    const { name } = tables.find(({ columns }) => columns.includes('sum'))
    t.strictSame((await rows(`SELECT id, sum FROM ${name} ORDER BY 1`)).join(' '), '1,5 2,6')
  })

  test('a record that leaves the selection goes', async (t, { sync, column }) => {
    const orders = (first) => `<d><o id="1" state="${first}"/><o id="2" state="open"/></d>`
    await sync(orders('open'), { ...KEY, select: "o[@state='open']" })
    await sync(orders('closed'))
    t.strictSame(await column('SELECT id FROM o'), [2])
  })

  test('newestBy that is given later ranks the stored records by their values', async (t, { sync, column }) => {
    const orders = (day) => `<d><o id="1" day="2024-05-${day}" n="${day}"/><o id="2" day="2024-05-10" n="10"/></d>`
    await sync(orders(20), KEY)
    t.match(await sync(orders(15), { newestBy: 'o=@day' }), { outdated: 1 })
    t.strictSame(await column('SELECT n FROM o ORDER BY id'), [20, 10])
  })

  test('a bad key can be skipped in a record that is too large to hold', async (t, { sync, rows }) => {
    const large = `<o>${times(150_000, (n) => `<l><v>${n}</v></l>`)}</o>`
    const xml = `<d><o id="1"><l><v>1</v></l><l><v>2</v></l></o>${large}<o id="2"/></d>`
    t.match(await sync(xml, { ...KEY, onError: 'skip' }), { problems: { RECORD_SKIPPED: 1 } })
    t.strictSame(await rows('SELECT (SELECT count(*) FROM o) AS o, (SELECT count(*) FROM l) AS l'), [[2, 2]])
  })

  test('under ignoreNamespaces, each run keeps two attributes with one local name', async (t, { sync, rows }) => {
    const records = (own, other) => `<d xmlns:x="urn:x"><r type="${own}" x:type="${other}"/><r/></d>`
    await sync(records('a', 'b'), { ignoreNamespaces: true })
    await sync(records('c', 'd'))
    t.strictSame((await rows('SELECT type, type_2 FROM r WHERE type IS NOT NULL ORDER BY 1')).join(' '), 'a,b c,d')
  })
}
