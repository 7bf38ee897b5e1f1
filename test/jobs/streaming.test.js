import { createReadStream, existsSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { Readable, Writable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import { gzipSync } from 'node:zlib'
import t from 'tap'
import {
  decode,
  decompress,
  dedupeChildren,
  elementToRecord,
  escape,
  readElements,
  readRecords,
  recordToCsv,
  recordToJsonl,
} from '#lib/index.js'
import { converted, errorOf, eventually } from '../support/streams.js'

const rows = (from, count) =>
  Array.from({ length: count }, (_, index) => `<r n="${from + index}">${'x'.repeat(100)}</r>`).join('')

const READERS = {
  readRecords: (source) => readRecords(source, { select: 'r' }),
  stages: (source) =>
    [decompress(), decode(), escape(), readElements('r'), dedupeChildren(), elementToRecord()].reduce(
      (from, to) => from.pipe(to),
      source,
    ),
}

for (const [name, open] of Object.entries(READERS)) {
  t.test(`${name} stays close to a slow consumer, and loses nothing`, async (t) => {
    let made = 0
    function* chunks() {
      yield '<d>'
      while (made < 30_000) yield rows((made += 100) - 100, 100)
      yield '</d>'
    }
    let [seen, lead, isInOrder] = [0, 0, true]
    for await (const record of open(Readable.from(chunks(), { objectMode: false }))) {
      isInOrder &&= Number(record['@n']) === seen++
      lead = Math.max(lead, made - seen)
      await nextTurn()
    }
    t.strictSame([seen, isInOrder], [30_000, true])
    t.ok(lead < 8000, `at most ${lead} records ahead`)
  })
}

t.test('one huge chunk is worked through as it is consumed', async (t) => {
  const stage = readElements('r')
  stage.end(`<d>${rows(0, 50_000)}</d>`)
  await sleep(50)
  t.ok(stage.readableLength <= 16)
  stage.destroy()
})

t.test('leaving early, and destroying a stage, frees the files', { skip: !existsSync('/proc/self/fd') }, async (t) => {
  const xml = `<d>${rows(0, 60_000)}</d>`
  const folder = t.testdir({ 'a.xml': xml, 'a.xml.gz': gzipSync(xml) })
  const openFiles = () => readdirSync('/proc/self/fd').length
  const before = openFiles()
  for (const name of ['a.xml', 'a.xml.gz']) {
    for (const select of ['r', undefined]) for await (const _ of readRecords(join(folder, name), { select })) break
  }
  t.equal(openFiles(), before)
  const stream = createReadStream(join(folder, 'a.xml'))
  for await (const _ of readRecords(stream)) break
  t.ok(stream.destroyed)
  const refusing = new Writable({ write: (_chunk, _encoding, done) => done(new Error('no')) })
  await errorOf(
    pipeline(createReadStream(join(folder, 'a.xml')), readElements('r'), elementToRecord(), recordToCsv(), refusing),
  )
  await converted(join(folder, 'a.xml'), { jobs: 2, types: { '#text': 'integer' } })
  t.ok(await eventually(() => openFiles() === before))
})

t.test('records that were complete before an error reach even a slow writer', async (t) => {
  const writers = {
    jsonl: [recordToJsonl, 0],
    csv: [recordToCsv, 1],
    'csv with columns': [() => recordToCsv({ columns: ['@n'] }), 1],
  }
  for (const [name, [writer, headerLines]] of Object.entries(writers)) {
    let text = ''
    const slow = new Writable({ write: (chunk, _encoding, done) => setTimeout(() => done(void (text += chunk)), 5) })
    const error = await errorOf(
      pipeline(
        [`<d>${rows(0, 3000)}<r>\0`],
        decode(),
        readElements('r'),
        dedupeChildren(),
        elementToRecord(),
        writer(),
        slow,
      ),
    )
    t.strictSame([error.code, text.split('\n').length - 1], ['INVALID_CHAR', 3000 + headerLines], name)
  }
})

t.test('two jobs in one process share no state', async (t) => {
  const [left, right] = ['a', 'b'].map((name) =>
    readRecords(Buffer.from(`<d>${`<r ${name}="1"/>`.repeat(30_000)}</d>`), { select: 'r' }),
  )
  const keys = new Set()
  for await (const record of left) keys.add([record, (await right.next()).value].flatMap(Object.keys).join())
  t.strictSame([...keys], ['@a,@b'])
})

t.test('threads that are stopped in mid-range free their files', { skip: !existsSync('/proc/self/fd') }, async (t) => {
  const folder = t.testdir({ 'a.xml': `<d>${'<r>1</r>'.repeat(5000)}${'<r>x</r>'.repeat(60_000)}</d>` })
  const before = readdirSync('/proc/self/fd').length
  for (let run = 0; run < 3; run++) {
    const { error } = await converted(join(folder, 'a.xml'), { select: 'r', jobs: 2, types: { '#text': 'integer' } })
    t.match(error, { code: 'BAD_VALUE', record: 5001 })
  }
  t.ok(await eventually(() => readdirSync('/proc/self/fd').length === before))
})
