// Piped stages work together only while nobody could tell.
import { createReadStream, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Readable, Writable } from 'node:stream'
import { finished, pipeline } from 'node:stream/promises'
import { setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { XmlElement } from '#lib/elements/element.js'
import * as x from '#lib/index.js'
import { countCalls } from '../support/spies.js'
import { cut, errorOf, eventually, sink } from '../support/streams.js'

const COUNT = 20_000
const ids = Array.from({ length: COUNT }, (_, id) => `${id}`)
const xml = `<d>${ids.map((id) => `<r id="${id}"><a>text</a></r>\n`).join('')}</d>`
const source = () => Readable.from(cut(xml, [4096]))
const toRecord = (options) => x.elementToRecord({ columns: ['@id'], ...options })
const rowsOf = (output) => output.text().split('\n').slice(1, -1)

t.test('no element is made between stages that nobody listens to', async (t) => {
  const made = countCalls(t, XmlElement, 'fromView')
  const output = sink()
  await pipeline(source(), x.readElements('r'), x.dedupeChildren(), toRecord(), x.recordToCsv(), output)
  t.strictSame(rowsOf(output), ids)
  t.equal(made.count, 0)
})

t.test('a listener that comes late sees every later element, and can change it', async (t) => {
  const elements = x.readElements('r')
  const output = sink()
  const seen = []
  const csv = x.recordToCsv()
  csv.once('data', () => elements.prependListener('data', ({ attributes }) => seen.push((attributes.id += '!'))))
  await pipeline(source(), elements, toRecord(), csv, output)
  t.ok(seen.length > 0 && seen.length < COUNT)
  t.strictSame(rowsOf(output), [...ids.slice(0, -seen.length), ...seen])
})

t.test('records that are piped to another writer half way are all in one output or the other', async (t) => {
  const records = source().pipe(x.readElements('r')).pipe(toRecord())
  const [first, second] = [sink(), sink()]
  const csv = records.pipe(x.recordToCsv())
  csv.pipe(first)
  csv.once('data', () => {
    records.unpipe(csv)
    csv.end()
    records.pipe(x.recordToJsonl()).pipe(second)
  })
  await Promise.all([finished(first), finished(second)])
  const later = second.text().trim().split('\n')
  t.strictSame([...rowsOf(first), ...later.map((line) => JSON.parse(line)['@id'])], ids)
})

t.test('a destination that takes nothing stops the source, and so does a pause in between', async (t) => {
  const stuck = new Writable({ write() {} })
  const input = source()
  input.pipe(x.readElements('r')).pipe(x.elementToRecord()).pipe(x.recordToJsonl()).pipe(stuck)
  t.ok(await eventually(() => input.isPaused() && stuck.writableLength > 0))
  await sleep(50)
  t.notOk(input.readableEnded)

  const elements = source().pipe(x.readElements('r'))
  const output = elements.pipe(toRecord()).pipe(sink())
  t.ok(await eventually(() => output.items.length > 0))
  const before = output.items.length
  elements.pause()
  await sleep(50)
  t.ok(before === COUNT || output.items.length < COUNT)
  elements.resume()
  await finished(output)
  t.equal(output.items.length, COUNT)
})

t.test('an async listener of a later stage is called for one record at a time', async (t) => {
  let active = 0
  const levels = []
  async function onReject() {
    levels.push(++active)
    await sleep(1)
    active--
  }
  const typed = x.elementToRecord({ types: { a: 'integer' }, onError: 'skip', onReject, onProblem() {} })
  await pipeline(Readable.from([`<d>${'<r><a>x</a></r>'.repeat(5)}</d>`]), x.readElements('r'), typed, sink())
  t.strictSame(levels, [1, 1, 1, 1, 1])
})

t.test('the stage whose function throws is the one that fails', async (t) => {
  const dedupe = x.dedupeChildren({ by: () => JSON.parse('{') })
  Readable.from(['<d><r><a/><a/></r></d>']).pipe(x.readElements('r')).pipe(dedupe).pipe(toRecord()).resume()
  t.type(await errorOf(finished(dedupe)), SyntaxError)
})

t.test('a file is read in larger chunks for rows, unless its size of chunk was chosen', async (t) => {
  const file = join(t.testdir(), 'in.xml')
  writeFileSync(file, xml)
  const largestChunk = async (options) => {
    let largest = 0
    const input = createReadStream(file, options).on('data', ({ length }) => (largest = Math.max(largest, length)))
    await pipeline(input, x.decode(), x.readElements('r'), toRecord(), x.recordToCsv(), sink())
    return largest
  }
  t.equal(await largestChunk(), 256 * 1024)
  t.equal(await largestChunk({ highWaterMark: 1000 }), 1000)
})

t.test('two readers can be piped into one stage, one after the other', async (t) => {
  for (const options of [{}, { types: { '@id': 'integer' } }]) {
    const records = x.elementToRecord(options)
    const output = records.pipe(sink())
    const first = source().pipe(x.readElements('r'))
    first.pipe(records, { end: false })
    await finished(first)
    source().pipe(x.readElements('r')).pipe(records)
    await finished(output)
    t.strictSame(
      output.items.map((record) => `${record['@id']}`),
      [...ids, ...ids],
    )
  }
})
