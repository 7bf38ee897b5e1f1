// Decides the tables and columns for some shapes, with names that are safe in SQL and on any disk.
import { numbered } from '../core/objects.js'
import { snakeCase } from '../records/columns.js'
import type { Shape } from './shredder.js'

/** A table: one row for each occurrence of a shape. */
export interface Table {
  name: string
  shape: Shape
  parent: Table | undefined
  /** The columns after `_id` and `_parent_id`. */
  columns: { name: string; shape: Shape }[]
}

/** PostgreSQL cuts names at 63 bytes; this leaves room for a number and for the name of an index. */
const LONGEST_NAME = 48
const RESERVED_TABLE = /^(?:(?:con|prn|aux|nul|com\d|lpt\d)$|sqlite_|pg_)/
const RESERVED_COLUMNS = ['tableoid', 'xmin', 'xmax', 'cmin', 'cmax', 'ctid']

const folded = (name: string): string => name.toUpperCase().toLowerCase().normalize('NFKC')

/** Names that differ even to a disk that ignores case and normalisation. */
class Names {
  private readonly taken: Set<string>

  constructor(reserved: string[] = []) {
    this.taken = new Set(reserved)
  }

  has(name: string): boolean {
    return this.taken.has(folded(name))
  }

  take(wanted: string): string {
    const name = numbered(wanted, (candidate) => this.has(candidate))
    this.taken.add(folded(name))
    return name
  }
}

/** A name in snake case. A long one keeps its end, which says most. */
function shortName(text: string): string {
  const ending = text.slice(-4 * LONGEST_NAME).toWellFormed()
  const characters = [...snakeCase(ending.normalize('NFKC'))]
  while (Buffer.byteLength(characters.join('')) > LONGEST_NAME) characters.shift()
  return snakeCase(characters.join(''))
}

/** The path from one shape down to another. */
export function pathBelow(top: Shape | undefined, shape: Shape): string {
  const names: string[] = []
  for (let step: Shape | undefined = shape; step && step !== top; step = step.parent) names.unshift(step.name)
  return names.join('/')
}

/** A table for each kind of record and each element that repeats. Every other value is a column of the nearest. */
export function layOutTables(shapes: readonly Shape[]): Table[] {
  const tables: Table[] = []
  const owners: { table: Table; names: Names }[] = []
  const tableNames = new Names()
  for (const shape of shapes) {
    let owner = shape.parent && owners[shape.parent.id]
    if (owner === undefined || shape.repeats) {
      const own = shortName(shape.name)
      const wanted = owner && tableNames.has(own) ? shortName(`${owner.table.name}_${own}`) : own
      const name = tableNames.take(RESERVED_TABLE.test(wanted) ? `x_${wanted}` : wanted)
      owner = { table: { name, shape, parent: owner?.table, columns: [] }, names: new Names(RESERVED_COLUMNS) }
      tables.push(owner.table)
    }
    owners[shape.id] = owner
    if (shape.hasValue)
      owner.table.columns.push({ name: owner.names.take(shortName(pathBelow(owner.table.shape, shape))), shape })
  }
  return tables
}

/** The names of all of a table's columns. */
export function columnNames({ parent, columns }: Table): string[] {
  return ['_id', ...(parent ? ['_parent_id'] : []), ...columns.map(({ name }) => name)]
}
