import { UsageError } from '../core/errors.js'
import { DEFAULT_MAX_COLUMNS, tooManyColumns } from '../core/limits.js'
import { entriesOf, numbered } from '../core/objects.js'
import { splitOutsideBrackets } from '../paths/parse.js'
import { printable } from '../text/printable.js'
import { snakeCase } from '../text/snake-case.js'
import type { AnyRecord, Columns } from './record.js'

/** In a list of columns, this stands for all those that a record has without `columns`. */
export const OTHER_COLUMNS = '...'

/** A column's name, and the text of its path. */
export interface NamedPath {
  name: string
  path: string
}

/** Lists the `columns` option in order. */
export function listColumns(columns: Columns): NamedPath[] {
  const fromText = (text: string): NamedPath => {
    const [name, ...rest] = splitOutsideBrackets(text, '=')
    return { name: name.trim(), path: rest.length > 0 ? rest.join('=') : name }
  }
  const listed = Array.isArray(columns)
    ? (columns as string[]).map(fromText)
    : Object.entries(columns).map(([name, path]) => ({ name, path }))
  const names = new Set<string>()
  for (const { name } of listed) {
    if (names.size === names.add(name).size) throw new UsageError(`Two columns have the name ${printable(name)}`)
  }
  return listed
}

/** The columns that have been met, in the order first seen. */
export class ColumnSet {
  readonly names: string[] = []
  /** The columns that go after all others, however late those are met. */
  last: readonly string[] = []
  private readonly indexes = new Map<string, number>()

  constructor(
    names: Iterable<string> = [],
    private readonly limit = DEFAULT_MAX_COLUMNS,
  ) {
    for (const name of names) this.indexes.set(name, this.names.push(name) - 1)
  }

  /** The columns as they are written. */
  get ordered(): string[] {
    const { names, last } = this
    return last.length === 0
      ? names
      : [...names.filter((name) => !last.includes(name)), ...last.filter((name) => this.indexes.has(name))]
  }

  /** The index of a column, or -1. */
  find(name: string): number {
    return this.indexes.get(name) ?? -1
  }

  /** The index of a column, which is added if it is new. */
  add(name: string): number {
    let index = this.indexes.get(name)
    if (index === undefined) {
      if (this.names.length >= this.limit) throw tooManyColumns(this.limit)
      this.indexes.set(name, (index = this.names.push(name) - 1))
    }
    return index
  }
}

/** PostgreSQL cuts a name here. */
const SQL_NAME_BYTES = 63

function firstBytes(name: string, size: number): string {
  return 3 * name.length <= size
    ? name
    : Buffer.from(name)
        .toString('utf8', 0, size)
        .replace(/\ufffd$/, '')
}

/** Gives each key a name in snake case that no other has, even as a database cuts it. */
export class SnakeNames {
  private readonly names = new Map<string, string>()
  private readonly taken = new Set<string>()

  constructor(private readonly limit = DEFAULT_MAX_COLUMNS) {}

  of(key: string): string {
    let name = this.names.get(key)
    if (name === undefined) {
      if (this.names.size >= this.limit) throw tooManyColumns(this.limit)
      const wanted = snakeCase(key)
      const isTaken = (candidate: string): boolean => this.taken.has(firstBytes(candidate, SQL_NAME_BYTES))
      name = isTaken(wanted) ? numbered(firstBytes(wanted, SQL_NAME_BYTES - '_10000'.length), isTaken) : wanted
      this.taken.add(firstBytes(name, SQL_NAME_BYTES))
      this.names.set(key, name)
    }
    return name
  }

  /** The name that a key has been given, if it has been met. */
  find(key: string): string | undefined {
    return this.names.get(key)
  }

  rename(record: AnyRecord): AnyRecord {
    const renamed: AnyRecord = {}
    for (const [key, value] of entriesOf(record)) renamed[this.of(key)] = value
    return renamed
  }
}
