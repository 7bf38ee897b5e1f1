import { PassThrough } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { chain, decode, elementToRecord, escape, readElements, readRecords, repair, validateChars } from '#lib/index.js'
import { latin1, read } from '../support/streams.js'

const onProblem = () => {}
const CHARACTERS = [
  'R&D',
  'a\x07',
  '1 < 2',
  '&nbsp;',
  ']]>',
  '\xe9',
  '&#xD83C;&#xDF31;',
  '<a k="x<y"/>',
  'a <b and c> d',
]
const STRUCTURE = [
  '<a k=1>x</a>',
  '<a k="1"j="2"/>',
  '<a k="1" k="2"/>',
  '<A>1</a>',
  'a<br>b',
  '<t>1',
  '<Net Price>5</Net Price>',
]
const toRecords = (live, ...stages) =>
  live.pipe(chain(...stages, readElements('r'), elementToRecord()))[Symbol.asyncIterator]()
const READERS = [
  [[...CHARACTERS, ...STRUCTURE], (live) => readRecords(live, { select: 'r', onProblem })],
  [[...CHARACTERS, ...STRUCTURE], (live) => toRecords(live, repair())],
  [CHARACTERS, (live) => toRecords(live, decode({ onProblem }), validateChars({ action: 'remove' }), escape())],
]

t.test('a repaired record comes out although nothing follows it', async (t) => {
  for (const [contents, open] of READERS) {
    for (const content of contents) {
      const live = new PassThrough()
      const records = open(live)
      live.write(latin1(`<d><r>${content}</r>`))
      const waiting = new AbortController()
      const { value } = await Promise.race([records.next(), sleep(5000, {}, waiting).catch(() => {})])
      waiting.abort()
      t.strictSame([value], (await read(latin1(`<d><r>${content}</r></d>`))).records, content)
      live.end('</d>')
      await records.return()
    }
  }
})
