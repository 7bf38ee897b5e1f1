// JSON Lines to CSV with JSON.parse on each line and csv-stringify. Usage: json-lines.js FILE KEY,KEY,...
import { createReadStream } from 'node:fs'
import { pipeline } from 'node:stream/promises'
import { stringify } from 'csv-stringify/sync'

const [file, keys] = process.argv.slice(2)
const columns = keys.split(',')

async function* toCsv(chunks) {
  let rest = ''
  yield stringify([columns])
  for await (const chunk of chunks) {
    const lines = (rest + chunk).split('\n')
    rest = lines.pop()
    yield stringify(lines.map((line) => JSON.parse(line)).map((record) => columns.map((key) => record[key])))
  }
}

await pipeline(createReadStream(file, 'utf8'), toCsv, process.stdout)
