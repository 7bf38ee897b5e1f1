// A whole tag inside the root may take the kernel's shortcut. One that comes a byte at a time cannot.
import assert from 'node:assert/strict'
import fc from 'fast-check'
import t from 'tap'
import { checkXml, escape, readElements } from '#lib/index.js'
import { holds } from '../support/documents.js'
import { collect, cut, outcomeOf, textFrom } from '../support/streams.js'

const ROOT = '<d xmlns:p="urn:p" xmlns:q="urn:p">'
const numbered = (count) => Array.from({ length: count }, (_, index) => ` a${index}=""`).join('')

const VERDICTS = [
  ['<a b="1" bb="2" cb="3" p:b="4"/>', undefined],
  ['<a b="1" c="2" b="3"/>', 'DUPLICATE_ATTRIBUTE'],
  [`<a${numbered(63)} a0=""/>`, 'DUPLICATE_ATTRIBUTE'],
  [`<a${numbered(70)} a0=""/>`, 'DUPLICATE_ATTRIBUTE'],
  ['<a p:b="1" q:b="2"/>', 'BAD_NAMESPACE'],
  ['<a u:b="1"/>', 'UNDECLARED_PREFIX'],
  ['<a xmlns:u="urn:u"><u:a/></a><u:a/>', 'UNDECLARED_PREFIX'],
  ['<a b="1"c="2"/>', 'BAD_TAG'],
  ['<a></ab>', 'MISMATCHED_END_TAG'],
  [`<${'n'.repeat(65_535)}/>`, undefined],
  [`<${'n'.repeat(65_536)}/>`, 'NAME_TOO_LONG'],
  [`<a ${'n'.repeat(65_536)}=""/>`, 'NAME_TOO_LONG'],
  [`<a${numbered(3)}/>`, undefined, { maxAttributes: 3 }],
  [`<a${numbered(4)}/>`, 'TOO_MANY_ATTRIBUTES', { maxAttributes: 3 }],
  ['<a><b/></a>', undefined, { maxDepth: 3 }],
  ['<a><b><c/></b></a>', 'TOO_DEEP', { maxDepth: 3 }],
  [`<${'n'.repeat(100)}>`.repeat(900) + `</${'n'.repeat(100)}>`.repeat(900), undefined],
]

t.test('the rules and the limits hold inside the root', async (t) => {
  for (const [content, code, options] of VERDICTS) {
    const { error } = await checkXml(Buffer.from(`${ROOT}${content}</d>`), options)
    t.equal(error?.code, code, content.slice(0, 50))
  }
})

/** Mostly one of the `usual`, and now and then one of the `odd`. */
const mostly = (usual, odd) =>
  fc.oneof({ arbitrary: fc.constantFrom(...usual), weight: 15 }, { arbitrary: fc.constantFrom(...odd), weight: 1 })
const joined = (...parts) => fc.tuple(...parts).map((all) => all.flat().join(''))
const name = mostly(
  ['a', 'b', 'ab', 'p:a', 'é', 'aé', 'w', 'a-name_of.more-than-16'],
  ['1', 'u:a', 'q:a', 'a:', 'xmlns', 'xmlns:u', ''],
)
const text = mostly(
  ['', 'x', '\n  ', '\r\n ', '&lt;', 'x&#9;é&amp;'],
  ['\r', '\r\n\r\n', '\t', '&', ']]>', '<', '\x01', '&e;'],
)
const attribute = fc
  .tuple(mostly([' ', '\n '], ['']), name, mostly(['='], [' = ', '']), mostly(['"', "'"], ['']), text)
  .map((parts) => parts.join('') + parts[3])
const { element } = fc.letrec((tie) => ({
  content: joined(fc.array(fc.oneof({ maxDepth: 3 }, text, tie('element')), { maxLength: 3 })),
  element: fc
    .tuple(name, joined(fc.array(attribute, { maxLength: 2 })), mostly([''], [' ', '/']), fc.option(tie('content')))
    .map(([tag, attributes, space, content]) =>
      content === null ? `<${tag}${attributes}${space}/>` : `<${tag}${attributes}>${content}</${tag}${space}>`,
    ),
}))

t.test('the shortcut changes no element, no error and no repair', (t) =>
  holds(t, 1000, element, fc.boolean(), async (content, hasDtd) => {
    const xml = `${hasDtd ? '<!DOCTYPE d [<!ENTITY e "<b/>"><!ATTLIST w k CDATA "v">]>' : ''}${ROOT}${content}</d>`
    const outcomes = async (sizes) => {
      const read = await outcomeOf(() => collect(cut(xml, sizes), readElements('/d')))
      const escaped = await outcomeOf((onProblem) => textFrom(cut(xml, sizes), escape({ onProblem })))
      return [JSON.stringify(read.result), { ...read.error }, escaped]
    }
    assert.deepEqual(await outcomes([Infinity]), await outcomes([1]))
  }),
)
