// Kills runs at many points. The target must be wholly old or wholly new, and the next run must work.
import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { loadTables, syncTables } from '#lib/index.js'
import { CLI, inProject, node } from '../support/cli.js'
import { databases } from '../support/databases.js'
import { times } from '../support/loading.js'
import { errorOf } from '../support/streams.js'

const cwd = t.testdir()
const [OLD, NEW] = ['old', 'new'].map((name) => join(cwd, `${name}.xml`))
const quiet = { onProblem: () => {} }

/** Runs the command line until a step, and gives the number of steps if it came to its end. */
function killedAt(step, args) {
  const env = { ...process.env, KILL_AT: step }
  return Number(
    node(['--no-warnings', '--require', inProject('test/support/kill-at.cjs'), CLI, ...args, '-q'], { env }).stdout,
  )
}

/** Steps all over a run, with each of its first and last ones. */
function stepsUpTo(count) {
  const spread = Array.from({ length: 10 }, (_, index) => Math.ceil(((index + 1) * count) / 10))
  const last = [5, 4, 3, 2, 1].map((back) => count - back).filter((step) => step > 0)
  return [...new Set([1, 2, 3, ...spread, ...last, count + 1])]
}

// The new delivery is larger than SQLite's cache, so some of it reaches the file before the commit.
const delivery = (word, count, own) =>
  `<d n="${word}">${own}${times(count, (n) => `<r id="${n}" n="${word}"><l>${word.repeat(200)}</l><l>${word}</l></r>`)}</d>`
writeFileSync(OLD, delivery('OLD', 3, '<before>OLD</before><before>OLD</before><x>1</x>'))
writeFileSync(NEW, delivery('NEW', 5000, '<x>NEW</x><x>NEW</x>'))

const COMMANDS = {
  load: [['load'], (target) => loadTables(NEW, target, quiet)],
  append: [['load', '--append'], (target) => loadTables(NEW, target, { append: true, ...quiet })],
  sync: [['sync', '--primary-key', 'r=@id'], (target) => syncTables(NEW, target, { primaryKey: 'r=@id', ...quiet })],
}

for (const { name, fresh } of await databases(t)) {
  for (const [command, [args, runAgain]] of Object.entries(COMMANDS)) {
    t.test(`${name}: ${command}`, async (t) => {
      const prepared = async () => {
        const database = await fresh()
        await loadTables(OLD, database.target)
        return database
      }
      const stateOf = async ({ rows }) => {
        const counts = ['r', 'l', '_documents'].map((table) => `(SELECT count(*) FROM ${table}) AS n${table}`)
        return JSON.stringify(await rows(`SELECT ${counts}, (SELECT max(n) FROM r) AS n, json FROM _mapping`))
      }
      const whole = await prepared()
      const before = await stateOf(whole)
      const count = killedAt(0, [...args, NEW, '-o', whole.target])
      const after = await stateOf(whole)
      const outcomes = new Set()
      for (const step of stepsUpTo(count)) {
        const database = await prepared()
        killedAt(step, [...args, NEW, '-o', database.target])
        const state = await stateOf(database)
        outcomes.add(state === before ? 'old' : state === after ? 'new' : `mixed at step ${step}`)
        if (state === before) await runAgain(database.target)
        t.equal(await stateOf(database), after, `step ${step} of ${count}`)
      }
      t.strictSame([...outcomes].sort(), ['new', 'old'])
    })
  }
}

const FOLDER_COMMANDS = {
  'load to CSV': [['load'], (source, folder) => loadTables(source, folder)],
  'append to CSV': [['load', '--append'], (source, folder) => loadTables(source, folder)],
  'append to Parquet': [['load', '--append'], (source, folder) => loadTables(source, folder, { format: 'parquet' })],
}

for (const [name, [args, write]] of Object.entries(FOLDER_COMMANDS)) {
  t.test(`a folder: ${name}`, async (t) => {
    const [first, whole] = ['first', 'whole'].map((one) => join(cwd, `${name} ${one}`))
    const filesIn = (folder) =>
      new Map(
        readdirSync(folder)
          .filter((file) => file[0] !== '.')
          .map((file) => [file, readFileSync(join(folder, file))]),
      )
    const isPartOf = (some, all) => [...some].every(([file, bytes]) => all.get(file)?.equals(bytes))
    await write(OLD, first)
    writeFileSync(join(first, 'mine.txt'), 'mine')
    cpSync(first, whole, { recursive: true })
    const count = killedAt(0, [...args, NEW, '-o', whole])
    const states = { old: filesIn(first), new: filesIn(whole) }
    const outcomes = new Set()
    for (const step of stepsUpTo(count)) {
      const folder = join(cwd, `${name} ${step}`)
      cpSync(first, folder, { recursive: true })
      killedAt(step, [...args, NEW, '-o', folder])
      const left = filesIn(folder)
      const state = Object.values(states).find((one) => isPartOf(left, one))
      t.ok(state && existsSync(join(folder, 'mine.txt')), `step ${step} of ${count} leaves the files of one run`)
      if (left.has('_mapping.json')) t.equal(left.size, state.size, 'a folder with its mapping is whole')
      // Any run puts the folder right, even one that then fails.
      await errorOf(write(Buffer.from('<d><cut'), folder))
      const names = readdirSync(folder)
      outcomes.add(
        Object.keys(states).find((key) => names.length === states[key].size && isPartOf(filesIn(folder), states[key])),
      )
    }
    t.strictSame([...outcomes].sort(), ['new', 'old'])
  })
}
