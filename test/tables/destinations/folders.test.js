import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { loadTables, syncTables } from '#lib/index.js'
import { fixture, shell } from '../../support/cli.js'
import { querySqlite } from '../../support/databases.js'

const cwd = t.testdir()
const TWO = Buffer.from('<d><r t="10.00" n="4"/><r t="10.50" n="4"/></d>')

t.test('of two appends at once, one is refused or both count', async (t) => {
  const folder = join(cwd, 'twice')
  for (const before of [0, 2]) {
    const another = (index) => Buffer.from(`${TWO}<!-- ${before} ${index} -->`)
    const results = await Promise.allSettled(
      [1, 2].map((index) => loadTables(another(index), folder, { append: true })),
    )
    t.strictSame(results.map(({ reason }) => reason?.code).sort(), ['BAD_TARGET', undefined])
    t.equal(readFileSync(join(folder, 'r.csv'), 'utf8').split('\n').length, before + 4)
  }
})

t.test('a stored folder knows its documents and their spellings', async (t) => {
  const folder = join(cwd, 'stored')
  cpSync(fixture('folder-of-mapping-format-3'), folder, { recursive: true })
  const sources = ['<d><r sum="1.50"/><r sum="N/A"/></d>\n', '<d><r sum="x"/></d>'].map((text) => [Buffer.from(text)])
  t.match(await syncTables(sources, folder, { onProblem() {} }), { alreadyLoaded: 1 })
  t.match(readFileSync(join(folder, 'r.csv'), 'utf8'), /\n1,1,1,1\.50,\n2,1,2,N\/A,\n3,2,1,x,\n$/)
})

t.test("the names in a folder's mapping lead to no file outside it", async (t) => {
  const [folder, outside] = [join(cwd, 'edited'), join(cwd, 'outside.csv')]
  await loadTables(TWO, folder)
  const mapping = JSON.parse(readFileSync(join(folder, '_mapping.json')))
  Object.assign(mapping.folder.sizes, { '../outside.csv': 4, '..': 0, '': 0 })
  writeFileSync(join(folder, '_mapping.json'), JSON.stringify(mapping))
  writeFileSync(outside, 'mine')
  await loadTables(Buffer.from('<e/>'), folder, { replace: true })
  t.strictSame([existsSync(outside), existsSync(join(folder, 'r.csv'))], [true, false])
})

t.test("SQLite's script keeps a decimal a decimal", async (t) => {
  const folder = join(cwd, 'decimals')
  await loadTables(TWO, folder)
  t.match(shell('sqlite3 db < load-sqlite.sql', { cwd: folder }), { status: 0 })
  t.strictSame(querySqlite(join(folder, 'db'), 'SELECT t / n AS each FROM r LIMIT 1'), [{ each: 2.5 }])
})
