import t from 'tap'
import { inspectXml } from '#lib/index.js'
import { converted } from '../support/streams.js'

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index)).join('')
const found = async (xml) => (await converted(Buffer.from(xml))).result
const XSD = `<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema"><xs:element name="T">${times(9, (n) => `<xs:element name="c${n}" type="xs:int"/>`)}</xs:element></xs:schema>`
const XDR = `<s:Schema xmlns:s="urn:s"><s:ElementType name="row">${times(9, (n) => `<s:AttributeType name="c${n}" number="${n}"/>`)}</s:ElementType></s:Schema>`

t.test('an inline schema is not the records', async (t) => {
  const cases = {
    [`<Set>${XSD}<T><c0>1</c0></T></Set>`]: '/Set/T',
    [`<Set>${XSD}<diffgram><Data><T><c0>1</c0></T><T><c0>2</c0></T></Data></diffgram></Set>`]: '/Set/diffgram/Data/T',
    [`<xml>${XDR}<data><row c0="1"/><row c0="2"/></data></xml>`]: '/xml/data/row',
  }
  for (const [xml, select] of Object.entries(cases)) {
    t.equal((await found(xml)).select, select)
    t.match(await inspectXml(Buffer.from(xml)), { select, roots: [{ children: { length: 2 } }] })
  }
  t.match(await converted(Buffer.from(`<Set>${XSD}</Set>`)), { error: { code: 'NO_MATCH' } }, 'without rows')
  t.match((await found(XSD)).select, /^\/schema\/element/, 'a schema by itself is the data')
})

t.test('a second list is offered, also if it starts after the sample', async (t) => {
  const person = (n) => `<person id="${n}">${times(6, () => `<alias><name>${'a'.repeat(40)}</name></alias>`)}</person>`
  const firms = times(60, (n) => `<firm n="${n}"/>`)
  const offered = async (count, rest) =>
    (await found(`<l><people>${times(count, person)}</people>${rest}</l>`)).otherSelects[0]
  t.equal(await offered(20, `<firms>${firms}</firms>`), '/l/firms/firm')
  t.equal(await offered(4000, `<firms>${firms}</firms>`), '/l/firms/*')
  t.equal(await offered(4000, firms), '/l/firm')
})

t.test('a file with one record gives that record', async (t) => {
  const list = `<Detail><List>${times(3, (n) => `<Claim n="${n}">some text</Claim>`)}</List></Detail>`
  t.match(await found(`<Release date="1"><Archive VariationID="7" a="1" b="2" c="3">${list}</Archive></Release>`), {
    select: '/Release/Archive',
    records: 1,
  })
  t.match(
    await found(
      `<collection><record>${times(5, (n) => `<datafield tag="${n}"/>`)}<leader>x</leader></record></collection>`,
    ),
    { select: '/collection/record' },
  )
  const header = '<title>T</title><link>L</link><description>D</description><language>en</language>'
  t.match(
    await found(`<rss><channel>${header}${times(2, () => '<item><title>An item</title></item>')}</channel></rss>`),
    { select: '/rss/channel/item' },
  )
})

t.test('maps', async (t) => {
  const relation = `<relation id="9" version="1">${times(20, (n) => `<member type="node" ref="${n}"/>`)}</relation>`
  const node = (n) => `<node id="${n}" version="1"/>`
  t.match(await found(`<osm>${times(3, node)}${relation}</osm>`), { select: '/osm/node', otherSelects: ['/osm/*'] })
  t.match(await found(`<osm>${node(1)}${relation}</osm>`), { select: '/osm/relation', otherSelects: { 1: '/osm/*' } })
  t.match(
    await found(`<osmChange><create>${times(3, node)}</create><delete>${node(4)}<way id="5"/></delete></osmChange>`),
    { otherSelects: ['node|way'] },
  )
})
