// Flat records without named columns: every attribute and text, keyed by its path.
import { DEFAULT_MAX_COLUMNS, tooManyColumns, type Limits } from '../../core/limits.js'
import { numbered, setOwn } from '../../core/objects.js'
import { Kind, nextToken, type Scope, type Tape } from '../../parser/index.js'
import { markListStep } from '../list-step.js'
import type { Field, RecordOptions, XmlRecord } from '../record.js'
import { Content, contentOf, ElementTexts, isField } from './element-values.js'
import { RecordPaths, type RecordPath } from './record-paths.js'
import type { ValueShaper } from './value-shaper.js'

const NONE = -1
const RETAINED_TOKENS = 256 * 1024

/** Makes flat records of whatever elements hold. */
export class FlatRecordBuilder {
  private readonly paths: RecordPaths
  private serial = 0
  private tape!: Tape
  private open = 0
  private texts!: ElementTexts
  /** The paths that have a value in the current record, in document order. */
  private fields: RecordPath[] = []
  private hasArrays = false
  /** For each token of the record: the next one with its path, and what it holds if it is an element. */
  private links = new Int32Array(0)
  private contents = new Uint8Array(0)

  constructor(
    private readonly options: RecordOptions,
    private readonly shaper: ValueShaper,
  ) {
    this.paths = new RecordPaths(options, shaper)
  }

  record(tape: Tape, open: number, outer: Scope): XmlRecord {
    this.tape = tape
    this.open = open
    this.texts = new ElementTexts(tape, open, this.options as Limits)
    this.serial++
    this.fields = []
    this.hasArrays = false
    const tokenCount = this.indexOf(tape.nextSibling(open))
    if (this.links.length < tokenCount) this.makeRoom(tokenCount + 64)
    this.collect(open, this.paths.begin(), outer)
    const record: XmlRecord = {}
    for (const path of this.fields) {
      const wanted = path.key || '#text'
      // Names that come from values can give two paths one key.
      const key = this.options.pairs === undefined ? wanted : numbered(wanted, (name) => Object.hasOwn(record, name))
      setOwn(record, key, this.hasArrays ? this.assemble(path) : this.valueAt(path.first))
      if (path.depth === 0 && this.contents[0] === Content.Mixed)
        record['.'] = this.shaper.value(this.texts.whole(open))
    }
    // What a large record took is then free for its output.
    if (tokenCount > RETAINED_TOKENS) this.makeRoom(0)
    return record
  }

  private indexOf(token: number): number {
    return (token - this.open) / nextToken(0)
  }

  private makeRoom(tokenCount: number): void {
    this.links = new Int32Array(tokenCount)
    this.contents = new Uint8Array(tokenCount)
  }

  /** Notes an element's attributes, then its text, and then its children. */
  private collect(open: number, path: RecordPath, outer: Scope): void {
    const { tape, paths } = this
    const scope = outer.enter(tape, open)
    let token = nextToken(open)
    for (; tape.kind(token) === Kind.Attribute; token = nextToken(token))
      if (isField(tape, token, scope)) this.occur(token, paths.below(path, tape, token), true)
    const content = (this.contents[this.indexOf(open)] = contentOf(tape, open, scope))
    this.occur(open, path, content !== Content.OnlyAttributes && content !== Content.Children)
    for (const close = tape.close(open); token < close; token = tape.nextSibling(token))
      if (tape.kind(token) === Kind.Open) this.collect(token, paths.below(path, tape, token), scope)
  }

  private occur(token: number, path: RecordPath, hasValue: boolean): void {
    const isRepeat = path.seen === this.serial
    if (isRepeat) this.links[this.indexOf(path.last)] = token
    else path.first = token
    this.hasArrays ||= isRepeat || path.isArray
    path.seen = this.serial
    path.last = token
    if (!hasValue || path.filled === this.serial) return
    path.filled = this.serial
    const { maxColumns = DEFAULT_MAX_COLUMNS } = this.options
    if (this.fields.push(path) > maxColumns) throw tooManyColumns(maxColumns)
  }

  private valueAt(token: number): string | null {
    const { tape } = this
    const text =
      tape.kind(token) === Kind.Attribute
        ? tape.value(token)
        : this.texts.of(token, this.contents[this.indexOf(token)], token === this.open)
    return text === null || text === undefined ? null : this.shaper.value(text)
  }

  private after(path: RecordPath, token: number): number {
    return token === path.last ? NONE : this.links[this.indexOf(token)]
  }

  /** A field's value, with an array for each element on its path that repeats. */
  private assemble(field: RecordPath): Field {
    const chain: RecordPath[] = []
    for (let path = field; path.parent; path = path.parent) {
      path.cursor = path.first
      chain.push(path)
    }
    const under = (level: number, parent: number): Field => {
      if (level < 0) return this.valueAt(parent)
      const path = chain[level]
      const { cursor: first } = path
      const end = this.tape.close(parent)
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
    return under(chain.length - 1, this.open)
  }
}
