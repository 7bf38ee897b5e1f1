// XML to CSV through a chain of stages. Usage: node stages.js FILE RECORD
import { createReadStream } from 'node:fs'
import { pipeline } from 'node:stream/promises'
import { chain, decompress, elementToRecord, readElements, recordToCsv, repair } from 'xml-sluice'

const [file, select] = process.argv.slice(2)

await pipeline(
  createReadStream(file),
  chain(
    decompress(),
    repair({ onProblem: ({ line, message }) => console.error(`line ${line}: ${message}`) }),
    readElements(select),
    elementToRecord(),
    recordToCsv(),
  ),
  process.stdout,
)
