// Each option that the kernel handles must give what TypeScript gives.
import assert from 'node:assert/strict'
import fc from 'fast-check'
import t from 'tap'
import { KernelRows } from '#lib/records/kernel/kernel-rows.js'
import { RowPlan } from '#lib/records/kernel/row-plan.js'
import { holds, record, wrap } from '../support/documents.js'
import { countCalls, ranAtLeast, withoutKernel } from '../support/spies.js'
import { converted } from '../support/streams.js'

const optional = (model) => fc.record(model, { requiredKeys: [], noNullPrototype: true })
const joined = (part, maxLength) => fc.array(part, { maxLength, size: 'max' }).map((parts) => parts.join(''))

/** Few names and deep nesting, so that most paths repeat at some level. */
const treeOf = (leaf) =>
  fc
    .letrec((tie) => ({
      content: joined(
        fc.oneof({ maxDepth: 4 }, fc.constantFrom('', '\n ', '<!---->'), tie('leaf'), tie('parent'), tie('parent')),
        4,
      ),
      leaf: fc
        .tuple(fc.constantFrom('a', 'b', 'b', 'p:b', 'source'), leaf)
        .map(([name, text]) => `<${name}>${text}</${name}>`),
      parent: fc
        .tuple(fc.constantFrom('a', 'a', 'b', 'aB', 'a_b'), fc.option(leaf), tie('content'))
        .map(([name, key, content]) => `<${name}${key === null ? '' : ` k="${key}"`}>${content}</${name}>`),
    }))
    .content.map((content) => `<r>${content}</r>`)
const records = fc.array(fc.oneof(record, treeOf(fc.constantFrom('1', '22', 'x', '', 'true'))), {
  minLength: 1,
  maxLength: 5,
})
const columns = fc.uniqueArray(
  fc.constantFrom('@id', '#text', 'a', 'b', 'a/b', 'a/@k', 'a/a/b', 'a/a/@k', 'a/b/a', 'aB', 'none'),
  { minLength: 1, maxLength: 4 },
)
const formats = [
  {},
  { delimiter: ';', quote: 'empty', nullText: '1' },
  { format: 'jsonl' },
  { format: 'jsonl', infer: true },
  { infer: true },
]

const essence = ({ text, problems, error, result }) => ({
  text,
  problems,
  error: error?.message,
  records: result?.records,
})

/** Each document has its records twice, since the kernel leaves a new column to TypeScript, and takes siblings late. */
async function agrees(t, runs, lists, options, counters = {}) {
  const written = countCalls(t, KernelRows.prototype, 'write', (isWritten) => isWritten)
  const inRuns = countCalls(t, KernelRows.prototype, 'writeSiblings', ({ count }) => count)
  await holds(t, runs, lists, options, fc.constantFrom(...formats), async (list, given, format) => {
    const xml = Buffer.from(wrap([...list, ...Array(50).fill('<r/>'), ...list, ...list]))
    const job = { select: 'r', ...(given.nested ? { format: 'jsonl' } : format), ...given }
    assert.deepEqual(essence(await converted(xml, job)), essence(await withoutKernel(() => converted(xml, job))))
  })
  ranAtLeast(t, 100, { written, inRuns, ...counters })
}

t.test('named columns, renamed keys and the source', (t) =>
  agrees(
    t,
    400,
    records,
    optional({
      columns,
      sourceColumn: fc.constantFrom(true, 'a'),
      headers: fc.constant('snake'),
      stripPrefixes: fc.boolean(),
      trim: fc.boolean(),
    }),
  ),
)

t.test('nested', (t) =>
  agrees(
    t,
    300,
    records,
    optional({
      sourceColumn: fc.boolean(),
      stripPrefixes: fc.boolean(),
      explode: fc.constant('a'),
      types: fc.constant({ 'a/b': 'integer' }),
      onError: fc.constant('skip'),
    }).map((options) => ({ ...options, nested: true })),
  ),
)

t.test('explode', (t) => {
  const explode = fc.constantFrom('a', 'b', 'p:b', 'a/b', 'a/a/b', '*', ['a', 'b'], ['a/a', 'a/b', 'b'], 'none')
  const options = fc.record(
    { explode, columns, limit: fc.integer({ min: 1, max: 120 }) },
    { requiredKeys: ['explode'], noNullPrototype: true },
  )
  return agrees(t, 400, records, options, { fits: countCalls(t, RowPlan.prototype, 'fitStep') })
})

const paths = fc.uniqueArray(fc.constantFrom('a', 'b', 'a/b', 'a/a', 'a/@k', '@id', 'a/a/b', 'aB', 'none'), {
  minLength: 1,
  maxLength: 3,
})
const shapings = {
  nested: fc.boolean(),
  stripPrefixes: fc.boolean(),
  explode: fc.constantFrom('a', 'a/b'),
  repeated: fc.constantFrom('array', 'join'),
  types: fc.constant({ 'a/b': 'integer' }),
  onError: fc.constant('skip'),
}
const withOneOf = (required, others) =>
  fc.record({ ...required, ...others }, { requiredKeys: Object.keys(required), noNullPrototype: true })

t.test('exclude', (t) => agrees(t, 400, records, withOneOf({ exclude: paths }, shapings)))

t.test('arrays', (t) =>
  agrees(t, 600, records, fc.oneof(withOneOf({ arrays: paths }, shapings), withOneOf({ arrays: paths, columns }, {}))),
)

t.test('ancestors', (t) => {
  const value = fc.constantFrom('1', '', ' x ', '=a', 'a,&quot;b&amp;&#10;é', '&lt;'.repeat(9000))
  const header = fc.oneof(
    value.map((text) => `<h>${text}</h>`),
    fc.constantFrom('', '<h xsi:nil="true"/>', '<j><i>1</i><i>2</i></j>', '<j k="1"><i>1</i></j>'),
  )
  const inner = joined(fc.oneof(header, treeOf(fc.constantFrom('1', 'x')), fc.constant('<r/><r/>')), 4)
  const group = fc.tuple(value, inner).map(([key, content]) => `<g k="${key}">${content}</g>`)
  const options = withOneOf(
    { ancestors: fc.constant(true) },
    {
      headers: fc.constant('snake'),
      trim: fc.boolean(),
      explode: fc.constant('a'),
      exclude: fc.constant(['b']),
      sourceColumn: fc.constantFrom(true, '../@k'),
      types: fc.constant({ '../@k': 'integer' }),
      onError: fc.constant('skip'),
    },
  )
  const constants = countCalls(t, KernelRows.prototype, 'setConstants', (_, [fields]) => fields.length)
  return agrees(t, 400, fc.array(fc.oneof(group, header), { minLength: 1, maxLength: 4 }), options, { constants })
})

t.test('pivot', (t) => {
  const key = fc.constantFrom('a', 'b', 'c', 'c', 'd', 'a_2', 'a/b', '@id', '7', ' c', 'x&amp;y', '', '#text', 'aB')
  const value = fc.constantFrom('1', '22', 'x', '', ' ', 'a,&quot;b')
  const usual = fc
    .tuple(key, value)
    .chain(([k, v]) => fc.constantFrom(`<f k="${k}">${v}</f>`, `<t v="${v}" k="${k}"/>`))
  const odd = fc.constantFrom(
    ...['<f k="c" xsi:nil="true"/>', '<f k="c" xsi:nil="true">1</f>', '<f k="d"/>', '<f>1</f>', '<p:f k="c">1</p:f>'],
    ...['<f k="c" u="m">1</f>', '<f k="c"><i>1</i></f>', '<f k="c">1<!---->2</f>', '<f p:k="c">1</f>'],
    ...['<t k="c"/>', '<t k="c" v="1">x</t>', '<t k="c" v="1" xsi:nil="true"/>', 'text', '<![CDATA[ ]]>'],
  )
  const own = fc.constantFrom('\n ', '\n ', '<!---->', '<a>1</a>', '<a><b>2</b></a>', '<e/>', '<a xsi:nil="true"/>')
  const child = fc.oneof({ arbitrary: usual, weight: 6 }, { arbitrary: own, weight: 3 }, odd)
  const row = fc.tuple(fc.constantFrom('', ' id="1"'), joined(child, 4)).map(([id, all]) => `<r${id}>${all}</r>`)
  const named = fc.constantFrom('a', 'c', 'd', 'a_2', 'a/b', '@id', 'e', 'f', 'f/@k', '#text', 'n=c', './c', 'x&y')
  const options = withOneOf(
    { pivot: fc.constantFrom('f:@k=#text', 't:@k=@v') },
    {
      columns: fc.uniqueArray(named, { minLength: 1, maxLength: 3 }),
      headers: fc.constant('snake'),
      trim: fc.boolean(),
      stripPrefixes: fc.boolean(),
      sourceColumn: fc.constantFrom(true, 'c'),
      types: fc.constant({ c: 'integer' }),
      onError: fc.constant('skip'),
    },
  )
  const keys = countCalls(t, RowPlan.prototype, 'resolveKey', (node) => node > 0)
  return agrees(t, 1000, fc.array(row, { minLength: 1, maxLength: 5 }), options, { keys })
})

const SPELLINGS = {
  integer: ['0', '-0', '7', '-12', '007', '+5', ' 3 ', '1.0', '999999999999999', '9007199254740993', '-'],
  number: [
    '1.50',
    '100',
    '2.0',
    '0.0',
    '-0.0',
    '-0.5',
    '0.000001',
    '0.0000001',
    '1e3',
    '.5',
    '5.',
    'INF',
    '0.1234567890123456789',
    '1,5',
  ],
  decimal: ['1.50', '-0.00', '00.1', '1e70', '-7', '12345678901234567890.5', '1.234,5'],
  boolean: ['true', 'false', '1', 'TRUE', 'truer'],
  date: [
    '2024-05-01',
    '2024-02-29',
    '2023-02-29',
    '2024-04-31',
    '2024-13-01',
    '2024-00-10',
    '0000-01-01',
    '2024-12-31T23:59:59',
    '2024-05-01T09:00:00Z',
    '2024-05-01T24:00:00',
    '2024-05-01T09:60:00',
    '2024-05-01T09:00:00.1234+02:00',
    '1 May 2024',
  ],
  string: ['007'],
}
SPELLINGS.day = SPELLINGS.date

for (const [type, spellings] of Object.entries(SPELLINGS)) {
  t.test(`types: ${type}`, (t) => {
    const lists = fc.array(treeOf(fc.constantFrom('', spellings[0], ...spellings)), { minLength: 1, maxLength: 4 })
    const options = optional({
      columns,
      headers: fc.constant('snake'),
      decimalComma: fc.constantFrom(false, false, true),
      timeZone: fc.constant('+01:00'),
    })
    const types = fc
      .subarray(['b', 'a/b', 'a/@k', 'a_b', 'aB'], { minLength: 1 })
      .map((keys) => Object.fromEntries(keys.map((key) => [key, type])))
    return agrees(
      t,
      80,
      lists,
      fc.tuple(options, types).map(([given, types]) => ({ ...given, types, onError: 'skip' })),
    )
  })
}

t.test('each spelling of each type, of which the kernel reads the usual ones by itself', async (t) => {
  const asked = countCalls(t, RowPlan.prototype, 'convertValue')
  for (const [type, spellings] of Object.entries(SPELLINGS)) {
    const job = { select: 'r', format: 'jsonl', types: { '#text': type }, onError: 'skip' }
    const xml = (texts) => Buffer.from(wrap(texts.map((text) => `<r>${text}</r>`)))
    t.strictSame(
      essence(await converted(xml(spellings), job)),
      essence(await withoutKernel(() => converted(xml(spellings), job))),
      type,
    )
    asked.count = 0
    await converted(xml(spellings.slice(0, 1)), job)
    t.equal(asked.count, 0, type)
  }
})
