// What a scheduler can read of a run.
import { once } from 'node:events'
import { existsSync, readdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { loadSqlite } from '#lib/tables/destinations/sqlite/sqlite-library.js'
import { CLI, cli, startNode } from '../support/cli.js'
import { eventually, read } from '../support/streams.js'

const records = (count, bad = 0) =>
  `<d>${Array.from({ length: count }, (_, n) => `<r n="${n < bad ? 'x' : n}">R&D</r>`).join('')}</d>`
const eventsIn = (text) => text.trim().split('\n').map(JSON.parse)

function inFolder(t, files) {
  const cwd = t.testdir(files)
  const run = (...args) => cli(args, { cwd })
  return { cwd, run, summary: () => JSON.parse(readFileSync(join(cwd, 's.json'))) }
}

t.test('a failure replaces the summary of the last success', async (t) => {
  const { cwd, run, summary } = inFolder(t, {
    'good.xml': records(3),
    'cut.xml': records(3).slice(0, -9),
    'notes.json': '{}',
  })
  const failures = [
    [['csv', 'cut.xml'], 1, { code: 'TRUNCATED', file: 'cut.xml', line: 1, record: 3, retryable: false }],
    [['load', 'cut.xml', '-o', 'o.db'], 1, { code: 'TRUNCATED' }],
    [['sync', 'none.xml', '-o', 'o.db'], 1, { code: 'ENOENT', retryable: false }],
    [['csv', 'good.xml', '-o', '/dev/full'], 1, { code: 'ENOSPC', retryable: true }],
    [['merge', 'none.csv'], 1, { code: 'BAD_SHARDS' }],
    [['csv', 'good.xml', '--nonsense'], 2, { code: 'BAD_OPTION', retryable: false }],
    [['load', 'good.xml', '-o', 'postgres:///db?host=/nowhere'], 1, { code: 'BAD_TARGET', retryable: true }],
  ]
  for (const [args, status, error] of failures) {
    run('csv', 'good.xml', '--summary', 's.json')
    t.strictSame([summary().records, summary().error], [3, undefined])
    t.equal(run(...args, '--summary', 's.json').status, status)
    t.match(summary().error, error, args.join(' '))
  }
  run('csv', 'notes.json', '--summary', 'notes.json')
  t.equal(readFileSync(join(cwd, 'notes.json'), 'utf8'), '{}', 'a wrong call replaces no other file')

  const holder = new (await loadSqlite()).DatabaseSync(join(cwd, 'held.db'))
  holder.exec('CREATE TABLE own (a); BEGIN EXCLUSIVE')
  run('load', 'good.xml', '-o', 'held.db', '--lock-timeout', '0', '--summary', 's.json')
  holder.close()
  t.match(summary().error, { code: 'BAD_TARGET', retryable: true })
})

t.test('the log has one object a line, and ends with the outcome', async (t) => {
  const { run } = inFolder(t, { 'a.xml': records(3, 1) })
  const log = (...args) =>
    eventsIn(run('csv', 'a.xml', '--log', 'json', ...args).stderr).filter(({ event }) => event !== 'progress')
  t.match(log(), [
    { event: 'problem', code: 'BARE_AMPERSAND', record: 1 },
    { event: 'summary', records: 3 },
  ])
  t.match(log('--types', '@n=integer').at(-1), { event: 'error', code: 'BAD_VALUE', retryable: false })
  t.match(log('--nonsense'), [{ event: 'error', code: 'BAD_OPTION' }])
})

t.test(
  'a run that waits tells its progress, and one that is killed leaves no success and no lasting file',
  async (t) => {
    const { cwd, run, summary } = inFolder(t, { 'a.xml': records(3) })
    const partials = () => readdirSync(cwd).filter((name) => name.endsWith('.partial'))
    for (const signal of ['SIGTERM', 'SIGKILL']) {
      run('csv', 'a.xml', '--summary', 's.json')
      const child = startNode([CLI, 'jsonl', '-s', 'r', '-o', 'o.jsonl', '--log', 'json', '--summary', 's.json'], {
        cwd,
      })
      let log = ''
      child.stderr.on('data', (text) => (log += text))
      child.stdin.write('<d><r>1</r>')
      await eventually(() => log.includes('"progress"'))
      run('jsonl', 'a.xml', '-o', 'o.jsonl')
      t.equal(partials().length, 1, 'the file of a living run stays')
      child.kill(signal)
      await once(child, 'close')
      t.match(summary(), { error: { code: 'UNFINISHED', retryable: true } })
      if (signal === 'SIGTERM') t.match(eventsIn(log).at(-1), { event: 'error', code: 'UNFINISHED' })
    }
    const [old, recent] = ['.o.jsonl.elsewhere-1-a.partial', '.o.jsonl.elsewhere-2-b.partial']
    for (const name of [old, recent]) writeFileSync(join(cwd, name), '')
    utimesSync(join(cwd, old), 0, 0)
    run('jsonl', 'a.xml', '-o', 'o.jsonl')
    t.strictSame(partials(), [recent])
  },
)

t.test('maxRejects skips up to its limit, and beyond it leaves the outputs alone', async (t) => {
  const { cwd, run } = inFolder(t, { 'a.xml': records(100, 5) })
  for (const [command, output] of [
    ['csv', 'o.csv'],
    ['load', 'l.db'],
    ['sync', 's.db'],
  ]) {
    const statusAt = (limit) => [
      run(command, 'a.xml', '-o', output, '--types', '@n=integer', '--max-rejects', limit).status,
      existsSync(join(cwd, output)),
    ]
    t.strictSame(
      ['4', '4.9%', '5', '5%'].map(statusAt).slice(0, 3),
      [
        [1, false],
        [1, false],
        [3, true],
      ],
      command,
    )
  }
  const options = { types: { '@n': 'integer' } }
  t.match(await read(records(100, 5), { ...options, maxRejects: '4%' }), {
    error: { code: 'TOO_MANY_REJECTS', record: 1 },
  })
  t.equal((await read(records(100, 5), { ...options, maxRejects: '5%' })).records.length, 95)
  t.equal(run('csv', 'a.xml', '--max-rejects', '0').status, 0, 'repairs do not count')
})
