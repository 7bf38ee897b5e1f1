import { join } from 'node:path'
import t from 'tap'
import { inspectXml, recordToCsv, loadTables } from '#lib/index.js'
import { inProject, node } from '../support/cli.js'
import { collect, read } from '../support/streams.js'

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index)).join('')
const entityChain = (depth) =>
  `<!DOCTYPE r [<!ENTITY e0 "x">${times(depth - 1, (n) => `<!ENTITY e${n + 1} "&e${n};">`)}]><r>&e${depth - 1};</r>`

/** For each option: the error past it, a value to try, its default if that is quick to reach, and an input of a given measure. */
const LIMITS = {
  maxRecordSize: ['RECORD_TOO_LARGE', 200_000, undefined, (size) => `<d><r>${'x'.repeat(size - 7)}</r></d>`],
  maxDepth: ['TOO_DEEP', 5, 1000, (depth) => `<r>${'<a>'.repeat(depth - 1)}${'</a>'.repeat(depth - 1)}</r>`],
  maxAttributes: ['TOO_MANY_ATTRIBUTES', 3, 10_000, (count) => `<r${times(count, (n) => ` a${n}=""`)}/>`],
  maxColumns: ['TOO_MANY_COLUMNS', 3, 10_000, (count) => `<r>${times(count, (n) => `<a${n}/>`)}</r>`],
  maxEntityDepth: ['ENTITY_TOO_DEEP', 3, 40, entityChain],
}

for (const [option, [code, value, standard, make]] of Object.entries(LIMITS)) {
  t.test(option, async (t) => {
    for (const [limit, options] of [[value, { [option]: value }], ...(standard ? [[standard, {}]] : [])]) {
      t.match(await read(make(limit), options), { records: { length: 1 }, error: undefined })
      t.match((await read(make(limit + 1), options)).error, { code, hint: option })
    }
  })
}

t.test('maxEntityRatio', async (t) => {
  const input = `<!DOCTYPE d [<!ENTITY e "${'x'.repeat(100_000)}">]><d>${'<r><a>&e;</a></r>'.repeat(150)}</d>`
  t.match((await read(input, { columns: ['@a'] })).error, { code: 'ENTITY_TOO_LARGE', hint: 'maxEntityRatio' })
  t.equal((await read(input, { columns: ['@a'], maxEntityRatio: 150 })).records.length, 150)
})

t.test('maxLookahead', async (t) => {
  const input = `<d><r>${'<r>x</r>'.repeat(40_000)}</r></d>`
  t.match((await read(input, { maxLookahead: 100_000 })).error, { code: 'UNCLOSED_RECORD', hint: 'maxLookahead' })
  t.equal((await read(input, { maxLookahead: 400_000 })).records.length, 1)
})

t.test('maxColumns holds across records too, and a record over the size limit can be skipped', async (t) => {
  await t.rejects(collect([{ a: 1 }, { b: 1 }, { c: 1 }], recordToCsv({ maxColumns: 2 })), { code: 'TOO_MANY_COLUMNS' })
  const varied = Buffer.from(`<d>${times(12_000, (n) => `<r><a${n}x/></r>`)}</d>`)
  await t.rejects(loadTables(varied, join(t.testdir(), 'out')), { code: 'TOO_MANY_COLUMNS' })
  t.match(await inspectXml(varied), { unlisted: 10_002, complete: true })
  const outcome = await read(`<d><r><![CDATA[${'<r>decoy</r>'.repeat(90_000)}]]></r><r>next</r></d>`, {
    maxRecordSize: 100_000,
    onError: 'skip',
  })
  t.match(outcome, {
    records: [{ '#text': 'next' }],
    rejects: { length: 1, 0: { code: 'RECORD_TOO_LARGE', cut: true } },
  })
})

/** Caps both generations of the heap. Node 24 would let the young one grow by 100 MB of garbage, in some runs and not in others. */
function probe(name, heap) {
  const flags = [`--max-old-space-size=${heap}`, '--max-semi-space-size=16', '--expose-gc']
  return node([...flags, inProject('test/support/probes.js'), name], { timeout: 120_000 })
}

t.test('input without end is refused, within a small heap', async (t) => {
  const { stdout, stderr } = probe('refusals', 96)
  t.strictSame(JSON.parse(stdout || JSON.stringify(stderr)), {
    laughs: 'ENTITY_TOO_LARGE',
    attributeLaughs: 'ENTITY_TOO_LARGE',
    parameterLaughs: 'ENTITY_TOO_LARGE',
    largeEntity: 'ENTITY_TOO_LARGE',
    defaults: 'ENTITY_TOO_LARGE',
    depth: 'TOO_DEEP',
    attributes: 'TOO_MANY_ATTRIBUTES',
    columns: 'TOO_MANY_COLUMNS',
    name: 'NAME_TOO_LONG',
    record: 'RECORD_TOO_LARGE',
    text: 'RECORD_TOO_LARGE',
    value: 'RECORD_TOO_LARGE',
    spaces: 'RECORD_TOO_LARGE',
    reference: 'RECORD_TOO_LARGE',
    doctype: 'RECORD_TOO_LARGE',
  })
})

t.test('memory follows the record, and not the file', async (t) => {
  const { stdout, stderr } = probe('memory', 64)
  const { retained, problems, resident } = JSON.parse(stdout || JSON.stringify(stderr))
  t.ok(retained < 10e6, `a short field from each of 20,000 large records retains ${retained} bytes`)
  t.equal(problems, 1e6)
  t.ok(resident < 200e6, `${resident} bytes resident`)
})

t.test('maxProblems allows exactly that many', async (t) => {
  const input = '<r>& & &</r>'
  t.match(await read(input, { maxProblems: 3 }), { records: [{ '#text': '& & &' }], error: undefined })
  t.match((await read(input, { maxProblems: 2 })).error, { code: 'TOO_MANY_PROBLEMS', column: 8 })
})
