import assert from 'node:assert/strict'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import fc from 'fast-check'
import t from 'tap'
import {
  chain,
  convert,
  elementToRecord,
  elementToXml,
  inspectXml,
  parseXml,
  readElements,
  recordToElement,
  recordToParquet,
  toRecord,
} from '#lib/index.js'
import { KernelRows } from '#lib/records/kernel/kernel-rows.js'
import { cli, fixture } from '../support/cli.js'
import { parquetTypes, queryDuckdb } from '../support/databases.js'
import { holds, record, wrap } from '../support/documents.js'
import { countCalls, ranAtLeast, withoutKernel } from '../support/spies.js'
import { collect, converted, read, recordsOf, textFrom } from '../support/streams.js'

const folder = t.testdir()
const NIL = 'xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:nil="true"'
const LINES = { path: 'lines/line', list: true, columns: { sku: '@sku', quantity: { path: 'qty', type: 'integer' } } }
const valueOf = (xml, column, options) => toRecord(parseXml(xml), { columns: { a: column }, ...options }).a

t.test('a column has one shape', async (t) => {
  const cases = [
    ['<r/>', {}, null],
    ['<r><a/></r>', {}, ''],
    ['<r><a/></r>', { type: 'integer' }, null],
    ['<r/>', { list: true }, []],
    ['<r><a>1</a></r>', { list: true, type: 'integer' }, [1]],
    [`<r><a ${NIL}/></r>`, { list: true }, []],
    ['<r><l><a>1</a></l><l/><l><a>2</a><a>3</a></l></r>', { path: 'l/a', list: true }, ['1', '2', '3']],
    ['<r><a k="1"/><a/></r>', { path: 'a/@k' }, '1'],
    ['<r><a/></r>', { columns: ['b'] }, { b: null }],
    [`<r><a ${NIL}/></r>`, { columns: ['@k'] }, null],
    [`<r><a k="1" ${NIL}/></r>`, { columns: ['@k', '#text'] }, { '@k': '1', '#text': null }],
    ['<r k="1"><a><b/></a></r>', { path: 'a/b', columns: { k: '../../@k' } }, { k: '1' }],
    ['<r k="1"/>', { path: '.', columns: { k: '@j|@k' } }, { k: '1' }],
    ['<r><x><a>1</a></x><a>2</a></r>', { path: './/a', list: true, columns: { v: '.' } }, [{ v: '1' }, { v: '2' }]],
  ]
  for (const [xml, column, expected] of cases) t.strictSame(valueOf(xml, column), expected, xml)
})

t.test('a record that breaks its declaration is refused by the name of the field', async (t) => {
  const lines = (content) => `<r><lines><line/><line/><line>${content}</line></lines></r>`
  const cases = [
    [lines('<qty>x</qty>'), LINES, 'BAD_VALUE', 'a[2].quantity'],
    [lines('<qty/><qty/>'), LINES, 'REPEATED_VALUE', 'a[2].quantity has 2 values'],
    [lines(''), { ...LINES, columns: { b: { required: true } } }, 'BAD_VALUE', 'a[0].b has no value'],
    ['<r/>', { list: true, required: true }, 'BAD_VALUE', 'field a has no value'],
    ['<r><a>1</a><a/></r>', { list: true, type: 'integer' }, 'BAD_VALUE', 'a[1] has no value'],
  ]
  for (const [xml, column, code, message] of cases) t.throws(() => valueOf(xml, column), { code, message }, message)
  const repeats = ['first', 'last', 'join', 'array'].map((repeated) =>
    valueOf('<r><a>1</a><a>2</a></r>', {}, { repeated }),
  )
  t.strictSame(repeats, ['1', '2', '1|2', ['1', '2']])
})

t.test('a wrong declaration is refused at the start', async (t) => {
  const cyclic = { columns: {} }
  cyclic.columns.a = cyclic
  for (const [column, message, options] of [
    [{ lst: true }, 'did you mean list'],
    [{ type: 'int' }, 'must have for type'],
    [{ type: 'integer', columns: ['b'] }, 'both a type and columns'],
    [{ path: '@a', columns: ['b'] }, 'must lead to elements'],
    [{ path: './/a', columns: ['../b'] }, 'cannot climb'],
    [cyclic, 'columns deep'],
    [{}, 'declare it with its type', { types: { a: 'integer' } }],
  ])
    t.throws(() => elementToRecord({ columns: { a: column }, ...options }), { code: 'BAD_OPTION', message }, message)
})

t.test("it reads an ancestor's children, another prefix and JSON, and reports a path that never matches", async (t) => {
  const head = { path: '../head', columns: { by: 'by', all: '../@k' } }
  t.strictSame(await recordsOf('<d k="1"><head><by>x</by></head><r/></d>', { columns: { head } }), [
    { head: { by: 'x', all: '1' } },
  ])
  t.match(await read('<d><r/><head/></d>', { columns: { head } }), { error: { code: 'LATE_ANCESTOR_CHILD' } })
  const prefixed = '<d><r xmlns:p="u"><p:a>1</p:a></r><r xmlns:q="u"><q:a>2</q:a></r></d>'
  t.strictSame(await recordsOf(prefixed, { columns: { a: { path: 'p:a', list: true } } }), [{ a: ['1'] }, { a: ['2'] }])
  const json = { from: 'jsonl', select: undefined, columns: { a: { path: 'my list', list: true, columns: ['n'] } } }
  t.strictSame(await recordsOf('{"my list":[{"n":1}]}', json), [{ a: [{ n: '1' }] }])
  const { problems } = await read('<r><lines><line sku="A"/></lines></r>', { columns: { a: LINES } })
  t.match(problems, [{ message: 'The column lines/line/qty matched nothing' }])
})

const { declarations } = fc.letrec((tie) => ({
  declarations: fc.dictionary(fc.constantFrom('x', 'y', 'z'), tie('column'), {
    minKeys: 1,
    maxKeys: 3,
    noNullPrototype: true,
  }),
  column: fc.oneof(
    { maxDepth: 2 },
    fc.record(
      {
        path: fc.constantFrom('a', 'b', 'p:a', 'a/b', '@k', 'b/@id', '#text', '.', 'c/#text'),
        list: fc.boolean(),
        type: fc.constantFrom('string', 'string', 'integer'),
      },
      { requiredKeys: ['path'], noNullPrototype: true },
    ),
    fc.record(
      {
        path: fc.constantFrom('a', 'b', 'c', 'a/b', '.'),
        list: fc.boolean(),
        required: fc.boolean(),
        columns: tie('declarations'),
      },
      { requiredKeys: ['path', 'columns'], noNullPrototype: true },
    ),
  ),
}))

t.test('the kernel reads them as TypeScript does', async (t) => {
  const taken = countCalls(t, KernelRows.prototype, 'write', Boolean)
  await holds(t, 300, fc.array(record, { minLength: 1, maxLength: 6 }), declarations, async (records, columns) => {
    const xml = wrap(records)
    const options = { select: 'r', columns, onError: 'skip' }
    const both = async () => [
      await read(xml, options),
      (await converted(Buffer.from(xml), { ...options, format: 'jsonl' })).text,
    ]
    assert.deepEqual(await both(), await withoutKernel(both))
  })
  ranAtLeast(t, 200, { taken })
})

const text = fc.stringMatching(/^[a-z <&"'\n\r\t\u00e9\u4e2d]{0,8}$/)
const VALUES = {
  string: text,
  integer: fc.maxSafeInteger(),
  number: fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => value + 0),
  boolean: fc.boolean(),
  decimal: fc.integer({ min: 1, max: 99999 }).map((cents) => (cents / 100).toFixed(2)),
  date: fc.date({ min: new Date('1900-01-01'), max: new Date('2200-01-01'), noInvalidDate: true }),
  day: fc.constantFrom('2024-02-29', '1970-01-01'),
}

/** A declaration that can be written, with the generator of its values. */
const { writable } = fc.letrec((tie) => ({
  writable: fc
    .array(fc.tuple(fc.constantFrom('@', '', 'wrapper/'), fc.boolean(), tie('content')), { minLength: 1, maxLength: 4 })
    .map((parts) => {
      const fields = parts.map(([start, isList, { value, ...content }], index) => {
        const isAttribute = start === '@' && !content.columns
        const list = isList && !isAttribute
        const column = { path: `${start === '@' && !isAttribute ? '' : start}f${index}`, list, ...content }
        return { name: `k${index}`, column, value: list ? fc.array(value, { maxLength: 3 }) : fc.option(value) }
      })
      const byName = (key) => Object.fromEntries(fields.map((field) => [field.name, field[key]]))
      return { columns: byName('column'), value: fc.record(byName('value'), { noNullPrototype: true }) }
    }),
  content: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(...Object.keys(VALUES)).map((type) => ({ type, value: VALUES[type] })),
    tie('writable'),
  ),
}))
const objects = writable.chain(({ columns, value }) =>
  fc.tuple(fc.constant(columns), fc.array(value, { minLength: 1, maxLength: 20 })),
)

/** A value as DuckDB gives it. */
function inDuckdb(value, { type, columns }) {
  if (value === null) return null
  if (Array.isArray(value)) return value.map((entry) => inDuckdb(entry, { type, columns }))
  if (columns)
    return Object.fromEntries(Object.entries(columns).map(([name, one]) => [name, inDuckdb(value[name], one)]))
  if (type === 'date')
    return value
      .toISOString()
      .replace('T', ' ')
      .replace(/\.?0*Z$/, '+00')
  return type === 'integer' ? String(value) : value
}

t.test('objects that are written come back equal, also through Parquet', async (t) => {
  const path = join(folder, 'written.parquet')
  await queryDuckdb("SET TimeZone = 'UTC'")
  await holds(t, 100, objects, async ([columns, given]) => {
    const xml = await textFrom(given, chain(recordToElement({ recordName: 'r', columns }), elementToXml()))
    assert.deepEqual(await recordsOf(xml, { columns }), given)
    await convert(Buffer.from(xml), path, { select: 'r', columns, onProblem() {} })
    assert.deepEqual(await queryDuckdb(`FROM '${path}'`), inDuckdb(given, { columns }))
  })
})

t.test('Parquet has the declared types, whether or not there are values', async (t) => {
  const columns = { id: { path: '@id' }, lines: LINES, sum: { columns: { amount: { path: '.', type: 'decimal' } } } }
  const expected = { id: 'VARCHAR', lines: 'STRUCT(sku VARCHAR, quantity BIGINT)[]', sum: /^STRUCT\(amount DECIMAL/ }
  const path = join(folder, 'typed.parquet')
  for (const xml of ['<d/>', '<d><r/></d>', '<d><r id="1"><lines><line sku="2"/></lines><sum>1.50</sum></r></d>']) {
    await convert(Buffer.from(xml), path, { select: 'r', columns, onProblem() {} })
    t.match(await parquetTypes(path), expected, xml)
    const stages = [readElements('r'), elementToRecord({ columns, onProblem() {} }), recordToParquet()]
    writeFileSync(path, Buffer.concat(await collect(xml, ...stages)))
    t.match(await parquetTypes(path), expected, `piped ${xml}`)
  }
})

t.test('CSV has JSON in the cell, on threads too', async (t) => {
  const path = join(folder, 'many.xml')
  writeFileSync(path, `<d>${'<r><lines><line sku="A"><qty>2</qty></line></lines></r>\n'.repeat(40_000)}</d>`)
  const { text: csv } = await converted(path, { select: 'r', columns: { a: LINES }, jobs: 2 })
  t.equal(csv, `a\n${'"[{""sku"":""A"",""quantity"":2}]"\n'.repeat(40_000)}`)
})

t.test('inspect declares columns that take every value', async (t) => {
  const { columns } = await inspectXml(
    Buffer.from(
      `<d>${'<r id="1" zip="007"><at>2024-01-01T10:00:00</at><sum c="EUR">1.50</sum><ls><l>1</l><l/></ls></r>'.repeat(2)}</d>`,
    ),
  )
  t.strictSame(columns, {
    id: { path: '@id', type: 'integer' },
    zip: { path: '@zip' },
    at: { path: 'at' },
    sum: { path: 'sum', columns: { c: { path: '@c' }, value: { path: '#text', type: 'decimal' } } },
    ls: { path: 'ls/l', list: true, columns: { value: { path: '#text', type: 'integer' } } },
  })
  const xsd = join(folder, 'r.xsd')
  const element = (name, content, more = '') =>
    `<element name="${name}" ${more}><complexType><sequence>${content}</sequence></complexType></element>`
  const fields = '<element name="a" type="string" maxOccurs="9"/><element name="b" type="double"/>'
  writeFileSync(
    xsd,
    `<schema xmlns="http://www.w3.org/2001/XMLSchema">${element('d', element('r', fields, 'maxOccurs="9"'))}</schema>`,
  )
  const declared = await inspectXml(Buffer.from(`<d>${'<r><a>1</a><b>2</b></r>'.repeat(2)}</d>`), { xsd })
  t.strictSame(declared.columns, { a: { path: 'a', list: true }, b: { path: 'b', type: 'number' } })

  const config = join(folder, 'job.json')
  writeFileSync(config, `{ "columns": ${cli(['inspect', fixture('orders.xml'), '--columns']).stdout} }`)
  t.match(cli(['jsonl', fixture('orders.xml'), '--config', config]), {
    status: 0,
    stdout: /^\{"id":1001,.*\[\{"sku":"GATE-1"/,
  })
})
