// XML to CSV through the separate stages. Usage: node stages.js FILE RECORD
import { createReadStream } from 'node:fs'
import { pipeline } from 'node:stream/promises'
import { decompress, elementToRecord, readElements, recordToCsv, repair } from 'xml-sluice'

const [file, select] = process.argv.slice(2)

await pipeline(
  createReadStream(file),
  decompress(),
  repair({ onProblem: ({ line, message }) => console.error(`line ${line}: ${message}`) }),
  readElements(select),
  elementToRecord(),
  recordToCsv(),
  process.stdout,
)
