import assert from 'node:assert'
import t from 'tap'
import { dedupeChildren, parseXml, readElements, toRecord, XmlElement } from '#lib/index.js'
import { Tape } from '#lib/parser/index.js'
import { document, holds } from '../support/documents.js'
import { countCalls } from '../support/spies.js'
import { collect, converted, latin1, outcomeOf, recordsOf } from '../support/streams.js'

const ORDER =
  '<order xmlns:i="http://www.w3.org/2001/XMLSchema-instance" id="1"><line n="a"><x>1</x></line><line n="b"><x>2</x></line><note i:nil="true"/></order>'

t.test('elements are equal only if their content is', async (t) => {
  for (const same of [assert.deepEqual, assert.deepStrictEqual]) {
    same(parseXml('<a b="1"><c>x</c></a>'), new XmlElement('a', { b: '1' }, [new XmlElement('c', {}, ['x'])]))
    for (const other of ['<b><c>x</c></b>', '<a k=""><c>x</c></a>', '<a><c>y</c></a>'])
      t.throws(() => same(parseXml('<a><c>x</c></a>'), parseXml(other)))
  }
})

t.test('an element still reads no value until it is asked', async (t) => {
  const values = countCalls(t, Tape.prototype, 'value')
  const [element] = await collect('<d><r a="1"><b>2</b></r></d>', readElements())
  t.equal(values.count, 0)
  t.strictSame([element.attributes.a, values.count], ['1', 1])
})

t.test('find, findAll and value', async (t) => {
  const order = parseXml(ORDER)
  t.strictSame(
    ['@id', "line[@n='b']/x", 'none|line/@n', 'note', 'none', '../@id'].map((path) => order.value(path)),
    ['1', '2', 'a', null, null, null],
  )
  t.strictSame(
    order.findAll('.//x|line').map(({ name }) => name),
    ['line', 'x', 'line', 'x'],
  )
  t.equal(order.find('none'), undefined)
  t.throws(() => order.find('@id'), { code: 'BAD_OPTION' })
  order.find('line[2]/x').text = '3'
  t.strictSame([order.value('line[x=3]/@n'), order.find('line[2]')], ['b', order.elements[1]])
  const [line] = await collect(ORDER, readElements('line'))
  t.equal(line.value('../@id'), '1')
})

t.test('clone and fromJSON give elements of their own', async (t) => {
  for (const original of [parseXml(ORDER), XmlElement.fromJSON(JSON.parse(JSON.stringify(parseXml(ORDER))))]) {
    const copy = original.clone()
    assert.deepStrictEqual(copy, parseXml(ORDER))
    copy.find('line').attributes.n = 'changed'
    t.strictSame([copy.value('line/@n'), original.value('line/@n')], ['changed', 'a'])
  }
  t.throws(() => XmlElement.fromJSON({ children: [] }), { code: 'BAD_OPTION' })
})

t.test('parseXml is strict unless it is asked to repair', async (t) => {
  t.throws(() => parseXml('<a>\nR&D</a>'), { code: 'BARE_AMPERSAND', line: 2, hint: /set the option repair/ })
  for (const [text, code] of [
    ['', 'EMPTY_INPUT'],
    ['<a/><a/>', 'MULTIPLE_ROOTS'],
    ['<a>', 'TRUNCATED'],
  ])
    t.throws(() => parseXml(text), { code })
  t.equal(parseXml('<a>R&D &eacute;</a>', { repair: true }).text, 'R&D é')
  const declared = '<?xml version="1.0" encoding="ISO-8859-1"?>\n<!-- c --><a>é</a>'
  for (const input of [declared, latin1(declared), `\ufeff${declared}`])
    t.match(parseXml(input), { text: 'é', position: { line: 2, column: 11 } })
  t.equal(parseXml(`<a>${'<b>x</b>'.repeat(100_000)}</a>`).elements.length, 100_000)
})

t.test('toRecord gives what readRecords gives', (t) =>
  holds(t, 150, document, async (xml) => {
    for (const options of [{}, { nested: true }, { columns: ['@id', 'a', 'b/@k'] }, { headers: 'snake', trim: true }]) {
      const [expected] = await recordsOf(xml, { ...options })
      assert.deepStrictEqual(toRecord(parseXml(xml).find('r'), { ...options }), expected)
    }
  }),
)

t.test('toRecord tells functions apart, and refuses explode', async (t) => {
  const element = parseXml('<r>2</r>')
  t.strictSame(
    [1, 2].map((factor) => toRecord(element, { types: { '#text': (text) => text * factor } })['#text']),
    [2, 4],
  )
  t.throws(() => toRecord(element, { explode: 'a' }), /toRecord has no option explode/)
})

t.test('dropped duplicates are told, and counted apart from problems', async (t) => {
  const xml = '<d><r><l>a</l><l>a</l><l>a</l></r></d>'
  const { problems } = await outcomeOf((onProblem) => collect(xml, readElements(), dedupeChildren({ onProblem })))
  t.match(problems, { length: 2, 0: { code: 'DUPLICATE_DROPPED', excerpt: '<l>a</l>', record: 1 } })
  t.match(await converted(Buffer.from(xml), { select: 'r', dedupe: true, maxProblems: 0 }), {
    codes: { length: 0 },
    result: { duplicatesDropped: 2 },
  })
})
