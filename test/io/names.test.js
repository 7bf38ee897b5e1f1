// Which files are documents, and which names an output may have.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import t from 'tap'
import { convert, loadTables, splitXml } from '#lib/index.js'
import { cli } from '../support/cli.js'
import { prepare } from '../support/packing.js'
import { converted } from '../support/streams.js'

const documentOf = (...ids) => `<d>${ids.map((id) => `<r id="${id}"/>`).join('')}</d>`
async function idsIn(source, options) {
  const { text, error } = await converted(source, { select: 'r', columns: ['@id'], header: false, ...options })
  return error?.code ?? text.split('\n').join(' ').trim()
}

t.test('schemas, backups, partial downloads and hidden entries are read only when asked for', async (t) => {
  const others = ['a.xsd', 'a.xslt', 'a.xml.bak', 'a.xml.part', 'a.xml.crdownload', '.a.xml']
  const cwd = t.testdir({
    in: {
      'a.xml': documentOf('data'),
      ...Object.fromEntries(others.map((name) => [name, documentOf(name)])),
      '.snapshot': { 'a.xml': documentOf('old') },
      types: '<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema"><r id="schema"/></xs:schema>',
    },
  })
  prepare(cwd, 'zip -qr in.zip in')
  for (const source of ['in', 'in.zip', 'in/*']) t.equal(await idsIn(join(cwd, source)), 'data', source)
  t.equal(await idsIn(join(cwd, 'in'), { include: '*.xml' }), 'data')
  t.equal(await idsIn(join(cwd, 'in/*.xsd')), 'a.xsd')
  t.equal(await idsIn(join(cwd, 'in/a.xml.bak')), 'a.xml.bak')
  t.equal(
    await idsIn(join(cwd, 'in.zip'), { include: ['*.part', '.snapshot/*'] }).then((ids) =>
      ids.split(' ').sort().join(),
    ),
    'a.xml.part,old',
  )
})

t.test('a file beside its own compressed copy is read once, and a mere namesake is read too', async (t) => {
  const cwd = t.testdir({
    in: {
      'a.xml': documentOf(1),
      'a.xml.gz': gzipSync(documentOf(1)),
      'b.xml': documentOf(2),
      'b.xml.gz': gzipSync(documentOf(3)),
    },
  })
  prepare(cwd, 'bzip2 -k in/a.xml; zip -q in.zip in/*; tar --sort=name -cf in.tar in')
  for (const source of ['in', 'in/*', 'in.zip', 'in.tar']) t.equal(await idsIn(join(cwd, source)), '1 2 3', source)
  t.equal(await idsIn(join(cwd, 'in'), { include: '*.gz' }), '1 3')
})

t.test('what has a wrong checksum leaves no rows, or else fails the run', async (t) => {
  const large = `<d>${'<r id="100"/>'.repeat(250_000)}</d>`
  const cwd = t.testdir({ 'a.xml': large, 'b.xml': documentOf(7) })
  prepare(cwd, 'zip -q0 in.zip a.xml b.xml; tar -cf in.tar a.xml b.xml')
  const damaged = (bytes) => Buffer.from(bytes.toString('latin1').replace('id="100"', 'id="900"'), 'latin1')
  const stored = (name) => damaged(gzipSync(readFileSync(join(cwd, name)), { level: 0 }))
  writeFileSync(join(cwd, 'in.zip'), damaged(readFileSync(join(cwd, 'in.zip'))))
  writeFileSync(join(cwd, 'a.xml.gz'), stored('a.xml'))
  writeFileSync(join(cwd, 'in.tgz'), stored('in.tar'))
  const skipping = { onFileError: 'skip' }
  t.equal(await idsIn(join(cwd, 'in.zip'), skipping), '7')
  for (const name of ['a.xml.gz', 'in.tgz'])
    t.equal(await idsIn([join(cwd, name), join(cwd, 'b.xml')], skipping), '7', name)
  t.equal(await idsIn([stored('a.xml')], skipping), 'BAD_CHECKSUM')
})

t.test("an output's name says what it holds", async (t) => {
  const cwd = t.testdir()
  const xml = Buffer.from('<d><r a="1" b="2"/><r/></d>')
  const at = (name) => join(cwd, name)
  const refused = [
    ...['o.csv.zst', 'o.zip', 'o.xlsx', 'o.db'].map((name) => () => convert(xml, at(name))),
    () => convert(xml, at('o.parquet'), { format: 'jsonl' }),
    () => convert(xml, at('o.json'), { format: 'csv' }),
    () => convert(xml, at('o.csv'), { rejects: at('rejects.jsonl.gz') }),
    () => splitXml(xml, at('part.csv'), { rowsPerFile: 1 }),
    ...['o.duckdb', 'o.csv', 'o.tar.gz', 'o.db.gz'].map((name) => () => loadTables(xml, at(name))),
    () => loadTables(xml, at('o.duckdb'), { format: 'sqlite' }),
  ]
  for (const run of refused) await t.rejects(run, { code: 'BAD_OPTION' }, String(run))
  t.strictSame(readdirSync(cwd), [])
  for (const [name, text] of Object.entries({ 'o.tsv': '@a\t@b\n1\t2\n', 'o.json': '{"@a":"1","@b":"2"}\n' })) {
    await convert(xml, at(name), { limit: 1 })
    t.equal(readFileSync(at(name), 'utf8'), text)
  }
})

t.test('no command shows a password, or makes a file of one', async (t) => {
  const cwd = t.testdir({ 'a.xml': documentOf(1, 2) })
  const secrets = [
    'mysql://ann:SECRET@db/shop',
    'jdbc:postgresql://db/shop?password=SECRET',
    'host=db password=SECRET',
    'Server=db;Pwd=SECRET',
    'ann:SECRET@db',
  ]
  const calls = secrets.flatMap((secret) => [
    ['load', 'a.xml', '-o', secret],
    ['csv', 'a.xml', '-o', secret],
    ['csv', secret],
  ])
  for (const args of [...calls, ['csv', '--target=postgres://ann:SECRET@db']]) {
    const { status, stderr } = cli(args, { cwd })
    t.strictSame([status, stderr.includes('SECRET'), readdirSync(cwd)], [2, false, ['a.xml']], args.join(' '))
  }
})
