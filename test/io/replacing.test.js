// What a run may and may not do to files that are there already.
import { lstatSync, readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { Worker } from 'node:worker_threads'
import { text } from 'node:stream/consumers'
import t from 'tap'
import { CLI, inProject, shell } from '../support/cli.js'

const XML = '<d><r id="1"><l>a</l><l>b</l></r><r id="2"/></d>'
const isRoot = process.getuid() === 0
const run = (t, script, files = {}) => {
  const cwd = t.testdir({ 'in.xml': XML, ...files })
  return { cwd, ...shell(script, { cwd }), read: (name) => readFileSync(join(cwd, name), 'utf8') }
}

t.test('.. is resolved after links, as the system does it', async (t) => {
  const { status, read } = run(
    t,
    'ln -s store/job job; ln -s ../in.xml job/out.csv; xml-sluice csv in.xml -c @id -o job/out.csv',
    { store: { 'in.xml': 'old', job: {} } },
  )
  t.strictSame([status, read('in.xml'), read('store/in.xml')], [0, XML, '@id\n1\n2\n'])
})

t.test('a schema, a config and a mapping are inputs too', async (t) => {
  for (const command of [
    'csv --schema own -o own',
    'csv --config own --summary own',
    'load --mapping own -o o.db --problems own',
  ]) {
    const { status, read } = run(t, `xml-sluice ${command} in.xml`, { own: '{}' })
    t.strictSame([status, read('own')], [2, '{}'], command)
  }
})

t.test('a log on standard error keeps its past', async (t) => {
  const { read } = run(t, 'echo "<r>&</r>" | xml-sluice csv -q --problems /dev/stderr 2>> log', { log: 'earlier\n' })
  t.match(read('log'), /^earlier\n.*BARE_AMPERSAND/)
})

t.test('a second load keeps modes and links, and removes tables that are gone', async (t) => {
  const { cwd, read } = run(
    t,
    `xml-sluice load in.xml -o t; chmod 640 t/schema.sql; mv t/r.csv kept.csv; ln -s ../kept.csv t/r.csv; touch t/mine.csv
    echo '<d><r id="3"/><r id="4"/></d>' | xml-sluice load -o t`,
  )
  t.strictSame(
    [statSync(join(cwd, 't/schema.sql')).mode & 0o777, lstatSync(join(cwd, 't/r.csv')).isSymbolicLink()],
    [0o640, true],
  )
  t.equal(read('kept.csv'), '_id,_parent_id,_position,id\n1,1,1,3\n2,1,2,4\n')
  t.strictSame(
    readdirSync(join(cwd, 't')).filter((name) => name.endsWith('.csv')),
    ['d.csv', 'mine.csv', 'r.csv'],
  )
})

t.test('a replaced file keeps its owner', { skip: !isRoot && 'only root can give a file away' }, async (t) => {
  t.equal(
    run(t, 'chown 1234:2345 out.csv; xml-sluice csv in.xml -o out.csv; stat -c %u:%g out.csv', { 'out.csv': '' })
      .stdout,
    '1234:2345\n',
  )
})

const hasNamespaces = shell('unshare --pid --fork --mount true').status === 0
const skip = !hasNamespaces && 'this system gives no namespaces'

t.test('a file that is a mount point is refused before the input is read', { skip }, async (t) => {
  const script = `unshare --mount sh -c 'mount --bind other out.csv; echo broken | "${process.execPath}" "${CLI}" csv -o out.csv'`
  t.match(run(t, script, { other: '', 'out.csv': '' }), { status: 1, stderr: /is a mount point/ })
})

t.test('as process 1, SIGTERM ends the job', { skip }, async (t) => {
  const script = `mkfifo pipe; exec 3<> pipe; unshare --pid --fork "${process.execPath}" "${CLI}" csv -o out.csv < pipe &
    until ls -A | grep -q partial; do sleep 0.05; done; kill $(cat /proc/$!/task/$!/children); wait $! || echo $?; ls -A`
  t.equal(run(t, script).stdout, '143\nin.xml\npipe\n')
})

t.test('convert in a worker thread leaves standard output open', async (t) => {
  const script = `const { convert } = require(${JSON.stringify(inProject('dist/index.cjs'))})
    convert(Buffer.from('<r a="1"/>'), process.stdout).then(() => console.log('after'))`
  t.equal(await text(new Worker(script, { eval: true, stdout: true, execArgv: [] }).stdout), '@a\n1\nafter\n')
})
