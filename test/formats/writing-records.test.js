// Records to XML: by columns, within an envelope, and without a tape.
import assert from 'node:assert/strict'
import fc from 'fast-check'
import t from 'tap'
import { XmlWriter } from '#lib/formats/xml/xml-writer.js'
import { elementToXml, parseXml, recordToElement, XmlElement } from '#lib/index.js'
import { holds } from '../support/documents.js'
import { countCalls, ranAtLeast } from '../support/spies.js'
import { collect, errorOf, outcomeOf, textFrom } from '../support/streams.js'

const written = async (record, columns, options) =>
  String((await collect([record], recordToElement({ recordName: 'r', columns, ...options })))[0])

t.test('columns give the order, and each type has the spelling of XML Schema', async (t) => {
  const record = { z: 1, a: null, tags: ['x', null, 'y'], id: 7, other: 0 }
  t.equal(
    await written(record, { tags: 'p:all/tag', a: 'a', z: 'p:all/z', id: 'p:all/@id' }, { namespaces: { p: 'urn:p' } }),
    '<r xmlns:p="urn:p"><p:all id="7"><tag>x</tag><tag>y</tag><z>1</z></p:all></r>',
  )
  for (const [type, value, text] of [
    ['integer', 2n ** 64n, '18446744073709551616'],
    ['number', -Infinity, '-INF'],
    ['decimal', 1e-7, '0.0000001'],
    ['boolean', 0, 'false'],
    ['date', '2024-05-01 10:00:00', '2024-05-01T10:00:00'],
    ['day', new Date(2024, 4, 1), '2024-05-01'],
    ['day:d MMM yyyy', '2024-05-01', '1 May 2024'],
    ['base64', Buffer.from('hi'), 'aGk='],
  ])
    t.equal(await written({ a: value }, { a: { type } }), `<r><a>${text}</a></r>`, type)
})

t.test('a value that does not fit is refused by its name, or skipped', async (t) => {
  const columns = { lines: { list: true, columns: { n: { type: 'integer', required: true } } } }
  for (const [lines, message] of [
    [[{ n: 1 }, { n: 1.5 }], 'lines[1].n'],
    [[{}], 'lines[0].n is required'],
    [{ n: 1 }, 'lines is not an array'],
    [['x'], 'lines[0] is not an object'],
  ])
    t.match(await errorOf(written({ lines }, columns)), { code: 'BAD_VALUE', message, record: 1 })
  t.match(await errorOf(written({ a: new Date(1) }, { a: { type: 'date:yyyy-MM-dd HH:mm' } })), {
    message: 'does not fit',
  })
  const { result, codes } = await outcomeOf((onProblem) =>
    collect([{ lines: 1 }, {}], recordToElement({ columns: { ...columns, typo: 'b' }, onError: 'skip', onProblem })),
  )
  t.strictSame([result.length, codes], [1, ['RECORD_SKIPPED', 'COLUMN_NOT_FOUND']])
})

t.test('a path that cannot be written is refused at the start', async (t) => {
  for (const path of ['a[1]', '../a', './/a', '*', 'a|b', 'xml(a)', 'name()', '...'])
    t.throws(() => recordToElement({ columns: [path] }), { code: 'BAD_OPTION' }, path)
  t.throws(() => recordToElement({ columns: { a: 'x', b: 'x/#text' } }), /same place/)
  t.throws(() => recordToElement({ columns: { a: { path: 'x', list: true }, b: 'x/@k' } }), /same place/)
})

t.test('elements go into their place in the root, and the trailer comes last', async (t) => {
  const root = parseXml('<a xmlns:p="urn:p"><head/><b><c><first/></c><after/></b><last/></a>')
  const trailer = async () => [new XmlElement('p:count', {}, ['1'])]
  const elements = [new XmlElement('p:r', {}, [new XmlElement('n')])]
  t.equal(
    await textFrom(elements, elementToXml({ root, into: 'b/c', trailer, indent: 1, declaration: false })),
    '<a xmlns:p="urn:p">\n <head/>\n <b>\n  <c>\n   <first/>\n   <p:r>\n    <n/>\n   </p:r>\n  </c>\n  <after/>\n </b>\n <last/>\n <p:count>1</p:count>\n</a>\n',
  )
  t.equal(await textFrom([], elementToXml({ into: 'b', declaration: false })), '<root>\n<b>\n</b>\n</root>\n')
  t.throws(() => elementToXml({ root, into: 'nowhere' }), /leads to 0/)
})

const name = fc.constantFrom('a', 'b', 'p:a', 'q:a', 'é', '1')
const text = fc
  .stringMatching(/^[a <&"'>\n\r\t\u00e9]{0,4}$/)
  .chain((one) => fc.constantFrom(one, one, one, `${one}\ud83c\udf31`))
const { element } = fc.letrec((tie) => ({
  element: fc
    .tuple(
      name,
      fc.dictionary(
        fc.constantFrom('k', 'k', 'p:k', 'xmlns', 'xmlns:q', 'xml:space'),
        fc.oneof(text, fc.constant('preserve')),
        { maxKeys: 2 },
      ),
      fc.array(fc.oneof({ maxDepth: 3 }, text, tie('element')), { maxLength: 3 }),
    )
    .map((parts) => new XmlElement(...parts)),
}))

t.test('a built element is written as it would be by way of a tape', async (t) => {
  const direct = countCalls(t, XmlWriter.prototype, 'writeBuilt', Boolean)
  const style = fc.record({ indent: fc.boolean(), selfClosing: fc.boolean(), escapeQuotes: fc.boolean() })
  await holds(t, 2000, element, style, async (built, options) => {
    const writer = new XmlWriter(options, XmlElement.viewOf(parseXml('<d xmlns:p="urn:p"/>')))
    const markup = writer.writeBuilt(built)
    if (markup !== undefined) assert.equal(markup, writer.write(XmlElement.viewOf(built)))
  })
  ranAtLeast(t, 200, { direct })
})

t.test('a record of mere names gives the element that it gives beside any other key', async (t) => {
  const { object } = fc.letrec((tie) => ({
    object: fc.dictionary(fc.constantFrom('a', 'b', '@k', '@p:k', 'p:a', '#text'), tie('value'), { maxKeys: 4 }),
    value: fc.oneof(
      { maxDepth: 3 },
      text,
      fc.constantFrom(null, 1, new Date(0)),
      tie('object'),
      fc.array(tie('value'), { maxLength: 2 }),
    ),
  }))
  await holds(t, 1000, object, async (record) => {
    const [plain, general] = await collect([record, { ...record, '@1': 'x' }], recordToElement())
    delete general.attributes._x0031_
    assert.deepEqual(plain.toJSON(), general.toJSON())
  })
})
