// Where two things compete, these say which one wins.
import t from 'tap'
import { inspectXml, XmlReader } from '#lib/index.js'
import { recordsOf } from '../support/streams.js'

t.test('the first declaration of an attribute or an entity wins', async (t) => {
  const dtd = '<!ATTLIST r a CDATA "1" a CDATA "2"><!ATTLIST r a CDATA "3"><!ENTITY e "1"><!ENTITY e "2">'
  t.strictSame(await recordsOf(`<!DOCTYPE r [${dtd}]><r>&e;</r>`), [{ '@a': '1', '#text': '1' }])
})

t.test('a name without a prefix wins over one with a prefix, in either order', async (t) => {
  const xml =
    '<d xmlns:p="u"><r p:a="p" a="1"><p:b>p</p:b><b>1</b></r><r a="1" p:a="p"><b>1</b><p:b>p</p:b></r><r p:a="1"><p:b>1</p:b></r></d>'
  t.strictSame(await recordsOf(xml, { columns: ['@a', 'b'] }), Array(3).fill({ '@a': '1', b: '1' }))
})

t.test('xsi:nil in each spelling, and text wins over it', async (t) => {
  const cases = { true: null, 1: null, ' true ': null, false: '', 0: '' }
  const read = async (nil, text) =>
    (await recordsOf(`<r xmlns:i="http://www.w3.org/2001/XMLSchema-instance"><a i:nil="${nil}">${text}</a></r>`))[0].a
  for (const [nil, value] of Object.entries(cases))
    t.strictSame([await read(nil, ''), await read(nil, 'x')], [value, 'x'], nil)
})

t.test('the innermost xml:space wins', async (t) => {
  const xml = '<a xml:space="preserve"> <b xml:space="default">  <c xml:space="preserve">   </c></b></a>'
  const reader = new XmlReader(Buffer.from(xml), { ignoreWhitespace: true })
  const lengths = []
  while (await reader.read()) if (reader.nodeType === 'whitespace') lengths.push(reader.value.length)
  t.strictSame(lengths, [1, 3])
})

t.test('a list wins over the element around it only if it is much of the document', async (t) => {
  const select = async (padding) =>
    (await inspectXml(Buffer.from(`<d><doc><text>${'x'.repeat(padding)}</text><ref n="1"/><ref n="2"/></doc></d>`)))
      .select
  t.strictSame([await select(1), await select(1000)], ['/d/doc/ref', '/d/doc'])
})
