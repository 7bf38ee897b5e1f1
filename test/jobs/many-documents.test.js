// Threads and shards over many documents must give what one thread gives.
import { cpSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { convert, mergeShards } from '#lib/index.js'
import { Thread } from '#lib/core/thread.js'
import { ThreadedConversion } from '#lib/jobs/parallel/threaded-conversion.js'
import { fixture } from '../support/cli.js'
import { numbered, prepare } from '../support/packing.js'
import { countCalls, ranAtLeast } from '../support/spies.js'
import { converted, outcomeOf } from '../support/streams.js'
import { withThreadsAtOnce } from '../support/threads.js'

const ODD = [
  '',
  '<d><r id="cut"/><r',
  '<d><title>none</title></d>',
  '<d><r>R&D</r><r>a<r/></d>',
  '<html><body/></html>',
  '<d><r><x/><x/></r></d>',
]
const documentFor = (index) =>
  index % 101 === 50 ? ODD[index % ODD.length] : `<d v="1"><r id="${index}" c${index >> 9}="x"/><r/></d>`
const files = Object.fromEntries(
  Array.from({ length: 2000 }, (_, index) => [`${String(index).padStart(4, '0')}.xml`, documentFor(index)]),
)
const cwd = t.testdir({ in: { ...files, '1000-large.xml': numbered(1, 150_000), 'notes.txt': 'x' } })
prepare(cwd, 'zip -qr in.zip in')
const OPTIONS = { select: '/d/r', onFileError: 'skip', onError: 'skip', sourceColumn: true, dedupe: true }
const essence = ({ text, problems, error, result }) => ({
  text,
  problems,
  error: error?.message,
  ...result,
  oneThreadBecause: 0,
  files: 0,
  redone: 0,
  otherSelects: 0,
})

t.test('threads', async (t) => {
  withThreadsAtOnce(t)
  const batches = countCalls(t, Thread.prototype, 'run', (_, [task]) => task?.ends !== undefined)
  const accepted = countCalls(
    t,
    ThreadedConversion.prototype,
    'accept',
    (_, [, result]) => result.outcome.documents !== undefined,
  )
  const jobs = [
    ['in', OPTIONS],
    ['in.zip', { ...OPTIONS, format: 'jsonl', select: 'r[1]' }],
    ['in/1???.xml', { select: 'r' }],
    ['in/{0[0-4]0?,1000*}.xml', {}],
  ]
  for (const [source, options] of jobs) {
    const [threaded, single] = [
      await converted(join(cwd, source), { ...options, jobs: 2 }),
      await converted(join(cwd, source), options),
    ]
    t.strictSame(essence(threaded), essence(single), source)
  }
  ranAtLeast(t, 8, { batches, accepted })
})

t.test('a short job starts no thread', async (t) => {
  const tasks = countCalls(t, Thread.prototype, 'run')
  t.match(await converted(join(cwd, 'in/000?.xml'), { jobs: 4 }), { result: { records: 20 } })
  t.equal(tasks.count, 0)
})

async function shardsOf(source, count, options) {
  const parts = Array.from({ length: count }, (_, index) => join(cwd, `part-${index + 1}.csv`))
  const sizes = []
  for (const [index, part] of parts.entries())
    sizes.push(
      (await convert(source, part, { ...options, onProblem() {}, shard: { index: index + 1, count } })).filesRead,
    )
  return { parts, sizes }
}

t.test('shards take whole files, or whole members', async (t) => {
  for (const source of ['in', 'in.zip'].map((name) => join(cwd, name))) {
    const { parts, sizes } = await shardsOf(source, 3, OPTIONS)
    const merged = await outcomeOf((onProblem) => mergeShards(parts, join(cwd, 'all.csv'), { onProblem }))
    t.strictSame(
      essence({ ...merged, text: readFileSync(join(cwd, 'all.csv'), 'utf8') }),
      essence(await converted(source, OPTIONS)),
    )
    t.ok(sizes.filter((size) => size > 500).length >= 2, `${sizes}`)
  }
})

t.test('shards of different inputs are refused', async (t) => {
  const [file, kept] = [join(cwd, 'one.xml'), join(cwd, 'kept.csv')]
  const xml = numbered(100_000, 200_000)
  for (const [source, change] of [
    [file, xml.replace(/"19(\d{4})"/g, '"29$1"')],
    [[file, join(cwd, 'in/0001.xml')], `${xml} `],
  ]) {
    writeFileSync(file, xml)
    const { parts } = await shardsOf(source, 2, {})
    for (const ending of ['', '.shard.jsonl']) cpSync(parts[0] + ending, kept + ending)
    writeFileSync(file, change)
    await shardsOf(source, 2, {})
    await t.rejects(mergeShards([kept, parts[1]], join(cwd, 'all.csv')), { code: 'BAD_SHARDS', message: /differ/ })
  }
})

t.test('stored shards of format 2 merge', async (t) => {
  const parts = [1, 2].map((index) => fixture(`shards-format-2/part-${index}.csv`))
  t.match(await mergeShards(parts, join(cwd, 'stored.csv'), { onProblem() {} }), {
    records: 3,
    filesRead: 2,
    problems: { BARE_AMPERSAND: 1 },
  })
  t.equal(readFileSync(join(cwd, 'stored.csv'), 'utf8'), '@id,n\n1,\n2,\n3,R&D\n')
})
