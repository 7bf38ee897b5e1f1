// A mapping as JSON, which a user may edit.
import { UsageError } from '../core/errors.js'
import { isPlainObject } from '../core/objects.js'
import { checkOptions } from '../core/options.js'
import { snakeCase } from '../records/columns.js'
import type { FixedType } from '../records/mapping/column-type.js'
import type { PathNode } from '../records/mapping/path-tree.js'
import { MAX_PRECISION } from '../records/mapping/value-form.js'
import type { ValueType } from '../records/row-batch.js'
import { printable } from '../text/printable.js'
import { PathWriter, readPath } from './mapping-paths.js'
import type { Column, Mapping, Table } from './mapping.js'
import { isUsableName, RESERVED_COLUMNS, UniqueNames } from './table-names.js'
import { SQLITE_TYPES } from './table-sql.js'

/** The version of the format. */
export const MAPPING_FORMAT = 1

/** A column in a mapping file. */
export interface StoredColumn {
  name: string
  /** From the table's element, which is `.`. A final `#text` leaves out the text of the element's children. */
  path: string
  type: ValueType
  /** The type that was inferred. If `type` is another, values are converted to it. */
  inferred?: ValueType
  precision?: number
  scale?: number
  /** The digits to which the fractions were padded with zeros. */
  minScale?: number
  /** Whether it holds, as text, the values that do not fit the other column for its path. */
  misfits?: boolean
  /** Whether it holds the `_id` of the row around an element within its own name. Its `path` starts at the root. */
  link?: boolean
  drop?: boolean
}

/** A table in a mapping file. */
export interface StoredTable {
  name: string
  path: string
  columns: StoredColumn[]
  drop?: boolean
}

/** The options that decide which values reach the tables. A mapping file keeps them. */
export const MAPPED_OPTIONS = ['select', 'namespaces', 'exclude', 'pivot', 'trim', 'timeZone', 'decimalComma'] as const

/** The contents of a mapping file. */
export interface MappingFile {
  mappingFormat: typeof MAPPING_FORMAT
  options?: Record<string, unknown>
  /** The prefixes in the paths. `''` is the namespace of an element without one. */
  namespaces?: Record<string, string>
  tables: StoredTable[]
}

const COLUMN_KEYS = ['name', 'path', 'type', 'inferred', 'precision', 'scale', 'minScale', 'misfits', 'link', 'drop']
const OWN_TEXT = /(?:^|\/)#text$/

function storeColumn(column: Column, table: Table, paths: PathWriter): StoredColumn[] {
  const { name, node, role, type, precision, scale, minScale, isCast, isOwnText, isDropped } = column
  if (node === undefined) return []
  if (role === 'link') return [{ name, path: paths.write(node), type, link: true }]
  const path = paths.write(node, table.node)
  return [
    {
      name,
      path: isOwnText ? `${path}/#text`.replace(/^\.\//, '') : path,
      type,
      ...(role === 'misfit' ? { misfits: true } : !isCast && { inferred: type }),
      ...(type === 'decimal' && { precision, scale, minScale }),
      ...(isDropped && { drop: true }),
    },
  ]
}

/** A mapping as the contents of a file. */
export function storeMapping(mapping: Mapping, options: Record<string, unknown>): MappingFile {
  const paths = new PathWriter(mapping.tree)
  const store = (table: Table): StoredTable => ({
    name: table.name || snakeCase(table.node.name.local),
    path: paths.write(table.node),
    columns: [...table.columns, ...table.droppedColumns].flatMap((column) => storeColumn(column, table, paths)),
  })
  const tables = [
    ...mapping.tables.map(store),
    ...mapping.droppedTables.map((table) => ({ ...store(table), drop: true })),
  ]
  const kept = Object.fromEntries(
    MAPPED_OPTIONS.flatMap((name) => (options[name] === undefined ? [] : [[name, options[name]]])),
  )
  return { mappingFormat: MAPPING_FORMAT, options: kept, namespaces: paths.namespaces, tables }
}

/** The text of a mapping file, with one line for each column. */
export function formatMapping(contents: object): string {
  const oneLine = (column: string): string => column.replace(/\n\s*/g, ' ')
  return `${JSON.stringify(contents, null, 2).replace(/(?<=^ {8})\{\n(?: {10}.*\n)+ {8}\}/gm, oneLine)}\n`
}

function refuse(origin: string, reason: string): never {
  throw new UsageError(printable(`${origin} cannot be used: ${reason}`))
}

function checkEntry(entry: unknown, keys: string[], origin: string): void {
  if (!isPlainObject(entry) || typeof entry.name !== 'string' || typeof entry.path !== 'string')
    refuse(origin, 'each table and column needs a name and a path')
  for (const [key, value] of Object.entries(entry)) {
    if (!keys.includes(key)) refuse(origin, `${entry.name} has the unknown key ${key}`)
    const isDigits = /precision|scale/i.test(key)
    const isWrong = isDigits
      ? !Number.isInteger(value) || (value as number) < 0 || (value as number) > MAX_PRECISION
      : /drop|link|misfits/.test(key) && typeof value !== 'boolean'
    if (isWrong && value !== undefined)
      refuse(origin, `${key} of ${entry.name} must be ${isDigits ? `from 0 to ${MAX_PRECISION}` : 'true or false'}`)
  }
}

/** Checks the structure of a mapping file. `origin` names it in messages. */
export function checkMappingFile(contents: unknown, origin: string): MappingFile {
  if (!isPlainObject(contents) || typeof contents.mappingFormat !== 'number' || !Array.isArray(contents.tables))
    refuse(origin, 'it has no mappingFormat, or no list of tables')
  if (contents.mappingFormat !== MAPPING_FORMAT) refuse(origin, 'it was written by a newer version of xml-sluice')
  checkOptions(origin, contents.options ?? {}, MAPPED_OPTIONS)
  const { namespaces = {} } = contents
  if (!isPlainObject(namespaces) || Object.values(namespaces).some((uri) => typeof uri !== 'string'))
    refuse(origin, 'namespaces must be an object of prefixes and namespaces')
  for (const table of contents.tables as StoredTable[]) {
    checkEntry(table, ['name', 'path', 'columns', 'drop'], origin)
    if (!Array.isArray(table.columns)) refuse(origin, `${table.name} has no list of columns`)
    for (const column of table.columns) {
      checkEntry(column, COLUMN_KEYS, origin)
      if (!Object.hasOwn(SQLITE_TYPES, column.type))
        refuse(
          origin,
          `the type of ${table.name}.${column.name} must be one of ${Object.keys(SQLITE_TYPES).join(', ')}`,
        )
    }
  }
  return contents as unknown as MappingFile
}

/** A decimal that the user asks for without its digits gets this many after the point. */
const DEFAULT_SCALE = 9

function typeOfStored({
  type,
  inferred,
  precision = MAX_PRECISION,
  scale = DEFAULT_SCALE,
  minScale,
}: StoredColumn): FixedType {
  const isCast = type !== inferred
  return type === 'decimal'
    ? { type, isCast, precision, scale, minScale: isCast ? undefined : minScale }
    : { type, isCast }
}

class MappingReader {
  constructor(
    private readonly mapping: Mapping,
    private readonly file: MappingFile,
    private readonly origin: string,
  ) {}

  read(): void {
    const { mapping, file } = this
    const names = new UniqueNames()
    const located = file.tables.map((stored) => ({ stored, node: this.nodeAt(stored.path) }))
    const depthOf = ({ node }: (typeof located)[number]): number => node.chain().length
    for (const { stored, node } of located.toSorted((left, right) => depthOf(left) - depthOf(right))) {
      if (node.isAttribute || mapping.tableAt.has(node))
        this.refuse(`${stored.path} cannot be the table ${stored.name}`)
      node.repeats = true
      node.isDropped = stored.drop === true || node.chain().some(({ isDropped }) => isDropped)
      if (!node.isDropped) this.takeName(stored.name, 'table', names)
      const table = mapping.addTable(stored.name, node, node.isDropped)
      if (!table.parent && node.parent !== mapping.tree.top)
        this.refuse(`there is no table for the root of ${stored.path}`)
    }
    // The file's order is kept where it has each table after its parent.
    const order = new Map(located.map(({ node }, index) => [node, index]))
    const rank = ({ node, parent }: Table): number => Math.max(order.get(node) ?? 0, parent ? rank(parent) : 0)
    mapping.tables.sort((left, right) => rank(left) - rank(right))
    for (const { stored, node } of located) this.readColumns(stored, mapping.tableAt.get(node) as Table)
    for (const node of mapping.tree.nodes.slice(1)) {
      const isOnlyDropped = mapping.columnAt.get(node)?.isDropped && node.children.size === 0
      node.isSingle = !mapping.tableAt.has(node) && !node.sameAs && !isOnlyDropped
    }
  }

  private readColumns(stored: StoredTable, table: Table): void {
    const { mapping } = this
    const names = new UniqueNames([...RESERVED_COLUMNS, '_id', '_parent_id', '_position', '_source'])
    for (const column of stored.columns) {
      const { name, path, link, misfits, drop: isDropped } = column
      this.takeName(name, 'column', names)
      const node = link ? this.nodeAt(path) : this.nodeAt(path.replace(OWN_TEXT, '') || '.', table.node)
      const isTaken = (misfits ? mapping.misfitColumnAt : mapping.columnAt).has(node)
      const isInside = link ? node.chain().slice(0, -1).includes(table.node) : mapping.ownerOf(node) === table
      if (isTaken || !isInside || (link && isDropped))
        this.refuse(`${path} cannot be the column ${stored.name}.${name}`)
      const type = typeOfStored(column)
      if ((type.scale ?? 0) > (type.precision ?? 0)) this.refuse(`the scale of ${name} is more than its precision`)
      if (link) {
        const references = mapping.ownerOf(node.parent)
        node.sameAs = table.node
        if (!references?.node.isDropped)
          mapping.addColumn(table, { name, role: 'link', type: 'integer', node, references })
      } else if (misfits) mapping.addColumn(table, { name, role: 'misfit', type: 'text', node, isDropped })
      else {
        const added = mapping.addColumn(table, {
          name,
          role: 'value',
          ...type,
          node,
          isOwnText: OWN_TEXT.test(path),
          isDropped,
        })
        if (!table.node.isDropped) mapping.learner.factsOf(node).fixed = added
      }
    }
  }

  private nodeAt(path: string, top?: PathNode): PathNode {
    return readPath(this.mapping.tree, path, this.file.namespaces ?? {}, top) ?? this.refuse(`${path} is not a path`)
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

/** Gives a new mapping the tables of a file. */
export function restoreMapping(mapping: Mapping, file: MappingFile, origin: string): void {
  new MappingReader(mapping, file, origin).read()
}

/** The first table or column of `given` that `stored` does not have in the same form. */
export function firstDifference(given: MappingFile, stored: MappingFile): string | undefined {
  const entries = ({ tables }: MappingFile): string[] =>
    tables.flatMap(({ name, drop, columns }) =>
      drop
        ? []
        : [name, ...columns.flatMap((column) => (column.drop ? [] : `${name}.${column.name} (${column.type})`))],
    )
  const known = new Set(entries(stored))
  return entries(given).find((entry) => !known.has(entry))
}
