// Runs of sync that would do harm without a word.
import t from 'tap'
import { syncTables } from '#lib/index.js'
import { databases } from '../../support/databases.js'
import { errorOf } from '../../support/streams.js'

const orders = (count, name = 'o') =>
  Buffer.from(`<d>${Array.from({ length: count }, (_, id) => `<${name} id="${id}"/>`).join('')}</d>`)

for (const { name, fresh } of await databases(t)) {
  t.test(`${name}: a run removes no more records than it may`, async (t) => {
    const { target, rows } = await fresh()
    const refusal = { code: 'BAD_SNAPSHOT', hint: '--max-deletes' }
    await syncTables(orders(1000), target, { primaryKey: 'o=@id', hardDelete: 'o=gone:@id' })
    t.match(await errorOf(syncTables(orders(499), target, { snapshot: true })), {
      ...refusal,
      message: '501 of the 1,000',
    })
    t.match(await errorOf(syncTables(orders(989), target, { snapshot: true, maxDeletes: '1%' })), refusal)
    t.match(await errorOf(syncTables(orders(3, 'gone'), target, { maxDeletes: 2 })), refusal)
    t.strictSame(await rows('SELECT count(*) FROM o'), [[1000]])
    t.match(await syncTables(orders(500), target, { snapshot: true }), { deleted: 500 })
    t.match(await syncTables(orders(102), target, { snapshot: true, maxDeletes: '100%' }), { deleted: 398 })
    t.match(await syncTables(orders(2), target, { snapshot: true }), { deleted: 100 })
  })

  t.test(`${name}: a key whose element is misspelled is refused, and is not stored`, async (t) => {
    const { target } = await fresh()
    const empty = Buffer.from('<orders day="1"><orders/></orders>')
    t.match(await syncTables(empty, (await fresh()).target, { primaryKey: 'order=@id' }), { inserted: 0 })
    const error = await errorOf(syncTables(orders(2, 'Order'), target, { primaryKey: 'order=@id' }))
    t.match(error, { code: 'BAD_KEY', hint: 'The nearest name is Order.' })
    t.match(await syncTables(orders(2, 'Order'), target, { primaryKey: 'Order=@id' }), { inserted: 2 })
  })
}
