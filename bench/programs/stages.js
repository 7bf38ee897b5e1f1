// XML to CSV through the six stages. Usage: stages.js piped|chain|function FILE RECORD [PATH,PATH,...]
import { createReadStream } from 'node:fs'
import { pipeline } from 'node:stream/promises'
import {
  chain,
  decode,
  dedupeChildren,
  elementToRecord,
  escape,
  readElements,
  recordToCsv,
  validateChars,
} from 'xml-sluice'

const [form, file, select, paths] = process.argv.slice(2)
const steps = [
  decode(),
  validateChars({ action: 'remove' }),
  escape(),
  readElements(select),
  dedupeChildren(),
  elementToRecord({ columns: paths?.split(',') }),
  ...(form === 'function' ? [(record) => record] : []),
  recordToCsv(),
]
await pipeline(
  file === '-' ? process.stdin : createReadStream(file),
  ...(form === 'piped' ? steps : [chain(...steps)]),
  process.stdout,
)
