import { once } from 'node:events'
import { chmodSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { PassThrough, Readable, Writable } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import { gunzipSync } from 'node:zlib'
import t from 'tap'
import { checkXml, convert, loadTables } from '#lib/index.js'
import { CLI, inProject, shell, startNode } from '../support/cli.js'
import { converted, errorOf } from '../support/streams.js'

const ROWS = `<d>${'<r a="1"><b>some text</b></r>'.repeat(60_000)}`
const OLD = { 'out.csv': 'old', tables: { 'r.csv': 'old' } }
const TARGETS = [
  ['csv', 'out.csv'],
  ['load', 'tables'],
  ['load', 'new'],
]

function snapshot(folder) {
  const read = (entry) =>
    entry.isDirectory() ? snapshot(join(folder, entry.name)) : readFileSync(join(folder, entry.name), 'utf8')
  return Object.fromEntries(readdirSync(folder, { withFileTypes: true }).map((entry) => [entry.name, read(entry)]))
}

const hasPartial = (folder) => readdirSync(folder, { recursive: true }).some((name) => name.endsWith('.partial'))

async function startWriting(cwd, command, output) {
  const child = startNode([CLI, command, '--select', 'r', '-o', output, '--temp-dir', '.'], { cwd })
  await new Promise((resolve) => child.stdin.write(ROWS, resolve))
  while (!hasPartial(cwd)) await sleep(5)
  return child
}

for (const [command, output] of TARGETS) {
  t.test(`${command} -o ${output} leaves the old output, and nothing else, after any failure`, async (t) => {
    const cwd = t.testdir(OLD)
    const script = `xml-sluice ${command} --select r -o ${output} --temp-dir .`
    t.match(shell(script, { cwd, input: ROWS }), { status: 1, stderr: /cut off/ })
    t.strictSame(snapshot(cwd), OLD, 'bad input')
    // Writing past a limit on file size fails as writing to a full disk does.
    for (const input of [`${ROWS}</d>`, `${ROWS.slice(0, 29_003)}</d>`]) {
      t.match(shell(`ulimit -f 4; ${script}`, { cwd, input }), { status: 1, stderr: /EFBIG/ })
      t.strictSame(snapshot(cwd), OLD, 'no room')
    }
    for (const signal of ['SIGINT', 'SIGTERM']) {
      const child = await startWriting(cwd, command, output)
      child.kill(signal)
      t.strictSame(await once(child, 'exit'), [null, signal])
      t.strictSame(snapshot(cwd), OLD, signal)
    }
    const stalled = new PassThrough()
    stalled.write(ROWS)
    // The timer of AbortSignal.timeout would not keep the test alive.
    const controller = new AbortController()
    setTimeout(() => controller.abort(), 100)
    const job = (command === 'csv' ? convert : loadTables)(stalled, join(cwd, output), {
      tempDir: cwd,
      signal: controller.signal,
    })
    t.match(await errorOf(job), { name: 'AbortError' })
    t.strictSame([snapshot(cwd), stalled.destroyed], [OLD, true], 'AbortSignal')

    const child = await startWriting(cwd, command, output)
    child.kill('SIGKILL')
    await once(child, 'exit')
    t.strictSame(
      JSON.parse(JSON.stringify(snapshot(cwd), (key, value) => (/^\..*\.partial$/.test(key) ? undefined : value))),
      OLD,
      'SIGKILL',
    )
  })
}

t.test(
  'a signal ends a program that converts, and cleans up, also beside signal-exit, a second copy or its own handler',
  async (t) => {
    const cwd = t.testdir()
    const secondCopy = `require('#lib/index.js').convert(new stream.PassThrough(), process.argv[1] + '2')`
    const handlers = {
      '': [null, 'SIGTERM'],
      "require('signal-exit').onExit(() => {})": [null, 'SIGTERM'],
      "process.on('SIGTERM', () => process.exit(7))": [7, null],
      "process.once('SIGTERM', () => setTimeout(() => process.exit(8), 50))": [8, null],
      [secondCopy]: [null, 'SIGTERM'],
      [`${secondCopy}; require('signal-exit').onExit(() => {})`]: [null, 'SIGTERM'],
    }
    for (const [handler, ending] of Object.entries(handlers)) {
      const child = startNode(
        ['-e', `${handler}; require('xml-sluice').convert(process.stdin, process.argv[1])`, join(cwd, 'out.csv')],
        { cwd: inProject('') },
      )
      while (readdirSync(cwd).length < (handler.includes(secondCopy) ? 2 : 1)) await sleep(5)
      child.kill('SIGTERM')
      t.strictSame([await once(child, 'exit'), readdirSync(cwd)], [ending, []], handler)
    }
  },
)

t.test('devices, named pipes, links and permissions', async (t) => {
  const cwd = t.testdir({ 'in.xml': '<r a="1"/>', 'real.csv': 'old' })
  t.match(
    shell('mkfifo pipe; cat pipe & xml-sluice csv in.xml -qo pipe; wait; xml-sluice csv in.xml -qo /dev/null', { cwd }),
    { status: 0, stdout: '@a\n1\n' },
  )
  t.match(shell('xml-sluice csv in.xml -o /dev/full', { cwd }), { status: 1, stderr: /disk is full/ })
  chmodSync(join(cwd, 'real.csv'), 0o640)
  symlinkSync('real.csv', join(cwd, 'link.csv'))
  await convert(join(cwd, 'in.xml'), join(cwd, 'link.csv'))
  t.ok(lstatSync(join(cwd, 'link.csv')).isSymbolicLink())
  t.strictSame(
    [readFileSync(join(cwd, 'real.csv'), 'utf8'), statSync(join(cwd, 'real.csv')).mode & 0o777],
    ['@a\n1\n', 0o640],
  )
})

t.test('output onto an input is refused', async (t) => {
  const cwd = t.testdir({ 'in.xml': '<r a="1"/>', 'alias.xml': t.fixture('symlink', 'in.xml') })
  for (const args of [
    'csv in.xml -o alias.xml',
    'repair in.xml -o ./in.xml',
    'csv in.xml --rejects in.xml',
    'csv -o in.xml < in.xml',
    'csv --problems in.xml < in.xml',
    'csv in.xml >> in.xml',
  ]) {
    t.match(shell(`xml-sluice ${args}`, { cwd }), { status: 2, stderr: /is an input/ }, args)
  }
  t.equal(readFileSync(join(cwd, 'in.xml'), 'utf8'), '<r a="1"/>')
})

t.test('parts, compression and formats by extension', async (t) => {
  const folder = t.testdir({ 'p-00003.csv': 'stale' })
  const xml = Buffer.from('<d><r>"1\n"</r><r>2</r><r a="x">3</r></d>')
  const { files } = await convert(xml, join(folder, 'p.csv'), { rowsPerFile: 2 })
  t.strictSame(snapshot(folder), { 'p-00001.csv': '#text,@a\n"""1\n""",\n2,\n', 'p-00002.csv': '#text,@a\n3,x\n' })
  t.equal(files.length, 2)
  const parts = (await convert(xml, join(folder, 'p.xml.gz'), { rowsPerFile: 1 })).files
  for (const part of parts) t.ok((await checkXml(part)).wellFormed)
  t.match(String(gunzipSync(readFileSync(parts[2]))), /<root>\n<r a="x">3<\/r>\n<\/root>\n$/)
  await convert(xml, join(folder, 'all.jsonl'), { limit: 1 })
  t.equal(readFileSync(join(folder, 'all.jsonl'), 'utf8'), '{"#text":"\\"1\\n\\""}\n')
})

t.test('several inputs give one header, and problems name their file', async (t) => {
  const folder = t.testdir({ 'a.xml': '<d><r x="1"/><r x="2"/></d>' })
  const [first, second] = ['a.xml', 'b.xml'].map((name) => join(folder, name))
  writeFileSync(second, '<d>\n<r><source>&</source></r></d>')
  const progress = []
  const { text, problems } = await converted([first, second], {
    sourceColumn: true,
    onProgress: (now) => progress.push(now),
  })
  t.equal(text, `source,@x,source_2\n${first},1,\n${first},2,\n${second},,&\n`)
  t.match(problems, [{ file: second, line: 2 }])
  t.strictSame(progress.at(-1), { bytesRead: 60, totalBytes: 60, records: 3, problems: 1, files: 2 })
  t.match((await converted([first, second], { maxProblems: 0 })).error, { code: 'TOO_MANY_PROBLEMS', file: second })
})

t.test('any source and destination', async (t) => {
  const xml = '<r a="é"/>'
  const sources = [
    new TextEncoder().encode(xml),
    Readable.from([xml]),
    new Blob([xml]).stream(),
    (async function* () {
      yield xml
    })(),
  ]
  for (const source of sources) t.equal((await converted(source)).text, '@a\né\n')
  await t.rejects(converted(xml), /A string source is a path/)
  const failing = new Writable({ write: (_chunk, _encoding, done) => done(new Error('no more')) })
  await t.rejects(convert(Buffer.from(`${ROWS}</d>`), failing), /no more/)
})

t.test('a misspelt option or a wrong value is refused by name', async (t) => {
  const refusal = async (options) => (await errorOf(converted(Buffer.from('<r/>'), options))).message
  t.equal(await refusal({ colums: ['a'] }), 'convert has no option colums; did you mean columns?')
  t.equal(await refusal({ onError: 'ignore' }), "onError must be 'fail' or 'skip', not 'ignore'")
  t.equal(await refusal({ format: 'jsonl', delimiter: ';' }), 'delimiter does not apply to jsonl output')
})
