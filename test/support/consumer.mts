// Compiles only if the public types say what they should.
import { Readable, type Transform } from 'node:stream'
import { convert, decode, elementToRecord, parseXml, readElements, readRecords, toRecord, XmlReader } from 'xml-sluice'
import type { Field, JsonValue, NestedRecord, XmlElement } from 'xml-sluice'

type Same<Left, Right> = [Left, Right] extends [Right, Left] ? (0 extends 1 & Left ? false : true) : false
const holds = <_Claim extends true>() => true

for await (const _record of readRecords('a.xml')) holds<Same<(typeof _record)['any'], Field>>()
for await (const _record of readRecords('a.xml', { nested: true })) holds<Same<typeof _record, NestedRecord>>()
for await (const _record of readRecords('a.xml', { columns: ['id=@id', "t[@k='v']"] }))
  holds<Same<keyof typeof _record, 'id' | "t[@k='v']">>()

const typed = readRecords('a.xml', {
  columns: { n: 'n', size: 't', t: 't' },
  types: { n: 'integer', size: (text) => text.length > 0 },
  repeated: 'first',
})
for await (const _record of typed)
  holds<Same<typeof _record, { n: number | null; size: boolean | null; t: string | null }>>()

const stage = elementToRecord({ columns: { id: '@id' } })
for await (const _record of stage) holds<Same<typeof _record, { id: string | null }>>()
Readable.from([]).pipe(stage satisfies Transform)

await convert(new Blob([]).stream(), new WritableStream())
// @ts-expect-error: no such option
await convert('a.xml', 'a.csv', { colums: [] })

// @ts-expect-error: no such option
readRecords('a.xml', { select: 'r', colums: ['a'] })
// @ts-expect-error: no such option
elementToRecord({ trim: true, nestde: true })
// @ts-expect-error: it takes bytes
decode().write({})

for await (const _element of Readable.from([]).pipe(readElements())) holds<Same<typeof _element, XmlElement>>()
for await (const _chunk of decode()) holds<Same<typeof _chunk, Buffer>>()
for await (const _record of readRecords(new Blob([]), { columns: ['t'], arrays: ['t'], sourceColumn: true })) {
  holds<Same<typeof _record.t, Field[] | null>>()
  holds<Same<typeof _record.source, string | null>>()
}
for await (const _record of readRecords('a.jsonl.gz')) holds<Same<(typeof _record)['any'], JsonValue>>()
for await (const _record of readRecords(new Response(), { from: 'json', columns: ['n'] }))
  holds<Same<typeof _record, { n: JsonValue }>>()
const _record = toRecord(parseXml('<a/>'), { columns: ['n'], types: { n: 'integer' }, repeated: 'first' })
holds<Same<typeof _record, { n: number | null }>>()

await using reader = new XmlReader(Buffer.alloc(0))
if (reader.nodeType === 'element' && (await reader.read()) && reader.nodeType === 'text') await reader.skip()
