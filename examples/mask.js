// Hides a field in a file of any size. Every other byte stays as it is. Usage: node mask.js orders.xml customer/name
import { createReadStream } from 'node:fs'
import { pipeline } from 'node:stream/promises'
import { editElements } from 'xml-sluice'

const [file, path] = process.argv.slice(2)

function mask(field) {
  field.text = '***'
}

await pipeline(createReadStream(file), editElements(path, mask), process.stdout)
