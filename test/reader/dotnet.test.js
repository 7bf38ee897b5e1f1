// Loops as they are written for .NET, with the results that its documented positioning gives.
import t from 'tap'
import { XmlReader } from '#lib/index.js'
import { cut, toArray } from '../support/streams.js'

const open = async (xml) => {
  const reader = new XmlReader(cut(xml, [3]), { positioning: 'dotnet' })
  await reader.moveToContent()
  return reader
}
const at = ({ nodeType, name }) => `${nodeType} ${name}`

t.test('the usual loop loses no element', async (t) => {
  for (const gap of ['', '\n ']) {
    const reader = await open(
      ['<r>', '<x/>', '<a>1</a>', '<x><a>no</a></x>', '<x/>', '<a/>', '<a>2</a>', '</r>'].join(gap),
    )
    const values = []
    while (!reader.eof) {
      if (reader.name === 'x') await reader.skip()
      else if (reader.nodeType === 'element' && reader.name === 'a')
        values.push(await reader.readElementContentAsString())
      else await reader.read()
    }
    t.strictSame(values, ['1', '', '2'])
  }
})

t.test('each method goes on to the node after what it consumed', async (t) => {
  const reader = await open('<r><e/><a>1</a><b><c/></b>text<d>x</d><p:f xmlns:p="urn:p"/><f/><g>YQ==</g></r>')
  const steps = [
    [() => reader.readStartElement('r'), undefined, 'element e'],
    [() => reader.readToDescendant('a'), false, 'element e'],
    [() => reader.readStartElement('e'), undefined, 'element a'],
    [() => reader.readElementContentAsInteger(), 1, 'element b'],
    [() => reader.readInnerXml(), '<c/>', 'text '],
    [() => reader.readOuterXml(), '', 'element d'],
    [() => reader.readToNextSibling('f'), true, 'element f'],
    [() => reader.read(), true, 'element g'],
    [async () => String(await toArray(reader.readBase64Chunks())), 'a', 'endElement r'],
    [() => reader.readEndElement(), undefined, 'none '],
  ]
  for (const [step, result, place] of steps) t.strictSame([await step(), at(reader)], [result, place], String(step))
})

t.test('subtrees and elements', async (t) => {
  const reader = await open('<r><a><b/></a><a/><i/><i>1</i><i/></r>')
  const seen = []
  for (let count = 0; count < 2 && (await reader.readToFollowing('a')); count++)
    for (const subtree = reader.readSubtree(); await subtree.read();) seen.push(at(subtree))
  t.strictSame(seen, ['element a', 'element b', 'endElement a', 'element a'])
  t.equal((await toArray(reader.elements('i'))).length, 3)
})
