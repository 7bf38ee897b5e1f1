// Generated paths must choose the same elements as libxml2's XPath does.
import assert from 'node:assert/strict'
import fc from 'fast-check'
import { XmlDocument } from 'libxml2-wasm'
import t from 'tap'
import { chunkSizes, holds } from '../support/documents.js'
import { read } from '../support/streams.js'

const name = fc.constantFrom('a', 'a', 'b', 'c')
const text = fc.constantFrom('1', '2', '10', ' 2 ', '-1.5', 'x', 'xy', '')
const { tree } = fc.letrec((tie) => ({
  tree: fc.tuple(
    name,
    fc.option(text),
    fc.oneof({ maxDepth: 4 }, text, fc.array(tie('tree'), { maxLength: 4 }), fc.array(tie('tree'), { maxLength: 4 })),
  ),
}))
const document = fc.array(tree, { minLength: 2, maxLength: 4 }).map((children) => {
  let count = 0
  const write = ([own, key, content]) =>
    `<${own} id="${count++}"${key === null ? '' : ` k="${key}"`}>${typeof content === 'string' ? content : content.map(write).join('')}</${own}>`
  return write(['d', null, children])
})

const joined = (...parts) =>
  fc.tuple(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part))).map((all) => all.join(''))
const literal = text.map((one) => `'${one}'`)
const { step } = fc.letrec((tie) => ({
  step: joined(
    fc.oneof(name, name, fc.constant('*')),
    fc.oneof({ maxDepth: 3 }, fc.constant(''), joined('[', tie('test'), ']'), joined('[', tie('test'), '][1]')),
  ),
  nodes: fc.oneof(fc.constantFrom('@k', '.', 'text()', './/b', 'a/@k', './/@k'), tie('step')),
  operand: fc.oneof(
    tie('nodes'),
    tie('nodes'),
    literal,
    fc.constantFrom('1', '2', '-1.5', 'position()', 'last()', 'last() - 1', 'count(a)'),
  ),
  test: fc.oneof(
    { maxDepth: 2 },
    tie('operand'),
    joined(tie('operand'), fc.constantFrom('=', ' != ', '<', ' > ', '<=', '>='), tie('operand')),
    joined(fc.constantFrom('contains(', 'starts-with('), tie('nodes'), ', ', literal, ')'),
    joined('not(', tie('test'), ')'),
    joined(tie('test'), fc.constantFrom(' and ', ' or '), tie('test')),
    joined('(', tie('test'), ' or ', tie('test'), ') and ', tie('test')),
  ),
}))
const steps = fc.oneof(step, joined(step, fc.constantFrom('/', '//'), step))

/** The ids of the elements that libxml2 finds, each with those of its ancestors. */
function byLibxml(xml, path) {
  const parsed = XmlDocument.fromString(xml)
  try {
    return parsed.find(path).map((node) => node.find('ancestor-or-self::*/@id').map(({ content }) => content))
  } finally {
    parsed.dispose()
  }
}

t.test('in select', async (t) => {
  let matches = 0
  await holds(t, 600, document, fc.constantFrom('//', '/d/'), steps, chunkSizes, async (xml, start, path, sizes) => {
    const chains = byLibxml(xml, start + path)
    const ids = new Set(chains.map((chain) => chain.at(-1)))
    const outermost = chains
      .filter((chain) => chain.filter((id) => ids.has(id)).length === 1)
      .map((chain) => chain.at(-1))
    const { records, error } = await read(xml, { select: start + path, allowEmpty: true, columns: ['@id'] }, sizes)
    assert.deepEqual([records.map((record) => record['@id']), error], [outermost, undefined])
    matches += records.length
  })
  t.ok(matches > 300, `${matches} matches`)
})

t.test('in columns', async (t) => {
  let matches = 0
  await holds(t, 600, document, fc.constantFrom('', './/'), steps, async (xml, start, path) => {
    const expected = byLibxml(xml, `/d/${start}${path}`).map((chain) => chain.at(-1))
    const { records } = await read(xml, { select: 'd', columns: { ids: `${start}${path}/@id` } })
    // Lists line up with each element on the way, so they have nulls, and may reach one element twice.
    const found = new Set([records[0].ids].flat(Infinity).filter((id) => id !== null))
    assert.deepEqual([...found].sort(), expected.sort())
    matches += found.size
  })
  t.ok(matches > 300, `${matches} matches`)
})
