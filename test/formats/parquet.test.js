import { createWriteStream } from 'node:fs'
import { join } from 'node:path'
import { Readable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import t from 'tap'
import { convert, loadTables, recordToParquet } from '#lib/index.js'
import { parquetTypes, queryDuckdb } from '../support/databases.js'
import { converted, errorOf } from '../support/streams.js'

const folder = t.testdir()
const path = join(folder, 'out.parquet')
const rowsOf = (file, columns = 'COLUMNS(*)::VARCHAR') => queryDuckdb(`SELECT ${columns} FROM '${file}'`)

const VALUES = {
  BIGINT: ['0', '-1', '4294967296', '-9223372036854775808', '9007199254740993'],
  'DECIMAL(18,2)': ['1.50', '-0.05', '1234567890123456.78'],
  'DECIMAL(38,20)': ['-0.12345678901234567891', '123456.00000000000000000001'],
  BOOLEAN: Array.from({ length: 11 }, (_, index) => String(index % 3 === 0)),
  DATE: ['1969-12-31', '0001-01-01', '9999-12-31'],
  TIMESTAMP: ['2024-02-29 23:59:59.000001', '1901-01-01 00:00:00.5', '9999-12-31 23:59:59.999999'],
  VARCHAR: ['007', '', 'é 🌱'],
}

t.test('DuckDB reads each type, from load and from convert', async (t) => {
  for (const [type, values] of Object.entries(VALUES)) {
    const xml = Buffer.from(`<d><r/>${values.map((one) => `<r v="${one}"/>`).join('')}</d>`)
    await loadTables(xml, join(folder, 'tables'), { format: 'parquet' })
    await convert(xml, path)
    for (const [file, column] of [
      [join(folder, 'tables/r.parquet'), 'v'],
      [path, '@v'],
    ]) {
      t.equal((await parquetTypes(file))[column], type)
      t.strictSame(
        (await rowsOf(file, `"${column}"::VARCHAR AS v`)).map(({ v }) => v),
        [null, ...values],
      )
    }
  }
  await convert(Buffer.from('<d><r v="2024-01-01T00:30:00.25+01:00"/><r v="1970-01-01T00:00:01Z"/></d>'), path)
  t.strictSame(await parquetTypes(path), { '@v': 'TIMESTAMP WITH TIME ZONE' })
  t.strictSame(await rowsOf(path, 'epoch_ms("@v") AS v'), [
    { v: String(Date.parse('2023-12-31T23:30:00.25Z')) },
    { v: '1000' },
  ])
})

t.test('repeats are lists, at the level that repeats', async (t) => {
  const xml = '<d><r><l><s>1</s><s>2</s></l></r><r><l><s>3</s></l><l k="x"/><l><s>4</s></l></r><r><l n="5"/></r></d>'
  await convert(Buffer.from(xml), path, { select: 'r' })
  t.strictSame(await parquetTypes(path), { 'l/s': 'BIGINT[][]', 'l/@k': 'VARCHAR[]', 'l/@n': 'BIGINT[]' })
  t.strictSame((await rowsOf(path)).map(Object.values), [
    ['[[1, 2]]', null, null],
    ['[[3], NULL, [4]]', '[NULL, x, NULL]', null],
    [null, null, '[5]'],
  ])
})

t.test('the stage takes any values', async (t) => {
  const records = [
    { n: 1e21, big: 2n ** 60n, list: [], bytes: Buffer.from('hi'), at: new Date(0), object: { a: 1 }, zip: '1' },
    { n: NaN, list: [true, null], zip: '2' },
  ]
  await pipeline(Readable.from(records), recordToParquet({ types: { zip: 'string' } }), createWriteStream(path))
  t.strictSame(Object.values(await parquetTypes(path)), [
    'DOUBLE',
    'BIGINT',
    'BOOLEAN[]',
    'BLOB',
    'TIMESTAMP WITH TIME ZONE',
    'VARCHAR',
    'VARCHAR',
  ])
  t.match(await rowsOf(path), [
    { n: '1e+21', big: String(2n ** 60n), list: '[]', bytes: 'hi', object: '{"a":1}' },
    { n: 'nan', list: '[true, NULL]' },
  ])
  await pipeline(Readable.from([]), recordToParquet(), createWriteStream(path))
  t.strictSame(await rowsOf(path), [])
})

t.test('many pages, row groups and files', async (t) => {
  let state = 1
  const noise = () => Array.from({ length: 50 }, () => (state = (state * 48271) % 2147483647).toString(36)).join('')
  const xml = Buffer.from(
    `<d>${Array.from({ length: 70000 }, (_, n) => `<r n="${n}"><t>${noise()}</t><t/></r>`).join('')}</d>`,
  )
  const { files } = await convert(xml, path, { rowsPerFile: 65000 })
  const [totals] = await queryDuckdb(
    `SELECT sum("@n") AS n, sum(len(t)) AS t FROM read_parquet(${JSON.stringify(files).replaceAll('"', "'")})`,
  )
  t.strictSame([files.length, totals], [2, { n: String((70000 * 69999) / 2), t: '140000' }])
  t.ok((await queryDuckdb(`SELECT num_row_groups FROM parquet_file_metadata('${files[0]}')`))[0].num_row_groups > 1)
})

t.test('infer gives every record one shape', async (t) => {
  const lines = async (xml, options) =>
    (await converted(Buffer.from(xml), { select: 'r', format: 'jsonl', infer: true, ...options })).text
      .trim()
      .split('\n')
  const xml = '<d><r id="9007199254740993"><t k="1">1.50</t></r><r ok="true"><t>2.25</t><t>3</t></r></d>'
  t.strictSame(await lines(xml), [
    '{"@id":"9007199254740993","t/@k":[1],"t":[1.50],"@ok":null}',
    '{"@id":null,"t/@k":null,"t":[2.25,3],"@ok":true}',
  ])
  t.strictSame(
    (await lines(xml, { nested: true }))[1],
    '{"@id":null,"t":[{"@k":null,"#text":2.25},{"@k":null,"#text":3}],"@ok":true}',
  )
  t.strictSame(await lines(xml, { format: 'csv', columns: { price: 't' }, sourceColumn: true }), [
    'source,price',
    ',[1.50]',
    ',"[2.25,3]"',
  ])
  t.strictSame(await lines('[{"a":1.0,"b":[[1]]},{"a":1.10,"b":2}]', { from: 'json', select: undefined }), [
    '{"a":1.0,"b":[[1]]}',
    '{"a":1.10,"b":[[2]]}',
  ])
  t.strictSame(await lines('<d><r n="1"/><r n="2'), ['{"@n":1}'], 'a stream gets the records before an error')
  t.match(await errorOf(convert(Buffer.from(xml), path, { delimiter: ';' })), { message: /does not apply to parquet/ })
})
