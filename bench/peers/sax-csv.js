// XML to CSV as a stream pipeline on sax 2 and csv-stringify.
// Usage: sax-csv.js FILE RECORD PATH,PATH,...
import { createReadStream } from 'node:fs'
import { Transform } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { stringify } from 'csv-stringify'
import sax from 'sax2'

const [file, recordName, paths] = process.argv.slice(2)
const columns = paths.split(',')

// The paths form a tree, with the record at its top.
const makeStep = () => ({ column: undefined, children: new Map(), attributes: [] })
const record = makeStep()
const elsewhere = makeStep()
for (const [column, path] of columns.entries()) {
  const [elements, attribute] = path.split(/\/?@/)
  let step = record
  for (const name of elements.split('/').filter(Boolean)) {
    if (!step.children.has(name)) step.children.set(name, makeStep())
    step = step.children.get(name)
  }
  if (attribute) step.attributes.push({ attribute, column })
  else step.column = column
}

const open = []
const rows = new Transform({
  readableObjectMode: true,
  decodeStrings: false,
  transform(text, _encoding, done) {
    parser.write(text)
    done()
  },
})
let row

function onStart({ name, attributes }) {
  if (open.length === 0) {
    if (name !== recordName) return
    row = new Array(columns.length).fill('')
  }
  const step = open.length === 0 ? record : (open[open.length - 1].children.get(name) ?? elsewhere)
  for (const { attribute, column } of step.attributes) row[column] = attributes[attribute] ?? ''
  open.push(step)
}

function onText(text) {
  const column = open[open.length - 1]?.column
  if (column !== undefined) row[column] += text
}

function onEnd() {
  if (open.pop() && open.length === 0) rows.push(row)
}

const parser = Object.assign(sax.parser(true), { onopentag: onStart, ontext: onText, onclosetag: onEnd })

/** Writes many lines at a time, as ours does. */
async function* gather(lines) {
  const waiting = []
  for await (const line of lines) if (waiting.push(line) === 500) yield Buffer.concat(waiting.splice(0))
  yield Buffer.concat(waiting)
}

await pipeline(createReadStream(file, 'utf8'), rows, stringify({ header: true, columns }), gather, process.stdout)
