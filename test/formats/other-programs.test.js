// Output that Excel, databases and other parsers have to take.
import t from 'tap'
import { recordToCsv } from '#lib/index.js'
import { cli } from '../support/cli.js'
import { converted, outcomeOf, textFrom } from '../support/streams.js'

const csvOf = (input, options) => converted(Buffer.from(input), { header: false, ...options })

t.test('a row of one cell', async (t) => {
  const xml =
    '<d><r><a>x</a></r><r><a>\\.</a></r><r><a/></r><r><a i:nil="true" xmlns:i="http://www.w3.org/2001/XMLSchema-instance"/></r></d>'
  for (const columns of [undefined, ['a']]) {
    t.equal((await csvOf(xml, { columns })).text, 'x\n"\\."\n""\n""\n')
    t.equal((await csvOf(xml, { columns, quote: 'empty' })).text, 'x\n"\\."\n""\n\n')
  }
})

t.test('excel', async (t) => {
  const cells = ['plain; text', 'x;=1+1', '\n=1+1', '\nword', 'x'.repeat(32_768)]
  const xml = `<d>${cells.map((cell) => `<r><a>${cell}</a></r>`).join('')}</d>`
  for (const columns of [undefined, ['a']]) {
    const { text, codes } = await csvOf(xml, { columns, excel: true, bom: false })
    t.strictSame(text.split('\r\n').slice(0, 4), ['plain; text', '"x;=1+1"', `"'\n=1+1"`, '"\nword"'])
    t.strictSame(codes, ['FORMULA_ESCAPED', 'EXCEL_LIMIT'])
  }
  const rows = `<d>${'<r>1</r>'.repeat(1_048_576)}</d>`
  t.strictSame((await csvOf(rows, { excel: true })).codes, [])
  t.match((await csvOf(rows, { excel: true, header: true })).problems, [
    { code: 'EXCEL_LIMIT', message: /1,048,577 rows/ },
  ])
})

t.test('recordToCsv reports a column that no record has', async (t) => {
  const { problems } = await outcomeOf((onProblem) =>
    textFrom([{ name: 'a' }, { id: 1 }], recordToCsv({ columns: ['id', 'nmae'], onProblem })),
  )
  t.match(problems, { length: 1, 0: { code: 'COLUMN_NOT_FOUND', message: /nmae .*nearest path is name/ } })
})

t.test('snake-case names differ within their first 63 bytes', async (t) => {
  const long = 'é'.repeat(40)
  const { text } = await csvOf(`<r ${long}a="1" ${long}b="2" ${long}c="3"/>`, { headers: 'snake', header: true })
  t.equal(
    new Set(
      text
        .split('\n')[0]
        .split(',')
        .map((name) => Buffer.from(name).toString('hex', 0, 63)),
    ).size,
    3,
  )
})

t.test('JSON: NUL is reported, and a line holds one value', async (t) => {
  t.match(await csvOf('{"a":"x\\u0000y"}', { from: 'jsonl' }), { text: 'xy\n', codes: ['INVALID_CHAR'] })
  t.match(await csvOf('{"a":"x\\u0000y"}', { from: 'jsonl', format: 'jsonl', header: undefined }), {
    text: '{"a":"x\\u0000y"}\n',
  })
  for (const line of ['2024-01-15', '1 2', '{"a":1} true', '"a""b"'])
    t.match((await csvOf(`${line}\n`, { from: 'jsonl' })).error, { code: 'BAD_JSON' }, line)
  t.equal((await csvOf('1\n2\n', { from: 'jsonl' })).text, '1\n2\n')
})

t.test('the command line advises only flags that the command has', async (t) => {
  const cwd = t.testdir({ 'x.json': '[{"a":1}]', 'x.xml': '<r><a>&lt;</a></r>' })
  t.match(
    cli(['load', 'x.json', '-o', 't'], { cwd }).stderr,
    /Hint: The csv, jsonl and parquet commands convert JSON\.\n$/,
  )
  t.match(cli(['csv'], { input: '[{"a":1}]' }).stderr, /--from json/)
  t.match(cli(['xml', 'x.xml', '--cdata', '--cdata', 'a'], { cwd }), { status: 0, stdout: /CDATA/ })
})
