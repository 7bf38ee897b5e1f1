// Inserts orders into a table of your own, a thousand with each statement. It needs the package postgres.
// Usage: node batch-insert.js orders.xml postgres://localhost/shop
import { createReadStream } from 'node:fs'
import { pipeline } from 'node:stream/promises'
import postgres from 'postgres'
import { batch, chain, elementToRecord, readElements, repair } from 'xml-sluice'

const [file, url] = process.argv.slice(2)
const database = postgres(url)

try {
  // One transaction, so that a file which proves to be cut off leaves nothing.
  await database.begin(async (sql) => {
    await sql`CREATE TABLE IF NOT EXISTS orders (id bigint PRIMARY KEY, total numeric)`
    await pipeline(
      createReadStream(file),
      chain(
        repair(),
        readElements('order'),
        elementToRecord({ columns: { id: '@id', total: 'total' }, types: { id: 'integer', total: 'decimal' } }),
        batch(1000),
        async (orders) => {
          await sql`INSERT INTO orders ${sql(orders)}`
        },
      ),
    )
  })
} finally {
  await database.end()
}
