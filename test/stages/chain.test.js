import { createReadStream, createWriteStream, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { Duplex, PassThrough, Readable, Transform, Writable } from 'node:stream'
import { finished, pipeline } from 'node:stream/promises'
import { setTimeout as sleep } from 'node:timers/promises'
import { createGzip, gunzipSync } from 'node:zlib'
import t from 'tap'
import {
  batch,
  chain,
  decompress,
  elementToRecord,
  escape,
  map,
  readElements,
  recordToCsv,
  recordToJsonl,
  recordToParquet,
  toWeb,
} from '#lib/index.js'
import { fixture } from '../support/cli.js'
import { parquetTypes } from '../support/databases.js'
import { collect, errorOf, eventually, sink, textFrom, toArray } from '../support/streams.js'

const numbers = (count) => Array.from({ length: count }, (_, index) => index + 1)
const brokenAfter = (count) => `<d>${'<r n="1"/>'.repeat(count)}<r></x></d>`
const slowly = (item) => sleep(1, item)
async function* copy(items) {
  yield* items
}

t.test('every kind of step', async (t) => {
  const twice = async function* (items) {
    yield 0
    for await (const item of items) yield* [item, item]
    yield 99
  }
  const inner = chain((n) => (n === 2 ? undefined : n), slowly)
  const plusOne = new Transform({ objectMode: true, transform: (n, _, done) => setTimeout(done, 1, null, n + 1) })
  const stream = chain(inner, plusOne, twice, batch(4), (some) => some.join())
  t.ok(stream instanceof Duplex)
  t.strictSame(await collect(numbers(3), stream), ['0,2,2,4', '4,99'])
})

t.test('a source may come first, and a destination last', async (t) => {
  const path = join(t.testdir(), 'out.gz')
  const steps = [
    decompress(),
    readElements('order'),
    elementToRecord({ columns: ['@id'] }),
    recordToCsv(),
    createGzip(),
  ]
  await finished(chain(createReadStream(fixture('orders.xml')), ...steps, createWriteStream(path)))
  t.equal(String(gunzipSync(readFileSync(path))), '@id\n1001\n1002\n1003\n')
  await t.rejects(toArray(chain(createReadStream(join(path, 'none')), readElements())), { code: 'ENOTDIR' })
})

t.test('everything before an error goes through the later steps, without a timer', async (t) => {
  const slowStream = () =>
    new Transform({ objectMode: true, transform: (item, _, done) => setTimeout(done, 1, null, item) })
  const betweens = { copy: () => copy, slowly: () => slowly, slowStream, map: () => map(slowly, { concurrency: 7 }) }
  for (const [name, make] of Object.entries(betweens)) {
    const sizes = []
    const stream = chain(readElements('r'), make(), batch(40), (some) =>
      sleep(5).then(() => void sizes.push(some.length)),
    )
    const { code } = await errorOf(pipeline([brokenAfter(90)], stream))
    t.strictSame([code, sizes], ['MISMATCHED_END_TAG', [40, 40, 10]], name)
  }
  const output = sink()
  const failing = (record) => (record.n === 3 ? Promise.reject(new Error('three')) : record)
  await t.rejects(
    pipeline(
      numbers(5).map((n) => ({ n })),
      chain(failing, recordToCsv()),
      output,
    ),
    /three/,
  )
  t.equal(output.text(), 'n\n1\n2\n')
})

t.test('a stream that fails gives what it had, and of two errors the earlier in the data wins', async (t) => {
  const output = sink()
  const failing = new Transform({
    objectMode: true,
    transform: (n, _, done) => done(n === 4 ? new Error('four') : null, n),
  })
  await t.rejects(pipeline(numbers(9), chain(failing, slowly), output), /four/)
  t.strictSame(output.items, [1, 2, 3])
  const late = map(() => sleep(20).then(() => Promise.reject(new Error('first'))), { concurrency: 9 })
  await t.rejects(collect(brokenAfter(1), chain(readElements('r'), late)), /first/)
})

t.test('a stage before a chain has it hand on what it holds', async (t) => {
  const output = sink()
  await t.rejects(
    pipeline([brokenAfter(2)], readElements('r'), chain(copy, elementToRecord(), recordToCsv()), output),
    { code: 'MISMATCHED_END_TAG' },
  )
  t.equal(output.text(), '@n\n1\n1\n')
})

t.test('it takes input only as fast as it is read, and frees its steps when it is destroyed', async (t) => {
  let [pulled, isCleanedUp] = [0, false]
  const source = new Readable({ read: () => source.push(pulled++ ? '<r/>'.repeat(4096) : '<d>') })
  const inner = new PassThrough({ objectMode: true })
  const guarded = async function* (items) {
    try {
      yield* items
    } finally {
      isCleanedUp = true
    }
  }
  const stream = source.pipe(chain(readElements('r'), inner, guarded))
  await sleep(100)
  t.ok(pulled < 30, `${pulled} chunks`)
  stream.destroy()
  t.ok(await eventually(() => inner.destroyed && isCleanedUp))
  const unused = new PassThrough()
  chain(unused).destroy()
  t.ok(await eventually(() => unused.destroyed))
})

t.test('rows of a live source come out while it waits', async (t) => {
  for (const isInside of [false, true]) {
    const live = new Readable({ read() {} })
    const steps = [readElements('r'), map(slowly, { concurrency: 5 }), elementToRecord(), recordToJsonl()]
    const lines = (isInside ? chain(live, ...steps) : live.pipe(chain(...steps)))[Symbol.asyncIterator]()
    live.push('<d><r>1</r>')
    const [{ value }] = await Promise.all([lines.next(), sleep(200)])
    t.equal(String(value), '{"#text":"1"}\n')
    await lines.return()
  }
})

t.test('a generator may stop early', async (t) => {
  const firstTwo = async function* (items) {
    for await (const item of items)
      if (item < 3) yield item
      else return
  }
  t.strictSame(await collect(numbers(100), chain(firstTwo, String)), ['1', '2'])
})

t.test('types reach recordToParquet through functions, and yield to what a function has changed', async (t) => {
  const path = join(t.testdir(), 'out.parquet')
  const types = { '@zip': 'string', '@sum': 'decimal', '@none': 'integer', '@n': 'integer' }
  const change = (record) => ({ ...record, '@n': `n${record['@n']}` })
  const xml = '<d><r zip="50667" sum="1,125" none="" n="1"/></d>'
  for (const join of [(...steps) => [chain(...steps)], (...steps) => steps]) {
    const steps = join(
      readElements(),
      elementToRecord({ types, decimalComma: true }),
      map(change),
      recordToParquet({ decimalComma: true }),
    )
    await pipeline([xml], ...steps, createWriteStream(path))
    t.strictSame(Object.values(await parquetTypes(path)), ['VARCHAR', 'DECIMAL(18,3)', 'BIGINT', 'VARCHAR'])
  }
})

t.test('wrong steps are refused', async (t) => {
  const stage = escape()
  const calls = [[], [7], [function* () {}], [stage, stage], [String, new Readable()], [new Writable(), String]]
  for (const steps of calls) t.throws(() => chain(...steps), { code: 'BAD_OPTION' })
  await t.rejects(collect('<d><r/></d>', chain(readElements(), escape())), /escape takes bytes.*elements/)
  await t.rejects(collect('<d><r/></d>', chain(readElements(), new PassThrough())), /readElements gives objects/)
})

t.test('a stage that is used a second time says so', async (t) => {
  // On Node 24, pipeline refuses a destroyed stream behind another stream before the stage can.
  const refusal = (ours) => new RegExp(`${ours.source}|Cannot pipe to a closed or destroyed stream`)
  for (const make of [escape, () => chain(escape()), () => map(String)]) {
    const stage = make()
    await collect('<d/>', stage)
    await t.rejects(collect('<d/>', stage), refusal(/has been used already/))
    await t.rejects(pipeline(['<d/>'], stage, sink()), /has been used already/)
    t.throws(() => chain(stage), /has been used already/)
  }
  const taken = escape()
  chain(taken)
  await t.rejects(collect('<d/>', taken), refusal(/escape\(\) stage has been used/))
})

t.test('a stage with a listener for its output stays a stream', async (t) => {
  let count = 0
  const observed = readElements().on('data', () => count++)
  t.equal(await textFrom('<d><r>1</r><r>2</r></d>', chain(observed, elementToRecord(), recordToCsv())), '#text\n1\n2\n')
  t.equal(count, 2)
})

t.test('map keeps the order, and has at most so many calls under way', async (t) => {
  let [running, most] = [0, 0]
  const work = async (n) => {
    most = Math.max(most, ++running)
    await sleep((n * 7) % 5)
    running--
    return n % 10 === 0 ? undefined : n
  }
  t.strictSame(
    await collect(numbers(40), map(work, { concurrency: 4 })),
    numbers(40).filter((n) => n % 10),
  )
  t.equal(most, 4)
  const output = sink()
  const throwing = (n) => (n < 3 ? sleep(5, n) : JSON.parse('{'))
  await t.rejects(pipeline(numbers(5), map(throwing, { concurrency: 4 }), output), SyntaxError)
  t.strictSame(output.items, [1, 2])
  t.throws(() => map(String, { concurrency: 0 }), { code: 'BAD_OPTION' })
})

t.test('batch', async (t) => {
  t.strictSame(await collect(numbers(4), batch(2)), [
    [1, 2],
    [3, 4],
  ])
  t.strictSame(await collect([], batch(2)), [])
  t.throws(() => batch(0), { code: 'BAD_OPTION' })
})

t.test('toWeb has backpressure, delivers before an error, and passes a cancel on', async (t) => {
  let [pulled, isCancelled] = [0, false]
  const pull = (controller) => controller.enqueue(Buffer.from(pulled++ ? '<r/>'.repeat(4096) : '<d>'))
  const source = new ReadableStream({ pull, cancel: () => void (isCancelled = true) })
  const reader = source.pipeThrough(toWeb(readElements('r'))).getReader()
  t.equal((await reader.read()).value.name, 'r')
  await sleep(100)
  t.ok(pulled < 10, `${pulled} chunks`)
  await reader.cancel()
  t.ok(await eventually(() => isCancelled))

  let count = 0
  const counting = new WritableStream({ write: () => slowly(count++) })
  await t.rejects(
    new Blob([brokenAfter(50)])
      .stream()
      .pipeThrough(toWeb(readElements('r')))
      .pipeTo(counting),
    { code: 'MISMATCHED_END_TAG' },
  )
  t.equal(count, 50)
  const csv = new Blob(['<d><r>1</r></d>'])
    .stream()
    .pipeThrough(toWeb(chain(readElements(), elementToRecord(), recordToCsv())))
  t.equal(await new Response(csv).text(), '#text\n1\n')
})
