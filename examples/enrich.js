// Adds to each order what a web service knows of its customer, with eight requests at a time.
// Usage: node enrich.js orders.xml https://crm.example/customers/
import { createReadStream } from 'node:fs'
import { pipeline } from 'node:stream/promises'
import { chain, elementToRecord, map, readElements, recordToCsv, repair } from 'xml-sluice'

const [file, service] = process.argv.slice(2)

async function addRating(order) {
  const response = await fetch(new URL(encodeURIComponent(order.customer), service))
  if (!response.ok) throw new Error(`The service answered ${response.status} for order ${order.id}`)
  const { rating } = await response.json()
  return { ...order, rating }
}

await pipeline(
  createReadStream(file),
  chain(
    repair(),
    readElements('order'),
    elementToRecord({ columns: { id: '@id', customer: 'customer/name' } }),
    map(addRating, { concurrency: 8 }),
    recordToCsv({ columns: ['id', 'customer', 'rating'] }),
  ),
  process.stdout,
)
