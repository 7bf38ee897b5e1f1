// Uses an installed package as applications do: bundled by esbuild and by webpack, and under Jest.
import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { cpSync, mkdtempSync, readdirSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { buildSync } from 'esbuild'

/** Each line needs another dependency. */
const WORK = `async function work() {
  const texts = async (source, options) => {
    const all = []
    for await (const record of sluice.readRecords(source, { onProblem() {}, ...options })) all.push(...Object.values(record))
    return all.join()
  }
  const drain = () => new WritableStream()
  return [
    await texts(Buffer.from('<r>caf&eacute;</r>')),
    await texts(Buffer.from('<?xml version="1.0" encoding="Shift_JIS"?><r>\\x88\\x9f</r>', 'latin1')),
    await texts(Buffer.from('[{"a":1}]'), { from: 'json' }),
    sluice.stripTags('<b>bold</b>'),
    await texts(Buffer.from('${execFileSync('bzip2', { input: '<r>packed</r>' }).toString('base64')}', 'base64')),
    (await sluice.readElements().end('<d><r/></d>').pipe(sluice.removeEmpty()).toArray()).length,
    (await sluice.convert('orders.xml', drain(), { format: 'parquet' })).records,
    (await sluice.convert('orders.xml', drain(), { quote: 'all', jobs: 2 })).oneThreadBecause ?? 'threads',
  ].join(' ')
}`
const RESULT = 'café 亜 1 bold packed 1 3'

const JEST_TEST = `const sluice = require('xml-sluice')
${WORK}
test('work', async () => expect(await work()).toBe('${RESULT} threads'), 60000)
test('equality', () => {
  expect(sluice.parseXml('<a b="1"/>')).toEqual(sluice.parseXml('<a b="1"></a>'))
  expect(sluice.parseXml('<a b="1"/>')).not.toEqual(sluice.parseXml('<a b="2"/>'))
})`

/** `cwd` is a project that has the package, webpack, webpack-cli, jest and orders.xml. */
export function checkApplications(cwd, run) {
  const bin = (name) => join(cwd, 'node_modules/.bin', name)
  const away = mkdtempSync(join(dirname(cwd), 'bundles-'))
  writeFileSync(join(cwd, 'app.mjs'), `import * as sluice from 'xml-sluice'\n${WORK}\nwork().then(console.log)`)
  for (const [format, name] of [
    ['cjs', 'esbuild.cjs'],
    ['esm', 'esbuild.mjs'],
  ])
    buildSync({
      entryPoints: [join(cwd, 'app.mjs')],
      bundle: true,
      platform: 'node',
      format,
      outfile: join(away, name),
    })
  run(
    cwd,
    bin('webpack'),
    './app.mjs',
    '--target=node',
    '--mode=production',
    '--fail-on-warnings',
    '--output-path',
    away,
  )
  const bundles = readdirSync(away).filter((name) => name.endsWith('js'))
  assert.equal(bundles.length, 3)
  cpSync(join(cwd, 'orders.xml'), join(away, 'orders.xml'))
  for (const name of bundles)
    assert.match(run(away, process.execPath, name), new RegExp(`^${RESULT} .* bundle\\n$`), name)

  writeFileSync(join(cwd, 'app.test.js'), JEST_TEST)
  run(cwd, bin('jest'))
  console.log('Works in bundles from esbuild and webpack, and under Jest')
}
