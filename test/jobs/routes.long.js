// Every route from a document to records gives the same result, whatever the options.
import assert from 'node:assert/strict'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import fc from 'fast-check'
import t from 'tap'
import * as sluice from '#lib/index.js'
import { CSV_OPTIONS, OPTIONS, READ_ELEMENTS_OPTIONS, READ_RECORDS_OPTIONS, RECORD_OPTIONS } from '#lib/core/options.js'
import { RangeMerger } from '#lib/jobs/parallel/range-merger.js'
import { KernelRows } from '#lib/records/kernel/kernel-rows.js'
import { chunkSizes, holds, record, ROOT } from '../support/documents.js'
import { countCalls, ranAtLeast } from '../support/spies.js'
import { collect, cut, sink, toArray } from '../support/streams.js'
import { withPlayedThread } from '../support/threads.js'

const folder = t.testdir()
const input = join(folder, 'input.xml')
const onProblem = () => {}

const PATHS = [
  '@id',
  '@k',
  '#text',
  '.',
  'a',
  'p:a',
  'b',
  'a/b',
  'a/@k',
  'a[1]',
  './/c',
  '../@v',
  '../h',
  '../late',
  'n=b|c',
  '...',
]
/** Values for the options whose checks take more than a few. The others draw from `CANDIDATES`. */
const VALUES = {
  select: ['r', '/d/r', 'r[@id]', 'r[a]', 'r[last()]', '/d/*'],
  namespaces: [{ p: 'urn:p' }, { q: 'urn:p' }],
  maxRecordSize: [60, 150, 400],
  maxDepth: [3, 4],
  maxAttributes: [2, 3],
  maxLookahead: [1 << 20],
  maxColumns: [3, 8],
  encoding: ['utf-8', 'latin1'],
  textOnly: [['c']],
  wrappedAt: [0],
  dedupe: [true, 'name', '@k'],
  offset: [1, 2],
  limit: [1, 3],
  sourceColumn: [true, 'a'],
  validate: [{ '~standard': { validate: (value) => (value.b ? { issues: [{ message: 'has b' }] } : { value }) } }],
  separator: ['', '; '],
  arrays: [['a'], ['a/b', '@k']],
  explode: ['a', ['a', 'b']],
  pivot: ['a:@k=#text', 'b:@id=@k'],
  types: [{ b: 'string' }, { '@id': 'integer' }, { a: 'decimal' }],
  pairs: ['c'],
  embedded: ['b'],
  exclude: [['a'], ['@k', 'b/c']],
  timeZone: ['+01:00'],
  delimiter: [';', '\t', '::'],
  nullText: ['N'],
}
const CANDIDATES = [
  true,
  false,
  5,
  100,
  ...'fail skip expand name xml error remove replace encode array join first last path snake lf crlf needed empty all'.split(
    ' ',
  ),
]
/** These watch a run, or choose its files, and shape no record. */
const WATCHING = 'onProblem onReject onProgress problems rejects maxProblems signal include tempDir schema'.split(' ')

function arbitraryFor(name) {
  if (name === 'columns') return fc.uniqueArray(fc.constantFrom(...PATHS), { minLength: 1, maxLength: 4 })
  const values = VALUES[name] ?? CANDIDATES.filter((value) => OPTIONS[name].check.accepts(value))
  assert.ok(values.length > 0, `The option ${name} needs values in this test`)
  return fc.constantFrom(...values)
}

const drawnFrom = (names, most) =>
  fc
    .subarray(
      names.filter((name) => !WATCHING.includes(name)),
      { maxLength: most },
    )
    .chain((chosen) => fc.record(Object.fromEntries(chosen.map((name) => [name, arbitraryFor(name)]))))
const only = (options, names) => Object.fromEntries(Object.entries(options).filter(([name]) => names.includes(name)))

const oddRecord = fc.constantFrom(
  '<r id="7"><a>Flat 1<br/>2nd</a><b>10<sup>3</sup></b></r>',
  '<r xmlns:o="urn:p" o:k="1"><o:a>other prefix</o:a></r>',
  '<r><unitPrice>1</unitPrice></r>',
  '<r><unit_price>2</unit_price><c>key</c><b>&lt;c>inner&lt;/c></b></r>',
  '<r id="8">R&D\v1</r>',
  '<late>1</late>',
)
const documents = fc
  .array(fc.oneof({ arbitrary: record, weight: 2 }, oddRecord), { minLength: 1, maxLength: 8 })
  .map((records) => `${ROOT.replace('>', ' v="1">')}<h>H</h><r id="0"/>${records.join('\n')}</d>`)

const written = async (run) => {
  const output = sink()
  await run(output)
  return output.text()
}

function writerFor({ format, ...options }) {
  return format === 'csv'
    ? sluice.recordToCsv({ ...only(options, [...CSV_OPTIONS, 'maxColumns']), onProblem })
    : sluice.recordToJsonl()
}

/** The stages that do what a job does with these options, or undefined if there are none. */
function stagesFor(options) {
  const { dedupe, removeEmpty, strict, namespaces, onError } = options
  const repairing = only(options, ['encoding', 'invalidChars', 'textOnly', 'wrappedAt'])
  if (['offset', 'limit', 'sourceColumn', 'onFileError', 'embedded'].some((name) => name in options)) return undefined
  if (strict && Object.keys(repairing).length > 0) return undefined
  // A repair stage has no records to skip or to measure, and leaves them to the next.
  if (!strict && (onError === 'skip' || 'maxRecordSize' in options)) return undefined
  return [
    ...(strict ? [] : [sluice.repair({ ...repairing, onProblem })]),
    sluice.readElements({ ...only(options, READ_ELEMENTS_OPTIONS), onProblem }),
    ...(dedupe ? [sluice.dedupeChildren({ namespaces, ...(dedupe !== true && { by: dedupe }) })] : []),
    ...(removeEmpty ? [sluice.removeEmpty()] : []),
    sluice.elementToRecord({ ...only(options, [...RECORD_OPTIONS, 'validate', 'onError']), onProblem }),
    writerFor(options),
  ]
}

const ROUTES = {
  chunks: (xml, options, sizes) =>
    'sourceColumn' in options ? undefined : written((output) => sluice.convert(cut(xml, sizes), output, options)),
  async piped(xml, options, sizes) {
    const stages = stagesFor(options)
    return stages && Buffer.concat(await collect(cut(xml, sizes), ...stages)).toString()
  },
  async chained(xml, options, sizes) {
    const stages = stagesFor(options)
    return stages && Buffer.concat(await collect(cut(xml, sizes), sluice.chain(...stages))).toString()
  },
  async readRecords(_, options) {
    const records = await toArray(sluice.readRecords(input, only(options, READ_RECORDS_OPTIONS)))
    return options.format === 'csv' ? undefined : Buffer.concat(await collect(records, writerFor(options))).toString()
  },
  threads: (_, options) => written((output) => sluice.convert(input, output, { ...options, jobs: 2 })),
  async shards(_, options) {
    // A shard of one file cannot skip the rest of it.
    if (options.onFileError === 'skip') return undefined
    const parts = [1, 2, 3].map((index) => join(folder, `${index}.part`))
    for (const [index, part] of parts.entries())
      await sluice.convert(input, part, { ...options, shard: { index: index + 1, count: parts.length } })
    return written((output) => sluice.mergeShards(parts, output, { onProblem }))
  },
}

/** A text, the code of an `XmlError`, or undefined if a route has no way to take the options. */
const outcome = (run) =>
  Promise.resolve()
    .then(run)
    .catch((error) => {
      if (error.code === 'BAD_OPTION' || error.code === 'KEY_CLASH') return undefined
      if (error instanceof sluice.XmlError) return 'refused'
      throw error
    })

/** A writer of JSON cannot know that a string was a decimal, and a writer of CSV that `...` has columns after it. */
function differsByWriter({ format, types, columns = [] }) {
  return format === 'jsonl' ? types?.a === 'decimal' : columns.slice(0, -1).includes('...')
}

t.test('every route gives the same output, or every route refuses', async (t) => {
  withPlayedThread(t)
  const compared = Object.fromEntries(Object.keys(ROUTES).map((name) => [name, { count: 0 }]))
  const kernel = countCalls(t, KernelRows.prototype, 'write', (isWritten) => isWritten)
  const ranges = countCalls(t, RangeMerger.prototype, 'pass')
  const output = fc.oneof(fc.constant({ format: 'jsonl' }), drawnFrom([...CSV_OPTIONS], 2))
  const options = fc.tuple(drawnFrom([...READ_RECORDS_OPTIONS], 2), drawnFrom([...RECORD_OPTIONS], 3), output)
  await holds(t, 500, documents, options, chunkSizes, async (xml, parts, sizes) => {
    const all = Object.assign({ select: 'r', format: 'csv', onProblem }, ...parts)
    writeFileSync(input, xml)
    const expected = await outcome(() => written((output) => sluice.convert(input, output, all)))
    for (const [name, route] of expected === undefined ? [] : Object.entries(ROUTES)) {
      if (differsByWriter(all) && /piped|chained|readRecords/.test(name)) continue
      const actual = await outcome(() => route(xml, all, sizes))
      if (actual === undefined) continue
      assert.equal(actual, expected, `${name} gives ${actual}, and convert ${expected}`)
      compared[name].count++
    }
  })
  ranAtLeast(t, 50, { ...compared, kernel, ranges })
})
