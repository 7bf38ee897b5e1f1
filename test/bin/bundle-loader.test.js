import { cpSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { bytecodeFileOf } from '#lib/bin/bundle-loader.js'
import { cli, fixture, inProject, node } from '../support/cli.js'

const JOB = ['csv', fixture('orders.xml'), '--jobs', '2']
const BYTECODE_FILE = bytecodeFileOf('programs.cjs')
const built = readdirSync(inProject('dist')).find((name) => /^programs.*\.bytecode$/.test(name))
const withOwnBytecode = { skip: built !== BYTECODE_FILE && 'another Node built it' }
const print = (...args) => node([...args.slice(0, -1), '-p', args.at(-1)], { cwd: inProject('') }).stdout

t.test('the Node that made the bytecode accepts it', withOwnBytecode, async (t) => {
  for (const name of ['programs', 'library']) {
    const loaded = `require('./build/bin/bundle-loader.js').runBundle(path.resolve('dist/${name}.cjs'), require)`
    t.equal(print(`${loaded}.script.cachedDataRejected`), 'false\n', name)
  }
})

t.test('the library starts from bytecode, unless source maps are wanted', withOwnBytecode, async (t) => {
  const probe = "[typeof require('xml-sluice').chain, path.resolve('dist/library.cjs') in require.cache].join()"
  t.equal(print(probe), 'function,false\n')
  t.equal(print('--enable-source-maps', probe), 'function,true\n')
})

t.test('the command line and its threads run without bytecode, and with bytecode that does not fit', async (t) => {
  const folder = t.testdir()
  for (const name of ['dist', 'package.json']) cpSync(inProject(name), join(folder, name), { recursive: true })
  symlinkSync(inProject('node_modules'), join(folder, 'node_modules'))
  const outcome = ({ status, stdout, stderr }) => ({ status, stdout, stderr })
  const run = (...flags) => outcome(node([...flags, join(folder, 'dist/cli.cjs'), ...JOB]))
  const expected = outcome(cli(JOB))
  t.match(expected, { status: 0, stdout: /^@id,/ })
  t.strictSame(run('--max-old-space-size=200'), expected, 'other V8 flags')
  rmSync(join(folder, 'dist', built))
  t.strictSame(run(), expected, 'none')
  writeFileSync(join(folder, 'dist', BYTECODE_FILE), 'not bytecode')
  t.strictSame(run(), expected, 'damaged')
})

t.test('bytecode is not used if it or the bundle has changed by a byte', withOwnBytecode, async (t) => {
  const folder = t.testdir()
  for (const name of ['dist', 'package.json']) cpSync(inProject(name), join(folder, name), { recursive: true })
  const change = (name, edit) =>
    writeFileSync(join(folder, 'dist', name), edit(readFileSync(inProject(`dist/${name}`))))
  const run = () => node([join(folder, 'dist/cli.cjs'), 'csv', fixture('orders.xml')])
  change(built, (bytes) => bytes.fill(0xa5, 20_000, 24_096))
  t.match(run(), { status: 0, stderr: /3 records written/ })
  change(built, (bytes) => bytes)
  change('programs.cjs', (bytes) => bytes.toString().replaceAll('} written', '} WRITTEN'))
  t.match(run(), { status: 0, stderr: /3 records WRITTEN/ })
})
