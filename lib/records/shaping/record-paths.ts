// The tree of paths within records, for the builders that take every field.
import { DEFAULT_MAX_COLUMNS, tooManyColumns } from '../../core/limits.js'
import { Kind, type Tape } from '../../parser/index.js'
import type { RecordOptions } from '../record.js'
import type { ValueShaper } from './value-shaper.js'

/** The elements or attributes at one path within the records. */
export class RecordPath {
  /** The key in a flat record; `''` for the record itself. */
  readonly key: string
  /** How many steps the key has. */
  readonly depth: number
  /** The key without prefixes. */
  readonly barePath: string
  /** Whether the `arrays` option names it. */
  isArray = false
  elements: Map<string, RecordPath> | undefined
  attributes: Map<string, RecordPath> | undefined
  /** For a flat record: the serial number of the last one that had the path, and of the last in which it had a value. */
  seen = 0
  filled = 0
  /** Its first and its latest token in that record, and the one that is being read. */
  first = 0
  last = 0
  cursor = 0

  /** `label` is the last step of its key. */
  constructor(
    readonly parent?: RecordPath,
    readonly label = '',
    bareLabel = '',
  ) {
    this.key = parent ? keyBelow(parent.key, label) : ''
    this.barePath = parent ? keyBelow(parent.barePath, bareLabel) : ''
    this.depth = parent ? parent.depth + 1 : 0
  }
}

/** The key of a child or an attribute, given the key of its parent; `''` for the record. */
export function keyBelow(parent: string, name: string): string {
  return parent === '' ? name : `${parent}/${name}`
}

/** Paths are remembered only to save work, so names that never stop varying cost no memory. */
const MOST_REMEMBERED = 2 * DEFAULT_MAX_COLUMNS

/** The paths that records have had. */
export class RecordPaths {
  private top = new RecordPath()
  private count = 0

  constructor(
    private readonly options: RecordOptions,
    private readonly shaper: ValueShaper,
  ) {}

  /** The path of the next record itself. */
  begin(): RecordPath {
    if (this.count <= MOST_REMEMBERED) return this.top
    this.count = 0
    return (this.top = new RecordPath())
  }

  /** The path of a child or an attribute. */
  below(parent: RecordPath, tape: Tape, token: number): RecordPath {
    const { stripPrefixes, nested, maxColumns = DEFAULT_MAX_COLUMNS } = this.options
    const { local, qualified } = tape.name(token)
    const name = stripPrefixes ? local : qualified
    const isAttribute = tape.kind(token) === Kind.Attribute
    const siblings = isAttribute ? (parent.attributes ??= new Map()) : (parent.elements ??= new Map())
    const known = siblings.get(name)
    if (known) return known
    if (++this.count > MOST_REMEMBERED + 4 * maxColumns && !nested) throw tooManyColumns(maxColumns)
    const path = isAttribute ? new RecordPath(parent, `@${name}`, `@${local}`) : new RecordPath(parent, name, local)
    path.isArray = this.shaper.isArray(path.barePath)
    siblings.set(name, path)
    return path
  }
}
