// However a column's values are divided into runs, the target ends with the type and the values of one load.
import assert from 'node:assert/strict'
import { readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { parse } from 'csv-parse/sync'
import fc from 'fast-check'
import t from 'tap'
import { databases, queryDuckdb } from '../support/databases.js'
import { holds } from '../support/documents.js'
import { typeOf, withJobs } from '../support/loading.js'

const cwd = t.testdir()
const NULLS = ['', ' ', 'N/A', 'NULL', '-']
const FAMILIES = [
  ['1', '-20', '0', '-0', ' 7 ', '9007199254740993', ...NULLS],
  [
    '250.00',
    '250',
    '1.10',
    '1.1',
    '+0.5',
    '.5',
    '0.000000001',
    '-0.0',
    '12345678901234567890.5',
    '1e3',
    '1.5E-300',
    ...NULLS,
  ],
  ['true', 'False', 'TRUE', ''],
  ['2024-02-29', '0001-01-01', '2024-05-01+02:00', ''],
  [
    '2024-05-01T09:00:00',
    '2024-05-01 09:00:00.50',
    '2024-05-01T09:00',
    '2024-05-01T24:00:00',
    '2024-05-01T09:00:00.1234567',
  ],
  [
    '2024-05-01T09:00:00Z',
    '2024-05-01T11:00:00+02:00',
    '2024-05-01 09:00:00.120-05:30',
    '2024-05-01T09:00:00.000Z',
    '',
  ],
]
const anyValue = fc.constantFrom(...FAMILIES.flat(), 'x', '007')
const column = fc.constantFrom(...FAMILIES).chain((family) => {
  const value = fc.oneof({ arbitrary: fc.constantFrom(...family), weight: 12 }, anyValue)
  return fc.array(fc.array(value, { minLength: 1, maxLength: 3 }), { minLength: 2, maxLength: 4 })
})

/** Its number tells a run's document from any other with the same values. */
const documentOf = (values, run) => `<d run="${run}">${values.map((one) => `<r sum="${one}"/>`).join('')}<r/></d>`

let count = 0
const READERS = {
  csv: (target) => parse(readFileSync(join(target, 'r.csv')), { columns: true }),
  parquet: (target) => queryDuckdb(`SELECT * FROM '${target}/r.parquet'`),
}
const folders = Object.entries(READERS).map(([format, read]) => ({
  name: format,
  options: { format },
  fresh() {
    const target = join(cwd, String(++count % 2))
    rmSync(target, { recursive: true, force: true })
    return { target, objects: () => read(target) }
  },
}))

for (const { name, fresh, options } of [...(await databases(t)), ...folders]) {
  /** Gives the column's type and values after some runs, each of some documents. */
  async function sync(runs) {
    const database = withJobs(await fresh(), cwd)
    const read = async () =>
      (await database.objects('r')).sort((left, right) => left._id - right._id).map((row) => row.sum)
    let summary
    for (const files of runs) summary = await database.sync(Object.fromEntries(files), options)
    const typed = { type: typeOf(summary, 'r', 'sum'), values: await read() }
    await database.sync(documentOf(['a word'], 'last'), options)
    return { typed, texts: (await read()).filter((_, index) => index < typed.values.length) }
  }

  t.test(name, async (t) => {
    const types = new Set()
    await holds(t, name === 'sqlite' ? 150 : 50, column, async (runs) => {
      const files = runs.map((values, run) => [`${run}.xml`, documentOf(values, run)])
      const [whole, divided] = [await sync([files]), await sync(files.map((file) => [file]))]
      assert.deepEqual(divided, whole)
      assert.deepEqual(
        divided.texts,
        runs.flatMap((values) => [...values, name === 'csv' ? '' : null]),
      )
      types.add(whole.typed.type)
    })
    t.ok(types.size >= 6, [...types].join())
  })
}
