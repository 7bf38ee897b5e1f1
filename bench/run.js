// npm run bench -- [--size MEGABYTES] [--rounds N] [SECTION...]
import { createReadStream, existsSync, statSync } from 'node:fs'
import { availableParallelism, cpus } from 'node:os'
import { parseArgs } from 'node:util'
import { createGunzip } from 'node:zlib'
import { measure, median } from './measure.js'
import { cached, here, nativePeers, withoutBytecode, workload } from './prepare.js'
import { WORKLOADS } from './workloads.js'

const { values, positionals } = parseArgs({
  options: { size: { type: 'string', default: '200' }, rounds: { type: 'string', default: '7' } },
  allowPositionals: true,
})
const size = Number(values.size)
const rounds = Number(values.rounds)
const KANJIDIC = '/usr/share/edict/kanjidic2.xml.gz'

const node = (script, ...args) => [process.execPath, here(script), ...args]
const sluice = (...args) => node('../dist/cli.cjs', ...args, '--quiet')
const withColumns = (name, file, ...more) =>
  sluice('csv', file, '--select', WORKLOADS[name].select, '--columns', WORKLOADS[name].columns, ...more)
const peers = nativePeers()
const misses = []

/** Prints a table. An entry's `against` maps the names of others to the least ratio that it must reach, or 0. */
async function compare(title, file, all, times = rounds) {
  const results = await measure(
    all.filter(({ command }) => command[0]),
    times,
  )
  const speedOf = ({ seconds, times, bytes = statSync(file).size }, round) => bytes / 1e6 / (times[round] ?? seconds)
  console.log(`\n| ${title} | MB/s | peak MB | ratio |\n| --- | --: | --: | --- |`)
  for (const result of results) {
    const ratios = results
      .filter(({ name }) => name in (result.against ?? {}))
      .map((other) => {
        // Runs of one round are close in time, so their ratio is steadier than that of two medians.
        const ratio = median(result.times.map((_, round) => speedOf(result, round) / speedOf(other, round)))
        const must = result.against[other.name]
        if (ratio < must) misses.push(`${title}, ${result.name}: ${ratio.toFixed(2)} × ${other.name}, below ${must}`)
        return `${ratio.toFixed(2)} × ${other.name}`
      })
    console.log(
      `| ${result.name} | ${Math.round(speedOf(result))} | ${Math.round(result.megabytes) || ''} | ${ratios.join(', ')} |`,
    )
  }
}

async function convertWorkload(name) {
  const file = await workload(name, size)
  const job = [file, WORKLOADS[name].select, WORKLOADS[name].columns]
  const must = name === 'pages' ? 1.5 : 2
  // Each stands next to its peers.
  await compare(name, file, [
    { name: 'quick-xml', command: [peers.quickXml, ...job], output: 'csv' },
    {
      name: 'csv --columns',
      command: withColumns(name, file),
      output: 'csv',
      against: { expat: must, 'quick-xml': 0 },
    },
    { name: 'expat', command: [peers.expat, ...job], output: 'csv' },
    { name: 'csv', command: sluice('csv', file), against: { expat: 1 } },
    { name: 'jsonl', command: sluice('jsonl', file), against: { expat: 1 } },
    { name: 'check', command: sluice('check', file), against: { xmllint: 3 } },
    { name: 'xmllint', command: [peers.xmllint, '--stream', '--noout', file] },
    { name: 'separate stages', command: node('programs/stages.js', ...job), output: 'csv', against: { saxes: must } },
    { name: 'saxes', command: node('peers/sax-csv.js', 'saxes', ...job), output: 'csv' },
    { name: 'sax', command: node('peers/sax-csv.js', 'sax', ...job), output: 'csv', isSlow: true },
  ])
}

const SECTIONS = {
  posts: () => convertWorkload('posts'),
  orders: () => convertWorkload('orders'),
  pages: () => convertWorkload('pages'),

  async inputs() {
    const [sound, dirty] = [await workload('orders', size), await workload('dirty', size)]
    const [gzip, utf16] = [await workload('orders', size, 'gz'), await workload('orders', size, 'utf16')]
    await compare('orders in other forms', sound, [
      { name: 'sound', command: withColumns('orders', sound), output: 'csv' },
      { name: 'a fault in every tenth record', command: withColumns('dirty', dirty), against: { sound: 0.5 } },
      { name: 'gzip', command: withColumns('orders', gzip), output: 'csv', against: { sound: 0 } },
      { name: 'UTF-16', command: withColumns('orders', utf16), output: 'csv', against: { sound: 0 } },
    ])
  },

  async reader() {
    const file = await workload('orders', size)
    await compare('every node of orders', file, [
      { name: 'XmlReader', command: node('programs/reader.js', file), output: 'total', against: { 'saxes events': 1 } },
      { name: 'saxes events', command: node('peers/saxes-events.js', file), output: 'total' },
    ])
  },

  // Two processes at once show what the machine's second core is worth. That varies widely, hence the extra rounds.
  async threads() {
    const file = await workload('orders', 5 * size)
    const single = withColumns('orders', file)
    const twice = ['sh', '-c', '"$@" & "$@" && wait $!', 'sh', ...single]
    const entries = [
      { name: '--jobs 2', command: [...single, '--jobs', '2'], output: 'csv', against: { 'one thread': 1.5 } },
      { name: 'one thread', command: single, output: 'csv' },
      { name: 'two processes at once', command: twice, bytes: 2 * statSync(file).size, against: { 'one thread': 0 } },
    ]
    await compare(`${5 * size} MB of orders`, file, entries, 2 * rounds + 1)
  },

  async kanjidic() {
    if (!existsSync(KANJIDIC))
      return console.log('\nLeft out: kanjidic2.xml, which needs the Debian package kanjidic-xml.')
    const file = await cached('kanjidic2.xml', () => createReadStream(KANJIDIC), createGunzip)
    const [select, columns] = ['character', 'literal,misc/grade,misc/freq,misc/jlpt']
    await compare('kanjidic2.xml', file, [
      {
        name: 'csv --columns',
        command: sluice('csv', file, '-s', select, '-c', columns),
        output: 'csv',
        against: { expat: 0, 'quick-xml': 0 },
      },
      { name: 'csv', command: sluice('csv', file), against: { expat: 0 } },
      { name: 'quick-xml', command: [peers.quickXml, file, select, columns], output: 'csv' },
      { name: 'expat', command: [peers.expat, file, select, columns], output: 'csv' },
    ])
  },

  async startup() {
    const job = ['csv', here('../fixtures/orders.xml'), '--quiet']
    const [bare, ...ours] = await measure(
      [
        { command: [process.execPath, '-e', '0'] },
        { name: 'A 1 KB file', command: node('../dist/cli.cjs', ...job) },
        { name: 'Without saved bytecode, it', command: [process.execPath, withoutBytecode(), ...job] },
      ],
      6 * rounds,
    )
    console.log(`\n\`node -e 0\` takes ${Math.round(bare.seconds * 1000)} ms.`)
    for (const { name, seconds } of ours) {
      const extra = Math.round((seconds - bare.seconds) * 1000)
      console.log(`${name} takes ${extra} ms more.`)
      if (extra > 60) misses.push(`${name} takes ${extra} ms more than node -e 0, above 60`)
    }
  },
}

console.log(
  `${cpus()[0].model}, ${availableParallelism()} cores, Node ${process.version}; ${size} MB, median of ${rounds}.`,
)
for (const name of positionals.length > 0 ? positionals : Object.keys(SECTIONS)) {
  if (!Object.hasOwn(SECTIONS, name)) throw new Error(`The sections are ${Object.keys(SECTIONS).join(', ')}`)
  await SECTIONS[name]()
}
console.log(
  misses.length > 0 ? `\nBelow target:\n${misses.join('\n')}` : '\nEvery target that could be measured is met.',
)
process.exitCode = misses.length > 0 ? 1 : 0
