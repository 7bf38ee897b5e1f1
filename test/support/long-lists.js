// Documents with long lists of records, and options of `loadTables` for them.
import fc from 'fast-check'
import { damage, mutations } from './documents.js'
import { toXml, trees } from './trees.js'

const text = fc.constantFrom(
  '',
  ' ',
  '1',
  '2.50',
  '007',
  '-0',
  '0.0',
  '-12.125',
  ' 3 ',
  'true',
  '2024-01-02',
  'a\n\\.\nb',
  'x,"y"',
  'é\n',
)
const element = fc
  .oneof(
    { arbitrary: trees({ names: ['a', 'b', 'd'], text, prose: text }), weight: 6 },
    trees({ names: ['a', 'r'], text }),
  )
  .map(({ content }) => content.slice(0, 2).map(toXml).join(''))
const ODD = [
  '<!-- <r k="no"/> -->',
  '<r><a><![CDATA[<r>\n</r><r>]]></a></r>',
  '<r k="e">&e;</r>',
  '<p:r xmlns:p="urn:p"><p:a>1</p:a></p:r>',
  '<f n="x">1</f>',
  '<gone>1</gone>',
  '<b>bold</b>',
  '<r k="n" xmlns:i="http://www.w3.org/2001/XMLSchema-instance"><a i:nil="true"/></r>',
  '<r k="s"><a xmlns="urn:a">1</a></r>',
  'loose text',
  '<r k="1">R&D</r>',
  '<r k="1"><a>open</r>',
  '</g><g n="2">',
  '</g><r k="3"/><g n="3" xmlns="urn:g">',
]
/** Long lists of a few kinds of record, so that most pieces have nothing new. */
const document = fc
  .tuple(
    fc.array(fc.tuple(text, element), { minLength: 1, maxLength: 3 }),
    fc.array(fc.oneof({ arbitrary: fc.nat(2), weight: 50 }, fc.constantFrom(...ODD)), {
      minLength: 100,
      maxLength: 160,
    }),
    fc.constantFrom('', '\n', '\r\n  '),
  )
  .map(([kinds, list, space]) => {
    const record = (kind, index) =>
      `<r k="${index % 50}" v="${kinds[kind % kinds.length][0].replaceAll('"', '')}">${kinds[kind % kinds.length][1]}</r>`
    const items = list.map((one, index) => (typeof one === 'string' ? one : record(one, index)))
    return `<!DOCTYPE d [<!ENTITY e "entity">]><d v="1"><g n="1">${items.join(space)}</g></d>`
  })
export const maybeDamaged = fc.oneof(
  document,
  document,
  fc.tuple(document, mutations).map((parts) => damage(...parts)),
)
export const options = fc
  .tuple(
    fc.constantFrom(
      {},
      {},
      {},
      { select: 'g/r' },
      { select: "g[@n='2']/r" },
      { select: 'r[2]', allowEmpty: true },
      { exclude: ['r/a', '@v', 'gone'] },
      { pivot: 'f:@n=#text' },
      { types: { '@v': 'decimal' } },
      { inference: 'loose', trim: true, markup: 'keep' },
      { dedupe: true, removeEmpty: true },
      { nullValues: ['true'], decimalComma: true },
      { strict: true },
    ),
    fc.constantFrom('fail', 'skip', 'skip'),
  )
  .map(([some, onError]) => ({ ...some, onError }))
