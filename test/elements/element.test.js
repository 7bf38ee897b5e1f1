import assert from 'node:assert/strict'
import { inspect } from 'node:util'
import fc from 'fast-check'
import t from 'tap'
import {
  dedupeChildren,
  elementToRecord,
  elementToXml,
  readElements,
  removeEmpty,
  validateSchema,
  XmlElement,
} from '#lib/index.js'
import { fixture } from '../support/cli.js'
import { holds, value } from '../support/documents.js'
import { countCalls } from '../support/spies.js'
import { collect, errorOf, textFrom } from '../support/streams.js'

const parse = async (xml, select = '/*') => (await collect(xml, readElements(select)))[0]
const through = async (xml, stage) => String((await collect(xml, readElements('/*'), stage))[0])
const written = async (xml, options) =>
  (await textFrom(xml, readElements('r'), elementToXml({ declaration: false, ...options }))).slice(
    '<root>\n'.length,
    -'\n</root>\n'.length,
  )

t.test('an element shows its parts, and outlives the stream', async (t) => {
  const [first] = await collect(
    `<d xmlns:p="urn:p">\n<p:r a="1">x<![CDATA[y]]><b>z</b></p:r>${'<r>other</r>'.repeat(50_000)}</d>`,
    readElements(),
  )
  t.match(first, {
    name: 'p:r',
    localName: 'r',
    prefix: 'p',
    namespaceURI: 'urn:p',
    text: 'xyz',
    position: { line: 2, column: 1 },
  })
  t.strictSame(first.toJSON(), {
    name: 'p:r',
    attributes: { 'xmlns:p': 'urn:p', a: '1' },
    children: ['xy', { name: 'b', attributes: {}, children: ['z'] }],
  })
  t.equal(String(first), '<p:r xmlns:p="urn:p" a="1">x<![CDATA[y]]><b>z</b></p:r>')
  t.equal(inspect(first.elements[0]), "XmlElement { name: 'b', attributes: {}, children: [ 'z' ] }")
})

t.test('an element can be changed or built by hand', async (t) => {
  const element = await parse('<r a="1"><!--c--><b>x</b><c/></r>')
  element.elements[0].text = '<y>'
  element.attributes.a = '"2"'
  t.equal(String(element), '<r a="&quot;2&quot;"><!--c--><b>&lt;y&gt;</b><c/></r>')
  element.children.push(new XmlElement('e', { k: 'v' }, ['t']), await parse('<d xmlns:p="u"><p:f/></d>', 'f'))
  element.name = 's'
  t.equal(String(element), '<s a="&quot;2&quot;"><b>&lt;y&gt;</b><c/><e k="v">t</e><p:f xmlns:p="u"/></s>')
  t.strictSame(await collect([element], elementToRecord()), [
    { '@a': '"2"', b: '<y>', c: '', 'e/@k': 'v', e: 't', 'p:f': '' },
  ])
})

t.test('dedupeChildren', async (t) => {
  const cases = [
    [
      {},
      '<a x="1" y="2">\n <b>&#65;</b>\n</a><c/><a y="2" x="1"><b>A</b></a><a/>',
      '<a x="1" y="2">\n <b>&#65;</b>\n</a><c/><a/>',
    ],
    [{}, '<a>x</a><a> x</a><b><a>x</a><a>x</a></b>', undefined],
    [{ deep: true }, '<b><a/><a/></b><b><a/></b>', '<b><a/></b>'],
    [{ by: 'name', keep: 'last' }, '\n<a>1</a>\n<b/>\n<a>2</a>\n', '\n<b/>\n<a>2</a>\n'],
    [{ by: '@id' }, '<a id="1">x</a><a id="1">y</a><b id="1"/><a/><a/>', '<a id="1">x</a><b id="1"/><a/><a/>'],
    [{ by: (child) => child.text.toLowerCase() }, 'p <a>X</a> q <b>x</b> s', 'p <a>X</a> q  s'],
    [{}, '<p:a xmlns:p="u"/><q:a xmlns:q="u"/><a/>', '<p:a xmlns:p="u"/><a/>'],
  ]
  for (const [options, before, after = before] of cases)
    t.equal(await through(`<r>${before}</r>`, dedupeChildren(options)), `<r>${after}</r>`)
})

t.test('removeEmpty', async (t) => {
  t.equal(
    await through('<r>\n <a/>\n <b>\n  <c></c>\n </b>\n <d k=""/>\n <e> </e>\n <f>0</f>\n</r>', removeEmpty()),
    '<r>\n <d k=""/>\n <e> </e>\n <f>0</f>\n</r>',
  )
  t.equal(await through('<r>\n <a/>\n</r>', removeEmpty()), '<r></r>')
})

t.test('elementToXml', async (t) => {
  t.equal(await textFrom([], elementToXml({ root: 'all' })), '<?xml version="1.0" encoding="UTF-8"?>\n<all>\n</all>\n')
  const cases = [
    [
      {},
      '<d xmlns="u" xmlns:p="v"><r p:a="&#9;&#10;">&#13;<!--c--><?p q?></r></d>',
      '<r xmlns="u" xmlns:p="v" p:a="&#x9;&#xA;">&#xD;<!--c--><?p q?></r>',
    ],
    [
      { indent: true },
      '<r><a><b/></a><m>x<i><b/></i></m><s xml:space="preserve"><b/></s><w><b/> <b/></w></r>',
      '  <r>\n    <a>\n      <b/>\n    </a>\n    <m>x<i><b/></i></m>\n    <s xml:space="preserve"><b/></s>\n    <w><b/> <b/></w>\n  </r>',
    ],
    [{ indent: '\t' }, '<d xml:space="preserve"><r><a/></r></d>', '\t<r><a/></r>'],
    [{ selfClosing: false }, '<r><a/></r>', '<r><a></a></r>'],
    [{ cdata: true }, '<r><a>&lt;]]&gt;</a><b>x</b></r>', '<r><a><![CDATA[<]]]]><![CDATA[>]]></a><b>x</b></r>'],
    [{ cdata: ['b'] }, '<r><a>&lt;</a><b>x</b></r>', '<r><a>&lt;</a><b><![CDATA[x]]></b></r>'],
    [{ escapeQuotes: true, escapeChars: ']^' }, `<r a="'">"^<![CDATA[']]></r>`, '<r a="&apos;">&quot;&#x5E;&apos;</r>'],
    [{ ascii: true }, '<r a="é">🌱</r>', '<r a="&#xE9;">&#x1F331;</r>'],
  ]
  for (const [options, input, expected] of cases) t.equal(await written(input, options), expected)
  await t.rejects(written('<r><é/></r>', { ascii: true }), { code: 'UNWRITABLE', line: 1 })
  const bad = [
    new XmlElement('a b'),
    new XmlElement('a', { 1: '' }),
    new XmlElement('a', {}, ['\0']),
    new XmlElement('p:a'),
    new XmlElement('a', { 'xmlns:p': '' }),
  ]
  for (const element of bad) t.equal((await errorOf(textFrom([element], elementToXml()))).code, 'UNWRITABLE')
})

t.test('writing and then reading gives back any element', (t) => {
  const name = fc.constantFrom('a', 'é', 'xml:lang', '__proto__')
  const { element } = fc.letrec((tie) => ({
    element: fc
      .tuple(
        name,
        fc.array(fc.tuple(name, value), { maxLength: 2 }),
        fc.array(fc.tuple(fc.oneof({ maxDepth: 2 }, fc.constant([]), tie('element')), value), { maxLength: 3 }),
      )
      .map(([tag, attributes, children]) => new XmlElement(tag, Object.fromEntries(attributes), children.flat(2))),
  }))
  const options = fc.record({
    selfClosing: fc.boolean(),
    cdata: fc.boolean(),
    escapeQuotes: fc.boolean(),
    escapeChars: fc.constantFrom('', 'a]\n'),
  })
  const canonical = ({ name, attributes, children }) => [
    name,
    Object.entries(attributes),
    children.map((child) => (child.name ? JSON.stringify(canonical(child)) : child)).join(''),
  ]
  return holds(t, 300, element, options, async (original, settings) => {
    const [copy] = await collect([original], elementToXml(settings), readElements())
    assert.deepEqual(canonical(copy), canonical(original))
  })
})

t.test('validateSchema', async (t) => {
  const xml = '<d>\n<item><price>1.5</price></item>\n<item><price>free</price></item>\n<other/></d>'
  const schema = fixture('item.xsd')
  t.match(await errorOf(collect(xml, readElements(), validateSchema({ schema }))), {
    code: 'SCHEMA_INVALID',
    line: 3,
    record: 2,
    reason: /free/,
  })
  const rejects = []
  const valid = await collect(
    xml,
    readElements(),
    validateSchema({ schema, onReject: (reject) => rejects.push(reject) }),
  )
  t.strictSame(
    valid.map(({ text }) => text),
    ['1.5'],
  )
  t.match(rejects, [{ text: '<item><price>free</price></item>' }, { message: /No matching global declaration/ }])
  await t.rejects(collect(xml, readElements(), validateSchema({ schema: '<no/>' })), /schema cannot be used/)
})

t.test('validateSchema opens no entity, whether the schema or the document names it', async (t) => {
  const folder = t.testdir({ 'secret.xsd': 'LEAK' })
  const doctype = `<!DOCTYPE x [<!ENTITY e SYSTEM "${folder}/secret.xsd">]>`
  const schema = `${doctype}<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="a" type="int"><annotation><documentation>&e;</documentation></annotation></element></schema>`
  const located = `<a xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:noNamespaceSchemaLocation="${folder}/secret.xsd">1</a>`
  t.equal((await collect(located, readElements('a'), validateSchema({ schema }))).length, 1)
  t.match(await errorOf(collect(`${doctype}<a>&e;</a>`, readElements('a'), validateSchema({ schema }))), {
    code: 'UNKNOWN_ENTITY',
  })
})

t.test('a change at any depth is written, in a small element and in a large one', async (t) => {
  const changes = [
    [(b) => (b.name = 'c'), '<c k="1">x</c>'],
    [(b) => (b.attributes.k = '2'), '<b k="2">x</b>'],
    [(b) => delete b.attributes.k, '<b>x</b>'],
    [(b) => (b.children[0] = 'y'), "<b k='1'>y</b>"],
    [(b) => b.children.push('y'), "<b k='1'>xy</b>"],
    [(b) => (b.children = []), "<b k='1'/>"],
    [() => {}, "<b k='1'>x</b>"],
  ]
  for (const padding of ['', 'p'.repeat(20_000)])
    for (const [change, expected] of changes) {
      const [element] = await collect(`<r><!--c--><a><b k='1'>x</b></a>${padding}</r>`, readElements('r'))
      change(element.children[0].children[0])
      t.equal(String(element), `<r><!--c--><a>${expected}</a>${padding}</r>`)
    }
})

t.test('elements are made whole only for a script that reads their parts, and are the same either way', async (t) => {
  const xml = `<d xmlns:p="urn:p">${'<r k="1"><p:a>x</p:a><!--c--><b/></r>'.repeat(1000)}</d>`
  const whole = countCalls(t, XmlElement, 'readAtOnce')
  const unread = await collect(xml, readElements('r'))
  t.equal(whole.count, 0)
  const read = await collect(
    xml,
    readElements('r').on('data', ({ attributes, children }) => [attributes, children]),
  )
  t.ok(whole.count > 800)
  t.strictSame(read.map(String), unread.map(String))
  t.strictSame(read[999].position, unread[999].position)
  assert.deepEqual(read, unread)
  read[999].attributes.k = '2'
  t.equal(`${read[999]}`, '<r xmlns:p="urn:p" k="2"><p:a>x</p:a><!--c--><b/></r>')
})
