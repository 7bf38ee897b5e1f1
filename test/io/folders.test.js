import { chmodSync, readFileSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { checkXml, loadTables, readRecords, XmlReader } from '#lib/index.js'
import { cli, shell } from '../support/cli.js'
import { querySqlite } from '../support/databases.js'
import { numbered } from '../support/packing.js'
import { converted, errorOf, toArray } from '../support/streams.js'

const one = (id) => numbered(id, id)
const idsOf = async (source, options) => {
  const { text, error } = await converted(source, { select: 'r', header: false, ...options })
  return error ?? text.trim().split('\n').join()
}

t.test('a folder is read in the order of its paths, and what is not XML is counted', async (t) => {
  const cwd = t.testdir({
    'B.XML': one(1),
    'a.xml': one(2),
    a: { 'z.xml': one(3) },
    'b.dat': `\ufeff\n${one(4)}`,
    'wide.log': Buffer.from(`\ufeff${one(5)}`, 'utf16le'),
    '._a.xml': '\0\x05',
    __MACOSX: { 'a.xml': one(9) },
    'a.xml~': one(9),
    'page.html': '<!DOCTYPE html><html></html>',
    'notes.txt': 'x < y',
  })
  symlinkSync('..', join(cwd, 'a/loop'))
  const { text, result } = await converted(cwd, { header: false })
  t.equal(text, '1\n2\n3\n4\n5\n')
  t.match(result, { filesRead: 5, ignoredFiles: { count: 5, names: { length: 5 } } })
  t.equal(await idsOf(cwd, { include: ['*.dat', 'a/*'] }), '3,4')
  t.equal(await idsOf(cwd, { include: '*.xml' }), '2,3')
  t.match(await idsOf(cwd, { include: '*.none' }), { code: 'EMPTY_INPUT', reason: /no document/ })
})

t.test('patterns, and a file whose name looks like one', async (t) => {
  const cwd = t.testdir({
    '1.xml': one(1),
    '2.xml': one(2),
    '[1].xml': one(3),
    sub: { '4.xml': one(4), deep: { '5.xml': one(5) } },
  })
  const cases = {
    '?.xml': '1,2',
    '[1].xml': '3',
    '[12].xml': '1,2',
    '*/*.xml': '4',
    '**/{2,5}.xml': '2,5',
    's*': '4,5',
  }
  for (const [pattern, ids] of Object.entries(cases)) t.equal(await idsOf(join(cwd, pattern)), ids, pattern)
  await t.rejects(idsOf(join(cwd, '*.none')), { code: 'ENOENT' })
})

t.test("a run's own output is never an input", async (t) => {
  for (const output of ['-o in/out.xml', '-o in/out.xml --rows-per-file 1', '> in/out.xml']) {
    const cwd = t.testdir({ in: { 'a.xml': numbered(1, 2) } })
    const command = `xml-sluice xml in -s r ${output}`
    t.match(shell(`${command} -q; ${command}`, { cwd }), { status: 0, stderr: /^2 records written/ }, output)
  }
})

t.test('onFileError keeps the complete records of a bad file, and goes on', async (t) => {
  const cwd = t.testdir({
    in: {
      '1.xml': numbered(0, 1),
      '2.xml': '',
      '3.xml': '<d><t>whole</t><r id="2"/><u>cu',
      '4.xml': '<!DOCTYPE html><html><body>503</body></html>',
      '6.xml': one(3),
    },
  })
  symlinkSync('nowhere', join(cwd, 'in/5.xml'))
  t.match(await idsOf(join(cwd, 'in')), { code: 'EMPTY_INPUT', file: /2\.xml$/ })
  for (const select of [['-s', 'r'], []]) {
    t.match(cli(['csv', 'in', ...select, '-q', '--on-file-error', 'skip', '--rejects', 'bad.jsonl'], { cwd }), {
      status: 3,
      stdout: /^@id\n0\n1\n2\n3\n$/,
      stderr: /^4 files skipped/,
    })
    const rejects = readFileSync(join(cwd, 'bad.jsonl'), 'utf8').trim().split('\n').map(JSON.parse)
    t.strictSame(
      rejects.map(({ file, code }) => `${file} ${code}`),
      ['in/2.xml EMPTY_INPUT', 'in/3.xml TRUNCATED', 'in/4.xml NOT_XML', 'in/5.xml UNREADABLE_FILE'],
    )
  }
  const { skippedFiles } = await loadTables(join(cwd, 'in'), join(cwd, 'o.db'), { onFileError: 'skip', onProblem() {} })
  t.equal(skippedFiles.length, 4)
  t.strictSame(
    querySqlite(join(cwd, 'o.db'), 'SELECT t, r.id FROM r JOIN d ON d._id = _parent_id').map(Object.values),
    [
      [null, 0],
      [null, 1],
      ['whole', 2],
      [null, 3],
    ],
  )
  t.match(await idsOf(join(cwd, 'in'), { onFileError: 'skip', types: { '@id': 'day' } }), { code: 'BAD_VALUE' })
})

t.test(
  'a folder that cannot be listed is an error',
  { skip: process.getuid() === 0 && 'root can list anything' },
  async (t) => {
    const cwd = t.testdir({ 'a.xml': one(1), locked: {} })
    chmodSync(join(cwd, 'locked'), 0)
    await t.rejects(idsOf(cwd), { code: 'EACCES' })
    chmodSync(join(cwd, 'locked'), 0o700)
  },
)

t.test('a file without records is a problem among others, and an error if no file has any', async (t) => {
  const cwd = t.testdir({ 'a.xml': '<d><title>none</title></d>', 'b.xml': one(1) })
  t.match(await converted(cwd, { select: 'r' }), {
    text: '@id\n1\n',
    problems: [{ code: 'NO_MATCH', file: /a\.xml$/ }],
    result: { leftOut: { '/d/title': 1 } },
  })
  t.match(await idsOf(cwd, { select: 'x' }), { code: 'NO_MATCH' })
  t.match(await checkXml(cwd), { wellFormed: true })
})

t.test('web sources', async (t) => {
  const bytes = new TextEncoder().encode(one(1))
  for (const source of [new Blob([bytes]), new Response(bytes), bytes.buffer, [new Blob([bytes])]])
    t.equal(await idsOf(source), '1')
  t.equal(await idsOf(new File([bytes], 'a.xml'), { sourceColumn: true }), 'a.xml,1')
  t.match(await idsOf(new Response(bytes, { status: 503 })), { code: 'NOT_XML', reason: /503/ })
})

t.test('an abort frees a web stream that has stalled', async (t) => {
  const uses = [
    (source, signal) => toArray(readRecords(source, { signal })),
    (source, signal) => new XmlReader(source, { signal }).readToFollowing('x'),
  ]
  for (const use of uses) {
    for (const wrap of [(stream) => stream, (stream) => new Response(stream)]) {
      let isCancelled = false
      const stream = new ReadableStream({
        start: (queue) => queue.enqueue(Buffer.from('<d><r/>')),
        cancel: () => void (isCancelled = true),
      })
      const controller = new AbortController()
      setTimeout(() => controller.abort(), 20)
      t.strictSame([(await errorOf(use(wrap(stream), controller.signal))).name, isCancelled], ['AbortError', true])
    }
  }
})
