import { UsageError } from '../core/errors.js'
import { DEFAULT_MAX_COLUMNS, tooManyColumns } from '../core/limits.js'
import { entriesOf, numbered } from '../core/objects.js'
import { flag, text } from '../core/options/checks.js'
import { columnList, columnType } from '../core/options/records.js'
import { splitOutsideBrackets } from '../paths/parse.js'
import { nearest } from '../text/nearest.js'
import { printable, truncate } from '../text/printable.js'
import { snakeCase } from '../text/snake-case.js'
import type { AnyRecord, ColumnDeclaration, Columns } from './record.js'

/** In a list of columns, this stands for all those that a record has without `columns`. */
export const OTHER_COLUMNS = '...'

/** A column with its name. */
export interface NamedColumn extends Omit<ColumnDeclaration, 'columns'> {
  name: string
  path: string
  /** Whether it is a declaration or lies within one, so that it has one shape whatever the data. */
  isDeclared?: boolean
  columns?: NamedColumn[] | undefined
}

const DECLARATION_KEYS = ['path', 'type', 'required', 'list', 'columns']
/** How deep columns may lie within each other. */
export const MAX_COLUMN_DEPTH = 32

function fromText(text: string): NamedColumn {
  const [name, ...rest] = splitOutsideBrackets(text, '=')
  return { name: name.trim(), path: rest.length > 0 ? rest.join('=') : name }
}

function fromDeclaration(name: string, declaration: ColumnDeclaration, depth: number): NamedColumn {
  const refuse = (reason: string): UsageError => new UsageError(printable(`The column ${truncate(name)} ${reason}`))
  for (const [key, value] of Object.entries(declaration)) {
    const meant = nearest(key, DECLARATION_KEYS, 3)
    if (meant !== key) throw refuse(`has the unknown key ${key}${meant ? `; did you mean ${meant}?` : ''}`)
    const wanted = { path: text, type: columnType, columns: columnList }[key] ?? flag
    if (value !== undefined && !wanted.accepts(value)) throw refuse(`must have for ${key} ${wanted.expected}`)
  }
  const { path = name, type, required, list, columns } = declaration
  if (type && columns) throw refuse('has both a type and columns')
  if (depth > MAX_COLUMN_DEPTH) throw refuse(`lies more than ${MAX_COLUMN_DEPTH} columns deep`)
  const members = columns && listColumns(columns, depth + 1).map((member) => ({ ...member, isDeclared: true }))
  if (members?.some((member) => member.path === OTHER_COLUMNS))
    throw refuse(`cannot have ${OTHER_COLUMNS} among its columns`)
  return { name, path, type, required, list, columns: members, isDeclared: true }
}

/** Some columns and all those within them. */
export function flattenColumns(columns: readonly NamedColumn[] = []): NamedColumn[] {
  return columns.flatMap((column) => [column, ...flattenColumns(column.columns)])
}

/** Lists the `columns` option in order, and checks its declarations. */
export function listColumns(columns: Columns, depth = 1): NamedColumn[] {
  const listed = Array.isArray(columns)
    ? (columns as string[]).map(fromText)
    : Object.entries(columns).map(([name, column]) =>
        typeof column === 'string' ? { name, path: column } : fromDeclaration(name, column, depth),
      )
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
