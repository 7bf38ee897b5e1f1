// The library inside an application: the reader, small strings, and a server.
import { execFileSync } from 'node:child_process'
import { node } from '../commands.js'
import { median } from '../measure.js'
import { manyDocuments, workload } from '../prepare.js'
import { WORKLOADS } from '../workloads.js'

export async function scripts({ size, rounds, figures }) {
  for (const name of ['posts', 'orders', 'pages']) {
    const file = await workload(name, size)
    const entry = (job, output, against) => ({
      name: job,
      command: node('programs/script.js', job, file, WORKLOADS[name].select),
      output,
      against,
    })
    const entries = [
      entry('read', 'nodes', { 'sax-nodes': 1 }),
      entry('sax-nodes', 'nodes'),
      entry('tryRead', 'nodes', { 'sax-nodes': 1.5 }),
      entry('readElements', 'values', { 'sax-records': 1.2 }),
      entry('elements', 'values', { 'sax-records': 1.2 }),
      entry('sax-records', 'values'),
      entry('records', 'values', { 'sax-records': 1.8 }),
      entry('nested', 'values', { 'sax-records': 1.5 }),
    ]
    await figures.compare(`scripts on ${name}`, file, entries, rounds)
  }
}

export async function writing({ rounds, figures }) {
  const entry = (name, against) => ({
    name,
    command: node('programs/write.js', name),
    output: 'xml',
    bytes: 76e6,
    against,
  })
  await figures.compare(
    'records to XML',
    undefined,
    [entry('xml-sluice', { templates: 0.33 }), entry('templates')],
    rounds,
  )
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
