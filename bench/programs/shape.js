// Converts one of the awkward inputs, and prints the time, the memory that it added and its output's size. Usage: shape.js NAME FILE
import { readFileSync } from 'node:fs'
import { Writable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { convert, repair, XmlError } from 'xml-sluice'
import { SHAPES } from '../shapes.js'

const [name, file] = process.argv.slice(2)
const { options, chunkSize = 65_536 } = SHAPES[name]
const bytes = readFileSync(file)
let written = 0
const nowhere = () => new Writable({ write: (chunk, _encoding, done) => done(void (written += chunk.length)) })
function* chunks() {
  for (let at = 0; at < bytes.length; at += chunkSize) yield bytes.subarray(at, at + chunkSize)
}

const before = process.memoryUsage.rss()
const started = performance.now()
const { records, columns = [] } = await convert(chunks(), nowhere(), { select: 'r', onProblem() {}, ...options })
const [output, added] = [written, process.resourceUsage().maxRSS * 1024 - before]
// Without the options above, a shape may be past a limit of `repair`.
await pipeline(chunks(), repair(), nowhere()).catch((error) => error instanceof XmlError || Promise.reject(error))
console.log(
  JSON.stringify({ milliseconds: performance.now() - started, added, output, records, columns: columns.length }),
)
