// The quick parser for whole objects must give what stream-json's tokens give.
import assert from 'node:assert/strict'
import fc from 'fast-check'
import t from 'tap'
import { ObjectParser } from '#lib/formats/json/object-parser.js'
import { damage, holds } from '../support/documents.js'
import { countCalls, ranAtLeast } from '../support/spies.js'
import { converted } from '../support/streams.js'

const space = fc.constantFrom('', '', ' ', '\n  ', '\r\n')
const key = fc.constantFrom('"a"', '"b"', '"ab"', '"a/b"', '"7"', '""', '"__proto__"', '"\\u0061"', '"a\\""', '"é}"')
const scalar = fc.constantFrom(
  '1',
  '-0.50',
  '12345678901234567891',
  '1E+2',
  'true',
  'null',
  '"x"',
  '"=1"',
  '"é\\n}"',
  '"\\ud800"',
  '""',
)
const listOf = (item) =>
  fc.array(
    fc.tuple(space, item, space).map((parts) => parts.join('')),
    { maxLength: 3 },
  )
const { object } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    scalar,
    scalar,
    tie('object'),
    listOf(tie('value')).map((items) => `[${items}]`),
  ),
  object: listOf(fc.tuple(key, space, tie('value')).map(([name, gap, value]) => `${name}:${gap}${value}`)).map(
    (members) => `{${members}}`,
  ),
}))
const LAYOUTS = [
  (items) => [items.join('\n'), { from: 'jsonl' }],
  (items) => [items.join(' '), { from: 'json' }],
  (items) => [`[${items.join(',\n')}]`, { from: 'json' }],
  (items) => [`{"d":[${items}],"e":{"d":[{}]}}`, { from: 'json', select: 'd' }],
  (items) => [`{"d":${items[0]},"e":${items[1]}}`, { from: 'json', select: 'd' }],
]
const changes = fc.array(
  fc.record({ place: fc.nat(), removed: fc.nat(1), added: fc.constantFrom('', ...'{}[],:"\\\n0.-\x01') }),
  { maxLength: 1 },
)
const options = fc.constantFrom(
  {},
  { format: 'jsonl' },
  { format: 'jsonl', nested: true },
  { maxDepth: 2 },
  { maxDepth: 3 },
  { limit: 3 },
)

t.test('records, problems and errors are the same, also for damaged input', async (t) => {
  const parsed = countCalls(t, ObjectParser.prototype, 'parse', (result) => result !== undefined)
  const declined = countCalls(t, ObjectParser.prototype, 'parse', (result) => result === undefined)
  const { parse } = ObjectParser.prototype
  const items = fc.array(fc.oneof(object, object, object, scalar), { minLength: 2, maxLength: 8 })
  await holds(t, 600, items, fc.constantFrom(...LAYOUTS), changes, options, async (list, layOut, mutations, given) => {
    const [text, layout] = layOut(list)
    const run = async () => {
      const {
        text: output,
        problems,
        error,
        result,
      } = await converted(damage(text, mutations), { ...layout, ...given })
      return { output, problems, error: error?.message, result }
    }
    const quick = await run()
    ObjectParser.prototype.parse = () => undefined
    const plain = await run().finally(() => (ObjectParser.prototype.parse = parse))
    assert.deepEqual(quick, plain)
  })
  ranAtLeast(t, 100, { parsed, declined })
})
