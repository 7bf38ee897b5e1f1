// What may stand at the ends of a chain, and how it ends early.
import { spawn } from 'node:child_process'
import { createWriteStream, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { Readable, Stream } from 'node:stream'
import { text } from 'node:stream/consumers'
import { pipeline } from 'node:stream/promises'
import t from 'tap'
import { chain, elementToRecord, readElements, recordToCsv, recordToJsonl } from '#lib/index.js'

const XML = '<d><r n="1"/></d>'
const toLines = () => [readElements('r'), elementToRecord(), recordToJsonl()]

t.test("a child process's output and piped standard input may come first", async (t) => {
  const echo = spawn(process.execPath, ['-p', JSON.stringify(XML)])
  t.equal(await text(chain(echo.stdout, ...toLines())), '{"@n":"1"}\n')
  const program = `const x = require('./dist/index.cjs')
    x.chain(process.stdin, x.readElements('r'), x.elementToRecord(), x.recordToJsonl()).pipe(process.stdout)`
  const child = spawn(process.execPath, ['-e', program])
  child.stdin.end(XML)
  t.equal(await text(child.stdout), '{"@n":"1"}\n')
})

t.test('a stream of the old kind is refused', async (t) => {
  const old = Object.assign(new Stream(), { readable: true, writable: true, write() {}, end() {} })
  t.throws(() => chain(...toLines(), old), /Step 4 .* old kind/)
})

t.test('a generator that returns ends the output and stops the source', async (t) => {
  let given = 0
  function* endless() {
    for (yield '<d>'; ; given++) yield `<r n="${given}"/>`.padEnd(1000)
  }
  async function* firstTwo(records) {
    for await (const record of records) {
      yield record
      if (record['@n'] === '1') return
    }
  }
  const steps = () => [readElements('r'), elementToRecord(), firstTwo, recordToCsv()]
  const path = join(t.testdir(), 'out.csv')
  const source = Readable.from(endless())
  await t.rejects(pipeline(source, chain(...steps()), createWriteStream(path)), { code: 'ERR_STREAM_PREMATURE_CLOSE' })
  t.strictSame([readFileSync(path, 'utf8'), source.destroyed, given < 1000], ['@n\n0\n1\n', true, true])

  given = 0
  const inside = Readable.from(endless())
  await pipeline(chain(inside, ...steps()), createWriteStream(path))
  t.strictSame([readFileSync(path, 'utf8'), inside.destroyed], ['@n\n0\n1\n', true])
})
