import assert from 'node:assert/strict'
import { Readable } from 'node:stream'
import fc from 'fast-check'
import t from 'tap'
import { XmlReader } from '#lib/index.js'
import { chunkSizes, damagedDocument, document, holds } from '../support/documents.js'
import { cut, errorOf, toArray } from '../support/streams.js'

const open = (xml, options, sizes = [3]) => new XmlReader(cut(xml, sizes), options)

async function nodes(reader) {
  const seen = []
  try {
    while (await reader.read())
      seen.push(
        [reader.depth, reader.nodeType, reader.name, reader.value, ...Object.entries(reader.attributes)].join('|'),
      )
  } catch (error) {
    seen.push(error.message)
  }
  return seen
}

/** Runs a program on an indented document and on the same on one line. */
function bothWays(name, xml, program) {
  t.test(name, async (t) => {
    for (const form of [xml.replaceAll('><', '>\n  <'), xml]) await program(t, open(form))
  })
}

t.test('every kind of node', async (t) => {
  const xml =
    '<?xml version="1.0"?><!DOCTYPE r [<!ENTITY e "E">]><r a="1"><!--c--><?p  q?> <b/>x&e;&lt;<![CDATA[y]]></r>'
  t.strictSame(await nodes(open(xml)), [
    '0|xmlDeclaration|xml|version="1.0"',
    '0|documentType|r|r [<!ENTITY e "E">]',
    '0|element|r||a,1',
    '1|comment||c',
    '1|processingInstruction|p|q',
    '1|whitespace|| ',
    '1|element|b|',
    '1|endElement|b|',
    '1|text||xE<',
    '1|cdata||y',
    '0|endElement|r|',
  ])
})

t.test('the state of an element', async (t) => {
  const reader = open('<d xmlns:p="urn:p">\n <p:r p:k="1" k="2"/><e></e></d>')
  t.match(reader, { nodeType: 'none', eof: false })
  await reader.readToFollowing('r', 'urn:p')
  t.match(reader, {
    name: 'p:r',
    localName: 'r',
    prefix: 'p',
    namespaceURI: 'urn:p',
    isEmptyElement: true,
    hasAttributes: true,
    position: { line: 2, column: 2 },
  })
  t.strictSame(
    [reader.getAttribute('k'), reader.getAttribute('k', 'urn:p'), reader.getAttribute('toString')],
    ['2', '1', null],
  )
  await reader.readToFollowing('e')
  t.match(reader, { isEmptyElement: false, hasAttributes: false })
  t.equal(await reader.readToFollowing('none'), false)
  t.match(reader, { nodeType: 'none', eof: true })
})

t.test('settings', async (t) => {
  const quiet = { ignoreWhitespace: true, ignoreComments: true, ignoreProcessingInstructions: true }
  t.strictSame(await nodes(open('<r> <!--c--><?p?><a xml:space="preserve"> </a></r>', quiet)), [
    '0|element|r|',
    '1|element|a||xml:space,preserve',
    '2|whitespace|| ',
    '1|endElement|a|',
    '0|endElement|r|',
  ])
  t.strictSame(await nodes(open('x<a/>y', { fragments: true })), [
    '0|text||x',
    '0|element|a|',
    '0|endElement|a|',
    '0|text||y',
  ])
  t.strictSame(await nodes(open('<r>a < b & c</r>', { repair: true })), [
    '0|element|r|',
    '1|text||a < b & c',
    '0|endElement|r|',
  ])
  t.match(await errorOf(open('<!DOCTYPE r><r/>', { prohibitDtd: true }).read()), { code: 'DTD_PROHIBITED' })
  t.match(await nodes(open('<r><a/>&</r>', {}, [99])), { length: 4, 3: /Unescaped &/ })
})

bothWays('reading content skips no following element', '<d><a>1</a><a>2</a><a/><a>4</a></d>', async (t, reader) => {
  const values = []
  while (await reader.readToFollowing('a')) values.push(await reader.readElementContentAsString())
  t.strictSame(values, ['1', '2', '', '4'])
})

bothWays(
  'reading a known structure',
  '<d><i> 7 </i><n>1.5</n><b>true</b><t>2024-05-01T10:00:00+02:00</t><x>YWJj</x><s><q/></s><e/></d>',
  async (t, reader) => {
    await reader.readStartElement('d')
    t.equal(await reader.readElementContentAsInteger('i'), 7)
    t.equal(await reader.readElementContentAsNumber(), 1.5)
    t.equal(await reader.readElementContentAsBoolean(), true)
    t.same(await reader.readElementContentAsDate(), new Date('2024-05-01T08:00:00Z'))
    t.same(await reader.readElementContentAsBase64(), Buffer.from('abc'))
    await reader.skip()
    t.ok(await reader.isStartElement('e'))
    await reader.readStartElement()
    await reader.readEndElement()
    await reader.readEndElement()
    t.equal(await reader.moveToContent(), 'none')
  },
)

bothWays(
  'descendants and siblings',
  '<d><g><a n="1"><a n="x"/></a><b/><a n="2"/></g><a n="y"/></d>',
  async (t, reader) => {
    await reader.readToFollowing('g')
    const found = []
    for (let has = await reader.readToDescendant('a'); has; has = await reader.readToNextSibling('a'))
      found.push((await reader.readElement()).attributes.n)
    t.strictSame(found, ['1', '2'])
    t.match(reader, { nodeType: 'endElement', name: 'g' })
  },
)

bothWays(
  'a subtree ends with its element',
  '<d><g><a>1</a><a>2</a></g><g><a>3</a><a>4</a></g><z/></d>',
  async (t, reader) => {
    await reader.readToFollowing('g')
    t.strictSame(
      (await toArray(reader.readSubtree().elements('a'))).map(({ text }) => text),
      ['1', '2'],
    )
    await reader.readToNextSibling('g')
    const subtree = reader.readSubtree()
    await subtree.readToFollowing('a')
    t.equal(subtree.depth, 1)
    t.ok(await reader.isStartElement('z'))
    t.equal(await subtree.read(), false)
  },
)

t.test('markup and elements', async (t) => {
  const reader = open(
    '<d xmlns:p="u"><g k="1"><p:a>&lt;<b/></p:a><c>x<b/></c><r>1</r></g><g><r>2</r></g><g k="1"><r>3</r></g></d>',
  )
  await reader.readToFollowing('a')
  t.equal(await reader.readOuterXml(), '<p:a xmlns:p="u">&lt;<b/></p:a>')
  t.equal(await reader.readInnerXml(), 'x<b/>')
  t.strictSame(
    (await toArray(reader.elements("/d/g[@k='1']/r"))).map(({ text }) => text),
    ['1', '3'],
  )
})

t.test('a value of any size comes in chunks', async (t) => {
  const text = 'é&🌱\r\n'.repeat(60_000)
  const data = Buffer.from(text)
  const xml = `<d><a>${text.replaceAll('&', '&amp;')}</a><b><![CDATA[${text}]]></b><c>${data.toString('base64').replace(/.{76}/g, '$&\n')}</c><e>${text.replaceAll('&', '')}</e></d>`
  for (const maxValueSize of [1000, 1e7]) {
    const reader = open(xml, { maxValueSize }, [70_001])
    await reader.readToFollowing('a')
    await reader.read()
    if (maxValueSize === 1000) t.throws(() => reader.value, { code: 'VALUE_TOO_LARGE' })
    for (const _ of 'ab') {
      t.ok((await toArray(reader.readValueChunks())).join('') === text.replaceAll('\r', ''))
      await reader.readToFollowing(_ === 'a' ? 'b' : 'c')
    }
    t.ok(Buffer.concat(await toArray(reader.readBase64Chunks())).equals(data))
    t.equal((await nodes(reader)).length, maxValueSize === 1000 ? 2 : 4)
  }
})

t.test('a misuse says what was expected, what was found and where', async (t) => {
  const reader = open('<d>\n<a>x<b/></a></d>')
  t.match(await errorOf(reader.readStartElement('e')), {
    code: 'READER_MISUSE',
    message: 'Expected <e> but found <d> (line 1, column 1)',
  })
  await reader.readStartElement()
  t.match(await errorOf(reader.readEndElement()), { message: 'Expected an end tag but found <a> (line 2, column 1)' })
  t.match(await errorOf(reader.readElementContentAsString()), { message: /only text in <a>/ })
  t.match(await errorOf(open('<n>1,5</n>').readElementContentAsNumber()), {
    code: 'BAD_VALUE',
    message: /"1,5" of <n> is not a number/,
  })
  const hasty = open('<r/>')
  t.match(await errorOf(Promise.all([hasty.read(), hasty.read()])), { message: /still moving/ })
})

t.test('disposing of a reader frees its source', async (t) => {
  for (const reads of [true, false]) {
    const source = Readable.from(cut('<d><a/><a/></d>', [2]))
    const reader = new XmlReader(source)
    if (reads) await reader.read()
    await reader[Symbol.asyncDispose]()
    t.ok(source.destroyed)
    t.equal(await reader.read(), false)
  }
})

t.test('the nodes do not depend on chunking', (t) =>
  holds(t, 300, fc.oneof(document, damagedDocument), chunkSizes, fc.boolean(), async (input, sizes, repair) => {
    assert.deepEqual(await nodes(open(input, { repair }, sizes)), await nodes(open(input, { repair }, [Infinity])))
  }),
)

t.test('indented and one-line forms give the same nodes when white space is ignored', (t) => {
  const { tree } = fc.letrec((tie) => ({
    tree: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom('<a/>', '<b k="1"> x </b>', '<!--c-->'),
      fc.array(tie('tree'), { maxLength: 4 }).map((parts) => `<g>${parts.join('')}</g>`),
    ),
  }))
  return holds(t, 100, tree, async (content) => {
    const [flat, indented] = [`<d>${content}</d>`, `<d>${content}</d>\n`.replaceAll('><', '>\r\n\t<')]
    assert.deepEqual(
      await nodes(open(indented, { ignoreWhitespace: true })),
      await nodes(open(flat, { ignoreWhitespace: true })),
    )
  })
})
