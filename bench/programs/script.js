// What a script does with a large file: it reads every value, and prints their total length.
// Usage: script.js read|tryRead|readElements|elements|records|nested|sax-nodes|sax-records FILE RECORD
import { createReadStream } from 'node:fs'

const [job, file, select] = process.argv.slice(2)
const library = job.startsWith('sax') ? (await import('sax2')).default : await import('xml-sluice')
let total = 0

/** A string is complete only once a character of it has been read. */
function add(value) {
  if (typeof value !== 'string') for (const key in value) add(value[key])
  else if (value.charCodeAt(0) > 0) total += value.length
}

function addNode(reader) {
  if (reader.nodeType === 'element') {
    add(reader.name)
    add(reader.attributes)
  } else if (reader.depth > 0) add(reader.value)
}

function addElement({ attributes, children }) {
  add(attributes)
  for (const child of children) {
    if (typeof child !== 'string') addElement(child)
    else if (children.length === 1) add(child)
  }
}

async function runSax(handlers) {
  const parser = Object.assign(library.parser(true), handlers)
  for await (const text of createReadStream(file, 'utf8')) parser.write(text)
  parser.close()
}

function saxNodes() {
  let depth = 0
  return runSax({
    onopentag({ name, attributes }) {
      depth++
      add(name)
      add(attributes)
    },
    ontext: (text) => depth > 0 && add(text),
    onclosetag: () => depth--,
  })
}

/** Flat records, with no thought for repeats, nil or mixed content. Each key is made once. */
function saxRecords() {
  const pathAt = (key) => ({ key, below: new Map() })
  const below = (path, step) => path.below.get(step) ?? path.below.set(step, pathAt(`${path.key}/${step}`)).get(step)
  const elements = pathAt('')
  const open = []
  let record, text
  return runSax({
    onopentag({ name, attributes }) {
      if (open.length === 0 && name !== select) return
      if (open.length === 0) record = {}
      const path = below(open.at(-1) ?? elements, name)
      const owner = below(path, '@')
      for (const key in attributes) record[below(owner, key).key] = attributes[key]
      open.push(path)
      text = ''
    },
    ontext: (piece) => text !== undefined && (text += piece),
    onclosetag() {
      const path = open.pop()
      if (path && text) record[path.key] = text
      if (path && open.length === 0) add(record)
      text = undefined
    },
  })
}

const JOBS = {
  async read() {
    for (const reader = new library.XmlReader(file); await reader.read();) addNode(reader)
  },
  async tryRead() {
    for (const reader = new library.XmlReader(file); reader.tryRead() || (await reader.read());) addNode(reader)
  },
  async readElements() {
    for await (const element of createReadStream(file).pipe(library.readElements(select))) addElement(element)
  },
  async elements() {
    for await (const element of new library.XmlReader(file).elements(select)) addElement(element)
  },
  async records() {
    for await (const record of library.readRecords(file, { select })) add(record)
  },
  async nested() {
    for await (const record of library.readRecords(file, { select, nested: true })) add(record)
  },
  'sax-nodes': saxNodes,
  'sax-records': saxRecords,
}
await JOBS[job]()
console.log(total)
