import { join } from 'node:path'
import t from 'tap'
import { convert, loadTables } from '#lib/index.js'
import { queryDuckdb } from '../support/databases.js'

const folder = t.testdir()
const path = join(folder, 'out.parquet')
const documentOf = (values) =>
  Buffer.from(`<d>${values.map((one) => (one === null ? '<r/>' : `<r v="${one}"/>`)).join('')}</d>`)
const chunksOf = (file, column) =>
  queryDuckdb(`SELECT encodings, stats_min_value AS min, stats_max_value AS max, stats_null_count::INT AS nulls
    FROM parquet_metadata('${file}') WHERE path_in_schema = '${column}' ORDER BY row_group_id`)
const numbered = (length, valueAt) => Array.from({ length }, (_, index) => valueAt(index))

t.test('repeated values go into a dictionary, and every value comes back', async (t) => {
  for (const [kind, values, hasDictionary] of [
    ['one text', numbered(100, () => 'a'), true],
    ['texts and nulls on many pages', numbered(150_000, (n) => (n % 5 ? `k${n % 700}` : null)), true],
    ['decimals', numbered(1000, (n) => `${n % 3}.25`), true],
    ['wide decimals', numbered(1000, (n) => `${n % 3}.00000000000000000001`), true],
    ['too many entries, late', numbered(200_000, (n) => String(n >> 1)), true],
    ['too many bytes, late', numbered(6000, (n) => `${n >> 1}`.padEnd(600, 'x')), true],
    ['all distinct', numbered(20_000, String), false],
    ['booleans', numbered(100, (n) => String(n % 3 === 0)), false],
  ]) {
    await convert(documentOf(values), path)
    const rows = await queryDuckdb(`SELECT "@v"::VARCHAR AS v FROM '${path}'`)
    t.ok(rows.length === values.length && rows.every(({ v }, index) => v === values[index]), kind)
    t.equal((await chunksOf(path, '@v'))[0].encodings.includes('RLE_DICTIONARY'), hasDictionary, kind)
  }
})

t.test('a list of repeated values has a dictionary too', async (t) => {
  await convert(Buffer.from(`<d>${'<r><i>a</i><i>b</i></r><r/>'.repeat(50)}</d>`), path, { select: 'r' })
  t.strictSame(await queryDuckdb(`SELECT i FROM '${path}' WHERE len(i) > 0`), Array(50).fill({ i: ['a', 'b'] }))
  t.match(await chunksOf(path, 'i, list, element'), [{ encodings: 'RLE_DICTIONARY', min: 'a', max: 'b' }])
})

t.test('the bounds follow the order of each type, and an append keeps them exactly', async (t) => {
  const target = join(folder, 'tables')
  for (const [min, middle, max] of [
    ['-9007199254740993', '-1', '4294967296'],
    ['1', '2147483648', '4294967295'],
    ['-1234567890123456.78', '0.00', '1234567890123456.79'],
    ['-2.00000000000000000001', '-1.00000000000000000000', '3.00000000000000000001'],
    ['1969-12-31', '1970-01-01', '2024-05-01'],
    ['1901-01-01 00:00:00.000001', '1970-01-01 00:00:00', '2024-02-29 23:59:59.999999'],
    ['false', 'true', 'true'],
    ['', '～', '🌱'],
  ]) {
    for (const copies of [1, 50]) {
      const xml = documentOf([null, ...numbered(copies, () => [middle, max, min]).flat()])
      await loadTables(xml, target, { format: 'parquet', replace: true })
      await loadTables(Buffer.concat([xml, Buffer.from('\n')]), target, { append: true })
      const chunks = await chunksOf(join(target, 'r.parquet'), 'v')
      t.strictSame(
        chunks.map((chunk) => [chunk.min, chunk.max, chunk.nulls]),
        Array(2).fill([min, max, 1]),
      )
    }
  }
})

t.test('no row is skipped because of a long text, a zero or a NaN', async (t) => {
  const countWhere = async (test) => (await queryDuckdb(`SELECT count(*)::INT AS n FROM '${path}' WHERE ${test}`))[0].n
  for (const letter of ['a', 'é', '\u{10FFFF}']) {
    const [low, high] = ['a', 'z'].map((end) => `${letter.repeat(500)}${end}`)
    await convert(documentOf([low, high]), path)
    for (const value of [low, high]) t.equal(await countWhere(`"@v" = '${value}'`), 1)
    const [{ max }] = await chunksOf(path, '@v')
    t.ok(max === null || (Buffer.byteLength(max) <= 64 && max > high))
  }
  await convert(documentOf(['0e0', '-1.5e300', '2e0']), path, { types: { '@v': 'number' } })
  t.match(await chunksOf(path, '@v'), [{ min: '-1.5e+300', max: '2.0' }])
  await convert(documentOf(['1e0', 'NaN', '2e0']), path, { types: { '@v': () => NaN } })
  t.equal(await countWhere('"@v" IS NULL OR NOT "@v"::DOUBLE <= 2'), 3)
})
