// Runs `loadTables` and `syncTables` on texts.
import { mkdirSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { loadTables, syncTables } from '#lib/index.js'

export const times = (length, make) => Array.from({ length }, (_, index) => make(index)).join('')

/** Gives a database `load` and `sync`. They take a text, or an object of file names and texts that are written first. */
export function withJobs(database, folder) {
  const write = ([name, text]) => {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), text)
    return join(folder, name)
  }
  const run = (job) => (input, options) => {
    const source = typeof input === 'string' ? Buffer.from(input) : Object.entries(input).map(write)
    return job(source, database.target, { onProblem: () => {}, ...options })
  }
  return { ...database, load: run(loadTables), sync: run(syncTables) }
}

/** The type of a column in a summary. */
export function typeOf({ tables }, table, column) {
  const { columns, types } = tables.find(({ name }) => name === table)
  return types[columns.indexOf(column)]
}

/** The names and types of the columns for values, by table. */
export function layoutOf({ tables }) {
  const own = ({ columns, types }) =>
    columns.flatMap((name, index) => (name.startsWith('_') ? [] : `${name}:${types[index]}`))
  return Object.fromEntries(tables.map((table) => [table.name, own(table).join(' ')]))
}
