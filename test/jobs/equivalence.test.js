import assert from 'node:assert/strict'
import { stringify } from 'csv-stringify/sync'
import fc from 'fast-check'
import t from 'tap'
import {
  dedupeChildren,
  elementToRecord,
  elementToXml,
  readElements,
  recordToCsv,
  recordToJsonl,
  repair,
} from 'xml-sluice'
import { chunkSizes, damagedDocument, document, holds, record, value, wrap } from '../support/documents.js'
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

t.test('convert writes the CSV of the separate stages', (t) =>
  holds(t, 600, document, shaping, dialect, fc.boolean(), chunkSizes, async (xml, shape, csv, dedupe, sizes) => {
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
  }),
)

t.test('convert writes the JSON Lines of the separate stages, also of broken input', (t) =>
  holds(t, 600, fc.oneof(document, damagedDocument), shaping, async (input, shape) => {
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

t.test('convert writes the XML of the separate stages', (t) =>
  holds(t, 100, document, fc.boolean(), async (xml, indent) => {
    const direct = await converted(Buffer.from(xml), { select: 'r', format: 'xml', indent })
    assert.equal(direct.text, await textFrom(xml, readElements('r'), elementToXml({ indent })))
  }),
)

t.test('the kernel makes the records that the plain code makes', (t) =>
  holds(t, 150, fc.array(record, { minLength: 1, maxLength: 6 }), shaping, async (records, shape) => {
    // The kernel starts after a few hundred records, and `arrays` keeps it out.
    const xml = wrap([...Array(200).fill('<r/>'), ...records])
    const plain = await recordsOf(xml, { ...shape, arrays: ['none/none'] })
    assert.deepEqual(await recordsOf(xml, shape), plain)
    assert.deepEqual(await collect(xml, readElements('r'), elementToRecord({ ...shape, onProblem() {} })), plain)
  }),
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
