// Installs the package into empty projects, from `npm pack` and from the last commit, and uses it in each way.
import assert from 'node:assert/strict'
import { execFileSync, spawnSync } from 'node:child_process'
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { checkApplications } from './check-applications.js'

const scratch = mkdtempSync(join(tmpdir(), 'xml-sluice-install-'))
const run = (cwd, program, ...args) =>
  execFileSync(program, args, { cwd, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] })

/** The client for URLs takes longer to load than a small file to convert, so only a URL may load it. */
function checkDownload(cwd, command) {
  const probe =
    "process.on('exit', () => console.error(Object.keys(require.cache).some((path) => /undici/.test(path))))"
  writeFileSync(join(cwd, 'probe.cjs'), probe)
  const serve = `const server = http.createServer((_, response) => response.end('<r/>')).listen(0, '127.0.0.1', () => {
    const args = ['-r', './probe.cjs', process.argv[1], 'jsonl', '-q', process.argv[2] ?? 'http://127.0.0.1:' + server.address().port]
    child_process.execFile(process.execPath, args, { env: { no_proxy: '*' } }, (error, _, loaded) => server.close(() => console.log(error, loaded.trim())))
  })`
  assert.equal(run(cwd, process.execPath, '-e', serve, command), 'null true\n')
  assert.equal(run(cwd, process.execPath, '-e', serve, command, 'orders.xml'), 'null false\n')
}

function checkInstall(origin, ...tools) {
  const cwd = mkdtempSync(join(scratch, 'project-'))
  writeFileSync(join(cwd, 'package.json'), '{ "private": true }')
  for (const file of ['fixtures/orders.xml', 'test/support/consumer.mts'])
    cpSync(file, join(cwd, file.split('/').at(-1)))
  run(cwd, 'npm', 'install', '--no-audit', '--no-fund', origin, '@types/node@20', ...tools)

  const command = join(cwd, 'node_modules/.bin/xml-sluice')
  assert.equal(run(cwd, command, 'csv', 'orders.xml', '-q', '-c', '@id', '--jobs', '2'), '@id\n1001\n1002\n1003\n')
  const use = ".convert('orders.xml', process.stdout, { columns: ['@id'], limit: 1 })"
  assert.equal(
    run(cwd, process.execPath, '--input-type=module', '-e', `(await import('xml-sluice'))${use}`),
    '@id\n1001\n',
  )
  assert.equal(run(cwd, process.execPath, '-e', `require('xml-sluice')${use}`), '@id\n1001\n')
  const chained = `const { chain, decode, readElements, elementToRecord, recordToJsonl } = require('xml-sluice')
    const columns = { lines: { path: 'line', list: true, columns: { quantity: { type: 'integer' } } } }
    const toJsonl = chain(decode(), readElements('order[@id=1001]'), elementToRecord({ columns }), recordToJsonl())
    require('node:fs').createReadStream('orders.xml').pipe(toJsonl).pipe(process.stdout)`
  const { stdout, stderr: warnings } = spawnSync(process.execPath, ['-e', chained], { cwd, encoding: 'utf8' })
  assert.deepEqual([stdout, warnings], ['{"lines":[{"quantity":2},{"quantity":1}]}\n', ''])
  for (const job of ['load', 'sync']) {
    const { status, stderr } = spawnSync(command, [job, 'orders.xml', '-qo', `${job}.db`], { cwd, encoding: 'utf8' })
    assert.deepEqual([status, stderr], [0, ''])
    assert.equal(run(cwd, 'sqlite3', `${job}.db`, 'select count(*) from line'), '4\n')
  }
  const flags = ['--noEmit', '--strict', '--module', 'nodenext', '--target', 'es2022', '--types', 'node']
  run(cwd, process.execPath, resolve('node_modules/typescript/bin/tsc'), ...flags, 'consumer.mts')
  writeFileSync(
    join(cwd, 'common.cts'),
    "import { parseXml } from 'xml-sluice'\nconst name: string = parseXml('<a/>').name\n",
  )
  run(cwd, process.execPath, resolve('node_modules/typescript/bin/tsc'), ...flags.with(3, 'node16'), 'common.cts')
  const { stderr } = spawnSync(command, ['csv', 'orders.xml', '--schema', 'any.xsd'], { cwd, encoding: 'utf8' })
  assert.match(stderr, /npm install libxml2-wasm/)
  checkDownload(cwd, command)
  console.log(`Installs and works from ${origin}`)
  return cwd
}

try {
  for (const lock of ['package-lock.json', 'examples/engines/package-lock.json']) {
    assert.doesNotMatch(readFileSync(lock, 'utf8'), /"resolved": "\w+:\/\//, `${lock} names a registry`)
  }
  const packed = run('.', 'npm', 'pack', '--silent', '--pack-destination', scratch).trim().split('\n').at(-1)
  checkApplications(checkInstall(join(scratch, packed), 'webpack@5', 'webpack-cli@6', 'jest@30'), run)
  checkInstall(`git+${pathToFileURL('.').href}#${run('.', 'git', 'rev-parse', 'HEAD').trim()}`)
} finally {
  rmSync(scratch, { recursive: true })
}
