// XML to CSV through the separate stages. Usage: node stages.js FILE RECORD
import { createReadStream } from 'node:fs'
import { pipeline } from 'node:stream/promises'
import { decode, dedupeChildren, elementToRecord, escape, readElements, recordToCsv, validateChars } from 'xml-sluice'

const [file, select] = process.argv.slice(2)

await pipeline(
  createReadStream(file),
  decode(),
  validateChars({ action: 'remove' }),
  escape(),
  readElements(select),
  dedupeChildren(),
  elementToRecord(),
  recordToCsv(),
  process.stdout,
)
