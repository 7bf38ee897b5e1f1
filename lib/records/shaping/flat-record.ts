// Flat records without named columns: every attribute and text, keyed by its path.
import { DEFAULT_MAX_COLUMNS } from '../../core/limits.js'
import { setOwn } from '../../core/objects.js'
import { Kind, nextToken, type Scope, type Tape } from '../../parser/index.js'
import { tooManyColumns } from '../columns.js'
import type { Field, RecordOptions, XmlRecord } from '../record.js'
import { isFieldAttribute, isNil, type ValueShaper } from './value-shaper.js'

/** The key of a child or an attribute, given the key of its parent; `''` for the record. */
export const keyBelow = (parent: string, name: string): string => (parent === '' ? name : `${parent}/${name}`)

/** One path within the records, with its occurrences in the record being walked. */
class PathNode {
  readonly children = new Map<string, PathNode>()
  readonly attributes = new Map<string, PathNode>()
  /** The serial number of the last record that had the path, and of the last in which it had a value. */
  seen = 0
  filled = 0
  /** For each occurrence: its value, and the index of its parent's occurrence. */
  values: (string | null)[] = []
  parents: number[] = []
  cursor = 0

  constructor(
    readonly parent: PathNode | undefined,
    readonly key: string,
    readonly barePath: string,
    readonly isArray: boolean,
  ) {}
}

/** Makes flat records of whatever elements hold. */
export class FlatRecordBuilder {
  private root = new PathNode(undefined, '', '', false)
  private nodeCount = 0
  private serial = 0
  /** The paths that have a value in the record being walked, in document order. */
  private fields: PathNode[] = []
  private hasArrays = false
  private readonly limit: number

  constructor(
    private readonly options: RecordOptions,
    private readonly shaper: ValueShaper,
  ) {
    this.limit = options.maxColumns ?? DEFAULT_MAX_COLUMNS
  }

  record(tape: Tape, open: number, outer: Scope): XmlRecord {
    // Paths are remembered only to save work, so names that never stop varying cost no memory.
    if (this.nodeCount > 2 * DEFAULT_MAX_COLUMNS)
      [this.root, this.nodeCount] = [new PathNode(undefined, '', '', false), 0]
    this.serial++
    this.fields = []
    this.hasArrays = false
    this.walk(this.root, 0, tape, open, outer)
    const record: XmlRecord = {}
    for (const node of this.fields)
      setOwn(record, node.key || '#text', this.hasArrays ? this.assemble(node) : node.values[0])
    return record
  }

  private below(parent: PathNode, tape: Tape, token: number): PathNode {
    const { qualified, local } = tape.name(token)
    const name = this.options.stripPrefixes ? local : qualified
    const isAttribute = tape.kind(token) === Kind.Attribute
    const known = isAttribute ? parent.attributes : parent.children
    let node = known.get(name)
    if (node === undefined) {
      const sigil = isAttribute ? '@' : ''
      const barePath = keyBelow(parent.barePath, sigil + local)
      known.set(
        name,
        (node = new PathNode(parent, keyBelow(parent.key, sigil + name), barePath, this.shaper.isArray(barePath))),
      )
      if (++this.nodeCount > 2 * DEFAULT_MAX_COLUMNS + 4 * this.limit) throw tooManyColumns(this.limit)
    }
    return node
  }

  /** Adds an occurrence, and returns its index. */
  private occur(node: PathNode, parent: number): number {
    if (node.seen !== this.serial) {
      node.seen = this.serial
      node.values = [null]
      node.parents = [parent]
      this.hasArrays ||= node.isArray
      return 0
    }
    this.hasArrays = true
    node.values.push(null)
    return node.parents.push(parent) - 1
  }

  private fill(node: PathNode, index: number, text: string | null): void {
    node.values[index] = text === null ? null : this.shaper.value(text)
    if (node.filled === this.serial) return
    node.filled = this.serial
    if (this.fields.push(node) > this.limit) throw tooManyColumns(this.limit)
  }

  private walk(node: PathNode, parent: number, tape: Tape, open: number, outer: Scope): void {
    const scope = outer.enter(tape, open)
    const index = this.occur(node, parent)
    let hasAttributes = false
    let token = nextToken(open)
    for (; tape.kind(token) === Kind.Attribute; token = nextToken(token)) {
      if (!isFieldAttribute(tape, token, scope)) continue
      const attribute = this.below(node, tape, token)
      this.fill(attribute, this.occur(attribute, index), tape.value(token))
      hasAttributes = true
    }
    const shape = tape.shape(open)
    if (shape !== 'parent') {
      const text = isNil(tape, open, scope) ? null : tape.text(open, node === this.root)
      if (text !== '' || !hasAttributes) this.fill(node, index, text)
    }
    if (shape === 'leaf') return
    for (const close = tape.close(open); token < close; token = tape.nextSibling(token)) {
      if (tape.kind(token) === Kind.Open) this.walk(this.below(node, tape, token), index, tape, token, scope)
    }
  }

  /** A field's value, with an array for each element on its path that repeats. */
  private assemble(field: PathNode): Field {
    const path: PathNode[] = []
    for (let node = field; node.parent; node = node.parent) {
      node.cursor = 0
      path.push(node)
    }
    const under = (level: number, parent: number): Field => {
      if (level < 0) return field.values[parent]
      const node = path[level]
      const found: Field[] = []
      while (node.parents[node.cursor] === parent) found.push(under(level - 1, node.cursor++))
      if (found.length === 0) return null
      return node.isArray ? found : found.length === 1 ? found[0] : this.shaper.combine(found, field.key)
    }
    return under(path.length - 1, 0)
  }
}
