import t from 'tap'
import { elementToRecord, readElements } from '#lib/index.js'
import { collect, converted, read, recordsOf } from '../support/streams.js'

const one = async (xml, options) => (await recordsOf(xml, options))[0]
const textOf = async (input, options) => (await converted(Buffer.from(input), { select: 'r', ...options })).text

t.test("a predicate on an ancestor's child outlasts later children that do not fit it", async (t) => {
  const xml = '<d><t k="a">1</t><r/><t k="b">2</t><r/><t k="a">3</t><r/><t k="b">4</t><r/></d>'
  const columns = { a: "../t[@k='a']", any: '../t' }
  const expected = ['11', '12', '33', '34'].map(([a, any]) => ({ a, any }))
  t.strictSame(await recordsOf(xml, { columns }), expected)
  t.strictSame(await collect(xml, readElements('r'), elementToRecord({ columns })), expected)
})

t.test('ancestors adds single children only, and exclude can drop some', async (t) => {
  const xml = '<d v="9"><head><at>x</at></head><i>1</i><i>2</i><g id="7"><r n="a"/></g></d>'
  t.strictSame(await one(xml, { ancestors: true, exclude: ['../../@v'] }), {
    '@n': 'a',
    '../@id': '7',
    '../../head/at': 'x',
  })
})

t.test('... stands for the usual columns, in its place', async (t) => {
  const xml = '<d><r id="1"><blob size="4">AAAA</blob><n>x</n></r><r id="2"><late><blob/></late><m>y</m></r></d>'
  const options = { columns: ['number=@id', '...', 'size=blob/@size'], exclude: ['.//blob', 'late'] }
  t.equal(await textOf(xml, options), 'number,n,m,size\n1,x,,4\n2,,y,\n')
  t.equal(await textOf(xml, { ...options, infer: true }), 'number,n,m,size\n1,x,,4\n2,,y,\n')
  t.match(await read(xml, { exclude: ['blub'] }), {
    problems: [{ code: 'COLUMN_NOT_FOUND', message: /nearest path is blob/ }],
  })
})

t.test('a key that is a number keeps its place', async (t) => {
  const xml = '<r z="1"><f k="2024">a</f><f k="7">b</f></r>'
  t.equal(await textOf(xml, { pivot: 'f:@k=#text' }), '@z,2024,7\n1,a,b\n')
  t.equal(await textOf(xml, { pivot: 'f:@k=#text', format: 'jsonl', infer: true }), '{"@z":1,"2024":"a","7":"b"}\n')
  t.equal(await textOf('{"z":1,"2":{"b":2,"1":3}}', { from: 'json', select: undefined }), 'z,2/b,2/1\n1,2,3\n')
})

t.test('explode gives many records one at a time, and none if one is refused', async (t) => {
  const xml = (last) => `<d><r>${'<a>1</a>'.repeat(99)}<a>${last}</a><b>x</b><b>y</b></r><r><a>5</a></r></d>`
  const options = { explode: ['a', 'b'], types: { a: 'integer' }, onError: 'skip' }
  t.strictSame((await recordsOf(xml(2), options)).slice(-3), [{ a: 2, b: 'x' }, { a: 2, b: 'y' }, { a: 5 }])
  t.strictSame(await recordsOf(xml('two'), options), [{ a: 5 }])
  t.equal((await recordsOf(xml(2), { ...options, limit: 150 })).length, 150)
  t.equal((await textOf(xml(2), options)).split('\n').length, 203)
})

t.test('pairs', async (t) => {
  const xml = `<r><key>Track ID</key><integer>1</integer><key>Live</key><false/><key>Note</key><string/>
    <key>a/b</key><string>x</string><key>a</key><dict><key>b</key><array><string>y</string><string>z</string></array><key>odd</key></dict></r>`
  t.strictSame(await one(xml, { pairs: 'key' }), {
    'Track ID': '1',
    Live: 'false',
    Note: '',
    'a/b': 'x',
    'a/b/string': ['y', 'z'],
    'a/key': 'odd',
  })
  t.strictSame(await one(xml, { pairs: 'key', columns: ['id=Track ID'], types: { id: 'integer' } }), { id: 1 })
})

t.test('embedded', async (t) => {
  const options = { embedded: 'b' }
  t.strictSame(await one('<r><b k="1">&lt;m>R&amp;D&lt;/m>&lt;m/></b><b>plain</b></r>', options), {
    'b/@k': ['1', null],
    'b/m': [['R&D', ''], null],
    b: [null, 'plain'],
  })
  t.match(await read('<r><b>&lt;m>R&amp;D&lt;/m></b></r>', { ...options, strict: true }), {
    error: { code: 'BAD_VALUE', message: /inside b/ },
  })
  t.match(await read('<r><b>&lt;m>&lt;m>&lt;m/>&lt;/m>&lt;/m></b></r>', { ...options, maxDepth: 4 }), {
    error: { code: 'TOO_DEEP' },
  })
  const entities = Array.from({ length: 6 }, (_, n) => `<!ENTITY e${n + 1} "${`&e${n};`.repeat(7)}">`).join('')
  const bomb = `<r><b><![CDATA[<!DOCTYPE m [<!ENTITY e0 "0123456789">${entities}]><m>&e6;</m>]]></b></r>`
  t.match(await read(`<d>${bomb.repeat(20)}</d>`, options), { error: { code: 'ENTITY_TOO_LARGE' } })
})

t.test('dates and numbers as systems write them', async (t) => {
  const typed = async (type, text, options) => {
    const { records, error } = await read(`<r v="${text}"/>`, { types: { '@v': type }, ...options })
    return error?.code ?? records[0]['@v'].toJSON?.() ?? records[0]['@v']
  }
  const cases = [
    ['date', '1 Mar 24 08:00 EST', '2024-03-01T13:00:00.000Z'],
    ['date', '2024-03-01T08:00:00.1234567+01:00', '2024-03-01T07:00:00.1234567Z'],
    ['date', '2024-02-29T24:00:00', '2024-03-01T00:00:00.000Z'],
    ['date', '2024-03', '2024-03-01T00:00:00.000Z'],
    ['date', '-0044-03-15Z', '-000044-03-15T00:00:00.000Z'],
    ['date', '240301', 'BAD_VALUE'],
    ['date', '1 Mar 2024 08:00 XYZ', 'BAD_VALUE'],
    ['date', '2024-10-27 02:30:00', '2024-10-27T00:30:00.000Z', { timeZone: 'Europe/Oslo' }],
    ['date', '2024-03-31 02:30:00', 'BAD_VALUE', { timeZone: 'Europe/Oslo' }],
    ['date', '2024-03-31 02:30:00', '2024-03-31T08:00:00.000Z', { timeZone: '-05:30' }],
    ['day', '2024-03-01+14:00', '2024-03-01', { timeZone: 'Pacific/Honolulu' }],
    ['day', '2024', 'BAD_VALUE'],
    ['number', '-INF', -Infinity],
    ['decimal', '+012.50e-3', '0.01250'],
    ['decimal', '12345678901234567890.1e2', '1234567890123456789010'],
    ['number', '-1.234,50', -1234.5, { decimalComma: true }],
    ['integer', '1 234', 1234, { decimalComma: true }],
    ['number', '1.5', 'BAD_VALUE', { decimalComma: true }],
  ]
  for (const [type, text, expected, options] of cases) t.equal(await typed(type, text, options), expected, text)
  t.equal(
    await textOf('<r v="0.10000000000000000001"/>', { format: 'jsonl', types: { '@v': 'decimal' } }),
    '{"@v":0.10000000000000000001}\n',
  )
  t.match((await converted(Buffer.from('<r v="NaN"/>'), { format: 'jsonl', types: { '@v': 'number' } })).error, {
    message: /not finite/,
  })
})

t.test('options that work on elements keep the keys and the types of JSON', async (t) => {
  const json = '[{"first name":" a ","n":5,"ok":true,"line items":[{"k":"x","qty":1.50},{"k":"y","qty":2}]}]'
  const lines = async (options) =>
    (await textOf(json, { from: 'json', select: undefined, format: 'jsonl', ...options })).trim().split('\n')
  t.equal(
    (await lines({ trim: true, explode: 'line items' }))[0],
    '{"first name":"a","n":5,"ok":true,"line items/k":"x","line items/qty":1.50}',
  )
  t.strictSame(await lines({ columns: ['name=first name', '...'], exclude: ['line items'], types: { n: 'string' } }), [
    '{"name":" a ","n":"5","ok":true}',
  ])
})
