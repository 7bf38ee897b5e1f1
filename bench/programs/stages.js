// XML to CSV through the separate stages. Usage: stages.js FILE RECORD [PATH,PATH,...]
import { createReadStream } from 'node:fs'
import { pipeline } from 'node:stream/promises'
import { decode, dedupeChildren, elementToRecord, escape, readElements, recordToCsv, validateChars } from 'xml-sluice'

const [file, select, paths] = process.argv.slice(2)
await pipeline(
  createReadStream(file),
  decode(),
  validateChars({ action: 'remove' }),
  escape(),
  readElements(select),
  dedupeChildren(),
  elementToRecord({ columns: paths?.split(',') }),
  recordToCsv(),
  process.stdout,
)
