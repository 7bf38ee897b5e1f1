import { Writable } from 'node:stream'
import t from 'tap'
import { checkXml, convert, inspectXml, isXml, readElements, readRecords, repair } from '#lib/index.js'
import { Kernel } from '#lib/parser/kernel.js'
import { countCalls } from '../support/spies.js'
import { collect, toArray } from '../support/streams.js'

const nowhere = () => new Writable({ write: (_chunk, _encoding, done) => done() })
const USES = {
  checkXml,
  inspectXml,
  convert: (xml) => convert(xml, nowhere(), { select: 'r' }),
  readRecords: (xml) => toArray(readRecords(xml, { select: 'r' })),
  readElements: (xml) => collect(xml, readElements('r')),
  repair: (xml) => collect(xml, repair()),
}

t.test("a scanner's memory is released after success and after failure", async (t) => {
  const released = new Set()
  countCalls(t, Kernel.prototype, 'release', (_, __, kernel) => released.add(kernel))
  for (const [name, use] of Object.entries(USES)) {
    for (const xml of ['<d><r/></d>', '<d><r/><r']) {
      released.clear()
      await use(Buffer.from(xml)).catch((error) => t.equal(error.code, 'TRUNCATED'))
      // A stage also makes a scanner at its start, to check its options.
      t.equal(released.size, name === 'readElements' || name === 'repair' ? 2 : 1, `${name} of ${xml}`)
    }
  }
})

t.test('a stage that is destroyed in the middle of a step does not hand its memory on', async (t) => {
  const stage = repair({ onProblem: () => t.strictSame([stage.destroy().destroyed, released.count], [true, 0]) })
  const released = countCalls(t, Kernel.prototype, 'release')
  stage.write(`<a>&${' '.repeat(100)}</a>`)
  t.ok(stage.destroyed && isXml('<a/>'))
})
