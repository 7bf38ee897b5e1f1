// Changes one element in a hundred, and copies the rest. Usage: edit.js FILE RECORD
import { createReadStream } from 'node:fs'
import { pipeline } from 'node:stream/promises'
import { editElements } from 'xml-sluice'

const [file, select] = process.argv.slice(2)
let count = 0
const mark = (element) => {
  if (++count % 100 === 0) element.attributes.checked = 'yes'
}
await pipeline(file === '-' ? process.stdin : createReadStream(file), editElements(select, mark), process.stdout)
