// Writes 400,000 orders as XML. Usage: write.js xml-sluice|templates
import { pipeline } from 'node:stream/promises'

function* orders() {
  for (let id = 1; id <= 400_000; id++)
    yield {
      '@id': id,
      buyer: `Mill & Race ${id % 1000}`,
      item: ['A', 'B', 'C'].map((sku) => ({ '@sku': sku + id, count: 2 })),
    }
}

function* templates() {
  const references = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' }
  const safe = (value) => String(value).replace(/[&<>"]/g, (character) => references[character])
  let waiting = '<root>\n'
  for (const { '@id': id, buyer, item } of orders()) {
    waiting += `<order id="${safe(id)}"><buyer>${safe(buyer)}</buyer>`
    for (const one of item) waiting += `<item sku="${safe(one['@sku'])}"><count>${safe(one.count)}</count></item>`
    waiting += '</order>\n'
    if (waiting.length < 64 * 1024) continue
    yield waiting
    waiting = ''
  }
  yield `${waiting}</root>\n`
}

if (process.argv[2] === 'templates') await pipeline(templates, process.stdout)
else {
  const { chain, elementToXml, recordToElement } = await import('xml-sluice')
  await pipeline(
    orders,
    chain(recordToElement({ recordName: 'order' }), elementToXml({ declaration: false })),
    process.stdout,
  )
}
