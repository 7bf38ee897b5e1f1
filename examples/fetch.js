// From a download to a web stream, without a file in between. Usage: node fetch.js URL RECORD
import { Writable } from 'node:stream'
import { convert } from 'xml-sluice'

const [url, select] = process.argv.slice(2)

// Any WritableStream will do, such as the writable side of a response body. An error status is refused.
await convert(await fetch(url), Writable.toWeb(process.stdout), { select, format: 'jsonl' })
