// Reads the text of the root element on standard input in chunks, and prints its length.
import { XmlReader } from 'xml-sluice'

let length = 0
for await (const chunk of new XmlReader(process.stdin).readValueChunks()) length += chunk.length
console.log(length)
