// From a download to a web stream, without a file in between. Usage: node fetch.js URL RECORD
import { Writable } from 'node:stream'
import { convert } from 'xml-sluice'

const [url, select] = process.argv.slice(2)

const response = await fetch(url)
if (!response.ok) throw new Error(`The server answered ${response.status}`)

// Any WritableStream will do, such as the writable side of a response body.
await convert(response.body, Writable.toWeb(process.stdout), { select, format: 'jsonl' })
