import { readdirSync } from 'node:fs'
import { once } from 'node:events'
import t from 'tap'
import { elementToRecord, jsonToRecord, readElements, recordToCsv, recordToJsonl } from '#lib/index.js'
import { collect, converted, cut, errorOf, outcomeOf, textFrom, warningsFrom } from '../support/streams.js'

const csv = (records, options) => textFrom(records, recordToCsv({ onProblem() {}, ...options }))

t.test('recordToCsv takes any plain objects', async (t) => {
  const record = {
    'a.b': 1,
    big: 2n ** 64n,
    on: false,
    at: new Date(0),
    bytes: Buffer.from('a'),
    list: [1, null],
    none: undefined,
  }
  t.equal(
    await csv([record, { constructor: 'x' }]),
    'a.b,big,on,at,bytes,list,none,constructor\n1,18446744073709551616,false,1970-01-01T00:00:00.000Z,YQ==,"[1,null]",,\n,,,,,,,x\n',
  )
  t.equal(await csv([{ a: 1, b: 2 }], { columns: ['b', 'c'] }), 'b,c\n2,\n')
  t.equal(await csv([], { columns: { id: '@id' } }), 'id\n')
  await t.rejects(csv([['a']]), /takes plain objects/)
})

t.test('dialects', async (t) => {
  const records = [
    { a: 'x;y', b: '' },
    { a: '1\n2', b: null, c: '\\N' },
  ]
  t.equal(await csv(records, { delimiter: ';', header: false }), '"x;y";;\n"1\n2";;\\N\n')
  t.equal(await csv(records, { excel: true }), '\ufeffa,b,c\r\nx;y,,\r\n"1\n2",,\\N\r\n')
  t.equal(await csv(records, { quote: 'all' }), '"a","b","c"\n"x;y","",\n"1\n2",,"\\N"\n')
  t.equal(await csv(records, { quote: 'empty', nullText: '\\N' }), 'a,b,c\nx;y,"",\\N\n"1\n2",\\N,"\\N"\n')
})

t.test('a row of one empty cell stays a row', async (t) => {
  for (const columns of [undefined, ['a']])
    t.equal(await csv([{}, { a: '' }, { a: null }, { a: 'x' }], { columns }), 'a\n""\n""\n""\nx\n')
  t.equal(await csv([{ a: '' }, { b: 'x' }]), 'a,b\n,\n,x\n')
})

t.test('the formula guard', async (t) => {
  const guarded = ['=1+1', '+cmd|x', '-Sheet!A1', '@SUM(1)', '\t=x', '＝1', '＋я()']
  const left = ['-5', '+1.5e3', '+49 30 1234', '-', '@', 'a=b', '2024-01-01']
  const { result, problems } = await outcomeOf((onProblem) =>
    csv(
      [...guarded, ...left].map((cell) => ({ '@id': cell })),
      { onProblem },
    ),
  )
  t.strictSame(result.split('\n'), ['@id', ...guarded.map((cell) => `'${cell}`), ...left, ''])
  t.match(problems, {
    length: guarded.length,
    1: { code: 'FORMULA_ESCAPED', record: 2, message: /escapeFormulas: false/ },
  })
  t.equal(await csv([{ '=A1': '=1' }]), "'=A1\n'=1\n")
  t.equal(await csv([{ '=A1': '=1' }], { escapeFormulas: false }), '=A1\n=1\n')
  t.equal((await warningsFrom(() => textFrom([{ a: '=1' }, { a: '=2' }], recordToCsv()))).length, 1)
})

t.test('a late column is never dropped, chunks are large, and the spool leaves nothing behind', async (t) => {
  const tempDir = t.testdir()
  const records = [...Array.from({ length: 60_000 }, (_, n) => ({ n, text: 'a "b"\nc' })), { late: 'x' }]
  const chunks = await collect(records, recordToCsv({ tempDir }))
  t.ok(
    Buffer.concat(chunks).toString() ===
      `n,text,late\n${records
        .slice(0, -1)
        .map(({ n }) => `${n},"a ""b""\nc",\n`)
        .join('')},,x\n`,
  )
  t.ok(chunks.length < 60)
  t.strictSame(readdirSync(tempDir), [])
  await t.rejects(csv(records, { tempDir: `${tempDir}/none` }), { code: 'ENOENT', hint: /--temp-dir/ })
})

t.test('with columns, CSV flows before the input ends', async (t) => {
  const elements = readElements('r')
  const output = elements.pipe(elementToRecord({ columns: ['@a'] })).pipe(recordToCsv())
  const keepAlive = setInterval(() => {}, 1000)
  elements.write('<d><r a="1"/>')
  await once(output, 'readable')
  clearInterval(keepAlive)
  t.equal(String(output.read()), '@a\n1\n')
})

t.test('recordToJsonl keeps what JSON.stringify would lose', async (t) => {
  t.equal(
    await textFrom([{ a: 'x\n' }, { big: 2n ** 64n, bytes: [Buffer.from('a')], n: NaN }], recordToJsonl()),
    '{"a":"x\\n"}\n{"big":18446744073709551616,"bytes":["YQ=="],"n":"NaN"}\n',
  )
})

t.test('jsonToRecord', async (t) => {
  const from = async (text, options) => {
    const whole = await collect(text, jsonToRecord({ onProblem() {}, ...options }))
    t.strictSame(await collect(cut(text, [1]), jsonToRecord({ onProblem() {}, ...options })), whole)
    return whole
  }
  t.strictSame(await from('[{"a":{"b":"é"},"l":[{"s":1},{"n":null}],"t":[1,[2]]},5]'), [
    { 'a/b': 'é', 'l/s': [1, null], 'l/n': [null, null], t: [1, [2]] },
    { '#text': 5 },
  ])
  t.strictSame(await from('{"n":12345678901234567891,"x":0.1}\r\n\n{"n":1e400}'), [
    { n: '12345678901234567891', x: 0.1 },
    { n: '1e400' },
  ])
  t.strictSame(
    await from('{"meta":{"items":[0]},"data":{"items":[{"a":{"b":1.0}}]}}', {
      select: 'data/items',
      nested: true,
      numbers: 'string',
    }),
    [{ a: { b: '1.0' } }],
  )
  t.strictSame(await from(Buffer.from('\ufeff{"a":1,"a":2,"b/c":3,"b":{"c":4},"__proto__":5}', 'utf16le')), [
    JSON.parse('{"a":1,"a_2":2,"b/c":3,"b/c_2":4,"__proto__":5}'),
  ])
  t.match(await errorOf(from('[{"a":1},\n{"a":}]')), { code: 'BAD_JSON', line: 2 })
  t.match(await errorOf(from('[{"a":1},')), { code: 'TRUNCATED' })
  t.match(await errorOf(from('{"data":[]}', { select: 'items' })), { code: 'NO_MATCH', reason: /data/ })
  t.match(await errorOf(from(' ')), { code: 'EMPTY_INPUT' })
})

t.test('JSON goes through every writer with its digits', async (t) => {
  const json = Buffer.from('[{"first name":"A","n":1.10,"l":[{"k":1},{"k":2}]},{"n":12345678901234567891}]')
  const as = async (options) => (await converted(json, { from: 'json', ...options })).text
  t.equal(await as({ columns: ['first name', 'n'], headers: 'snake' }), 'first_name,n\nA,1.10\n,12345678901234567891\n')
  t.equal(await as({ format: 'jsonl' }), '{"first name":"A","n":1.10,"l/k":[1,2]}\n{"n":12345678901234567891}\n')
  t.equal(await as({ explode: 'l', columns: ['n', 'l/k'], limit: 2 }), 'n,l/k\n1.10,1\n1.10,2\n')
  t.match(
    await as({ format: 'xml', recordName: 'p' }),
    '<p><first_x0020_name>A</first_x0020_name><n>1.10</n><l><k>1</k></l><l><k>2</k></l></p>',
  )
  t.match(await converted(Buffer.from('{"a":1}\n{"a":2}\n{"a"'), { from: 'jsonl' }), {
    text: 'a\n1\n2\n',
    error: { code: 'TRUNCATED' },
  })
})
