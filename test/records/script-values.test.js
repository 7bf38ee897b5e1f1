// Values and listeners that come from a script.
import { createWriteStream, existsSync } from 'node:fs'
import { join } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import * as x from '#lib/index.js'
import { parquetTypes, queryDuckdb } from '../support/databases.js'
import { collect, converted, outcomeOf, textFrom, toArray } from '../support/streams.js'

const folder = t.testdir()
const path = join(folder, 'out.parquet')
async function inParquet(items, ...stages) {
  await pipeline(items, ...stages, createWriteStream(path))
  return queryDuckdb(`SELECT COLUMNS(*)::VARCHAR FROM '${path}'`)
}
const inXml = async (record) =>
  (await textFrom([record], x.recordToElement({ recordName: 'r' }), x.elementToXml())).split('\n')[2]

class Id {
  buffer = Buffer.from('ab')
  secret = 'hidden'
  toJSON = () => 'id-1'
}
class Amount {
  #digits = 'EUR 5'
  toString() {
    return this.#digits
  }
}

t.test('an object that stands for one value is that value in every format', async (t) => {
  const cases = [
    [new Id(), 'id-1'],
    [new URL('https://example.org/a'), 'https://example.org/a'],
    [new Amount(), 'EUR 5'],
    [new String('boxed'), 'boxed'],
    [{ toJSON: () => new Id().toJSON() }, 'id-1'],
  ]
  for (const [v, text] of cases) {
    t.equal(await textFrom([{ v }], x.recordToCsv()), `v\n${text}\n`)
    t.equal(
      await textFrom([{ v, list: [{ v, n: 1n }] }], x.recordToJsonl()),
      `{"v":"${text}","list":[{"v":"${text}","n":1}]}\n`,
    )
    t.equal(await inXml({ '@v': v, v: [v] }), `<r v="${text}"><v>${text}</v></r>`)
    t.strictSame(await inParquet([{ v }], x.recordToParquet()), [{ v: text }])
  }
})

t.test("a record's own toJSON hides what it leaves out", async (t) => {
  const user = { name: 'Ann', password: 'x', photo: Buffer.from('a'), toJSON: () => ({ name: 'Ann' }) }
  t.equal(await textFrom([user], x.recordToCsv()), 'name\nAnn\n')
  t.equal(await textFrom([user, { user }], x.recordToJsonl()), '{"name":"Ann"}\n{"user":{"name":"Ann"}}\n')
  t.equal(await inXml({ user }), '<r><user><name>Ann</name></user></r>')
})

t.test('a promise is refused, wherever it lies', async (t) => {
  for (const make of [x.recordToCsv, x.recordToJsonl, x.recordToParquet, x.recordToElement])
    for (const wrap of [(one) => one, (one) => [one], (one) => ({ one })])
      await t.rejects(collect([{ v: wrap(Promise.resolve(1)) }], make()), /promise cannot be written/)
})

t.test('XML has its own spelling of dates and infinity', async (t) => {
  const element = new x.XmlElement('r', { at: new Date(0), max: Infinity }, [new Date(0), ' ', -Infinity])
  const time = '1970-01-01T00:00:00.000Z'
  t.equal(String(element), `<r at="${time}" max="INF">${time} -INF</r>`)
  t.equal(String(x.XmlElement.fromJSON(element.toJSON())), String(element))
  t.equal(await inXml({ v: -Infinity }), '<r><v>-INF</v></r>')
})

t.test('a typed value is not converted twice', async (t) => {
  const types = { n: 'number', m: 'decimal', day: 'day:dd.MM.yyyy', twice: (text) => 2 * text }
  const options = { types, decimalComma: true }
  const xml = '<d><r><n>1,125</n><m>1,125</m><day>02.05.2024</day><twice>1</twice></r></d>'
  const expected = [{ n: '1.125', m: '1.125', day: '2024-05-02', twice: '2' }]
  t.strictSame(
    await inParquet([xml], x.readElements(), x.elementToRecord(options), x.recordToParquet(options)),
    expected,
  )
  t.strictSame(
    await inParquet(x.readRecords(Buffer.from(xml), { ...options, select: 'r' }), x.recordToParquet(options)),
    expected,
  )
  const json = { from: 'json', format: 'jsonl', types: { kg: 'decimal' }, decimalComma: true }
  for (const more of [{}, { trim: true }])
    t.equal(
      (await converted(Buffer.from('[{"kg":1.125},{"kg":"1.125"}]'), { ...json, ...more })).text,
      '{"kg":1.125}\n{"kg":1125}\n',
    )
})

t.test('a declared Parquet type is binding', async (t) => {
  const types = { i: 'integer', t: 'date', m: 'decimal', z: 'base64' }
  for (const records of [[], [{ i: '', t: null, m: '', z: '' }]]) {
    await inParquet(records, x.recordToParquet({ types }))
    t.strictSame(Object.values(await parquetTypes(path)), [
      'BIGINT',
      'TIMESTAMP WITH TIME ZONE',
      'DECIMAL(18,0)',
      'BLOB',
    ])
  }
  const precise = { t: '2024-05-01T09:00:00.1234567Z' }
  for (const records of [
    [precise],
    [{ m: '1'.repeat(39) }],
    [{ m: '1'.repeat(30) }, { m: `0.${'1'.repeat(30)}` }],
    [{ i: { a: 1 } }],
  ])
    await t.rejects(inParquet(records, x.recordToParquet({ types, onProblem() {} })), { code: 'BAD_VALUE' })
  const loose = await outcomeOf((onProblem) =>
    inParquet([precise], x.recordToParquet({ types: { t: 'date' }, inference: 'loose', onProblem })),
  )
  t.match(loose, { result: [{ t: /00\.123456\+/ }], codes: ['TIME_TRUNCATED'] })
  await x.convert(Buffer.from('<r postCode="5"/>'), path, {
    select: 'r',
    headers: 'snake',
    types: { '@postCode': 'string' },
  })
  t.strictSame(await parquetTypes(path), { post_code: 'VARCHAR' })
})

t.test('recordToParquet reports a type for a key that no record has', async (t) => {
  const { problems } = await outcomeOf((onProblem) =>
    inParquet([{ total: '1' }], x.recordToParquet({ types: { totl: 'integer' }, onProblem })),
  )
  t.match(problems, [{ code: 'COLUMN_NOT_FOUND', message: /nearest path is total/ }])
})

t.test('.. leads from a child to the element that it was found in', async (t) => {
  const [order] = await collect('<d shop="S"><o id="7"><l><n>1</n></l><to>Ann</to></o></d>', x.readElements())
  t.strictSame(
    ['../../@id', '../../to', '../../../@shop'].map((one) => order.find('l/n').value(one)),
    ['7', 'Ann', 'S'],
  )
  t.strictSame(x.toRecord(order.elements[1], { ancestors: true, exclude: ['../to'] }), {
    '#text': 'Ann',
    '../@id': '7',
    '../l/n': '1',
    '../../@shop': 'S',
  })
  const [item] = await toArray(new x.XmlReader(Buffer.from('<d v="1"><shop>S</shop><item/></d>')).elements('item'))
  t.equal(item.value('../@v'), '1')
  for (const ask of [() => item.value('../shop'), () => x.toRecord(item, { columns: ['../shop'] })])
    t.throws(ask, { code: 'ANCESTOR_TOO_LARGE' })
})

t.test('toJSON keeps inherited namespaces, once', async (t) => {
  const entry = x.parseXml('<feed xmlns="urn:a" xmlns:p="urn:p"><entry><p:id/></entry></feed>').find('entry')
  t.equal(String(x.XmlElement.fromJSON(entry.toJSON())), '<entry xmlns="urn:a" xmlns:p="urn:p"><p:id/></entry>')
})

t.test('... among the columns of recordToCsv stands for the other keys', async (t) => {
  t.equal(
    await textFrom([{ a: 1, z: 2, id: 3 }, { b: 4 }], x.recordToCsv({ columns: ['id', '...', 'z'] })),
    'id,a,b,z\n3,1,,2\n,,4,\n',
  )
})

t.test('a run waits for an async listener, and fails if that does', async (t) => {
  const xml = Buffer.from('<d><r>R&D</r><r><a k="1></a></r></d>')
  const output = join(folder, 'failed.out')
  const runs = {
    convert: (options) => x.convert(xml, output, { select: 'r', ...options }),
    loadTables: (options) => x.loadTables(xml, output, { select: 'r', format: 'sqlite', ...options }),
    readRecords: (options) => toArray(x.readRecords(xml, { select: 'r', ...options })),
    stage: (options) => collect(xml, x.repair(options)),
    chain: (options) => collect(xml, x.chain(x.escape(), x.readElements('r', options), x.elementToRecord())),
  }
  const failing = () => sleep(10).then(() => Promise.reject(new Error('The log is full')))
  for (const [name, run] of Object.entries(runs)) {
    await t.rejects(run({ onReject: failing, onProblem() {} }), /log is full/, name)
    await t.rejects(run({ onProblem: failing, onError: 'skip' }), /log is full/, name)
    t.notOk(existsSync(output))
  }
  let isLogged = false
  await runs.stage({ onReject: () => sleep(20).then(() => (isLogged = true)) })
  t.ok(isLogged)
  await t.rejects(
    toArray(new x.XmlReader(Buffer.from('<d><r>&</r></d>'), { repair: true, onProblem: failing }).elements()),
    /log is full/,
  )
})
