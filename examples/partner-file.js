// Writes the rows of a database as the file that partner-file.xsd describes, in constant memory.
// Usage: node partner-file.js shop.db > delivery.xml
import { pipeline } from 'node:stream/promises'
import { DatabaseSync } from '@photostructure/sqlite'
import { chain, elementToXml, recordToElement, XmlElement } from 'xml-sluice'

const database = new DatabaseSync(process.argv[2], { readOnly: true })
const orders = database.prepare('SELECT id, paid, note, placed FROM orders ORDER BY id')
const linesOf = database.prepare('SELECT sku, price FROM lines WHERE order_id = ?')

const columns = {
  id: { path: '@id', type: 'integer', required: true },
  paid: { path: '@paid', type: 'boolean' },
  placed: { path: 'Placed', type: 'date', required: true },
  note: 'Note',
  lines: {
    path: 'Line',
    list: true,
    required: true,
    columns: { sku: { path: '@sku', required: true }, price: { path: 'Price', type: 'decimal', required: true } },
  },
}
const root = new XmlElement('Delivery', { xmlns: 'urn:example:orders' }, [
  new XmlElement('Sender', {}, ['Gate & Valve Shop']),
  new XmlElement('Orders'),
])

let count = 0
function withLines(order) {
  count++
  return { ...order, lines: linesOf.all(order.id) }
}

await pipeline(
  orders.iterate(),
  chain(
    withLines,
    recordToElement({ recordName: 'Order', columns }),
    elementToXml({ root, into: 'Orders', trailer: () => new XmlElement('Count', {}, [String(count)]) }),
  ),
  process.stdout,
)
database.close()
