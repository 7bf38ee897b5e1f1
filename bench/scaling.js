// Shows that ten times the size of an awkward input costs about ten times the time. npm run bench:scaling
import { Writable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { convert, repair, XmlError } from 'xml-sluice'

const WORST_RATIO = 20
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index)).join('')
const nowhere = () => new Writable({ write: (_chunk, _encoding, done) => done() })

/** Each shape: the smaller of its two sizes, the document, and any options. */
const SHAPES = {
  'one huge attribute': [5e6, (n) => `<r a="${'x'.repeat(n)}"/>`],
  'one huge text': [5e6, (n) => `<r>${'x'.repeat(n)}</r>`],
  'very many children': [1e5, (n) => `<r>${times(n, (i) => `<a>${i}</a>`)}</r>`],
  'very many children, with dedupe': [2e4, (n) => `<r>${times(n, (i) => `<a>${i >> 1}</a>`)}</r>`, { dedupe: true }],
  'very many children, with explode': [2e4, (n) => `<r>${times(n, (i) => `\n<a>${i}</a>`)}</r>`, { explode: 'a' }],
  'very many attributes': [2e4, (n) => `<r${times(n, (i) => ` a${i}="1"`)}/>`, { maxAttributes: 1e6, maxColumns: 1e6 }],
  'very many doubled attributes': [900, (n) => `<r${' a=1'.repeat(n)}/>`],
  'stray <': [2e4, (n) => `<r>${'<'.repeat(n)}</r>`],
  'stray <a': [1e4, (n) => `<r>${'<a '.repeat(n)}</r>`],
  'stray &': [2e4, (n) => `<r>${'&'.repeat(n)}</r>`],
  'stray quotes': [2e4, (n) => `<r a="${'"'.repeat(n)}"/>`],
  'stray < in a value': [2e4, (n) => `<r a="${'<'.repeat(n)}"/>`],
  'stray end tags': [1e4, (n) => `<r>${'</x>'.repeat(n)}</r>`],
  'hyphens in a comment': [2e4, (n) => `<r><!--${'-'.repeat(n)} --></r>`],
  'records without end tags': [2e3, (n) => `<d>${'<r><a/>'.repeat(n)}</d>`, { onError: 'skip' }],
  'records with unclosed quotes': [2e3, (n) => `<d>${'<r a="1><b/></r>'.repeat(n)}</d>`, { onError: 'skip' }],
  'very many entities': [
    3e3,
    (n) => `<!DOCTYPE r [${times(n, (i) => `<!ENTITY e${i} "x">`)}]><r>${times(n, (i) => `&e${i};`)}</r>`,
  ],
  'very many defaults with entities': [
    2e3,
    (n) => `<!DOCTYPE r [${times(n, (i) => `<!ENTITY e${i} "x"><!ATTLIST a${i} b CDATA "&e${i};">`)}]><r/>`,
  ],
  'a byte at a time': [
    1e4,
    (n) => `<r ${'n'.repeat(n / 2)}="${'x'.repeat(n)}">${'y'.repeat(n)}<!--${'z'.repeat(n)}--></r>`,
    {},
    1,
  ],
}

async function time(xml, options = {}, chunkSize = 65_536) {
  const bytes = Buffer.from(xml)
  const chunks = Array.from({ length: Math.ceil(bytes.length / chunkSize) }, (_, index) =>
    bytes.subarray(index * chunkSize, (index + 1) * chunkSize),
  )
  const started = performance.now()
  await convert(chunks, nowhere(), { select: 'r', onProblem() {}, ...options })
  // Without the options above, a shape may be past a limit of `repair`.
  await pipeline(chunks, repair(), nowhere()).catch((error) => error instanceof XmlError || Promise.reject(error))
  return performance.now() - started
}

console.log('| input | ms | ms at 10 × | ratio |\n| --- | --: | --: | --: |')
for (const [name, [size, make, ...rest]] of Object.entries(SHAPES)) {
  await time(make(size), ...rest)
  const [small, large] = [await time(make(size), ...rest), await time(make(10 * size), ...rest)]
  console.log(`| ${name} | ${Math.round(small)} | ${Math.round(large)} | ${(large / small).toFixed(1)} |`)
  if (large / small > WORST_RATIO) process.exitCode = 1
}
