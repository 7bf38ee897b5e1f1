import { join } from 'node:path'
import t from 'tap'
import { convert, mergeShards, parseXml, toRecord } from '#lib/index.js'
import { converted, read, recordsOf } from '../support/streams.js'

const pivot = 'f:@k=#text'
const ROW = '<r id="7"><f k="a">1</f><f k="pin">2</f><f k="Net Price">3</f></r>'

t.test('columns choose among pivoted fields', async (t) => {
  t.strictSame(await recordsOf(ROW, { pivot, columns: ['p=Net Price', '@id', 'none'] }), [
    { p: '3', '@id': '7', none: null },
  ])
  t.equal((await converted(Buffer.from(ROW), { select: 'r', pivot, columns: ['a'] })).text, 'a\n1\n')
  const [record] = await recordsOf(ROW, { pivot, columns: ['first=a', '...', '@id'], exclude: ['pin'] })
  t.strictSame(Object.entries(record), [
    ['first', '1'],
    ['Net Price', '3'],
    ['@id', '7'],
  ])
})

t.test('pivoted values line up with the lists around them', async (t) => {
  const xml = '<r><l><s>A</s></l><l><s>B</s><f k="c">x</f><f k="c">y</f></l><l><f k="d">z</f></l></r>'
  const options = { pivot: `l/${pivot}` }
  t.strictSame(await recordsOf(xml, options), [
    { 'l/s': ['A', 'B', null], c: [null, ['x', 'y'], null], d: [null, null, 'z'] },
  ])
  t.strictSame(await recordsOf(xml, { ...options, repeated: 'first' }), [{ 'l/s': 'A', c: null, d: null }])
  t.strictSame((await recordsOf(xml, { ...options, explode: 'l' })).at(-1), { d: 'z' })
  t.strictSame(await recordsOf('<r><l><f k="c">x</f></l></r>', { ...options, arrays: ['l'] }), [{ c: ['x'] }])
})

t.test('a key holds the same field in every record, whichever came first', async (t) => {
  const [own, pivoted] = ['<r><id>own</id></r>', '<r><f k="id">pivoted</f></r>']
  const first = await read(`<d>${own}${pivoted}${pivoted}</d>`, { pivot })
  t.strictSame([first.records, first.codes], [[{ id: 'own' }, { id_2: 'pivoted' }, { id_2: 'pivoted' }], ['KEY_CLASH']])
  t.strictSame(await recordsOf(`<d>${pivoted}${own}</d>`, { pivot }), [{ id: 'pivoted' }, { id_2: 'own' }])
  t.strictSame(await recordsOf(`<d>${own}${pivoted}</d>`, { pivot, columns: ['id', 'id_2'] }), [
    { id: 'own', id_2: null },
    { id: null, id_2: 'pivoted' },
  ])
  t.strictSame(
    [own, pivoted].map((xml) => toRecord(parseXml(xml), { pivot })),
    [{ id: 'own' }, { id: 'pivoted' }],
    'each toRecord is a run',
  )
})

t.test('parts of a job that gave one key to different fields are not merged', async (t) => {
  const folder = t.testdir({ 'a.xml': '<r><id>own</id></r>', 'b.xml': '<r><f k="id">pivoted</f></r>' })
  const parts = [1, 2].map((index) => join(folder, `${index}.csv`))
  for (const index of [1, 2])
    await convert(join(folder, '*.xml'), parts[index - 1], { select: 'r', pivot, shard: { index, count: 2 } })
  await t.rejects(mergeShards(parts, join(folder, 'all.csv')), { code: 'KEY_CLASH' })
})
