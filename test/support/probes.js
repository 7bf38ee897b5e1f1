// Runs in a process of its own, under a cap on the heap, and prints what it found as JSON.
import { existsSync, readFileSync } from 'node:fs'
import { Writable } from 'node:stream'
import { checkXml, convert, readRecords, XmlReader } from 'xml-sluice'

const nowhere = () => new Writable({ write: (_chunk, _encoding, done) => done() })
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index)).join('')

/** On Linux, `maxRSS` starts at the size of the parent process, so the peak of this program alone comes from /proc. */
function peakResidentBytes() {
  if (!existsSync('/proc/self/status')) return process.resourceUsage().maxRSS * 1024
  return /^VmHWM:\s*(\d+) kB/m.exec(readFileSync('/proc/self/status', 'utf8'))[1] * 1024
}

function* repeating(start, make, count = Infinity, end = '') {
  yield start
  for (let index = 0; index < count; index++) yield make(index)
  yield end
}

const laughs = (mark, use) =>
  `<!DOCTYPE r [<!ENTITY ${mark} e0 "<!--ha-->">${times(12, (n) => `<!ENTITY ${mark} e${n + 1} "${`${use}e${n};`.repeat(10)}">`)}`
const endlessly = (start, piece) => repeating(start, () => piece.repeat(20_000))

const ENDLESS = {
  laughs: [`${laughs('', '&')}]><r>&e12;</r>`],
  attributeLaughs: [`${laughs('', '&').replace('<!--ha-->', 'ha')}]><r a="&e12;"/>`],
  parameterLaughs: [`${laughs('%', '&#37;')}%e12;]><r/>`],
  largeEntity: endlessly(`<!DOCTYPE d [<!ENTITY e "${'x'.repeat(50_000)}">]><d>`, '<r>&e;</r>'),
  defaults: endlessly(
    `<!DOCTYPE d [<!ATTLIST r${times(500, (n) => ` a${n} CDATA "${'x'.repeat(100)}"`)}>]><d>`,
    '<r/>',
  ),
  depth: endlessly('<r>', '<a>'),
  attributes: repeating('<r', (n) => ` a${n}=""`),
  columns: repeating('<d>', (n) => `<r><a${n}/></r>`),
  name: endlessly('<', 'name'),
  record: endlessly('<r>', '<a>1</a>'),
  text: endlessly('<r>', 'text'),
  value: endlessly('<r a="', 'text'),
  spaces: endlessly('<r', '    '),
  reference: endlessly('<d>&#', '0000'),
  doctype: endlessly('<!DOCTYPE r [<!-- ', 'text'),
}

const PROBES = {
  async refusals() {
    const codes = {}
    for (const [name, chunks] of Object.entries(ENDLESS)) {
      const source = (function* () {
        yield* chunks
      })()
      codes[name] = await convert(source, nowhere(), { select: 'r', maxRecordSize: 2 ** 25 }).catch(({ code }) => code)
    }
    return codes
  },

  async memory() {
    const used = () => (globalThis.gc(), process.memoryUsage().heapUsed + process.memoryUsage().arrayBuffers)
    const before = used()
    const kept = []
    const large = repeating(
      '<d>',
      (n) => `<r><id>an identifier, number ${n}</id><t>${'x'.repeat(20_000)}</t></r>`,
      20_000,
      '</d>',
    )
    for await (const { id } of readRecords(large, { select: 'r', columns: ['id', 't'] })) kept.push(id)
    const retained = used() - before

    let problems = 0
    await convert(
      repeating('<d>', () => '<r>& & & & &</r>'.repeat(1000), 200, '</d>'),
      nowhere(),
      { select: 'r', onProblem: () => problems++ },
    )
    await convert(
      repeating('<r/>', () => 'junk'.repeat(10_000), 2000),
      nowhere(),
      { select: 'r', onProblem() {} },
    )
    await convert([Buffer.from('<r>'), Buffer.alloc(1e6), Buffer.from('</r>')], nowhere(), {
      select: 'r',
      onProblem() {},
    })
    const block = Buffer.alloc(2 ** 16, 'text ')
    await checkXml(repeating('<r>', () => block, 5000, '</r>'))
    for await (const _ of new XmlReader(repeating('<r>', () => block, 5000, '</r>')).readValueChunks());
    return { retained, problems, resident: peakResidentBytes(), kept: kept.length }
  },
}

console.log(JSON.stringify(await PROBES[process.argv[2]]()))
