// Visits every node with XmlReader, and prints the total length of the names and texts. Usage: reader.js FILE
import { XmlReader } from 'xml-sluice'

const reader = new XmlReader(process.argv[2])
let total = 0
while (await reader.read()) {
  if (reader.nodeType === 'element') total += reader.name.length
  else if (reader.depth > 0) total += reader.value.length
}
console.log(total)
