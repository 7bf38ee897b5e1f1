import assert from 'node:assert/strict'
import { pipeline } from 'node:stream/promises'
import { setImmediate as nextTurn } from 'node:timers/promises'
import fc from 'fast-check'
import t from 'tap'
import {
  batch,
  chain,
  dedupeChildren,
  editElements,
  elementToXml,
  parseXml,
  recordToElement,
  removeEmpty,
  XmlElement,
} from '#lib/index.js'
import { chunkSizes, document, holds } from '../support/documents.js'
import { cut, sink, textFrom } from '../support/streams.js'

const edited = (xml, edit, options) => textFrom(xml, editElements('r', edit, options))

t.test('what is only looked at passes byte for byte, however it is cut', async (t) => {
  await holds(t, 150, document, chunkSizes, async (xml, sizes) => {
    assert.equal(
      await textFrom(
        cut(xml, sizes),
        editElements('r', (one) => void JSON.stringify(one)),
      ),
      xml,
    )
  })
})

t.test('a change is the one that a tree would get', async (t) => {
  const change = (one) => void (one.attributes.id = '<"new">')
  await holds(t, 150, document, chunkSizes, async (xml, sizes) => {
    const expected = parseXml(xml)
    expected.elements.forEach(change)
    assert.deepEqual(parseXml(await textFrom(cut(xml, sizes), editElements('r', change))).toJSON(), expected.toJSON())
  })
})

t.test('inside a changed element, the rest keeps its spelling', async (t) => {
  const xml = (card) =>
    `\ufeff<!DOCTYPE d [<!ENTITY e "x">]>\r\n<d>&e;<r id='1' ><!--c--><a  k='&#65;'>&#66;</a>\r\n<card k='1'>${card}</card></r></d>`
  t.equal(await edited(xml('4711'), (one) => void (one.find('card').text = '&')), xml('&amp;'))
  t.equal(await edited("<r a='1' />", (one) => void (one.text = 'x')), "<r a='1' >x</r>")
})

t.test('an element may be replaced, multiplied or removed, at once or later', async (t) => {
  const results = {
    keep: () => undefined,
    drop: () => null,
    two: (one) => [one, one],
    made: () => new XmlElement('p:n'),
    inner: (one) => one.elements,
  }
  const xml = '<d xmlns="urn:d" xmlns:p="urn:p"><r>keep</r> <r>drop</r> <r>two</r> <r>made</r> <r>inner<i/></r></d>'
  const expected = '<d xmlns="urn:d" xmlns:p="urn:p"><r>keep</r>  <r>two</r><r>two</r> <p:n/> <i/></d>'
  t.equal(await edited(xml, (one) => results[one.text](one)), expected)
  t.equal(await edited(xml, (one) => nextTurn().then(() => results[one.text](one))), expected)
})

t.test('a stage, or a chain of stages and functions, may be the edit', async (t) => {
  const xml = '<d><r><t>a</t><t>a</t><e/></r><r  /></d>'
  t.equal(await edited(xml, dedupeChildren()), '<d><r><t>a</t><e/></r><r  /></d>')
  t.equal(
    await edited(
      xml,
      chain(dedupeChildren(), removeEmpty(), async (one) => (one.text ? one : undefined)),
    ),
    '<d><r><t>a</t></r></d>',
  )
  t.throws(() => editElements('r', batch(2)), { code: 'BAD_OPTION' })
})

t.test('what would not be well-formed, or is likely a slip, is refused', async (t) => {
  await t.rejects(
    edited('<d><r/></d>', () => new XmlElement('q:n')),
    { code: 'UNWRITABLE', line: 1 },
  )
  await t.rejects(
    edited('<d><r/></d>', (one) => void (one.text = '\0')),
    { code: 'UNWRITABLE' },
  )
  await t.rejects(
    edited('<r/>', () => null),
    { code: 'UNWRITABLE' },
  )
  await t.rejects(
    edited('<!DOCTYPE d [<!ENTITY e "<r/>">]><d>&e;</d>', () => null),
    /entity/,
  )
  await t.rejects(
    edited('<d><r/></d>', (one) => (one.text = 'x')),
    { code: 'BAD_OPTION' },
  )
  await t.rejects(
    edited('<d><r/></d>', (one) => (one.children = [])),
    { code: 'BAD_OPTION' },
  )
})

t.test('a broken element is never passed on unedited', async (t) => {
  const xml = '<d><r>1</r><r>secret</x></r><r>3</r></d>'
  const mask = (one) => void (one.text = '*')
  const output = sink()
  await t.rejects(pipeline([xml], editElements('r', mask), output), { code: 'MISMATCHED_END_TAG' })
  t.equal(output.text(), '<d><r>*</r>')
  const rejects = []
  t.equal(await edited(xml, mask, { onReject: ({ text }) => rejects.push(text) }), '<d><r>*</r><r>*</r></d>')
  t.strictSame(rejects, ['<r>secret</x></r>'])
})

t.test('edits keep their places among skipped records and entities, however the input is cut', async (t) => {
  const RECORDS = {
    '<r>keep</r>': '<r>keep</r>',
    '<r>keep &e;</r> ': '<r>keep &e;</r> ',
    '<r>secret</r>': '<r>*</r>',
    '<r>secret &e;</r>&e;': '<r>*</r>&e;',
    '<r>secret</x></r>': '',
    [`<r>keep${'.'.repeat(9000)}</r>`]: `<r>keep${'.'.repeat(9000)}</r>`,
  }
  const mask = (one) => void (one.text.startsWith('secret') && (one.text = '*'))
  const wrapped = (records) => `<!DOCTYPE d [<!ENTITY e "entity">]><d>${records.join('')}</d>`
  const records = fc.array(fc.constantFrom(...Object.keys(RECORDS)), { minLength: 1, maxLength: 80, size: 'max' })
  await holds(t, 100, records, fc.constantFrom(13, 700, 20_000, Infinity), async (some, size) => {
    const output = sink()
    await pipeline(cut(wrapped(some), [size]), editElements('r', mask, { onReject() {} }), output)
    assert.equal(output.text(), wrapped(some.map((record) => RECORDS[record])))
  })
})

t.test('elementToXml takes an element as its root', async (t) => {
  const root = parseXml('<urlset xmlns="urn:map" xmlns:image="urn:image" v="1">\n  <title>T</title>\n</urlset>')
  const records = [{ loc: 'a', 'image:loc': 'b' }]
  t.equal(
    await textFrom(records, recordToElement({ recordName: 'url' }), elementToXml({ root, declaration: false })),
    '<urlset xmlns="urn:map" xmlns:image="urn:image" v="1">\n<title>T</title>\n<url><loc>a</loc><image:loc>b</image:loc></url>\n</urlset>\n',
  )
  t.throws(() => elementToXml({ root: new XmlElement('p:root') }), { code: 'UNWRITABLE' })
})
