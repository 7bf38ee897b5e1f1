// The same records in other forms: damaged, compressed, and as many small documents.
import { inShell, node, sluice, withColumns } from '../commands.js'
import { measure, median } from '../measure.js'
import { cachedOutput, here, manyDocuments, withoutBytecode, workload } from '../prepare.js'

export async function forms({ size, rounds, figures }) {
  const [clean, dirty, utf16] = [
    await workload('orders', size),
    await workload('dirty', size),
    await workload('orders', size, 'utf16'),
  ]
  const entries = [
    { name: 'well-formed', command: withColumns('orders', clean), output: 'csv' },
    { name: 'a fault in every tenth record', command: withColumns('dirty', dirty), against: { 'well-formed': 0.5 } },
    { name: 'UTF-16', command: withColumns('orders', utf16), output: 'csv', against: { 'well-formed': 0 } },
  ]
  await figures.compare('orders in other forms', clean, entries, rounds)
}

export async function compression({ size, rounds, figures }) {
  const plain = await workload('orders', size / 2)
  const entries = Object.entries({ gzip: 1.5, bzip2: 1.5, xz: 2.5, zstd: 1.5 }).flatMap(([program, slowest]) => {
    const file = cachedOutput(`orders-${size / 2}.${program}`, [program, '-c', plain])
    const piped = `${program} in a pipe`
    return [
      {
        name: program,
        command: withColumns('orders', file),
        output: 'csv',
        against: { [piped]: 1 / slowest },
        peak: 200,
      },
      { name: piped, command: inShell(`${program} -dc '${file}' | "$@"`, withColumns('orders', '-')), output: 'csv' },
    ]
  })
  await figures.compare('compressed orders', plain, entries, rounds)
}

export async function documents({ rounds, figures }) {
  const { folder, zip, joined } = manyDocuments(20_000)
  const [reading, whole, ...ours] = await measure(
    [
      { command: node('peers/read-files.js', folder) },
      { command: withColumns('orders', joined), output: 'csv' },
      { name: 'a folder', command: withColumns('orders', folder), output: 'csv', most: 2 },
      { name: 'a zip', command: withColumns('orders', zip), output: 'csv', most: 3 },
      { name: 'a folder, --jobs 2', command: withColumns('orders', folder, '--jobs', '2'), output: 'csv', most: 2 },
    ],
    rounds,
  )
  for (const { name, times, seconds, most } of ours) {
    const ratio = median(times.map((time, round) => time / (reading.times[round] + whole.times[round])))
    figures.add('20,000 documents of 1 KB', name, 's', seconds)
    figures.add('20,000 documents of 1 KB', name, '× the time of reading them, plus converting one file', ratio, {
      most,
    })
  }
  const [single, , threaded] = ours
  const ratio = median(single.times.map((time, round) => time / threaded.times[round]))
  figures.add('20,000 documents of 1 KB', threaded.name, '× one thread', ratio, { least: 0.95 })
}

export async function startup({ rounds, figures }) {
  const job = ['csv', here('../fixtures/orders.xml')]
  const [bare, ...ours] = await measure(
    [
      { command: [process.execPath, '-e', '0'] },
      { name: 'with saved bytecode', command: sluice(...job) },
      { name: 'without', command: [process.execPath, withoutBytecode(), ...job, '--quiet'] },
    ],
    5 * rounds,
  )
  figures.add('a file of 1 KB', 'node -e 0', 'ms', 1000 * bare.seconds)
  for (const { name, seconds } of ours)
    figures.add('a file of 1 KB', name, 'ms more', 1000 * (seconds - bare.seconds), { most: 60 })
}
