// Streams orders into PostgreSQL through COPY, in one transaction: every row is loaded, or none.
// Usage: node postgres-copy.js FILE, with the connection in PGHOST, PGUSER and the like.
import pg from 'pg'
import { from as copyFrom } from 'pg-copy-streams'
import { convert } from 'xml-sluice'

const client = new pg.Client()
await client.connect()
try {
  await client.query('BEGIN')
  await client.query(
    'CREATE TABLE IF NOT EXISTS orders (id bigint PRIMARY KEY, customer text, total numeric, note text)',
  )
  const copy = client.query(copyFrom('COPY orders (id, customer, total, note) FROM STDIN WITH (FORMAT csv)'))
  const { records } = await convert(process.argv[2], copy, {
    select: 'order',
    columns: ['@id', 'customer/name', 'total', 'note'],
    repeated: 'error',
    header: false,
    // Exact values: an empty string is not NULL, and no cell gets a leading quote.
    quote: 'empty',
    escapeFormulas: false,
  })
  await client.query('COMMIT')
  console.log(`${records} rows loaded`)
} catch (error) {
  console.error(error.message)
  process.exitCode = 1
} finally {
  // Closing the connection rolls back whatever was not committed.
  await client.end()
}
