import assert from 'node:assert/strict'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import fc from 'fast-check'
import t from 'tap'
import { isXml, splitXml } from '#lib/index.js'
import { shell } from '../support/cli.js'
import { chunkSizes, holds, record, ROOT } from '../support/documents.js'
import { cut, latin1, recordsOf } from '../support/streams.js'

const folder = t.testdir()
async function partsOf(input, options) {
  const summary = await splitXml(Array.isArray(input) ? input : Buffer.from(input), join(folder, 'part.xml'), {
    select: 'r',
    onProblem() {},
    ...options,
  })
  return Object.assign(
    summary.files.map((file) => readFileSync(file, 'utf8')),
    { summary },
  )
}

t.test('each part has the prolog, its own ancestors and their headers', async (t) => {
  const start = '<?xml version="1.0"?><!DOCTYPE d [<!ENTITY e "x">]><d><h>H</h>'
  const xml = `${start}<g n="1"><t/><r a='&e;' /><r/><sum/></g><g n="2"><r>3</r></g><end/></d><!--z-->`
  t.same(
    [...(await partsOf(xml, { rowsPerFile: 1 }))],
    [
      `${start}<g n="1"><t/><r a='&e;' /></g></d>`,
      `${start}<g n="1"><t/><r/><sum/></g></d>`,
      `${start}<g n="2"><r>3</r></g><end/></d><!--z-->`,
    ],
  )
  t.same([...(await partsOf(xml, { rowsPerFile: 3 }))], [xml])
  t.strictSame(readdirSync(folder), ['part-00001.xml'], 'the parts of the longer run are gone')
})

t.test('parts are well-formed, within their limits, and have every record with its ancestors', async (t) => {
  const groups = fc.array(fc.array(record, { maxLength: 4 }), { minLength: 1, maxLength: 4 })
  const options = { columns: ['../@n', '../../head', 'xml(.)'] }
  await holds(
    t,
    100,
    groups,
    fc.integer({ min: 1, max: 5 }),
    fc.integer({ min: 100, max: 900 }),
    chunkSizes,
    async (all, rowsPerFile, maxBytes, sizes) => {
      const xml = `${ROOT}<head>h</head>${all.map((records, n) => `<g n="${n}">${records.join('\n')}<r/> </g>\n`).join('')}</d>`
      const parts = await partsOf(cut(xml, sizes), { rowsPerFile, maxBytes })
      const found = await Promise.all(parts.map((part) => recordsOf(part, { ...options, strict: true })))
      assert.deepEqual(found.flat(), await recordsOf(xml, options))
      parts.forEach((part, index) => {
        const count = found[index].length
        assert.ok(isXml(part) && count <= rowsPerFile && (count === 1 || Buffer.byteLength(part) <= maxBytes))
      })
    },
  )
})

t.test('broken input is repaired or skipped, and said to be', async (t) => {
  const xml = latin1('<?xml version="1.0" encoding="ISO-8859-1"?><d><r>\xe9&</r><r><a k="1></a></r><r>3</r></d>')
  const parts = await partsOf([xml], { rowsPerFile: 1, onError: 'skip' })
  t.same(
    [...parts],
    ['é&amp;', '3'].map((text) => `<?xml version="1.0" encoding="UTF-8"?><d><r>${text}</r></d>`),
  )
  t.match(parts.summary, { records: 2, skipped: 1, problems: { BARE_AMPERSAND: 1 } })
})

t.test('a header that is too large is in one part only', async (t) => {
  const header = '<n>1</n>'.repeat(30_000)
  const parts = await partsOf(`<d v="1">${header}<r>1</r><r>2</r></d>`, { rowsPerFile: 1, maxRecordSize: 100_000 })
  t.same([...parts], [`<d v="1">${header}<r>1</r></d>`, '<d v="1"><r>2</r></d>'])
  t.strictSame(parts.summary.problems, { HEADER_TOO_LARGE: 1 })
})

t.test('the command finds the records, compresses, and leaves nothing after a failure', async (t) => {
  const cwd = t.testdir({ 'in.xml': '<d><r n="1"/><r n="2"/></d>', 'cut.xml': '<d><r/><r/><r' })
  t.match(shell('xml-sluice split in.xml --max-bytes 20 -o p.xml.gz; zcat p-00002.xml.gz', { cwd }), {
    stdout: '<d><r n="2"/></d>',
    stderr: /2 records.*\nIn 2 files/,
  })
  t.match(shell('xml-sluice split cut.xml -s r --rows-per-file 1 -o q.xml || ls -A', { cwd }), {
    stdout: /^cut.xml\nin.xml\np-00001.xml.gz\np-00002.xml.gz\n$/,
  })
  t.match(shell('xml-sluice split in.xml -o q.xml', { cwd }), { status: 2, stderr: /--rows-per-file/ })
})
