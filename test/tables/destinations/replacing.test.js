// A plain load replaces only what one plain load of the same root element wrote.
import { cpSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { loadTables, syncTables } from '#lib/index.js'
import { databases, sqliteFiles } from '../../support/databases.js'

const cwd = t.testdir()
const bytes = (text) => Buffer.from(text)
const [FIRST, SECOND] = ['<d><r n="1"/><r n="2"/></d>', '<d><r n="3"/><r n="4"/></d>'].map(bytes)
const REFUSAL = { code: 'BAD_TARGET', hint: /--replace/ }

let count = 0
const folders = ['csv', 'parquet', 'parquet-dataset'].map((format) => ({
  name: format,
  fresh: async () => ({ target: join(cwd, String(++count)), options: { format } }),
}))

for (const { name, fresh } of [...(await databases(t)), ...folders]) {
  t.test(name, async (t) => {
    const { target, options, column } = await fresh()
    const load = (source, more) => loadTables(source, target, { ...options, ...more })
    await load(FIRST)
    await load(SECOND)
    await t.rejects(load(bytes('<Error><Code>AccessDenied</Code></Error>')), { ...REFUSAL, message: /<d>.*<Error>/ })
    await t.rejects(load(bytes('<d xmlns="urn:other"><r/><r/></d>')), REFUSAL)
    await load(FIRST, { append: true })
    await t.rejects(load(FIRST), { ...REFUSAL, message: /appends/ })
    if (column) t.strictSame(await column('SELECT n FROM r ORDER BY _id'), [3, 4, 1, 2])
    t.match(await load(bytes('<e><x/><x/></e>'), { replace: true }), { tables: [{ name: 'e' }, { name: 'x' }] })
    await t.resolves(load(bytes('<e/>')), 'a load that replaced is a plain load')
    if (!column) return
    await syncTables(bytes('<e a="1"/>'), target, { onProblem() {} })
    await t.rejects(load(bytes('<e/>')), REFUSAL)
    await t.resolves(load(bytes('<e/>'), { replace: true }))
  })
}

t.test('a mapping does not let an error page through', async (t) => {
  const [target, mapping] = ['mapped', 'mapping.json'].map((name) => join(cwd, name))
  await loadTables(FIRST, target, { saveMapping: mapping })
  await t.rejects(loadTables(bytes('<Error/>'), target, { mapping, onProblem() {} }), REFUSAL)
})

t.test('a target that does not say what wrote it is judged by its documents', async (t) => {
  const forget = (text) => text.replace(/"isOneLoad": *\w+,/, '')
  for (const [isAppended, outcome] of [
    [false, 'resolves'],
    [true, 'rejects'],
  ]) {
    const folder = join(cwd, `old-${outcome}`)
    const { target, objects, exec } = await sqliteFiles(t).fresh()
    for (const one of [folder, target]) {
      await loadTables(FIRST, one)
      if (isAppended) await loadTables(SECOND, one, { append: true })
    }
    writeFileSync(join(folder, '_mapping.json'), forget(readFileSync(join(folder, '_mapping.json'), 'utf8')))
    await exec(`UPDATE _mapping SET json = '${forget((await objects('_mapping'))[0].json)}'`)
    for (const one of [folder, target]) await t[outcome](loadTables(FIRST, one))
  }
})

t.test("the user's own files are never overwritten", async (t) => {
  for (const name of ['schema.sql', 'r.csv', '_mapping.json']) {
    const folder = t.testdir({ [name]: '{}' })
    await t.rejects(loadTables(FIRST, folder, { replace: true }), {
      code: 'BAD_TARGET',
      message: /not written by load/,
    })
    t.equal(readFileSync(join(folder, name), 'utf8'), '{}')
  }
  const edited = join(cwd, 'edited')
  await loadTables(FIRST, edited)
  cpSync(join(edited, 'r.csv'), join(edited, 'schema.sql'))
  await t.rejects(loadTables(FIRST, edited), { ...REFUSAL, message: /schema.sql has changed/ })
})

t.test('SQLite keeps the smallest numbers', async (t) => {
  const { target, column } = await sqliteFiles(t).fresh()
  const values = [1.6e-19, -1.6e-19, 5e-324, 0.05, 0, ...Array(600).fill(1e-180)]
  await loadTables(bytes(`<d>${values.map((value) => `<r p="${value}"/>`).join('')}</d>`), target, {
    types: { p: 'number' },
  })
  t.strictSame(await column('SELECT p FROM r ORDER BY _id'), values)
})

t.test('an excluded or deleted value leaves the SQLite file', async (t) => {
  const records = Array.from({ length: 2000 }, (_, id) => `<r id="${id}"><ssn>SECRET-${id}</ssn></r>`)
  const xml = bytes(`<d>${records.join('')}</d>`)
  const [loaded, synced] = ['loaded.db', 'synced.db'].map((name) => join(cwd, name))
  await loadTables(xml, loaded)
  await loadTables(xml, loaded, { exclude: ['ssn'] })
  t.notOk(readFileSync(loaded).includes('SECRET'))
  await syncTables(xml, synced, { primaryKey: 'r=@id', hardDelete: 'r=gone' })
  await syncTables(bytes('<d><gone id="1234"/></d>'), synced)
  t.strictSame(
    ['SECRET-1234', 'SECRET-1235'].map((value) => readFileSync(synced).includes(value)),
    [false, true],
  )
})
