// A chain, and piped stages that work together, give what the same stages give when each item goes through each of them.
import assert from 'node:assert/strict'
import { PassThrough, Readable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import fc from 'fast-check'
import t from 'tap'
import { StageRunner } from '#lib/core/stage-runner.js'
import * as x from '#lib/index.js'
import { Scanner } from '#lib/parser/index.js'
import { KernelRows } from '#lib/records/kernel/kernel-rows.js'
import { FusedRecordReader } from '#lib/stages/chain/fused-record-reader.js'
import { chunkSizes, damage, holds, record, wrap } from '../support/documents.js'
import { countCalls, ranAtLeast } from '../support/spies.js'
import { cut, sink } from '../support/streams.js'

const optional = (...choices) => fc.constantFrom([], ...choices.map((choice) => [choice]))
const usually = (...choices) =>
  fc.oneof({ arbitrary: optional(...choices), weight: 1 }, { arbitrary: fc.constant([choices[0]]), weight: 3 })

const RECORD_OPTIONS = [
  {},
  { columns: ['@id', 'a', 'b/@k', 'missing'] },
  { columns: ['../@none', '...'], trim: true },
  { types: { '@id': 'integer' }, onError: 'skip' },
  { types: { '@k': 'decimal' }, columns: ['@k', 'c'], onError: 'skip' },
  { repeated: 'error' },
  { explode: 'a' },
  { nested: true },
  { headers: 'snake' },
]
const steps = fc
  .tuple(
    usually(['decode', {}]),
    usually(['validateChars', { action: 'remove' }], ['validateChars', { action: 'encode' }], ['validateChars', {}]),
    usually(['escape', {}], ['escape', { textOnly: ['c'] }], ['repair', {}]),
    fc.constantFrom({}, {}, {}, { onError: 'skip' }).map((options) => [['readElements', { select: 'r', ...options }]]),
    optional(['dedupeChildren', {}], ['dedupeChildren', { by: 'name', deep: true }]),
    optional(['removeEmpty']),
    fc.oneof(
      { arbitrary: fc.constant([['elementToXml', {}]]), weight: 1 },
      {
        weight: 5,
        arbitrary: fc
          .tuple(
            fc.constantFrom(...RECORD_OPTIONS).map((options) => [['elementToRecord', options]]),
            fc.constantFrom([], [], [], [['map']], [['PassThrough']]),
            optional(
              ['recordToCsv', {}],
              ['recordToCsv', { delimiter: ';', quote: 'all' }],
              ['recordToCsv', { columns: ['a'] }],
              ['recordToJsonl'],
            ),
          )
          .map((parts) => parts.flat()),
      },
    ),
  )
  .map((parts) => parts.flat())

const STRAY = [
  '&',
  ' < ',
  '<3',
  ']]>',
  ']',
  '\x07',
  ']\x07]>',
  '-\x01-',
  '\xe9',
  '&nbsp;',
  '&e;',
  '&no;',
  '&#0;',
  '"',
  '\n',
  '</x>',
  ' k=1',
]
const strays = fc.array(fc.record({ place: fc.nat(), removed: fc.constant(0), added: fc.constantFrom(...STRAY) }), {
  maxLength: 4,
})
const PROLOGS = [
  '',
  '\ufeff',
  '<?xml version="1.0" encoding="windows-1252"?>',
  '<!DOCTYPE d [<!ENTITY e "<a>x</a>">]>\n',
]
const input = fc
  .tuple(fc.constantFrom(...PROLOGS), fc.array(record, { minLength: 2, maxLength: 8 }), strays)
  .map(([prolog, records, changes]) => Buffer.concat([Buffer.from(prolog), damage(wrap(records), changes)]))

/** A listener on each stage keeps them from working together. */
const observed = (stages) => stages.map((stage) => stage.on('data', () => undefined))

async function run(described, chunks, join) {
  const problems = described.map(() => [])
  const stages = described.map(([name, options], index) => {
    if (name === 'map') return x.map((one) => ({ ...one, added: 1 }))
    if (name === 'PassThrough') return new PassThrough({ objectMode: true })
    const note = (problem) => void problems[index].push(problem)
    return x[name](options && { ...options, onProblem: note, ...(options.onError && { onReject: note }) })
  })
  const output = sink()
  let failedAt
  for (const [index, stage] of stages.entries()) stage.on('error', () => (failedAt ??= index))
  const error = await pipeline(Readable.from(chunks), ...join(stages), output).then(undefined, (thrown) => ({
    ...thrown,
    message: thrown.message,
  }))
  return { output: Buffer.isBuffer(output.items[0]) ? output.text() : output.items, error, problems, failedAt }
}

t.test('random chains equal the piped stages, on dirty input that is cut anywhere', async (t) => {
  const counters = {
    'faults handed back to bypassed stages': countCalls(t, Scanner.prototype, 'handBack'),
    'records read without an element': countCalls(t, FusedRecordReader.prototype, 'take'),
    'records of piped stages read without an element': countCalls(t, StageRunner.prototype, 'perform'),
    'rows written by the kernel': countCalls(t, KernelRows.prototype, 'write', (isWritten) => isWritten),
  }
  await holds(t, 400, steps, input, chunkSizes, async (described, bytes, sizes) => {
    const apart = await run(described, cut(bytes, sizes), observed)
    const piped = await run(described, cut(bytes, sizes), (stages) => stages)
    const chained = await run(described, cut(bytes, sizes), (stages) => [x.chain(...stages)])
    assert.equal(piped.failedAt, apart.failedAt)
    for (const joined of [piped, chained]) {
      assert.deepEqual([joined.output, joined.error], [apart.output, apart.error])
      // How far a stage gets past a later one's error depends on the buffers between them.
      const reached = (problems, index) =>
        apart.error
          ? problems.slice(0, Math.min(joined.problems[index].length, apart.problems[index].length))
          : problems
      assert.deepEqual(joined.problems.map(reached), apart.problems.map(reached))
    }
  })
  ranAtLeast(t, 50, counters)
})

t.test('sound input is scanned once, and places stay right long after the last fault', async (t) => {
  const lines = '<r id="1"><t>é</t><![CDATA[x]]></r>\n'.repeat(20_000)
  const bytes = Buffer.from(
    `<d>${lines}<r>\x07R&D</r>${lines}<r a="<"><![CDATA[${'y'.repeat(200_000)}]\x07]>]]> & </r></d>`,
  )
  const described = [
    ['decode', {}],
    ['validateChars', { action: 'remove' }],
    ['escape', {}],
    ['readElements', {}],
    ['elementToRecord', {}],
    ['recordToCsv', {}],
  ]
  const piped = await run(described, cut(bytes, [20_000]), observed)
  const scanned = countCalls(t, Scanner.prototype, 'write', (_, [chunk]) => chunk.length)
  t.strictSame(await run(described, cut(bytes, [20_000]), (stages) => [x.chain(...stages)]), piped)
  t.equal(piped.problems.flat().length, 5)
  t.ok(scanned.count < 1.6 * bytes.length, `${scanned.count} bytes were scanned for ${bytes.length}`)
})
