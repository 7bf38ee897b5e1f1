// Values that must not be glued, dropped, split between columns or shown.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import * as sluice from '#lib/index.js'
import { RowPlan } from '#lib/records/kernel/row-plan.js'
import { cli } from '../support/cli.js'
import { queryDuckdb } from '../support/databases.js'
import { countCalls, withoutKernel } from '../support/spies.js'
import { collect, converted, errorOf, outcomeOf, read, recordsOf, sink, warningsFrom } from '../support/streams.js'
import { withPlayedThread } from '../support/threads.js'

const { chain, convert, elementToRecord, mergeShards, parseXml, readElements } = sluice
const jsonOf = async (xml, options) =>
  (await converted(Buffer.from(xml), { select: 'r', format: 'jsonl', ...options })).text

t.test('mixed content reads as in load', async (t) => {
  const inKernel = countCalls(t, RowPlan.prototype, 'writeProse')
  const xml = '<r><a>"Flat" 1<br/>2nd</a><b>10<sup>3</sup></b><c>CO<sub>2</sub></c><e>1<x>y</x>2</e></r>'
  const cases = [
    [{ columns: ['a', 'b', 'c', 'a/#text', 'e/#text'] }, ['"Flat" 1\n2nd', '10^3', 'CO2', '"Flat" 1\n2nd', '1 2']],
    [{ columns: ['a', 'b'] }, ['"Flat" 1\n2nd', '10^3']],
    [{ exclude: ['c', 'e'], removeEmpty: true }, ['"Flat" 1\n2nd', '', '10^3', '3']],
    [{ select: 'a' }, ['"Flat" 1\n2nd', '"Flat" 1\n2nd', '']],
    [{ nested: true, exclude: ['b', 'c', 'e'] }, [{ '#text': '"Flat" 1\n2nd', br: '' }]],
  ]
  for (const [options, values] of cases) {
    t.strictSame(Object.values(JSON.parse(await jsonOf(xml, options))), values)
    t.strictSame(Object.values(JSON.parse(await withoutKernel(() => jsonOf(xml, options)))), values)
  }
  t.equal((await converted(Buffer.from(xml), { select: 'r', columns: ['a'] })).text, 'a\n"""Flat"" 1\n2nd"\n')
  t.ok(inKernel.count >= 3)
  t.strictSame([parseXml(xml).value('b'), parseXml(xml).find('b').text], ['10^3', '103'])
  t.equal((await recordsOf(xml, { select: "r[b='103']" })).length, 1)
})

t.test("an ancestor's child that comes after its records is an error on every route", async (t) => {
  const late = [
    ['<d><o><r/><t>EUR</t></o></d>', '../t'],
    ['<d><o><r/></o><t k="1"/></d>', '../../t/@k'],
    ['<d><t k="b"/><r/><t k="a">x</t></d>', "../t[@k='a']"],
    ['<d><r/><s><t>x</t></s></d>', '..//t'],
  ]
  const sound = [
    ['<d><o><r/></o><t>x</t></d>', '../t'],
    ['<d><r/><t k="b"/></d>', "../t[@k='a']"],
    ['<d><h/><r/><h><t>x</t></h><r/></d>', '../h/t'],
    ['<d><r t="own"/><t>x</t></d>', '@t|../t'],
  ]
  for (const [xml, path] of [...late, ...sound]) {
    const options = { columns: [`c=${path}`], onError: 'skip', onProblem() {} }
    const stages = () => [readElements('r'), elementToRecord(options)]
    const outcomes = [
      await read(xml, options),
      await outcomeOf(() => collect(xml, ...stages())),
      await outcomeOf(() => collect(xml, chain(...stages()))),
    ]
    const code = late.some(([one]) => one === xml) ? 'LATE_ANCESTOR_CHILD' : undefined
    t.strictSame(
      outcomes.map(({ error }) => error?.code),
      [code, code, code],
      `${path} in ${xml}`,
    )
  }
})

t.test('detected records may neither miss a file nor be outnumbered', async (t) => {
  const orders = '<d><o id="1"/><o id="2"/><o id="3"/></d>'
  for (const [other, code] of [
    ['<d><batch><x/></batch></d>', 'NO_MATCH'],
    ['<d at="night"/>', undefined],
  ]) {
    const { error } = await converted(t.testdir({ 'a.xml': orders, 'b.xml': other }))
    t.equal(error?.code, code, other)
  }
  const xml = Buffer.from(`<d>${`<long>${'x'.repeat(9000)}</long>`.repeat(2)}${'<short id="1"/>'.repeat(3)}</d>`)
  t.match((await converted(xml)).error, { code: 'PASSED_OVER', message: /short \(3\)/, hint: /--select/ })
  t.match(await read(xml, { select: undefined }), { error: { code: 'PASSED_OVER' } })
  t.match(await converted(xml, { select: 'long' }), { result: { records: 2 } })
})

t.test('one namespace under two prefixes is one column', async (t) => {
  const documentWith = (declarations, content) => `<d ${declarations}>${`<r>${content}</r>`.repeat(300)}</d>`
  const folder = t.testdir({
    in: {
      'a.xml': documentWith('xmlns:ns2="urn:x" xmlns:ns3="urn:y"', '<ns2:n ns2:k="k">x</ns2:n><ns3:n>y</ns3:n>'),
      'b.xml': documentWith('xmlns:ns3="urn:x" xmlns:ns2="urn:y"', '<ns3:n ns3:k="k">x</ns3:n><ns2:n>y</ns2:n>'),
      'c.xml': documentWith('', '<n xmlns="urn:x" xmlns:p="urn:x" p:k="k">x</n><n xmlns="urn:y">y</n>'),
    },
  })
  const input = join(folder, 'in')
  const expected = `ns2:n/@ns2:k,ns2:n,ns3:n\n${'k,x,y\n'.repeat(900)}`
  t.equal((await converted(input, { select: 'r' })).text, expected)
  t.equal(
    (await converted(input, { select: 'r', columns: ['ns2:n/@ns2:k'] })).text,
    `ns2:n/@ns2:k\n${'k\n'.repeat(900)}`,
  )
  withPlayedThread(t)
  t.equal((await converted(input, { select: 'r', jobs: 2 })).text, expected)
  const parts = [1, 2, 3].map((index) => join(folder, `${index}.csv`))
  for (const [index, part] of parts.entries())
    await convert(input, part, { select: 'r', shard: { index: index + 1, count: 3 } })
  t.match(await errorOf(mergeShards(parts, sink())), { code: 'KEY_CLASH', hint: /--strip-prefixes/ })
  const late = `<d>${'<r><a xmlns="urn:x">1</a></r><r/>'.repeat(99)}<r><p:a xmlns:p="urn:x">2</p:a></r></d>`
  t.match((await converted(Buffer.from(late), { select: 'r' })).result, { columns: { length: 2 } })
})

t.test('an option that needs elements does not change what a JSON column means', async (t) => {
  for (const options of [{}, { trim: true }, { repeated: 'first' }]) {
    const json = '[{"a":{"b":1,"c":2},"e":{"#text":"own","f":"x"}}]'
    t.equal(
      await jsonOf(json, { select: undefined, from: 'json', columns: ['a', 'a/b', 'e'], ...options }),
      '{"a":null,"a/b":1,"e":"own"}\n',
    )
  }
})

t.test('a declared integer has 64 bits in Parquet', async (t) => {
  const path = join(t.testdir(), 'out.parquet')
  const write = (value) =>
    convert(Buffer.from(`<d><r v="1"/><r v="${value}"/></d>`), path, { types: { '@v': 'integer' } })
  await write('-9223372036854775808')
  t.strictSame(await queryDuckdb(`SELECT min("@v")::varchar AS v FROM '${path}'`), [{ v: '-9223372036854775808' }])
  await t.rejects(write('9223372036854775808'), { code: 'BAD_VALUE' })
})

t.test('a column that matches nothing is always told', async (t) => {
  const input = '<d><r price="R&D"/></d>'
  t.match(
    cli(['csv', '-q', '-s', 'r', '-c', '@prize,@cost'], { input }).stderr,
    /@prize matched nothing.*\n.*@cost matched/,
  )
  const warnings = await warningsFrom(() => convert(Buffer.from(input), sink(), { select: 'r', columns: ['@prize'] }))
  t.strictSame(
    warnings.map(({ code }) => code),
    ['BARE_AMPERSAND', 'COLUMN_NOT_FOUND'],
  )
})

t.test('no excerpt shows an excluded value', async (t) => {
  const cwd = t.testdir({
    'a.xml': '<d><r n="R&D" ssn="SECRET"/><r n="b"/></d>',
    'b.xml': '<d><r ssn="SECRET" a=two words></d>',
  })
  const logs = ['--summary', 's.json', '--problems', 'p.jsonl']
  const runs = [
    ['csv', 'a.xml', '--exclude', '@ssn'],
    ['csv', 'b.xml', '-s', 'r', '--exclude', '@ssn'],
    ['sync', 'a.xml', '-o', 'o.db', '--exclude', '@ssn'],
    ['sync', 'b.xml', '-o', 'o.db'],
  ]
  for (const args of runs) {
    const { stderr } = cli([...args, ...logs], { cwd })
    t.match(stderr, /line 1/)
    t.notMatch(
      [stderr, ...['s.json', 'p.jsonl'].map((name) => readFileSync(join(cwd, name)))].join(),
      'SECRET',
      args.join(' '),
    )
  }
})
