// Times whole processes.
import { spawnSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import { closeSync, createReadStream, existsSync, openSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { CACHE } from './prepare.js'

const OUTPUT = join(CACHE, 'output')
/** Where a command writes a folder or a database. It is removed before each run. */
export const TARGET = join(CACHE, 'target')
const MEMORY = join(CACHE, 'memory')
const GNU_TIME =
  process.platform === 'linux' && existsSync('/usr/bin/time') ? ['/usr/bin/time', '-f', '%M', '-o', MEMORY] : []

// Where this is set, Node spends longer on loading certificates than on the rest of its start.
const environment = () => ({ ...process.env, NODE_EXTRA_CA_CERTS: undefined })

/** The middle one of some numbers; of two, the larger. */
export const median = (numbers) => numbers.toSorted((left, right) => left - right)[numbers.length >> 1]

async function digest(path) {
  const hash = createHash('md5')
  for await (const chunk of createReadStream(path)) hash.update(chunk)
  return hash.digest('hex')
}

function runOnce(command) {
  // Reading the inputs first keeps the disk out of the figures.
  for (const argument of command.slice(1))
    if (argument.startsWith(CACHE)) spawnSync('cat', [argument], { stdio: 'ignore' })
  for (const path of [OUTPUT, TARGET]) rmSync(path, { force: true, recursive: true })
  const output = openSync(OUTPUT, 'w')
  const [program, ...args] = [...GNU_TIME, ...command]
  const started = performance.now()
  const { status, stderr } = spawnSync(program, args, {
    stdio: ['ignore', output, 'pipe'],
    encoding: 'utf8',
    env: environment(),
  })
  const seconds = (performance.now() - started) / 1000
  closeSync(output)
  if (status !== 0) throw new Error(`${command.join(' ')} ended with ${status}: ${stderr}`)
  return { seconds, megabytes: GNU_TIME.length > 0 ? (Number(readFileSync(MEMORY, 'utf8')) * 1024) / 1e6 : NaN }
}

/**
 * Runs each entry's command several times, in turn with the others so that all meet the same noise. Adds to each entry its
 * times, their median and its peak memory. Entries with the same `output` label must write the same bytes. An entry's
 * `prepare` runs before each of its runs, and is not timed.
 */
export async function measure(entries, rounds) {
  const digests = new Map()
  const runs = entries.map(() => [])
  for (let round = 0; round < rounds; round++) {
    for (const [index, { name, command, output, prepare }] of entries.entries()) {
      await prepare?.()
      runs[index].push(runOnce(command))
      if (round > 0 || output === undefined) continue
      const found = await digest(OUTPUT)
      if (found !== (digests.get(output) ?? found))
        throw new Error(`The output of ${name} differs from that of the others`)
      digests.set(output, found)
    }
  }
  for (const path of [OUTPUT, TARGET]) rmSync(path, { force: true, recursive: true })
  return entries.map((entry, index) => {
    const times = runs[index].map(({ seconds }) => seconds)
    return {
      ...entry,
      times,
      seconds: median(times),
      megabytes: Math.max(...runs[index].map(({ megabytes }) => megabytes)),
    }
  })
}
