// Flat records without named columns: every attribute and text, keyed by its path.
import { DEFAULT_MAX_COLUMNS, tooManyColumns } from '../../core/limits.js'
import { numbered, setOwn } from '../../core/objects.js'
import type { Scope, Tape } from '../../parser/index.js'
import { markListStep } from '../list-step.js'
import type { Field, RecordOptions, XmlRecord } from '../record.js'
import { ElementEvents, type RecordPath } from './element-events.js'
import { EVENT_WORDS, EventKind } from './event-buffer.js'
import type { ValueShaper } from './value-shaper.js'

/** One path within the records, with its occurrences in the current record. */
interface FlatPath extends RecordPath {
  /** The serial number of the last record that had the path, and of the last in which it had a value. */
  seen: number
  filled: number
  /** Its first and its latest occurrence, as events. */
  first: number
  last: number
  cursor: number
}

const NONE = -1
const RETAINED_LINKS = 256 * 1024

const toFlatPath = ({ key, label, depth, isArray, parent }: RecordPath): FlatPath => {
  return { key, label, depth, isArray, parent, seen: 0, filled: 0, first: NONE, last: NONE, cursor: NONE }
}

/** Makes flat records of whatever elements hold. */
export class FlatRecordBuilder {
  private readonly events: ElementEvents<FlatPath>
  private serial = 0
  /** The paths that have a value in the current record, in document order. */
  private fields: FlatPath[] = []
  private hasArrays = false
  /** For the event of each occurrence but a path's last: the next occurrence of that path. */
  private links = new Int32Array(0)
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
    const eventCount = this.events.close(0) / EVENT_WORDS
    if (this.links.length < eventCount) this.links = new Int32Array(eventCount + 64)
    this.collect(0)
    const record: XmlRecord = {}
    for (const path of this.fields) {
      const key = this.hasOddNames
        ? numbered(path.key || '#text', (name) => Object.hasOwn(record, name))
        : path.key || '#text'
      setOwn(record, key, this.hasArrays ? this.assemble(path) : this.valueAt(path.first))
      if (path.depth === 0 && this.events.isMixed(0))
        record['.'] = this.shaper.value(this.events.text(0, false) as string)
    }
    // What a large record took is then free for its output.
    if (this.links.length > RETAINED_LINKS) {
      this.links = new Int32Array(0)
      this.events.release()
    }
    return record
  }

  private occur(at: number, hasValue: boolean): void {
    const path = this.events.path(at)
    if (path.seen !== this.serial) {
      path.seen = this.serial
      path.first = at
      this.hasArrays ||= path.isArray
    } else {
      this.hasArrays = true
      this.links[path.last / EVENT_WORDS] = at
    }
    path.last = at
    if (hasValue) this.fill(path)
  }

  private fill(path: FlatPath): void {
    if (path.filled === this.serial) return
    path.filled = this.serial
    if (this.fields.push(path) > this.limit) throw tooManyColumns(this.limit)
  }

  /** Notes an element's attributes, then its text, and then its children. */
  private collect(open: number): void {
    const { events } = this
    let at = open + EVENT_WORDS
    for (let kind; (kind = events.kind(at)) === EventKind.Attribute || kind === EventKind.Ignored; at += EVENT_WORDS) {
      if (kind === EventKind.Attribute) this.occur(at, true)
    }
    const end = events.kind(events.close(open))
    this.occur(open, end !== EventKind.CloseEmpty && end !== EventKind.CloseParent)
    for (; events.kind(at) === EventKind.Open; at = events.next(at)) this.collect(at)
  }

  private valueAt(at: number): string | null {
    const { events } = this
    const text = events.kind(at) === EventKind.Attribute ? events.value(at) : events.text(at, at === 0)
    return text === null || text === undefined ? null : this.shaper.value(text)
  }

  private after(path: FlatPath, at: number): number {
    return at === path.last ? NONE : this.links[at / EVENT_WORDS]
  }

  /** A field's value, with an array for each element on its path that repeats. */
  private assemble(field: FlatPath): Field {
    const chain: FlatPath[] = []
    for (let path = field; path.parent; path = path.parent as FlatPath) {
      path.cursor = path.first
      chain.push(path)
    }
    const under = (level: number, parent: number): Field => {
      if (level < 0) return this.valueAt(parent)
      const path = chain[level]
      const { cursor: first } = path
      const end = this.events.close(parent)
      let count = 0
      for (; path.cursor !== NONE && path.cursor < end; path.cursor = this.after(path, path.cursor)) count++
      if (count === 0) return null
      if (count === 1 && !path.isArray) return under(level - 1, first)
      // A list that grows takes three times the memory.
      const found = new Array<Field>(count)
      for (let index = 0, at = first; index < count; at = this.after(path, at)) found[index++] = under(level - 1, at)
      markListStep(found, path.depth)
      return path.isArray ? found : this.shaper.combine(found, field.key)
    }
    return under(chain.length - 1, 0)
  }
}
