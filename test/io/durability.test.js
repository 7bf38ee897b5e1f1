import fs from 'node:fs'
import { syncBuiltinESMExports } from 'node:module'
import { join } from 'node:path'
import t from 'tap'
import { convert } from '#lib/index.js'
import { countCalls } from '../support/spies.js'

const XML = Buffer.from('<r a="1"/>')

t.test('each output is synced before it gets its name', async (t) => {
  const folder = t.testdir()
  const order = []
  for (const call of ['fsync', 'renameSync']) countCalls(t, fs, call, () => order.push(call))
  syncBuiltinESMExports()
  await convert(XML, join(folder, 'out.csv'), { summary: join(folder, 'summary.json') })
  t.strictSame(order.slice(1), ['fsync', 'fsync', 'renameSync', 'renameSync'], 'after the summary of an unfinished run')
})

t.test('no two outputs may be the same file', async (t) => {
  const folder = t.testdir()
  const [out, same] = [join(folder, 'out.csv'), join(folder, 'same')]
  const pairs = [{ problems: out }, { rejects: out }, { summary: out }, { problems: same, rejects: same }]
  for (const options of pairs) await t.rejects(convert(XML, out, options), /is given for two outputs/)
  t.strictSame(fs.readdirSync(folder), [])
})
