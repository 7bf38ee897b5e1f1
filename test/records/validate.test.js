import { join } from 'node:path'
import { setImmediate as nextTurn } from 'node:timers/promises'
import t from 'tap'
import { z } from 'zod'
import { chain, convert, elementToRecord, readElements, readTables } from '#lib/index.js'
import { parquetTypes } from '../support/databases.js'
import { numbered } from '../support/packing.js'
import { collect, converted, read, toArray } from '../support/streams.js'

const XML = '<d>\n<r><n>1</n></r>\n<r><n>R&amp;D</n></r>\n<r><n>3</n><x/></r></d>'
const direct = z.object({ n: z.coerce.number() })
const SCHEMAS = { sync: direct, async: direct.refine(() => nextTurn(true)) }
const REJECT = { code: 'RECORD_INVALID', line: 3, record: 2, text: '<r><n>R&amp;D</n></r>', message: /not valid: n: / }

for (const [name, validate] of Object.entries(SCHEMAS)) {
  t.test(`a ${name} schema gives the record, and a failure follows onError`, async (t) => {
    t.match(await read(XML, { validate }), {
      records: { length: 1 },
      error: { code: 'RECORD_INVALID', line: 3, cause: [{ path: ['n'] }] },
    })
    const { records, rejects } = await read(XML, { validate, onError: 'skip' })
    t.strictSame(records, [{ n: 1 }, { n: 3 }])
    t.match(rejects, [REJECT])
    t.match(await converted(Buffer.from(XML), { validate, onError: 'skip', columns: ['n', 'x'] }), {
      text: 'n\n1\n3\n',
      result: { records: 2, skipped: 1 },
    })
    t.match(await converted(Buffer.from(XML), { validate, limit: 1 }), { text: 'n\n1\n', result: { records: 1 } })
    const json = Buffer.from('[{"n":"1"},{"n":"x"},{"n":3}]')
    t.match(await converted(json, { validate, from: 'json', format: 'jsonl', onError: 'skip' }), {
      text: '{"n":1}\n{"n":3}\n',
    })
    for (const join of [(...steps) => steps, (...steps) => [chain(...steps)]]) {
      const rejected = []
      const stage = elementToRecord({ validate, onReject: (reject) => rejected.push(reject) })
      t.strictSame(await collect(XML, ...join(readElements(), stage)), records)
      t.match(rejected, [REJECT])
    }
    t.strictSame((await read('<r><n>1</n><n>x</n></r>', { validate, explode: 'n', onError: 'skip' })).records, [])
  })
}

t.test('a schema sees typed values, and the writer sees what the schema made', async (t) => {
  const path = join(t.testdir(), 'out.parquet')
  const validate = z.object({ m: z.string(), n: z.number().transform((n) => `n${n}`), zip: z.string() })
  const options = { select: 'r', validate, types: { m: 'decimal', n: 'integer', zip: 'string' } }
  const xml = Buffer.from('<r><m>1.50</m><n>2</n><zip>5</zip></r>')
  t.equal((await converted(xml, { ...options, format: 'jsonl' })).text, '{"m":1.50,"n":"n2","zip":"5"}\n')
  await convert(xml, path, options)
  t.strictSame(Object.values(await parquetTypes(path)), ['DECIMAL(18,2)', 'VARCHAR', 'VARCHAR'])
  t.throws(() => elementToRecord({ validate: {} }), { code: 'BAD_OPTION' })
})

t.test('offset and limit cut the output into pages', async (t) => {
  const xml = numbered(1, 500).replace('"3"', '"x"')
  for (const options of [{}, { types: { '@id': 'integer' }, onError: 'skip' }, { jobs: 2 }]) {
    const page = async (more) => (await converted(Buffer.from(xml), { ...options, format: 'jsonl', ...more })).text
    t.equal(
      (await page({ limit: 7 })) + (await page({ offset: 7, limit: 300 })) + (await page({ offset: 307 })),
      await page({}),
    )
    t.equal(await page({ offset: 501 }), '')
  }
  t.strictSame((await read('<r><a>1</a><a>2</a><a>3</a></r>', { explode: 'a', offset: 1, limit: 1 })).records, [
    { a: '2' },
  ])
  t.match((await converted(Buffer.from(xml), { format: 'xml', offset: 499 })).text, /<root>\n<r id="500"\/>\n<\/root>/)
  t.match((await toArray(readTables(Buffer.from(xml), { select: 'r', offset: 499 }))).at(-1).rows, {
    length: 1,
    0: { id: 500 },
  })
})
