import assert from 'node:assert/strict'
import fc from 'fast-check'
import t from 'tap'
import { XmlReader } from '#lib/index.js'
import { chunkSizes, document, holds } from '../support/documents.js'
import { cut, toArray } from '../support/streams.js'

const describe = (reader) => {
  const { nodeType, name, value, depth, attributes, position, eof } = reader
  return { nodeType, name, value, depth, attributes, position, eof }
}
const settings = fc.record({
  positioning: fc.constantFrom('stay', 'dotnet'),
  ignoreWhitespace: fc.boolean(),
  ignoreComments: fc.boolean(),
})

t.test('tryRead gives the nodes of read, and stays where it cannot move', async (t) => {
  let moves = 0
  await holds(t, 200, document, chunkSizes, settings, async (xml, sizes, options) => {
    const [reader, other] = [new XmlReader(cut(xml, sizes), options), new XmlReader(Buffer.from(xml), options)]
    for (let hasNode = true; hasNode;) {
      const before = describe(reader)
      if (reader.tryRead()) moves++
      else {
        assert.deepEqual(describe(reader), before)
        hasNode = await reader.read()
      }
      assert.equal(await other.read(), hasNode)
      assert.deepEqual(describe(reader), describe(other))
    }
  })
  t.ok(moves > 1000)
})

t.test('a loop of tryRead lets the event loop turn, and ends at a signal', async (t) => {
  const aborter = new AbortController()
  const reader = new XmlReader(Buffer.from(`<d>${'<r>x</r>'.repeat(500_000)}</d>`), { signal: aborter.signal })
  await reader.read()
  setImmediate(() => aborter.abort())
  const loop = async () => {
    while (reader.tryRead() || (await reader.read()));
  }
  await t.rejects(loop, { name: 'AbortError' })
})

t.test('tryRead stays within a subtree', async (t) => {
  const reader = new XmlReader(Buffer.from('<d><a><b/>x</a><c/></d>'))
  await reader.readToFollowing('a')
  const subtree = reader.readSubtree()
  const names = []
  while (subtree.tryRead() || (await subtree.read())) names.push(subtree.name)
  t.strictSame(names, ['a', 'b', 'b', '', 'a'])
  t.equal(reader.tryRead() || (await reader.read()), true)
  t.equal(reader.name, 'c')
})

t.test('readString takes the text up to the next markup', async (t) => {
  const xml = '<d><t>a <![CDATA[&]]> b<i>c</i></t><e/><f></f><g>1<!-- x -->2</g></d>'
  for (const [options, expected] of [
    [{}, 't=a & b,i=c,e=,f=,g=1'],
    [{ ignoreComments: true }, 't=a & b,i=c,e=,f=,g=12'],
  ]) {
    const reader = new XmlReader(cut(xml, [1]), options)
    await reader.readStartElement()
    const found = []
    while (await reader.read())
      if (reader.nodeType === 'element') found.push(`${reader.name}=${await reader.readString()}`)
    t.equal(found.join(), expected)
  }
  const reader = new XmlReader(Buffer.from(xml), { positioning: 'dotnet' })
  await reader.readToFollowing('t')
  t.strictSame([await reader.readString(), reader.name], ['a & b', 'i'])
  await reader.readToFollowing('e')
  t.strictSame([await reader.readString(), reader.name], ['', 'e'])
})

t.test('in .NET, the subtree of an empty element leaves the reader on it', async (t) => {
  for (const reads of [0, 1, 2]) {
    const reader = new XmlReader(Buffer.from('<r><a/><b/></r>'), { positioning: 'dotnet' })
    await reader.readToFollowing('a')
    const subtree = reader.readSubtree()
    for (let count = 0; count < reads; count++) t.equal(await subtree.read(), count === 0)
    await subtree.close()
    t.strictSame([reader.nodeType, reader.name, await reader.read(), reader.name], ['element', 'a', true, 'b'])
  }
})

t.test('elements gives each once, to calls that do not wait for each other', async (t) => {
  const xml = `<d>${Array.from({ length: 300 }, (_, index) => `<r>${index}</r>`).join('')}</d>`
  const elements = new XmlReader(cut(xml, [500])).elements('r')
  const first = await Promise.all(Array.from({ length: 100 }, () => elements.next()))
  const texts = [...first.map(({ value }) => value), ...(await toArray(elements))].map(({ text }) => Number(text))
  t.strictSame(texts, [...Array(300).keys()])
})
