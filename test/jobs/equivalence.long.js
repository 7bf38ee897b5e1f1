import assert from 'node:assert/strict'
import { stringify } from 'csv-stringify/sync'
import fc from 'fast-check'
import t from 'tap'
import {
  chain,
  dedupeChildren,
  elementToRecord,
  elementToXml,
  readElements,
  recordToCsv,
  recordToJsonl,
  repair,
} from '#lib/index.js'
import { KernelRecords } from '#lib/records/kernel/kernel-records.js'
import { KernelRows } from '#lib/records/kernel/kernel-rows.js'
import { listStepOf } from '#lib/records/list-step.js'
import { essence } from '../support/decoys.js'
import { chunkSizes, damagedDocument, document, holds, record, value, wrap } from '../support/documents.js'
import { countCalls, ranAtLeast, withoutKernel } from '../support/spies.js'
import { collect, converted, cut, outcomeOf, recordsOf, textFrom } from '../support/streams.js'

const PATHS = [
  '@id',
  '@k',
  '@p:k',
  '#text',
  'a',
  'p:a',
  'b',
  'a/b',
  'a/@k',
  'a/a',
  'b/c/@id',
  'ü',
  'none',
  '1=c',
  'again=a',
]
const optional = (model) => fc.record(model, { requiredKeys: [], noNullPrototype: true })
const shaping = optional({
  columns: fc.uniqueArray(fc.constantFrom(...PATHS), { minLength: 1, maxLength: 4 }),
  trim: fc.boolean(),
  repeated: fc.constantFrom('array', 'array', 'join', 'first'),
})
const dialect = optional({
  header: fc.boolean(),
  delimiter: fc.constantFrom(',', ';', '\t', ' ', '::'),
  lineEnding: fc.constantFrom('lf', 'crlf'),
  quote: fc.constantFrom('needed', 'empty', 'all'),
  bom: fc.boolean(),
  nullText: fc.constantFrom('', 'N', '\\N'),
  escapeFormulas: fc.boolean(),
})

/** As `holds`, and checks that a method of the kernel both took records and, if asked, declined some. */
async function holdsInKernel(t, [type, method, declines], ...property) {
  const taken = countCalls(t, type.prototype, method, (result) => result?.count ?? Boolean(result))
  const declined = countCalls(t, type.prototype, method, (result) => !result)
  await holds(t, ...property)
  ranAtLeast(t, 20, { taken, ...(declines && { declined }) })
}
const ROWS = [KernelRows, 'write', true]

t.test('convert writes the CSV of the separate stages', (t) =>
  holdsInKernel(
    t,
    ROWS,
    600,
    document,
    shaping,
    dialect,
    fc.boolean(),
    chunkSizes,
    async (xml, shape, csv, dedupe, sizes) => {
      const direct = await converted(cut(xml, sizes), { select: 'r', dedupe, ...shape, ...csv })
      const staged = await outcomeOf((onProblem) =>
        textFrom(
          xml,
          readElements('r'),
          ...(dedupe ? [dedupeChildren()] : []),
          elementToRecord({ ...shape, onProblem }),
          recordToCsv({ ...csv, onProblem }),
        ),
      )
      assert.equal(direct.text, staged.result)
      const formulas = ({ codes }) => codes.filter((code) => code === 'FORMULA_ESCAPED').length
      assert.equal(formulas(direct), formulas(staged))
    },
  ),
)

t.test('convert writes the JSON Lines of the separate stages, also of broken input', (t) =>
  holdsInKernel(t, ROWS, 600, fc.oneof(document, damagedDocument), shaping, async (input, shape) => {
    const direct = await converted(Buffer.from(input), { select: 'r', format: 'jsonl', ...shape })
    const staged = await outcomeOf((onProblem) =>
      textFrom(
        input,
        repair({ select: 'r' }),
        readElements('r'),
        elementToRecord({ ...shape, onProblem }),
        recordToJsonl(),
      ),
    )
    if (!staged.error) assert.equal(direct.text, staged.result)
  }),
)

const xmlOptions = fc.constantFrom(
  {},
  {},
  { root: 'all', indent: false },
  { indent: true },
  { selfClosing: false },
  { cdata: true },
)

t.test('convert writes the XML of the separate stages', (t) =>
  holdsInKernel(
    t,
    ROWS,
    500,
    document,
    xmlOptions,
    fc.constantFrom('r', 'r', 'a', 'd'),
    async (xml, options, select) => {
      const spaced = xml
        .replace('[<r>&', '[\r')
        .replaceAll('</b>', '</b\n>')
        .replaceAll('<c', '<c xmlns:p="urn:q"')
        .replaceAll('<b', `<b q='">'`)
      const direct = await converted(Buffer.from(spaced), { select, allowEmpty: true, format: 'xml', ...options })
      if (direct.error?.code === 'UNWRITABLE') return
      assert.equal(
        direct.text,
        await textFrom(spaced, readElements(select, { allowEmpty: true }), elementToXml(options)),
      )
    },
  ),
)

const objectShaping = fc.oneof(
  shaping,
  optional({ nested: fc.boolean(), trim: fc.boolean(), arrays: fc.constant(['a', 'b/@k']) }),
)

/** Records with the order of their keys, and with the step that each of their lists remembers. */
const spell = (records) =>
  JSON.stringify(records, (_, value) => (Array.isArray(value) ? [listStepOf(value), ...value] : value))

for (const [route, spy, read] of [
  ['readRecords', [KernelRows, 'writeSiblings'], recordsOf],
  [
    'a chain',
    ROWS,
    (xml, shape) => collect(xml, chain(readElements('r'), elementToRecord({ ...shape, onProblem() {} }))),
  ],
  [
    'piped stages with a listener between them',
    [KernelRecords, 'record', true],
    (xml, shape) =>
      collect(
        xml,
        readElements('r').on('data', () => {}),
        elementToRecord({ ...shape, onProblem() {} }),
      ),
  ],
])
  t.test(`for ${route}, the kernel makes the objects that TypeScript makes`, (t) =>
    holdsInKernel(
      t,
      spy,
      150,
      fc.array(record, { minLength: 1, maxLength: 6 }),
      objectShaping,
      async (records, shape) => {
        // Those stages start their kernel after a few hundred records.
        const xml = wrap([...Array(200).fill('<r/>'), ...records])
        assert.equal(spell(await read(xml, shape)), spell(await withoutKernel(() => recordsOf(xml, shape))))
      },
    ),
  )

/** Values of up to a few thousand bytes, so that what needs decoding falls anywhere in a vector, or across two. */
const longValue = fc
  .array(
    fc.oneof(
      fc.nat(70).map((length) => 'x'.repeat(length)),
      fc.constantFrom('&lt;', '&quot;', '&#10;', '&#13;', '&#x1F331;', '&#8217;', '&#8220;', `&#${'0'.repeat(70)}65;`),
      fc.constantFrom('\r\n', '\r', '\n', '\t', ',', '"', '\\', 'é', ']', 'y'.repeat(1100)),
    ),
    { maxLength: 30, size: 'max' },
  )
  .map((parts) => parts.join(''))

t.test('the kernel decodes long values as TypeScript does', (t) =>
  holdsInKernel(t, ROWS, 150, longValue, dialect, async (text, csv) => {
    const xml = wrap([
      ...Array(200).fill('<r/>'),
      `<r k='${text}'><a>${text}</a><b><![CDATA[${text}.]]></b><c>${text}</c><c/></r>`,
    ])

    for (const options of [csv, { format: 'jsonl' }]) {
      const { text: expected } = await withoutKernel(() => converted(Buffer.from(xml), { select: 'r', ...options }))
      assert.equal((await converted(Buffer.from(xml), { select: 'r', ...options })).text, expected)
    }
    const columns = ['@k', 'none', 'a', 'b']
    assert.deepEqual(await recordsOf(xml, { columns }), await withoutKernel(() => recordsOf(xml, { columns })))
  }),
)

const runOptions = optional({
  select: fc.constantFrom('/d/*', 'r|s', 'r[@id]', 'r[55]|r[57]', '{urn:p}r'),
  format: fc.constant('jsonl'),
  columns: fc.constantFrom(['@id', 'a'], ['a', 'none']),
  limit: fc.integer({ min: 50, max: 65 }),
  maxRecordSize: fc.constant(90),
  onError: fc.constant('skip'),
})
const betweenRecords = fc.constantFrom(
  ...['<!-- c -->', '<?pi?>', 'text', '&#32;', '<![CDATA[c]]>', '<s/>', '<rr/>', '<p:r/>', '<g><r id="g"/></g>'],
  ...['<r id="1"/>', '<r><a>=1</a></r>', '<r>R&D</r>', '<r><a>no end</a>', '<r a="open><b/></r>', '<!-- open'],
)

t.test('a run of records gives the rows, the counts and the problems of one record at a time', (t) =>
  holdsInKernel(
    t,
    [KernelRows, 'writeSiblings'],
    400,
    fc.array(fc.oneof(record, betweenRecords), { maxLength: 14, size: 'max' }),
    runOptions,
    async (parts, options) => {
      // Runs start after the first fifty records.
      const xml = Buffer.from(wrap([...Array(52).fill('<r id="0"/>'), ...parts, '<r><a>=last</a></r>']))
      const job = { select: 'r', allowEmpty: true, ...options }
      const [direct, plain] = [await converted(xml, job), await withoutKernel(() => converted(xml, job))]
      assert.deepEqual({ ...essence(direct), text: direct.text }, { ...essence(plain), text: plain.text })
    },
  ),
)

t.test('the usual dialect is written as csv-stringify writes it', (t) =>
  holds(t, 300, fc.array(fc.tuple(fc.option(value), fc.option(value)), { minLength: 1 }), async (rows) => {
    const written = await textFrom(
      rows.map(([a, b]) => ({ a, b })),
      recordToCsv({ header: false, escapeFormulas: false }),
    )
    assert.equal(written, stringify(rows))
  }),
)
