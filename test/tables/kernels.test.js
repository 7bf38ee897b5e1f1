// The kernels for tables and their files must give what TypeScript gives.
import assert from 'node:assert/strict'
import { readdirSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import fc from 'fast-check'
import t from 'tap'
import { convert, loadTables } from '#lib/index.js'
import { TableCsv } from '#lib/formats/csv/table-csv.js'
import { FormatKernel } from '#lib/formats/format-kernel.js'
import { ParquetColumn } from '#lib/formats/parquet/parquet-column.js'
import { ColumnBounds } from '#lib/formats/parquet/parquet-statistics.js'
import { ProseGatherer } from '#lib/tables/walker/prose-gatherer.js'
import { ValueTaker } from '#lib/tables/walker/value-taker.js'
import { WalkerKernel } from '#lib/tables/walker/walker-kernel.js'
import { State, Walker } from '#lib/tables/walker/kernel-layout.js'
import { parquetTypes, queryDuckdb } from '../support/databases.js'
import { holds } from '../support/documents.js'
import { times } from '../support/loading.js'
import { maybeDamaged, options } from '../support/long-lists.js'
import { countCalls, ranAtLeast } from '../support/spies.js'
import { cut, outcomeOf } from '../support/streams.js'
import { replace } from '../support/threads.js'

const target = join(t.testdir(), 'tables')

/** Whether the host takes every value, and by how many bytes a batch grows. */
const tuning = { isPlain: false, batchGrowth: 512 * 1024 }
const { prepare } = ValueTaker.prototype
replace(t, ValueTaker.prototype, 'prepare', {
  value(state) {
    prepare.call(this, state)
    if (tuning.isPlain) this.kernel.setWord(state.address, State.Accepted, 0)
  },
})
replace(t, WalkerKernel.prototype, 'setBatchGrowth', {
  value() {
    this.words[Walker.BatchSize] = this.words[Walker.BatchGrowth] = tuning.batchGrowth
  },
})
const takenByHost = countCalls(t, ValueTaker.prototype, 'take', () => (tuning.isPlain ? 1 : -1))

async function* inChunks(xml) {
  yield* cut(Buffer.from(xml), [tuning.isPlain ? 700 : 1500])
}

/** Does some runs into a new folder, without the kernels and with them, and compares all that they give. */
async function compare(runs) {
  const outcomes = []
  for (tuning.isPlain of [true, false]) {
    FormatKernel.leastCells = tuning.isPlain ? Infinity : 2
    rmSync(target, { recursive: true, force: true })
    const steps = []
    for (const [job, xml, some] of runs) {
      const { result, error, problems } = await outcomeOf((onProblem) =>
        job(inChunks(xml), target, { ...some, onProblem }),
      )
      const files = result && readdirSync(target).map((name) => [name, readFileSync(join(target, name), 'latin1')])
      // Drift is placed at the last value that was new to the kernel, or to the host.
      const unplaced = (_, one) => (one?.code === 'MAPPING_DRIFT' ? one.message : one)
      steps.push({ report: JSON.stringify({ result, problems }, unplaced), error: error?.message, files })
    }
    outcomes.push(steps)
  }
  assert.deepEqual(outcomes[1], outcomes[0])
}

t.test('paths, facts, rows and CSV', async (t) => {
  const sizes = fc.constantFrom(500, tuning.batchGrowth)
  t.teardown(() => (tuning.batchGrowth = 512 * 1024))
  const ran = {
    'values that only the plain run left to the host': takenByHost,
    prose: countCalls(t, ProseGatherer.prototype, 'close'),
    encoded: countCalls(t, TableCsv.prototype, 'addInKernel', (isDone) => isDone),
  }
  await holds(t, 80, maybeDamaged, maybeDamaged, options, sizes, async (first, second, some, size) => {
    tuning.batchGrowth = size
    await compare([
      [loadTables, first, some],
      [loadTables, second, { ...some, append: true }],
    ])
  })
  ranAtLeast(t, 30, ran)
})

const padded = (digits, min, max) => fc.integer({ min, max }).map((number) => String(number).padStart(digits, '0'))
const joined = (separator, ...parts) => fc.tuple(...parts).map((texts) => texts.join(separator))
const date = joined('-', padded(4, 1, 9999), padded(2, 1, 12), padded(2, 1, 28))
const clock = joined(':', padded(2, 0, 23), padded(2, 0, 59), padded(2, 0, 59))
const time = joined('', joined('T', date, clock), fc.constantFrom('', '.5', '.123456', '.2500000'))
const integer = (digits) => fc.bigInt({ min: -(10n ** digits) + 1n, max: 10n ** digits - 1n }).map(String)
const VALUES = [
  fc.oneof(date, fc.constantFrom('2024-02-29', '1900-03-01', '2000-12-31')),
  time,
  joined('', time, fc.constantFrom('Z', '+05:30', '-11:00')),
  integer(3n),
  fc.oneof(integer(18n), fc.constant('-9223372036854775807')),
  joined('', integer(9n), fc.constantFrom('', '.5', '.10', '.001')),
  joined('.', integer(25n), fc.constant('25')),
  fc.constantFrom('true', 'false'),
  fc.string({ unit: fc.constantFrom('a', 'é', ',', '"', ' '), maxLength: 40 }),
  joined(
    '',
    fc.constantFrom(15, 16, 63, 67).map((length) => 'x'.repeat(length)),
    fc.string({ unit: fc.constantFrom('a', 'é') }),
  ),
  fc.oneof(integer(7n), integer(8n), integer(9n)),
]

t.test('the types of values, and their bytes in Parquet', async (t) => {
  const taken = countCalls(t, ParquetColumn.prototype, 'addInKernel', (count) => count > 0)
  const bounded = countCalls(t, ColumnBounds.prototype, 'findInKernel', (offsets) => offsets !== undefined)
  const row = fc.tuple(...VALUES.map((value) => fc.option(value)))
  await holds(
    t,
    40,
    fc.array(row, { minLength: 20, maxLength: 60 }),
    fc.constantFrom('exact', 'loose'),
    async (rows, inference) => {
      const fields = (values) =>
        values.map((value, index) => (value === null ? '' : `<c${index}>${value}</c${index}>`)).join('')
      const xml = `<d>${rows.map((values) => `<r>${fields(values)}</r>`).join('')}</d>`
      await compare([[loadTables, xml, { format: 'parquet', inference }]])
      // DuckDB reads each text as the type of its column, and has to find the stored value.
      for (const [column, type] of Object.entries(await parquetTypes(`${target}/r.parquet`))) {
        if (!/^c\d/.test(column) || type === 'VARCHAR') continue
        const texts = rows.map((values) => (values[column.slice(1)] === null ? 'NULL' : `'${values[column.slice(1)]}'`))
        const differing = `SELECT _id FROM '${target}/r.parquet' WHERE ${column} IS DISTINCT FROM [${texts}][_id]::${type}`
        assert.deepEqual(await queryDuckdb(differing), [], column)
      }
    },
  )
  ranAtLeast(t, 200, { taken, bounded })
})

t.test('what is nearly a number', async (t) => {
  takenByHost.count = 0
  const digits = fc.string({ unit: fc.constantFrom(...'00019'), maxLength: 9 })
  const value = joined(
    '',
    fc.constantFrom('', '', '-', ' '),
    digits,
    fc.constantFrom('', '.', '.', ':', '/'),
    digits,
    fc.constantFrom('', '', '', '.', '-'),
  )
  const row = (values) => `<r${times(values.length, (n) => ` c${n}="${values[n]}"`)}/>`
  const first = fc.constantFrom('1', '1.5', '1.50')
  await holds(t, 30, first, fc.array(value, { minLength: 60, maxLength: 60 }), async (usual, values) => {
    const rows = [row(values.map(() => usual)).repeat(20), row(values).repeat(20)]
    await compare([[loadTables, `<d>${rows.join('')}</d>`, { format: 'parquet' }]])
  })
  ranAtLeast(t, 1000, { 'values that only the plain run left to the host': takenByHost })
})

t.test('records with lists in Parquet', async (t) => {
  const taken = countCalls(
    t,
    ParquetColumn.prototype,
    'addInKernel',
    (count, _, { field }) => count > 0 && field.depth > 0,
  )
  const elements = (name, content) =>
    fc.array(content, { maxLength: 3 }).map((all) => all.map((one) => `<${name}>${one}</${name}>`).join(''))
  const fields = joined('', ...VALUES.map((value, index) => elements(`c${index}`, value)))
  const record = joined(
    '',
    integer(3n).map((id) => `<id>${id}</id>`),
    elements('group', fields),
  )
  const files = fc.record({ inference: fc.constantFrom('exact', 'loose') })
  await holds(t, 25, fc.array(record, { minLength: 20, maxLength: 60 }), files, async (records, some) => {
    const xml = Buffer.from(`<d>${records.map((one) => `<r>${one}</r>`).join('')}</d>`)
    const outputs = []
    for (FormatKernel.leastCells of [Infinity, 2]) {
      await convert(xml, `${target}.parquet`, { select: 'r', ...some, onProblem() {} })
      outputs.push(readFileSync(`${target}.parquet`))
    }
    assert.deepEqual(outputs[1], outputs[0])
  })
  ranAtLeast(t, 100, { taken })
})

t.test('DuckDB reads any mixture of runs, nulls and distinct values, over many pages', async (t) => {
  const lengths = [1, 7, 8, 9, 1, 1, 15, 16, 17, 3, 600, 2]
  const values = Array.from({ length: 2400 }, (_, run) =>
    Array(lengths[run % 12]).fill(run % 5 === 4 ? null : run),
  ).flat()
  const xml = `<d>${times(values.length, (n) => (values[n] === null ? '<r/>' : `<r n="${values[n]}" t="text ${values[n] % 300}"/>`))}</d>`
  await compare([[loadTables, xml, { format: 'parquet' }]])
  const rows = await queryDuckdb(`SELECT n::int AS n, t FROM '${target}/r.parquet' ORDER BY _id`)
  assert.deepEqual(
    rows,
    values.map((n) => ({ n, t: n === null ? null : `text ${n % 300}` })),
  )
  t.equal(rows.length, 136_000)
})

t.test('ids beyond 32 bits', async (t) => {
  const xml = `<d>${times(3000, () => '<r><l>1</l><l>2</l></r>')}</d>`
  const mapping = `${target}.json`
  await loadTables(Buffer.from(xml), target, { format: 'parquet-dataset', dryRun: true, saveMapping: mapping })
  const files = t.testdir({ 'a.xml': xml, 'b.xml': xml })

  await loadTables(files, `${target}-lake`, { format: 'parquet-dataset', mapping, shard: { index: 2, count: 2 } })
  const [row] = await queryDuckdb(`SELECT max(_id) AS id, max(_parent_id) AS parent FROM '${target}-lake/l/*.parquet'`)
  t.strictSame(row, { id: '1000000006000', parent: '1000000003000' })
})
