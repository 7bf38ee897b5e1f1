import assert from 'node:assert/strict'
import { appendFileSync, cpSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import { gzipSync } from 'node:zlib'
import fc from 'fast-check'
import t from 'tap'
import { Pace } from '#lib/jobs/parallel/threaded-conversion.js'
import { RangeMerger } from '#lib/jobs/parallel/range-merger.js'
import { decoyDocument, decoyOptions, essence } from '../support/decoys.js'
import { inProject, node } from '../support/cli.js'
import { holds } from '../support/documents.js'
import { countCalls, ranAtLeast } from '../support/spies.js'
import { converted } from '../support/streams.js'
import { replace, withThreadsAtOnce } from '../support/threads.js'

const folder = t.testdir()
const save = (name, content) => (writeFileSync(join(folder, name), content), join(folder, name))

/** Counts the ranges that the main thread converted, and those that it took from workers. */
function countRanges(t) {
  withThreadsAtOnce(t)
  const all = countCalls(t, RangeMerger.prototype, 'pass')
  const main = countCalls(t, RangeMerger.prototype, 'convertUpTo', (_, [stop]) => stop > 0)
  const attempts = countCalls(t, RangeMerger.prototype, 'convertUpTo')
  return () => ({ main, workers: { count: all.count - attempts.count } })
}

t.test('threads give the output, the problems and the error of one thread, however wrong their guesses', async (t) => {
  const ranges = countRanges(t)
  await holds(t, 60, decoyDocument, decoyOptions, fc.integer({ min: 2, max: 4 }), async (xml, options, jobs) => {
    const file = save('decoys.xml', xml)
    const threaded = await converted(file, { ...options, jobs })
    assert.equal(threaded.result?.oneThreadBecause, undefined)
    assert.deepEqual(essence(threaded), essence(await converted(file, options)))
  })
  ranAtLeast(t, 20, ranges())
})

t.test('ranges that hold long runs of records meet exactly', async (t) => {
  const odd = ['<!-- <r id="no"/> -->', '<r>R&D</r>', '<r><r id="inner"/></r>', '<other/>']
  const records = Array.from({ length: 150_000 }, (_, index) =>
    index % 997 === 0 ? odd[index % odd.length] : `<r id="${index}"><a>${index % 7}</a></r>`,
  )
  const file = save('runs.xml', `<d>${records.join('\n')}</d>`)
  const ranges = countRanges(t)
  for (const options of [{}, { columns: ['a'] }, { format: 'jsonl' }]) {
    const [threaded, single] = [await converted(file, { ...options, jobs: 2 }), await converted(file, options)]
    t.equal(threaded.result.records, 150_000 - 75)
    t.ok(isDeepStrictEqual(essence(threaded), essence(single)))
  }
  ranAtLeast(t, 18, { workers: ranges().workers })
})

t.test('the main thread goes on alone until the others are ready', async (t) => {
  const file = save(
    'late.xml',
    `<d>${Array.from({ length: 900_000 }, (_, index) => `<r id="${index}"/>`).join('\n')}</d>`,
  )
  const ranges = countRanges(t)
  replace(t, Pace.prototype, 'hasWorkLeft', { value: (_, bytes) => bytes > 1e6 })
  t.ok(isDeepStrictEqual(essence(await converted(file, { jobs: 2 })), essence(await converted(file))))
  ranAtLeast(t, 1, ranges())
})

t.test('a job that cannot be cut runs on one thread and says why', async (t) => {
  const xml = '<d><r>1</r><r>2</r></d>'
  const plain = save('plain.xml', xml)
  const cases = [
    [save('a.xml.gz', gzipSync(xml)), {}, /compressed/],
    [Buffer.from(xml), {}, /not a regular file/],
    [save('wide.xml', Buffer.from(`\ufeff${xml}`, 'utf16le')), {}, /not UTF-8/],
    [plain, { limit: 5 }, /limit/],
    [plain, { select: 'r[1]|r[2]' }, /positions/],
    [plain, { select: '/d/*', onError: 'skip' }, /wildcard/],
    [plain, { types: { '#text': Number } }, /function/],
  ]
  for (const [source, options, reason] of cases) {
    const { result, text } = await converted(source, { jobs: 2, ...options })
    t.match(result.oneThreadBecause, reason)
    t.equal(text, '#text\n1\n2\n')
  }
})

t.test('several files go through threads into one table', async (t) => {
  withThreadsAtOnce(t)
  const files = [save('1.xml', '<d><r a="1"/><r a="2"/></d>'), save('2.xml', '<d><r b="3"/><r b="4" a="5"/></d>')]
  t.equal((await converted(files, { jobs: 2 })).text, '@a,@b\n1,\n2,\n,3\n5,4\n')
})

t.test('a bug in a worker ends the run, and a missing program for workers is only said', async (t) => {
  const copy = t.testdir()
  for (const name of ['dist', 'package.json']) cpSync(inProject(name), join(copy, name), { recursive: true })
  symlinkSync(inProject('node_modules'), join(copy, 'node_modules'))
  // The input is of no known length, so a thread starts.
  const script = `async function* chunks() { yield Buffer.from('<d>' + '<r>1</r>'.repeat(240_000) + '</d>') }
    require(${JSON.stringify(join(copy, 'dist/index.cjs'))}).loadTables(chunks(), ${JSON.stringify(join(copy, 'out'))}, { jobs: 2, format: 'parquet' })
      .then(({ records, oneThreadBecause }) => console.log(records, oneThreadBecause))`
  const run = () => node(['-e', script])
  const worker = join(copy, 'dist/xml-sluice-thread.cjs')
  appendFileSync(worker, "\nBuffer.prototype.subarray = () => { throw new TypeError('planted bug') }\n")
  t.match(run(), { status: 1, stderr: /planted bug/ })
  rmSync(worker)
  t.match(run(), { status: 0, stdout: /^240001 the program for the threads is not there/ })
})
