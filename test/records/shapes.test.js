import assert from 'node:assert/strict'
import fc from 'fast-check'
import t from 'tap'
import { elementToRecord, elementToXml, readElements, recordToElement } from '#lib/index.js'
import { document, holds, value } from '../support/documents.js'
import { collect, converted, read, recordsOf } from '../support/streams.js'

const NIL = 'xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:nil="true"'
const LINES = '<l k="1"><s>a</s><s>b</s></l><l><s>c</s><n>x</n></l>'

const CASES = [
  ['keys in document order', {}, '<t a="1">x<b c="2"/></t><e/>', { 't/@a': '1', t: 'x', 't/b/@c': '2', e: '' }],
  ['own text', {}, 'a<b>c</b>d', { '#text': 'ad', '.': 'acd', b: 'c' }],
  ['nested repeats', {}, LINES, { 'l/@k': ['1', null], 'l/s': [['a', 'b'], 'c'], 'l/n': [null, 'x'] }],
  ['nil, unless there is text after all', {}, `<a ${NIL}/><b ${NIL}>x</b>`, { a: null, b: 'x' }],
  ['trim', { trim: true }, '<a k=" 1 ">\n x\u00a0 </a>', { 'a/@k': '1', a: 'x\u00a0' }],
  ['join', { repeated: 'join', separator: ';' }, LINES, { 'l/@k': '1;', 'l/s': 'a;b;c', 'l/n': ';x' }],
  ['first', { repeated: 'first' }, LINES, { 'l/@k': '1', 'l/s': 'a', 'l/n': null }],
  ['last', { repeated: 'last', columns: ['l/s'] }, LINES, { 'l/s': 'c' }],
  ['arrays', { arrays: ['l'] }, '<l k="1"><s>a</s></l>', { 'l/@k': ['1'], 'l/s': ['a'] }],
  [
    'arrays by column',
    { columns: { tags: 't', no: 'x' }, arrays: ['tags', 'no'] },
    '<t>a</t>',
    { tags: ['a'], no: null },
  ],
  [
    'nested',
    { nested: true, arrays: ['l/n'], types: { 'l/@k': 'integer' } },
    LINES,
    {
      l: [
        { '@k': 1, s: ['a', 'b'] },
        { s: 'c', n: ['x'] },
      ],
    },
  ],
  [
    'pivot',
    { pivot: 'f:@n=#text' },
    `\n<f n="a" unit="kg">1</f>\n<f n="b" ${NIL}/>\n<f n="a">2</f>\n`,
    { a: ['1', '2'], 'a/@unit': 'kg', b: null },
  ],
  ['pivot by children', { pivot: 'p/f:k=v' }, '<id>1</id><p><f><k>id</k><v>2</v></f></p>', { id: '1', id_2: '2' }],
  [
    'pivot with columns',
    { pivot: 'f:@n=@v', columns: ['b', 'x'] },
    '<x>0</x><y/><f n="a" v="1"/><f n="b" v="2"/>',
    { b: '2', x: '0' },
  ],
  [
    'snake',
    { headers: 'snake', types: { post_type_id: 'integer' } },
    '<c id="1"><id>2</id></c><PostTypeId>3</PostTypeId>',
    { c_id: '1', c_id_2: '2', post_type_id: 3 },
  ],
  [
    'types',
    { types: { n: 'number', e: 'integer', d: 'date', b: 'base64', f: (text) => text.length } },
    '<n>1.50</n><n>-2e3</n><e/><d>2024-02-29</d><b>YQ==</b><f>ab</f>',
    { n: [1.5, -2000], e: null, d: new Date('2024-02-29'), b: Buffer.from('a'), f: 2 },
  ],
]

for (const [name, options, content, expected] of CASES) {
  t.test(name, async (t) => {
    const [record] = await recordsOf(`<r>${content}</r>`, options)
    t.strictSame(Object.entries(record), Object.entries(expected))
  })
}

t.test('explode', async (t) => {
  const xml = `<d><r id="1">${LINES}<l k="3"/><z>9</z></r><r id="2"/></d>`
  t.equal(
    (await converted(Buffer.from(xml), { explode: 'l/s' })).text,
    '@id,l/@k,l/s,z,l/n\n1,1,a,9,\n1,1,b,9,\n1,,c,9,x\n1,3,,9,\n2,,,,\n',
  )
  t.strictSame(await recordsOf(xml, { explode: 'l', columns: ['@id', 'l/n'], limit: 2 }), [
    { '@id': '1', 'l/n': null },
    { '@id': '1', 'l/n': 'x' },
  ])
})

t.test('a value that does not fit is an error that names it, and follows onError', async (t) => {
  const misfits = {
    integer: ['1.0', '9007199254740993', '0x1'],
    number: ['1,5', '0.12345678901234567890', '1e999', 'nan'],
    boolean: ['yes'],
    date: ['2023-02-29', '01/02/2024', '2024-01-01T24:00:01Z'],
    base64: ['a'],
  }
  for (const [type, texts] of Object.entries(misfits)) {
    for (const text of texts) {
      t.match((await read(`<d>\n<r><v>${text}</v></r></d>`, { types: { v: type } })).error, {
        code: 'BAD_VALUE',
        line: 2,
        record: 1,
        reason: `column v, "${text}"`,
      })
    }
  }
  const { records, rejects } = await read('<d><r><v>x &</v></r><r><v>1</v></r></d>', {
    types: { v: 'integer' },
    onError: 'skip',
  })
  t.strictSame([records, rejects.map(({ text }) => text)], [[{ v: 1 }], ['<r><v>x &</v></r>']])
  t.match((await read(`<r>${LINES}</r>`, { repeated: 'error' })).error, { code: 'REPEATED_VALUE', reason: /l\/@k/ })
})

t.test('recordToElement', async (t) => {
  const make = async (record, options) => String((await collect([record], recordToElement(options)))[0])
  t.equal(
    await make({ '@id': 1, 'c/@k': 'v', 'c/n': 'x', t: ['a', 'b'], 1: true, 'a b': 2n, '/': '' }, { recordName: 'r' }),
    '<r id="1"><_x0031_>true</_x0031_><c k="v"><n>x</n></c><t>a</t><t>b</t><a_x0020_b>2</a_x0020_b><_x002F_/></r>',
  )
  t.equal(
    await make({ p: 'see this.', 'p/a': 'this', 'g:n': null }, { namespaces: { g: 'urn:g' } }),
    '<record xmlns:g="urn:g" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"><p>see <a>this</a>.</p><g:n xsi:nil="true"/></record>',
  )
  t.equal(await make({ m: [[1, 2], [3]] }), '<record><m><item>1</item><item>2</item></m><m><item>3</item></m></record>')
})

const roundTrip = (records, options) =>
  collect(records, recordToElement(), elementToXml(), readElements(), elementToRecord(options))

t.test('a nested record survives becoming an element', (t) =>
  holds(t, 300, document, async (xml) => {
    const records = await recordsOf(xml, { nested: true })
    // A nested record does not say in which order children with different names stood, as its whole text shows.
    const withoutWholeText = (record) => ({ ...record, '.': undefined })
    assert.deepEqual((await roundTrip(records, { nested: true })).map(withoutWholeText), records.map(withoutWholeText))
  }),
)

function unmix(element) {
  if (element.elements.length > 0) element.children = element.elements
  element.elements.forEach(unmix)
}

t.test('mixed text survives where the places of its children can be found', async (t) => {
  const records = await recordsOf('<r><p>An <i>old</i> <b>iron</b> gate, <i>shut</i><br/>.</p></r>')
  t.strictSame(await roundTrip(records), records)
})

t.test('a flat record survives becoming an element', (t) =>
  holds(t, 500, document, async (xml) => {
    // A flat record does not say where in a mixed text each child stood, so the text between children goes.
    const elements = await collect(xml, readElements())
    elements.forEach(unmix)
    const records = await collect(elements, elementToRecord())
    assert.deepEqual(await roundTrip(records), records)
  }),
)

t.test('a flat record made by hand survives too', (t) => {
  const field = fc.oneof(value, fc.constant(null), fc.array(fc.option(value), { minLength: 2, maxLength: 3 }))
  const record = fc.record(
    { '@id': value, a: field, 'b/c': field, 'b/d': field, 'b/@k': value },
    { requiredKeys: ['a'], noNullPrototype: true },
  )
  return holds(t, 300, record, async (one) => assert.deepEqual(await roundTrip([one]), [one]))
})
