import { once } from 'node:events'
import { compose, Duplex, PassThrough, Readable, Transform, Writable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import t from 'tap'
import { gzipSync } from 'node:zlib'
import { decode, elementToRecord, escape, readElements, recordToCsv, recordToJsonl, validateChars } from '#lib/index.js'
import { collect, errorOf, sink, textFrom } from '../support/streams.js'

const slowTransform = () =>
  new Transform({ objectMode: true, transform: (item, _, done) => setTimeout(() => done(null, item), 1) })
const passThrough = () => new PassThrough({ objectMode: true })

for (const count of [3, 100]) {
  t.test(`${count} records before an error pass through other people's streams`, async (t) => {
    for (const between of [[], [passThrough], [slowTransform, passThrough]]) {
      let received = 0
      const slow = new Writable({
        objectMode: true,
        write: (_item, _, done) => setTimeout(() => done(void received++), 2),
      })
      const stages = [readElements('r'), ...between.map((make) => make()), elementToRecord(), passThrough()]
      const error = await errorOf(pipeline([`<d>${'<r/>'.repeat(count)}</x></d>`], ...stages, slow))
      t.strictSame([error.code, received], ['MISMATCHED_END_TAG', count])
    }
  })
}

t.test('a destination that was unpiped does not hold the error back', async (t) => {
  const stage = readElements('r')
  const stuck = new Writable({ objectMode: true, write() {} })
  stuck.write('never finished')
  stage.pipe(stuck)
  stage.unpipe(stuck)
  t.match(await errorOf(stage.end('<d></x></d>').toArray()), { code: 'MISMATCHED_END_TAG' })
})

const HUNDRED = `<d>${'<r a="1"/>'.repeat(100)}</x></d>`

async function* copy(items) {
  yield* items
}

t.test('records before an error pass through generators, compose and web streams', async (t) => {
  const chains = {
    generator: () => [readElements('r'), copy, elementToRecord(), recordToJsonl()],
    'generator, and CSV that waits for its header': () => [
      readElements('r'),
      copy,
      elementToRecord(),
      recordToCsv({ header: false }),
    ],
    compose: () => [compose(readElements('r'), elementToRecord()), recordToJsonl()],
    'web stream': () => [
      readElements('r'),
      elementToRecord(),
      Duplex.fromWeb(new TransformStream(), { objectMode: true }),
      recordToJsonl(),
    ],
  }
  for (const [name, make] of Object.entries(chains)) {
    const output = sink()
    const error = await errorOf(pipeline([HUNDRED], ...make(), output))
    t.strictSame([error.code, output.text().split('\n').length - 1], ['MISMATCHED_END_TAG', 100], name)
  }
  let count = 0
  const web = Readable.toWeb(readElements('r').end(HUNDRED))
  await t.rejects(web.pipeTo(new WritableStream({ write: () => void count++ })), { code: 'MISMATCHED_END_TAG' })
  t.equal(count, 100)
})

t.test('a failure is reported although nobody reads, or the reader is stuck', async (t) => {
  const [error] = await once(readElements('r').end('<d><r/></x>'), 'error')
  t.equal(error.code, 'MISMATCHED_END_TAG')
  for (const last of [passThrough(), new Writable({ objectMode: true, write() {} })])
    t.match(await errorOf(pipeline(['<d><r/><r/></x>'], readElements('r'), last)), { code: 'MISMATCHED_END_TAG' })
})

t.test('stages in the wrong order say so', async (t) => {
  const xml = ['<d><r/></d>']
  await t.rejects(collect(xml, readElements(), escape()), {
    code: 'BAD_OPTION',
    message: /escape takes bytes.*elements/,
  })
  await t.rejects(collect(xml, readElements(), new PassThrough()), {
    code: 'BAD_OPTION',
    message: /readElements gives objects/,
  })
  await t.rejects(collect(xml, readElements(), recordToCsv()), /recordToCsv takes plain objects/)
  await t.rejects(collect(xml, elementToRecord()), /elementToRecord takes XmlElement/)
})

t.test('a hint names stages and options, and no flag', async (t) => {
  const cases = [
    ['<d>&</d>', [readElements()], /^This can be repaired: put the repair\(\) stage/],
    ['<d><a><b/></a></d>', [readElements({ maxDepth: 2 })], /raise the option maxDepth\.$/],
    ['[{"a":1}]', [readElements()], /^Read it with the jsonToRecord/],
    [gzipSync('<d/>'), [decode(), validateChars({ action: 'remove' }), escape(), readElements()], /decompress\(\)/],
  ]
  for (const [input, stages, hint] of cases) t.match(await errorOf(collect(input, ...stages)), { hint })
})

t.test('a pass-through before recordToCsv changes nothing', async (t) => {
  for (const xml of ['<d/>', '<d><r b="1"/></d>']) {
    const stages = () => [readElements(), elementToRecord({ columns: { b: '@b', 1: '@b' } })]
    const direct = await textFrom(xml, ...stages(), recordToCsv())
    t.match(direct, /^1,b\n/)
    t.equal(await textFrom(xml, ...stages(), passThrough(), passThrough(), recordToCsv()), direct)
  }
})
