// Visits every node with saxes, and prints the total length of the names and texts. Usage: saxes-events.js FILE
import { createReadStream } from 'node:fs'
import { SaxesParser } from 'saxes'

const parser = new SaxesParser()
let total = 0
let depth = 0
parser.on('opentag', ({ name }) => {
  depth++
  total += name.length
})
parser.on('closetag', () => depth--)
parser.on('text', (text) => (total += depth > 0 ? text.length : 0))
for await (const text of createReadStream(process.argv[2], 'utf8')) parser.write(text)
parser.close()
console.log(total)
