// A month of dated deliveries gives one database, whether its files come in order, late, again, moved or after a repair.
import assert from 'node:assert/strict'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import fc from 'fast-check'
import t from 'tap'
import { KeyedSql } from '#lib/tables/sync/keyed-sql.js'
import { countCalls, ranAtLeast } from '../../support/spies.js'
import { databases } from '../../support/databases.js'
import { holds } from '../../support/documents.js'
import { times, withJobs } from '../../support/loading.js'

const cwd = t.testdir()
const change = fc.record({
  id: fc.integer({ min: 1, max: 4 }),
  isDeletion: fc.constantFrom(false, false, true),
  version: fc.constantFrom(1, 2, 9, 10),
  lines: fc.integer({ min: 0, max: 2 }),
})
const day = fc.record({
  changes: fc.array(change, { maxLength: 4 }),
  /** The night on which it comes whole, and what else becomes of it. */
  night: fc.nat(4),
  fate: fc.constantFrom('none', 'none', 'broken before', 'sent again', 'moved and compressed'),
})

const nameOf = (index) => `orders-2024-05-${String(index + 8).padStart(2, '0')}.xml`
const textOf = ({ changes }, index) =>
  `<d day="${index}">${changes
    .map(({ id, isDeletion, version, lines }, place) =>
      isDeletion
        ? `<gone id="${id}" v="${version}"/>`
        : `<o id="${id}" v="${version}" from="${index}/${place}">${times(lines, (n) => `<l n="${n}" sku="${index}/${place}"/>`)}</o>`,
    )
    .join('')}</d>`

/** The model: for each key, the change with the highest rank. */
function expectedRows(days, byVersion) {
  const winners = new Map()
  for (const [index, { changes }] of days.entries())
    for (const [place, one] of changes.entries())
      if (!byVersion || one.version >= (winners.get(one.id)?.version ?? 0))
        winners.set(one.id, { ...one, from: `${index}/${place}` })
  const alive = [...winners.values()].filter(({ isDeletion }) => !isDeletion).sort((left, right) => left.id - right.id)
  return alive.flatMap(({ id, from, lines }) => Array(lines || 1).fill([id, from, lines ? from : null]))
}

function filesOfNight(days, night) {
  const files = days.flatMap((one, index) => {
    const [name, text] = [nameOf(index), textOf(one, index)]
    if (one.night === night || (one.fate === 'sent again' && one.night < night)) return [[`in/${name}`, text]]
    if (one.fate === 'broken before' && one.night === night + 1) return [[`in/${name}`, text.slice(0, -2)]]
    return one.fate === 'moved and compressed' && one.night < night ? [[`done/${name}.gz`, gzipSync(text)]] : []
  })
  return Object.fromEntries(files)
}

const FIRST = {
  'in/orders-2024-05-01.xml':
    '<d><o id="0" v="1" from="-/"><l n="0" sku="-/"/><l n="1" sku="-/"/></o><gone id="0" v="1"/></d>',
}
const ROWS = 'SELECT id, "from", sku FROM o LEFT JOIN l ON l._parent_id = o._id ORDER BY 1'
let count = 0

for (const { name, fresh } of await databases(t)) {
  t.test(name, async (t) => {
    const settled = countCalls(t, KeyedSql.prototype, 'pairSingleVersions')
    const totals = { outdated: 0, deleted: 0, alreadyLoaded: 0 }
    const month = fc.array(day, { minLength: 3, maxLength: 8, size: 'max' })
    await holds(
      t,
      name === 'sqlite' ? 100 : 25,
      month,
      fc.boolean(),
      fc.boolean(),
      async (days, byVersion, hasInnerKey) => {
        const primaryKey = ['o=@id', ...(hasInnerKey ? ['l=../@id,@n'] : [])]
        const options = { primaryKey, hardDelete: 'o=gone', ...(byVersion && { newestBy: 'o=@v' }) }
        const atOnce = withJobs(await fresh(), join(cwd, String(++count)))
        await atOnce.sync(
          { ...FIRST, ...Object.fromEntries(days.map((one, index) => [`in/${nameOf(index)}`, textOf(one, index)])) },
          options,
        )
        assert.deepEqual(await atOnce.rows(ROWS), expectedRows(days, byVersion))

        const { sync, rows, column } = withJobs(await fresh(), join(cwd, String(++count)))
        await sync(FIRST, options)
        for (let night = 0; night <= 4; night++) {
          const files = filesOfNight(days, night)
          if (Object.keys(files).length === 0) continue
          const summary = await sync(files, { onFileError: 'skip' }).catch((error) => {
            // A run whose only file is broken fails.
            assert.equal(error.code, 'TRUNCATED')
            return {}
          })
          for (const total of Object.keys(totals)) totals[total] += summary[total] ?? 0
        }
        assert.deepEqual(await rows(ROWS), expectedRows(days, byVersion))
        assert.deepEqual(await column('SELECT count(*) FROM l WHERE _parent_id NOT IN (SELECT _id FROM o)'), [0])
      },
    )
    ranAtLeast(t, 20, { settled })
    for (const [total, value] of Object.entries(totals)) t.ok(value > 10, `${total}: ${value}`)
  })
}
