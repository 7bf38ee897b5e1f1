// Compiles only if chain and validate infer what they should.
import { createReadStream } from 'node:fs'
import { PassThrough } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { createGzip } from 'node:zlib'
import {
  batch,
  chain,
  decode,
  dedupeChildren,
  editElements,
  elementToRecord,
  map,
  readElements,
  readRecords,
  recordToCsv,
  toWeb,
} from 'xml-sluice'
import type { Field, XmlElement } from 'xml-sluice'
import { z } from 'zod'

type Same<Left, Right> = [Left, Right] extends [Right, Left] ? (0 extends 1 & Left ? false : true) : false
type ItemOf<Stream> = Stream extends { [Symbol.asyncIterator](): AsyncIterator<infer Item> } ? Item : never
const holds = <_Claim extends true>() => true

const ids = () => elementToRecord({ columns: { id: '@id' } })
const records = chain(decode(), readElements('r'), dedupeChildren(), ids())
for await (const _record of records) holds<Same<typeof _record, { id: string | null }>>()

const lengths = chain(
  readElements(),
  (element) => element.name,
  async (name) => (name === 'x' ? undefined : name.length),
)
for await (const _length of lengths) holds<Same<typeof _length, number>>()

const filtered = chain(
  readElements(),
  (element) => (element.text ? element : undefined),
  ids(),
  (record) => ({ ...record, n: 1 }),
)
for await (const _record of filtered) holds<Same<typeof _record, { id: string | null; n: number }>>()

const names = chain(readElements(), async function* (elements) {
  for await (const element of elements) yield element.name
})
for await (const _name of names) holds<Same<typeof _name, string>>()

const batches = chain(
  records,
  map(async (record) => ({ text: String(record.id) })),
  batch(10),
  (some) => some[0].text,
)
for await (const _text of batches) holds<Same<typeof _text, string>>()

await pipeline(
  createReadStream('a.xml'),
  chain(chain(decode(), readElements()), ids(), recordToCsv(), createGzip()),
  process.stdout,
)
chain(new PassThrough(), readElements(), new PassThrough({ objectMode: true }), (element: XmlElement) => element.name)
chain(
  editElements('r', (element) => void (element.text = '')),
  editElements('r', dedupeChildren()),
  editElements('r', async () => null),
)

// @ts-expect-error: bytes are no elements
chain(decode(), ids())
// @ts-expect-error: elements are no bytes
chain(readElements(), decode())
// @ts-expect-error: elements are no records
chain(readElements(), recordToCsv())
// @ts-expect-error: records are no elements
chain(readElements(), ids(), dedupeChildren())
// @ts-expect-error: the function takes something else
chain(readElements(), (text: string) => text)
// @ts-expect-error: the record has no such key
chain(records, (record) => record.name)

const validate = z.object({ id: z.coerce.number(), note: z.string().optional() })
for await (const _order of readRecords('a.xml', { validate }))
  holds<Same<typeof _order, { id: number; note?: string | undefined }>>()
for await (const _id of chain(readElements(), elementToRecord({ validate }), (order) => order.id))
  holds<Same<typeof _id, number>>()
// @ts-expect-error: no schema
readRecords('a.xml', { validate: {} })

const _elements = new Blob([]).stream().pipeThrough(toWeb(readElements()))
holds<Same<ItemOf<typeof _elements>, XmlElement>>()
