// Compiles only if columns give the types that they should, under the strictest usual settings.
import {
  batch,
  chain,
  elementToRecord,
  map,
  parseXml,
  readElements,
  readRecords,
  recordToElement,
  toRecord,
} from 'xml-sluice'
import type { Field } from 'xml-sluice'

type Same<Left, Right> = [Left, Right] extends [Right, Left] ? (0 extends 1 & Left ? false : true) : false
const holds = <_Claim extends true>() => true

const columns = {
  id: { path: '@id', type: 'integer', required: true },
  placed: { type: 'date' },
  customer: { path: 'customer', columns: ['name', 'zip=address/zip'] },
  lines: { path: 'lines/line', list: true, columns: { sku: '@sku', size: { type: (text: string) => text.length } } },
  tags: { path: 'tag', list: true },
  note: 'note',
} as const
interface Order {
  id: number
  placed: Date | null
  customer: { name: string | null; zip: string | null } | null
  lines: { sku: string | null; size: number | null }[]
  tags: string[]
  note: Field
}
for await (const _order of readRecords('a.xml', { columns })) holds<Same<typeof _order, Order>>()
const _one = toRecord(parseXml('<r/>'), { columns })
holds<Same<typeof _one, Order>>()
recordToElement({ columns })

const counted = () => elementToRecord({ columns: { a: 'a' }, repeated: 'error' })
chain(
  readElements('r'),
  counted(),
  (record) => (record.a ? record : undefined),
  batch(10),
  (_rows) => holds<Same<(typeof _rows)[0], { a: string | null }>>(),
)
chain(
  readElements('r'),
  counted(),
  (record) => (record.a ? record : undefined),
  map(async ({ a }) => a?.length, { concurrency: 2 }),
  (length) => length.toFixed(),
)

const _listed = toRecord(parseXml('<r/>'), {
  columns: { id: '@id', name: 'name', images: 'image', sku: 'line/@sku' },
  arrays: ['images', 'line'],
  repeated: 'error',
})
holds<Same<typeof _listed, { id: string | null; name: string | null; images: Field[] | null; sku: Field }>>()

const _attributes = toRecord(parseXml('<r/>'), { columns: ['@id', 'kind=@type', 'a/@b'] })
holds<Same<typeof _attributes, { '@id': string | null; kind: string | null; 'a/@b': Field }>>()
