// Makes an object of each document in a file of many, and prints the sum of their first ids. Usage: strings.js LIBRARY FILE
import { readFileSync } from 'node:fs'

const READERS = {
  'xml-sluice':
    ({ parseXml, toRecord }) =>
    (text) =>
      toRecord(parseXml(text))['order/@id'][0],
  'fast-xml-parser'({ XMLParser }) {
    const parser = new XMLParser({ ignoreAttributes: false, parseTagValue: false })
    return (text) => parser.parse(text).orders.order[0]['@_id']
  },
}

const [library, file] = process.argv.slice(2)
const firstIdOf = READERS[library](await import(library))
const documents = readFileSync(file, 'utf8').match(/<orders>[^]*?<\/orders>/g)
console.log(documents.reduce((sum, text) => sum + Number(firstIdOf(text)), 0))
