// Reads a mapping file, which a user may have edited, as a schema.
import { UsageError } from '../../core/errors.js'
import { getOwn, isPlainObject } from '../../core/objects.js'
import { checkOptions } from '../../core/options.js'
import { printable } from '../../text/printable.js'
import { hasFraction } from '../../types/spellings.js'
import {
  MAPPED_OPTIONS,
  MAPPING_FORMAT,
  type MappingFile,
  type StoredColumn,
  type StoredTable,
} from './mapping-file.js'
import { readPath } from './mapping-paths.js'
import { isUsableName, RESERVED_COLUMNS, UniqueNames } from './names.js'
import { pathKey, type Path } from '../../paths/element-path.js'
import {
  appendColumn,
  keyColumn,
  keyColumns,
  LIBRARY_COLUMNS,
  parentsFirst,
  type Column,
  type Schema,
  type Table,
} from './schema.js'
import { VALUE_TYPES, type ColumnType } from '../../types/types.js'
import { MAX_PRECISION } from '../../types/value-form.js'
import { DEFAULT_SCALE } from '../../types/value-stats.js'

type KeyKind = 'text' | 'flag' | 'digits' | 'list'

/** The keys that a table may have. */
export const TABLE_KEYS: Record<string, KeyKind> = {
  name: 'text',
  path: 'text',
  columns: 'list',
  comment: 'text',
  drop: 'flag',
}
/** The keys that a column may have. */
export const COLUMN_KEYS: Record<string, KeyKind> = {
  ...{ name: 'text', path: 'text', type: 'text', inferred: 'text', declared: 'text', comment: 'text', holds: 'text' },
  ...{ precision: 'digits', scale: 'digits', minScale: 'digits' },
  ...{ mixed: 'flag', misfits: 'flag', link: 'flag', drop: 'flag' },
}
const KEY_CHECKS: Record<KeyKind, [expected: string, accepts: (value: unknown) => boolean]> = {
  text: ['a string', (value) => typeof value === 'string'],
  flag: ['true or false', (value) => typeof value === 'boolean'],
  list: ['a list', Array.isArray],
  digits: [
    `from 0 to ${MAX_PRECISION}`,
    (value) => Number.isInteger(value) && Number(value) >= 0 && Number(value) <= MAX_PRECISION,
  ],
}
const OWN_TEXT = /(?:^|\/)#text$/

function refuse(origin: string, reason: string): never {
  throw new UsageError(printable(`${origin} cannot be used: ${reason}`))
}

function checkEntry(entry: unknown, keys: Record<string, KeyKind>, origin: string): void {
  if (!isPlainObject(entry) || typeof entry.name !== 'string' || typeof entry.path !== 'string')
    refuse(origin, 'each table and column needs a name and a path')
  for (const [key, value] of Object.entries(entry)) {
    if (!Object.hasOwn(keys, key)) refuse(origin, `${entry.name} has the unknown key ${key}`)
    const [expected, accepts] = KEY_CHECKS[keys[key]]
    if (value !== undefined && !accepts(value)) refuse(origin, `${key} of ${entry.name} must be ${expected}`)
  }
}

/** Checks the structure of a mapping file. `origin` names it in messages. */
export function checkMappingFile(contents: unknown, origin: string): MappingFile {
  if (!isPlainObject(contents) || typeof contents.mappingFormat !== 'number' || !Array.isArray(contents.tables))
    refuse(origin, 'it has no mappingFormat, or no list of tables')
  if (![1, 2, MAPPING_FORMAT].includes(contents.mappingFormat))
    refuse(origin, 'it was written by a newer version of xml-sluice')
  checkOptions(origin, contents.options ?? {}, MAPPED_OPTIONS)
  const { namespaces = {} } = contents
  if (!isPlainObject(namespaces) || Object.values(namespaces).some((uri) => typeof uri !== 'string'))
    refuse(origin, 'namespaces must be an object of prefixes and namespaces')
  for (const table of contents.tables as StoredTable[]) {
    checkEntry(table, TABLE_KEYS, origin)
    if (!table.columns) refuse(origin, `${table.name} has no list of columns`)
    for (const column of table.columns) {
      checkEntry(column, COLUMN_KEYS, origin)
      if (!VALUE_TYPES.includes(column.type))
        refuse(origin, `the type of ${table.name}.${column.name} must be one of ${VALUE_TYPES.join(', ')}`)
    }
  }
  return contents as unknown as MappingFile
}

function typeOfStored(column: StoredColumn): ColumnType {
  const { type, inferred, declared, precision = MAX_PRECISION, scale = DEFAULT_SCALE, minScale } = column
  const isCast = type !== inferred
  return {
    type,
    isCast,
    declared,
    ...(type === 'decimal' && { precision, scale }),
    ...(hasFraction(type) && { minScale }),
  }
}

/** A table of the file, with its path read. */
interface Entry {
  stored: StoredTable
  path: Path
}

class MappingReader {
  private readonly entries: Entry[]
  private readonly entryAt = new Map<string, Entry>()
  /** The paths that have a column, each with its role. */
  private readonly taken = new Set<string>()

  constructor(
    private readonly file: MappingFile,
    private readonly origin: string,
  ) {
    this.entries = file.tables.map((stored) => ({ stored, path: this.pathOf(stored.path) }))
    for (const entry of this.entries) {
      if (entry.path.at(-1)?.isAttribute || this.entryAt.has(pathKey(entry.path)))
        this.refuse(`${entry.stored.path} cannot be the table ${entry.stored.name}`)
      this.entryAt.set(pathKey(entry.path), entry)
    }
  }

  read(): Schema {
    const names = new UniqueNames()
    const tables: Table[] = []
    const droppedTables: Table[] = []
    for (const entry of this.entries) {
      const isDropped = this.isDropped(entry)
      if (!isDropped) this.takeName(entry.stored.name, 'table', names)
      ;(isDropped ? droppedTables : tables).push(this.readTable(entry))
    }
    return { tables: parentsFirst(tables), droppedTables }
  }

  /** The table at a path, or the nearest above it. */
  private ownerOf(path: Path): Entry | undefined {
    for (let length = path.length; length > 0; length--) {
      const entry = this.entryAt.get(pathKey(path.slice(0, length)))
      if (entry) return entry
    }
    return undefined
  }

  private isDropped(entry: Entry | undefined): boolean {
    return entry !== undefined && (entry.stored.drop === true || this.isDropped(this.ownerOf(entry.path.slice(0, -1))))
  }

  private readTable(entry: Entry): Table {
    const { stored, path } = entry
    const parent = this.ownerOf(path.slice(0, -1))?.stored.name
    if (parent === undefined && path.length > 1) this.refuse(`there is no table for the root of ${stored.path}`)
    const columns = keyColumns(parent)
    const droppedColumns: Column[] = []
    const names = new UniqueNames([...RESERVED_COLUMNS, ...Object.values(LIBRARY_COLUMNS).map(({ name }) => name)])
    for (const one of stored.columns) {
      if (one.holds !== undefined) {
        columns.push(this.readLibraryColumn(one))
        continue
      }
      this.takeName(one.name, 'column', names)
      const column = one.link ? this.readLink(one, entry) : this.readColumn(one, entry)
      if (!column) continue
      if (one.drop || (one.link && column.references === undefined)) droppedColumns.push(column)
      else appendColumn(columns, column)
    }
    return { name: stored.name, path, parent, columns, droppedColumns, comment: stored.comment }
  }

  private readLibraryColumn({ name, holds }: StoredColumn): Column {
    const isKnown =
      holds === 'ancestorKey'
        ? /^_key_\d+$/.test(name)
        : name === getOwn<{ name: string }>(LIBRARY_COLUMNS, holds ?? '')?.name
    if (!holds || !isKnown || /^(?:id|parent|position|source)$/.test(holds)) this.refuse(`${name} cannot hold ${holds}`)
    return { ...keyColumn(holds), name }
  }

  /** A link from a table that is dropped has no column. */
  private readLink(stored: StoredColumn, entry: Entry): Column | undefined {
    const path = this.pathOf(stored.path)
    const step = path[path.length - 1]
    const home = entry.path[entry.path.length - 1]
    const isNamesake = step.name === home.name && !step.isAttribute && !this.entryAt.has(pathKey(path))
    this.takePath('value', path, isNamesake && !stored.drop, stored, entry)
    const above = this.ownerOf(path.slice(0, -1))
    if (this.isDropped(above) && !this.isDropped(entry)) return undefined
    return { name: stored.name, role: 'link', type: 'integer', path, references: above?.stored.name }
  }

  private readColumn(stored: StoredColumn, entry: Entry): Column {
    const { name, misfits, comment } = stored
    const path = this.pathOf(stored.path.replace(OWN_TEXT, '') || '.', entry.path)
    const role = misfits ? 'mismatch' : 'value'
    // Release 0.2.0 left a dropped column in its old table when its element got a table of its own.
    this.takePath(role, path, this.ownerOf(path) === entry || stored.drop === true, stored, entry)
    if (misfits) return { name, role, type: 'text', path }
    const type = typeOfStored(stored)
    if ((type.scale ?? 0) > (type.precision ?? 0)) this.refuse(`the scale of ${name} is more than its precision`)
    const isOwnText = OWN_TEXT.test(stored.path)
    // Format 1 does not say which paths have mixed content, and took formatted text into any column of text.
    const mayBeMixed = this.file.mappingFormat === 1 ? !path[path.length - 1].isAttribute : stored.mixed === true
    return { name, role, ...type, path, isOwnText, isMixed: mayBeMixed && type.type === 'text' && !isOwnText, comment }
  }

  private takePath(role: string, path: Path, isAllowed: boolean, column: StoredColumn, { stored }: Entry): void {
    const key = `${role} ${pathKey(path)}`
    if (!isAllowed || this.taken.has(key))
      this.refuse(`${column.path} cannot be the column ${stored.name}.${column.name}`)
    this.taken.add(key)
  }

  private pathOf(text: string, from?: Path): Path {
    return readPath(text, this.file.namespaces ?? {}, from) ?? this.refuse(`${text} is not a path`)
  }

  private takeName(name: string, of: 'table' | 'column', names: UniqueNames): void {
    if (names.has(name) || !isUsableName(name, of))
      this.refuse(`${name} is taken or reserved, or is not a short name of letters, digits and underscores`)
    names.take(name)
  }

  private refuse(reason: string): never {
    return refuse(this.origin, reason)
  }
}

/** The schema in a mapping file that has been checked. */
export function fromMappingFile(file: MappingFile, origin: string): Schema {
  return new MappingReader(file, origin).read()
}
