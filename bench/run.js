// npm run bench -- [--size MEGABYTES] [--rounds N] [--runs N] [SECTION...]
import { availableParallelism, cpus } from 'node:os'
import { parseArgs } from 'node:util'
import { Figures } from './figures.js'
import * as conversions from './sections/conversions.js'
import * as databases from './sections/databases.js'
import * as library from './sections/library.js'
import * as sources from './sections/sources.js'

const SECTIONS = { ...conversions, ...databases, ...sources, ...library }
const { values, positionals } = parseArgs({
  options: {
    size: { type: 'string', default: '200' },
    rounds: { type: 'string', default: '3' },
    runs: { type: 'string', default: '3' },
  },
  allowPositionals: true,
})
const [size, rounds, runs] = [values.size, values.rounds, values.runs].map(Number)
const chosen = positionals.length > 0 ? positionals : Object.keys(SECTIONS)
if (!chosen.every((name) => Object.hasOwn(SECTIONS, name)))
  throw new Error(`The sections are ${Object.keys(SECTIONS).join(', ')}`)

const figures = new Figures()
for (let run = 1; run <= runs; run++) {
  for (const name of chosen) {
    console.error(`Run ${run} of ${runs}: ${name}`)
    await SECTIONS[name]({ size, rounds, figures })
  }
}
console.log(
  `${cpus()[0].model}, ${availableParallelism()} cores, Node ${process.version}; ${runs} runs of ${rounds} rounds.`,
)
process.exitCode = figures.print() ? 0 : 1
