// Generators of well-formed documents, and of damage to them.
import fc from 'fast-check'

/** Checks a property with a fixed seed. SEED and RUNS in the environment make a longer search of it, and NO_SHRINK a quicker report. */
export async function holds(t, runs, ...parts) {
  const settings = {
    seed: Number(process.env.SEED ?? 1),
    numRuns: Number(process.env.RUNS ?? runs),
    endOnFailure: Boolean(process.env.NO_SHRINK),
  }
  const { failed, counterexample, errorInstance } = await fc.check(fc.asyncProperty(...parts), settings)
  const show = (one) => JSON.stringify(Buffer.isBuffer(one) ? one.toString('latin1') : one)
  const details = failed ? { reason: errorInstance.message, counterexample: counterexample.map(show).join(' ') } : {}
  t.notOk(failed, `holds in ${settings.numRuns} runs`, details)
}

const joined = (part, maxLength) => fc.array(part, { maxLength }).map((parts) => parts.join(''))

export const chunkSizes = fc.oneof(
  fc.constant([1]),
  fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1, maxLength: 5 }),
)

/** Text that XML can hold, rich in what needs escaping or quoting. */
export const value = joined(
  fc.constantFrom(
    ...'ab1 ,;"\'<>&]=-+@\\\t\n\ré€🌱＝',
    ']]>',
    '\r\n',
    'a longer run of plain words, past thirty-two bytes',
    '-5',
    'N',
  ),
  5,
)

const asReference = (character) =>
  ({ '<': '&lt;', '>': '&gt;', '&': '&amp;', '"': '&quot;' })[character] ?? `&#${character.codePointAt(0)};`
const written = (special) =>
  fc.tuple(value, fc.boolean()).map(([text, isEager]) => text.replace(isEager ? /[^a-z]/gu : special, asReference))

const text = written(/[<>&]/g)
const attributes = fc
  .uniqueArray(fc.tuple(fc.constantFrom('id', 'k', 'p:k', 'é'), written(/[<&"]/g), fc.constantFrom(' ', '\n', '  ')), {
    maxLength: 3,
    selector: ([name]) => name,
  })
  .map((list) => list.map(([name, content, space]) => `${space}${name}="${content}"`).join(''))
const aside = fc.constantFrom('<!-- <r>no</r> -->', '<![CDATA[<r>&"]]>', '<![CDATA[]]>', '<?pi <r> ?>', '\n  ', '\r\n')
const tagged = (name, attributeText, content, isShort) =>
  content === '' && isShort ? `<${name}${attributeText}/>` : `<${name}${attributeText}>${content}</${name}>`

const { content } = fc.letrec((tie) => ({
  content: joined(fc.oneof({ maxDepth: 3 }, text, aside, tie('element'), tie('element')), 4),
  element: fc
    .tuple(
      fc.constantFrom('a', 'a', 'b', 'c', 'p:a', 'ü'),
      fc.oneof(attributes, fc.constantFrom('', '', ' i:nil="true"')),
      tie('content'),
      fc.boolean(),
    )
    .map((parts) => tagged(...parts)),
}))

export const record = fc.tuple(fc.constant('r'), attributes, content, fc.boolean()).map((parts) => tagged(...parts))
export const ROOT = '<d xmlns:p="urn:p" xmlns:i="http://www.w3.org/2001/XMLSchema-instance">'
export const wrap = (records) => `${ROOT}${records.join('\n')}</d>`

/** A well-formed document whose root holds at least one `<r>`. */
export const document = fc
  .tuple(
    fc.constantFrom(
      '',
      '<?xml version="1.0"?>\n',
      '\ufeff<?xml version="1.0" encoding="UTF-8"?><!DOCTYPE d>',
      '<!-- c -->\n',
    ),
    fc.array(record, { minLength: 1, maxLength: 4 }),
  )
  .map(([prolog, records]) => `${prolog}${wrap(records)}\n`)

/** Pieces of markup and stray bytes, as byte strings. */
export const SHARDS = [
  ...'<>&"\'/=;: \n]-?!#\x00\x0b\xe9\xff',
  ...[
    '</a>',
    '<a>',
    '</b >',
    '</A>',
    '<br>',
    '<!--',
    '-->',
    '--',
    '<![CDATA[',
    ']]>',
    '<?x ',
    '?>',
    '&#0;',
    '&#xD83C;',
    '&nbsp;',
    '&e;',
  ],
  ...[
    ' k=1',
    ' k',
    ' k="1"',
    'q:',
    '<?xml version="1.0"?>',
    '<!DOCTYPE d [<!ENTITY e "<a>x</a>">]>',
    '\xef\xbf\xbe',
    '\xc3',
    '< /a>',
  ],
]

const mutation = fc.record({
  place: fc.nat(),
  removed: fc.constantFrom(0, 0, 1, 1, 2, 5),
  added: fc.constantFrom('', ...SHARDS),
})
export const mutations = fc.array(mutation, { minLength: 1, maxLength: 4 })

/** Applies mutations to text or bytes. */
export function damage(input, changes) {
  let bytes = Buffer.from(input).toString('latin1')
  for (const { place, removed, added } of changes) {
    const at = place % (bytes.length + 1)
    bytes = bytes.slice(0, at) + added + bytes.slice(at + removed)
  }
  return Buffer.from(bytes, 'latin1')
}

export const damagedDocument = fc.tuple(document, mutations).map((parts) => damage(...parts))
