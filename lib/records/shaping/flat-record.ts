// Flat records without named columns: every attribute and text, keyed by its path.
import { DEFAULT_MAX_COLUMNS } from '../../core/limits.js'
import { numbered, setOwn } from '../../core/objects.js'
import { EventKind, type Scope, type Tape } from '../../parser/index.js'
import { tooManyColumns } from '../columns.js'
import { markListStep } from '../list-step.js'
import { EVENT_WORDS } from '../mapping/event-buffer.js'
import type { Field, RecordOptions, XmlRecord } from '../record.js'
import { ElementEvents, type RecordPath } from './element-events.js'
import type { ValueShaper } from './value-shaper.js'

/** One path within the records, with its occurrences in the current record. */
interface FlatPath extends RecordPath {
  /** The serial number of the last record that had the path, and of the last in which it had a value. */
  seen: number
  filled: number
  /** For each occurrence: its value, and the index of its parent's occurrence. */
  values: (string | null)[]
  parents: number[]
  cursor: number
}

const toFlatPath = ({ key, label, depth, isArray, parent }: RecordPath): FlatPath => {
  return { key, label, depth, isArray, parent, seen: 0, filled: 0, values: [], parents: [], cursor: 0 }
}

/** Makes flat records of whatever elements hold. */
export class FlatRecordBuilder {
  private readonly events: ElementEvents<FlatPath>
  private serial = 0
  /** The paths that have a value in the current record, in document order. */
  private fields: FlatPath[] = []
  private hasArrays = false
  private readonly limit: number
  /** Whether names come from values, so that two paths can have one key. */
  private readonly hasOddNames: boolean

  constructor(
    options: RecordOptions,
    private readonly shaper: ValueShaper,
  ) {
    this.hasOddNames = options.pairs !== undefined
    this.limit = options.maxColumns ?? DEFAULT_MAX_COLUMNS
    this.events = new ElementEvents({ ...options, nested: false }, shaper, toFlatPath)
  }

  record(tape: Tape, open: number, outer: Scope): XmlRecord {
    this.events.read(tape, open, outer)
    this.serial++
    this.fields = []
    this.hasArrays = false
    this.collect(0, 0)
    const record: XmlRecord = {}
    for (const path of this.fields) {
      const key = this.hasOddNames
        ? numbered(path.key || '#text', (name) => Object.hasOwn(record, name))
        : path.key || '#text'
      setOwn(record, key, this.hasArrays ? this.assemble(path) : path.values[0])
      if (path.depth === 0 && this.events.isMixed(0))
        record['.'] = this.shaper.value(this.events.text(0, false) as string)
    }
    return record
  }

  /** Adds an occurrence, and returns its index. */
  private occur(path: FlatPath, parent: number): number {
    if (path.seen !== this.serial) {
      path.seen = this.serial
      path.values = [null]
      path.parents = [parent]
      this.hasArrays ||= path.isArray
      return 0
    }
    this.hasArrays = true
    path.values.push(null)
    return path.parents.push(parent) - 1
  }

  private fill(path: FlatPath, index: number, text: string | null): void {
    path.values[index] = text === null ? null : this.shaper.value(text)
    if (path.filled === this.serial) return
    path.filled = this.serial
    if (this.fields.push(path) > this.limit) throw tooManyColumns(this.limit)
  }

  /** Notes an element's attributes, then its text, and then its children. */
  private collect(open: number, parent: number): void {
    const { events } = this
    const index = this.occur(events.path(open), parent)
    let at = open + EVENT_WORDS
    for (let kind; (kind = events.kind(at)) === EventKind.Attribute || kind === EventKind.Ignored; at += EVENT_WORDS) {
      if (kind === EventKind.Attribute) this.fill(events.path(at), this.occur(events.path(at), index), events.value(at))
    }
    const text = events.text(open, open === 0)
    if (text !== undefined) this.fill(events.path(open), index, text)
    for (; events.kind(at) === EventKind.Open; at = events.next(at)) this.collect(at, index)
  }

  /** A field's value, with an array for each element on its path that repeats. */
  private assemble(field: FlatPath): Field {
    const chain: FlatPath[] = []
    for (let path = field; path.parent; path = path.parent as FlatPath) {
      path.cursor = 0
      chain.push(path)
    }
    const under = (level: number, parent: number): Field => {
      if (level < 0) return field.values[parent]
      const path = chain[level]
      const found: Field[] = []
      while (path.parents[path.cursor] === parent) found.push(under(level - 1, path.cursor++))
      if (found.length === 0) return null
      if (found.length === 1 && !path.isArray) return found[0]
      markListStep(found, path.depth)
      return path.isArray ? found : this.shaper.combine(found, field.key)
    }
    return under(chain.length - 1, 0)
  }
}
