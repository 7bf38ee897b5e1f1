// The library inside an application: the reader, small strings, and a server.
import { execFileSync } from 'node:child_process'
import { node } from '../commands.js'
import { median } from '../measure.js'
import { manyDocuments, workload } from '../prepare.js'

export async function reader({ size, rounds, figures }) {
  const file = await workload('orders', size / 2)
  const entries = [
    { name: 'XmlReader', command: node('programs/reader.js', file), output: 'total', against: { 'saxes events': 1 } },
    { name: 'saxes events', command: node('peers/saxes-events.js', file), output: 'total' },
  ]
  await figures.compare('every node of orders', file, entries, rounds)
}

export async function strings({ rounds, figures }) {
  const { joined } = manyDocuments(20_000)
  const entries = [
    {
      name: 'parseXml and toRecord',
      command: node('programs/strings.js', 'xml-sluice', joined),
      output: 'ids',
      against: { 'fast-xml-parser': 1 },
    },
    { name: 'fast-xml-parser', command: node('programs/strings.js', 'fast-xml-parser', joined), output: 'ids' },
  ]
  await figures.compare('20,000 strings of 1 KB', joined, entries, rounds)
}

export async function uploads({ rounds, figures }) {
  const file = await workload('orders', 0.26)
  const serve = (handler) => {
    const [program, ...args] = node('programs/uploads.js', handler, file)
    return JSON.parse(execFileSync(program, args))
  }
  const results = Array.from({ length: rounds }, () => ({
    echo: serve('echo'),
    stages: serve('stages'),
    convert: serve('convert'),
  }))
  const title = '200 uploads at once'
  for (const name of ['echo', 'stages', 'convert']) {
    figures.add(title, name, 'MB peak', Math.max(...results.map((round) => round[name].megabytes)), { most: 250 })
    figures.add(title, name, 'ms longest stall', median(results.map((round) => round[name].stall)))
    if (name !== 'echo')
      figures.add(title, name, "× the echo's", median(results.map((round) => round[name].stall / round.echo.stall)), {
        most: 3,
      })
  }
}
