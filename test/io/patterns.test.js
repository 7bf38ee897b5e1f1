import { execFileSync } from 'node:child_process'
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import t from 'tap'
import { checkXml, inspectXml, XmlReader } from '#lib/index.js'
import { converted, latin1, toArray } from '../support/streams.js'

function folderOf(t, ...names) {
  const cwd = t.testdir()
  for (const name of names) {
    mkdirSync(dirname(join(cwd, name)), { recursive: true })
    writeFileSync(join(cwd, name), `<r>${name}</r>`)
  }
  return cwd
}
const namesIn = async (source, options) =>
  (await converted(source, { select: 'r', header: false, ...options })).text.trim().split('\n')

t.test('a pattern reads the files that bash finds', async (t) => {
  const cwd = folderOf(t, ...'a x 1 2 9 10 11 .h in/b in/deep/c 01 02 a+b'.split(' ').map((name) => `${name}.xml`))
  const patterns =
    '[!x].xml [^x].xml [[:digit:]].xml {9..11}.xml {01..02}.xml {1..11..9}.xml *.xml .*.xml in/**/*.xml {a,in/b}.xml a+*.xml @(a|x).xml */*/?.xml'
  for (const pattern of patterns.split(' ')) {
    const expected = execFileSync('bash', ['-O', 'extglob', '-O', 'globstar', '-c', `printf '%s\\n' ${pattern}`], {
      cwd,
      encoding: 'utf8',
      env: { LC_ALL: 'C' },
    })
    t.strictSame(await namesIn(join(cwd, pattern)), expected.trim().split('\n'), pattern)
  }
  await t.rejects(namesIn(join(cwd, '{1..999999}.xml')), { code: 'BAD_OPTION' })
})

t.test('parentheses, and real folders, are taken as they are written', async (t) => {
  const cwd = folderOf(t, 'r (1).xml', 'r 1.xml', 'in [24]/a.xml', 'in 2/z.xml', '{a,b}/c.xml', 'a/z.xml')
  const cases = {
    'r (1)*': 'r (1).xml',
    '*(1).xml': 'r (1).xml',
    'in [24]/*': 'in [24]/a.xml',
    '{a,b}/*.xml': '"{a,b}/c.xml"',
    'in [2]/*': 'in 2/z.xml',
  }
  for (const [pattern, name] of Object.entries(cases)) t.strictSame(await namesIn(join(cwd, pattern)), [name], pattern)
  t.strictSame(await namesIn(cwd, { include: ['r (?).xml', '[!cz].xml'] }), ['in [24]/a.xml', 'r (1).xml'])
})

t.test('what links lead to is read once, and a dead link matters only with the name of a document', async (t) => {
  const cwd = folderOf(t, 'in/m/a.xml', 'outside/b.xml')
  const links = {
    'in/first': 'm',
    'in/last': 'm',
    'in/latest.xml': 'm/a.xml',
    'in/o1': '../outside',
    'in/o2': '../outside',
    'in/README': 'gone',
  }
  for (const [path, target] of Object.entries(links)) symlinkSync(target, join(cwd, path))
  t.strictSame(await namesIn(join(cwd, 'in'), { sourceColumn: true }), [
    `${cwd}/in/m/a.xml,in/m/a.xml`,
    `${cwd}/in/o1/b.xml,outside/b.xml`,
  ])
  symlinkSync('gone', join(cwd, 'in/missing.xml'))
  await t.rejects(namesIn(join(cwd, 'in')), { code: 'ENOENT' })
})

t.test('names that are not UTF-8 are read, and told apart', async (t) => {
  const cwd = t.testdir()
  const inside = (name) => Buffer.concat([Buffer.from(`${cwd}/`), latin1(name)])
  mkdirSync(inside('\xe9'))
  for (const name of ['\xe9/a.xml', '\xe8.xml', '\xe9.xml']) writeFileSync(inside(name), '<r>1</r>')
  const expected = ['%E8.xml', '%E9.xml', '%E9/a.xml'].map((name) => `${cwd}/${name},1`)
  for (const source of [cwd, join(cwd, '**/*.xml')])
    t.strictSame(await namesIn(source, { sourceColumn: true }), expected)
})

t.test('checkXml, inspectXml and XmlReader tell a list of files from the chunks of a document', async (t) => {
  const cwd = t.testdir({ 'a.xml': '<d><r/></d>', 'bad.xml': '<d></x>' })
  const [good, bad] = ['a.xml', 'bad.xml'].map((name) => join(cwd, name))
  t.match(await checkXml([good, bad]), { error: { file: bad } })
  t.match(await inspectXml([good, good]), { filesRead: 2 })
  t.equal((await toArray(new XmlReader([good]).elements())).length, 1)
  for (const chunks of [
    ['<d>', 'text', '</d>'],
    [' ', Buffer.from('<d/>')],
    [Buffer.from('<d>'), 'text', Buffer.from('</d>')],
  ])
    t.match(await checkXml(chunks), { wellFormed: true })
})
