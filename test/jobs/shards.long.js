import assert from 'node:assert/strict'
import { appendFileSync, cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import fc from 'fast-check'
import t from 'tap'
import { convert, mergeShards } from '#lib/index.js'
import { fixture } from '../support/cli.js'
import { decoyDocument, decoyOptions, essence } from '../support/decoys.js'
import { holds } from '../support/documents.js'
import { converted, errorOf, outcomeOf, sink } from '../support/streams.js'

const folder = t.testdir()
const input = join(folder, 'input.xml')
const onProblem = () => {}

async function makeShards(count, options = {}, extension = 'part') {
  const parts = Array.from({ length: count }, (_, index) => join(folder, `${index + 1}.${extension}`))
  for (const [index, part] of parts.entries())
    await convert(input, part, { ...options, onProblem, shard: { index: index + 1, count } })
  return parts
}

async function merged(makeParts) {
  const output = sink()
  const outcome = await outcomeOf(async (onProblem) => mergeShards(await makeParts(), output, { onProblem }))
  return { ...outcome, text: output.text() }
}

t.test('merged shards give the output and the problems of a single run, however wrong their guesses', (t) =>
  holds(t, 150, decoyDocument, decoyOptions, fc.integer({ min: 1, max: 14 }), async (xml, options, count) => {
    writeFileSync(input, xml)
    const whole = await merged(async () => (await makeShards(count, options)).reverse())
    assert.deepEqual(essence(whole), essence(await converted(input, options)))
  }),
)

t.test('a shard says where it started and ended, and does not read the rest', async (t) => {
  const records = Array.from({ length: 100 }, (_, index) => `<r>${String(index).padStart(3, '0')}</r>`)
  // The damage would stop any shard that read it.
  records[20] = '<r a="\0<r>'
  writeFileSync(input, `<d xmlns:p="urn:p" n="1">${records.join('')}</d>`)
  const { shard, records: count } = await convert(input, join(folder, 'third'), {
    select: 'r',
    shard: { index: 3, count: 4 },
  })
  const context = '<d xmlns:p="urn:p">'
  t.strictSame(shard, { index: 3, count: 4, start: 515, end: 775, startContext: context, endContext: context })
  t.equal(count, 26)
})

t.test('a seam that does not meet is redone, or refused without the input', async (t) => {
  writeFileSync(input, `<d><r>1</r><!--${' '.repeat(40)}<r>decoy</r> --><r>2</r></d>`)
  const parts = await makeShards(2, { select: 'r' }, 'csv.gz')
  t.match(await merged(() => parts), { text: '#text\n1\n2\n', result: { redone: [2] } })
  rmSync(input)
  t.match((await merged(() => parts)).error, { code: 'BAD_SHARDS', reason: /Shard 2 started in the wrong place/ })
})

t.test('shards that do not belong together are refused', async (t) => {
  writeFileSync(input, `<d>${'<r>1</r>'.repeat(9)}</d>`)
  const parts = await makeShards(3)
  const refusal = async (list) => (await errorOf(mergeShards(list, join(folder, 'out.csv')))).message
  t.match(await refusal([parts[0], parts[2]]), 'Shard 2 of 3 is missing')
  t.match(await refusal([...parts, join(folder, 'nothing')]), /missing: that shard has not finished/)
  appendFileSync(parts[1], 'extra\n')
  t.match(await refusal(parts), /is not the file that its shard wrote/)
  await convert(input, parts[1], { trim: true, shard: { index: 2, count: 3 } })
  t.match(await refusal(parts), /differ in their input, count or options/)
  t.throws(() => readFileSync(join(folder, 'out.csv')), { code: 'ENOENT' })
})

t.test('the last shard of a cut-off file fails, at the true line', async (t) => {
  writeFileSync(input, `<d>\n${'<r>1</r>\n'.repeat(20)}<r>2`)
  t.match(await errorOf(makeShards(3, { select: 'r' })), { code: 'TRUNCATED', line: 22, record: 21 })
})

t.test('shards stored in format 1 still merge', async (t) => {
  cpSync(fixture('shards-format-1'), folder, { recursive: true })
  const { text } = await merged(() => ['part-1.csv', 'part-2.csv'].map((name) => join(folder, name)))
  t.equal(text, (await converted(fixture('orders.xml'))).text)
})

t.test('an input of the same size with other content is told apart', async (t) => {
  const withValue = (value) => `<d><r>${value}</r><!--${' '.repeat(40)}<r>decoy</r> --><r>2</r></d>`
  writeFileSync(input, withValue(1))
  const parts = await makeShards(2, { select: 'r' })
  writeFileSync(input, withValue(9))
  t.match((await merged(() => parts)).error, { code: 'BAD_SHARDS', reason: /is not here to redo it/ })
  await convert(input, parts[1], { select: 'r', shard: { index: 2, count: 2 } })
  t.match((await merged(() => parts)).error, { code: 'BAD_SHARDS', reason: /differ in their input/ })
})
