// Loose inference and declared types, in every place that infers.
import { join } from 'node:path'
import t from 'tap'
import { convert, inspectXml, recordToParquet } from '#lib/index.js'
import { writeFileSync } from 'node:fs'
import { parquetTypes, queryDuckdb, sqliteFiles } from '../support/databases.js'
import { typeOf, withJobs } from '../support/loading.js'
import { collect, converted, errorOf, recordsOf } from '../support/streams.js'

const cwd = t.testdir()
const files = sqliteFiles(t)
const xmlOf = (values) => `<d>${values.map((one) => `<r><v>${one}</v></r>`).join('')}<r/></d>`
const LOOSE = { inference: 'loose' }

const CASES = [
  [LOOSE, ['900.50', '1000.0', ' 25 ', '', '1.5e2', '.5'], 'decimal', [900.5, 1000, 25, null, 150, 0.5]],
  [LOOSE, ['1', '\n'], 'integer', [1, null]],
  [LOOSE, ['1', '1.0E+300'], 'double', [1, 1e300]],
  [LOOSE, ['True', 'FALSE'], 'boolean', [true, false]],
  [LOOSE, ['2024-05-01T09:00:00.0433286Z'], 'timestamptz'],
  ...[['1', '007'], ['+49'], ['360E2'], ['123456789012345678901'], ['', '']].map((values) => [LOOSE, values, 'text']),
  [{ nullValues: ['N/A', '-'] }, ['9', 'N/A', '-'], 'integer', [9, null, null]],
  [{ nullValues: ['NA'] }, ['NO', 'NA'], 'text'],
  [{ nullValues: ['NA'] }, ['NA'], 'text'],
  [{ ...LOOSE, decimalComma: true }, ['1.234,50', '7'], 'decimal', [1234.5, 7]],
  [{}, ['900.50', '1000.0', 'N/A', '+1.5'], 'decimal', [900.5, 1000, null, 1.5]],
  [{}, ['1', 'X'], 'text'],
  [{}, ['20240501120000.123'], 'text'],
  [{ inference: 'exact' }, ['900.50', '1000.0'], 'text'],
]

t.test('load, infer and inspect agree on types and values', async (t) => {
  for (const [options, values, type, expected = values] of CASES) {
    const xml = xmlOf(values)
    const { load, column } = withJobs(await files.fresh(), cwd)
    t.equal(typeOf(await load(xml, options), 'r', 'v'), type, xml)
    t.strictSame(await column('SELECT v FROM r'), [
      ...expected.map((one) => (typeof one === 'boolean' ? Number(one) : one)),
      null,
    ])
    const { text } = await converted(Buffer.from(xml), { ...options, format: 'jsonl', infer: true, select: 'r' })
    t.strictSame(
      text
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line).v),
      [...expected, null],
    )
    if (!options.decimalComma) t.equal(typeOf(await inspectXml(Buffer.from(xml), options), 'r', 'v'), type)
  }
})

t.test('Parquet and CSV get the usual spelling, and a time that is cut is reported', async (t) => {
  const path = join(cwd, 'loose.parquet')
  const problems = []
  const records = [{ n: ' 1.50', at: '2024-05-01T09:00:00.1234567', l: ['1', 'n/a'] }, { n: '2e-1' }, { n: '' }]
  const stage = recordToParquet({ ...LOOSE, nullValues: ['n/a'], onProblem: ({ code }) => problems.push(code) })
  writeFileSync(path, Buffer.concat(await collect(records, stage)))
  t.strictSame(
    [await parquetTypes(path), problems],
    [{ n: 'DECIMAL(18,2)', at: 'TIMESTAMP', l: 'BIGINT[]' }, ['SPELLING_LOST', 'TIME_TRUNCATED']],
  )
  t.match(await queryDuckdb(`SELECT * FROM '${path}'`), [
    { n: '1.50', at: '2024-05-01 09:00:00.123456', l: ['1', null] },
    { n: '0.20' },
    { n: null },
  ])
  t.equal(
    (await converted(Buffer.from(xmlOf([' True', 'false'])), { ...LOOSE, infer: true, limit: 2 })).text,
    'v\ntrue\nfalse\n',
  )
  t.match(await errorOf(convert(Buffer.from('<d/>'), join(cwd, 'no.csv'), LOOSE)), { message: /inference needs infer/ })
})

t.test('declared types read a trailing minus and date patterns', async (t) => {
  const cases = [
    ['decimal', '12.50-', '-12.50', -12.5],
    ['integer', '12-', -12],
    ['day:dd.MM.yyyy', '29.02.2024', '2024-02-29'],
    ['day:d MMM yy', '1 May 24', '2024-05-01'],
    ['date:yyyyMMddHHmmss', '20240701120000', '2024-07-01T10:00:00.000Z', '2024-07-01T10:00:00Z'],
    ["date:M/d/yyyy 'at' h:mm a X", '7/1/2024 at 1:05 PM -0500', '2024-07-01T18:05:00.000Z', '2024-07-01T18:05:00Z'],
  ]
  for (const [type, text, value, cell = value] of cases) {
    const options = { types: { v: type }, timeZone: 'Europe/Oslo' }
    t.strictSame(JSON.parse(JSON.stringify((await recordsOf(xmlOf([text]), options))[0])), { v: value })
    t.match(
      (await converted(Buffer.from(xmlOf([text, text, text])), { ...options, limit: 3 })).text,
      `${value}\n${value}\n${value}\n`,
    )
    const { load, column } = withJobs(await files.fresh(), cwd)
    await load(xmlOf([text]), options)
    await load(`${xmlOf([text])}\n`, { append: true })
    t.strictSame(await column('SELECT v FROM r WHERE v NOT NULL'), [cell, cell])
  }
  for (const [type, text] of [
    ['day:dd.MM.yyyy', '30.02.2024'],
    ['day:dd.MM.yyyy', '2024-02-01'],
    ['decimal', '-1-'],
  ])
    t.match(await errorOf(recordsOf(xmlOf([text]), { types: { v: type } })), { code: 'BAD_VALUE' })
  // `mm` is minutes, so this pattern has no month.
  t.match(await errorOf(recordsOf('<r/>', { types: { v: 'day:dd.mm.yyyy' } })), { code: 'BAD_OPTION' })
})
