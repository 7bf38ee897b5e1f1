// Compiles only if the public types say what they should.
import { Readable, type Transform } from 'node:stream'
import { convert, elementToRecord, readRecords, XmlReader, type Field, type NestedRecord } from 'xml-sluice'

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
for await (const _record of stage) holds<Same<typeof _record, { id: Field }>>()
Readable.from([]).pipe(stage satisfies Transform)

await convert(new Blob([]).stream(), new WritableStream())
// @ts-expect-error: no such option
await convert('a.xml', 'a.csv', { colums: [] })

await using _reader = new XmlReader(Buffer.alloc(0))
