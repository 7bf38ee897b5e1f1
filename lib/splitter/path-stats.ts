import { getOrMake } from '../core/objects.js'
import {
  isInSection,
  Kind,
  mayBeOpenField,
  nextToken,
  type Fault,
  type Scanner,
  type TokenHandler,
} from '../parser/index.js'
import { isNumberedList, stemOf } from '../paths/numbered-names.js'
import { STORAGE, type ValueType } from '../types/types.js'
import { Form } from '../types/form-bits.js'
import { TIMESTAMP_FORMS } from '../types/value-form.js'
import { ValueReader } from '../types/value-reader.js'
import { addForm, emptyStats, inferType } from '../types/value-stats.js'
import { Byte } from '../text/ascii.js'
import { isBlank, trimSpace } from '../text/characters.js'

/** The type that every value at a path has fitted so far. */
export type LikelyType = 'integer' | 'number' | 'boolean' | 'date' | 'string'

const LIKELY_TYPES: Record<ValueType, LikelyType> = {
  ...{ text: 'string', integer: 'integer', decimal: 'number', double: 'number' },
  ...{ boolean: 'boolean', date: 'date', timestamp: 'date', timestamptz: 'date' },
}
const reader = new ValueReader()
const SAMPLE_LENGTH = 200
const FINAL_FAULTS = /^(?:TRUNCATED|EMPTY_INPUT|NOT_XML|TOO_DEEP|ENTITY_|DTD_)/

/** What is known of the elements or attributes at one path. */
export class PathStats {
  count = 0
  /** How many parents have at least one, and whether any has more. */
  parents = 0
  repeats = false
  /** The bytes that these elements span. */
  bytes = 0
  /** How many have a value that is not blank, counted for as long as those could have a type. */
  filled = 0
  hasText = false
  sample: string | undefined
  readonly children = new Map<string, PathStats>()
  readonly attributes = new Map<string, PathStats>()
  private readonly values = emptyStats()
  private lastParent = 0

  constructor(
    readonly name: string,
    readonly parent: PathStats | undefined,
  ) {}

  /** The type of the `types` option that suits all its values, if it has any. */
  get type(): LikelyType | undefined {
    const { values } = this
    if (values.forms === 0) return undefined
    // The type `date` reads days and times alike.
    if ((values.forms & ~(Form.Date | TIMESTAMP_FORMS)) === 0) return 'date'
    // No declared type takes a word for null.
    if (values.forms & Form.NoNumber) return 'string'
    return LIKELY_TYPES[this.valueType as ValueType]
  }

  /** The type of a column with its values, if it has any. */
  get valueType(): ValueType | undefined {
    return this.values.forms === 0 ? undefined : inferType(this.values, this.ending, STORAGE.json, {}).type
  }

  private get ending(): string {
    return `${this.parent?.name}/${this.name}`
  }

  /** Whether one of its values is an integer that a JavaScript number cannot hold. */
  get exceedsDouble(): boolean {
    return this.values.exceedsDouble
  }

  occur(): void {
    const serial = this.parent?.count ?? 0
    if (this.count++ > 0 && serial === this.lastParent) this.repeats = true
    else this.parents++
    this.lastParent = serial
  }

  noteValue(text: string): void {
    const value = trimSpace(text)
    if (value === '') return
    this.filled++
    // A copy, so that the sample keeps no larger string alive.
    this.sample ??= Buffer.from(value.slice(0, SAMPLE_LENGTH)).toString()
    addForm(this.values, value.length < SAMPLE_LENGTH ? reader.readText(value) : Form.Text, reader)
  }
}

/** The options of a `PathStatsCollector`. */
export interface CollectorOptions {
  maxPaths: number
  readsValues: boolean
  /** The place at which it stops reading. */
  stopAt: number
  /** Whether a tag that cannot be repaired is taken for text. */
  skipsDamage?: boolean
  /** Receives the tokens too, in order. */
  onTokens?(from: number, to: number): void
}

/** Gathers the tree of paths in a document, up to a number of paths. */
export class PathStatsCollector implements TokenHandler {
  /** The parent of the root elements. */
  readonly top: PathStats
  /** How many elements and attributes lay on paths beyond the limit. */
  unlisted = 0
  /** Whether it has seen the input to its end. */
  isComplete = false
  /** Whether it has taken a tag that cannot be repaired for text, which `skipsDamage` allows. */
  isDamaged = false
  private paths = 0
  private readonly open: { stats: PathStats | undefined; place: number; text: string }[] = []

  /** With an `earlier` collector, it adds to the paths of that one's document. */
  constructor(
    private readonly scanner: Scanner,
    private readonly options: CollectorOptions,
    earlier?: PathStatsCollector,
  ) {
    this.top = earlier?.top ?? new PathStats('', undefined)
    this.paths = earlier?.paths ?? 0
    this.unlisted = earlier?.unlisted ?? 0
    // Each document is another parent of roots, so that they do not count as repeats.
    if (earlier) this.top.count = (this.top.count || 1) + 1
    scanner.handler = this
  }

  onTokens(holdsFields = true): void {
    const { scanner, open, options } = this
    const { tape, window, ready } = scanner
    let token = scanner.cursor
    for (; token < ready; token = nextToken(token)) {
      const kind = tape.kind(token)
      const inner = open.at(-1)
      if (kind === Kind.Open) {
        if (holdsFields && mayBeOpenField(scanner, token, open.length + 1)) break
        const place = window.toEditedOffset(tape.start(token))
        if (place >= options.stopAt) {
          options.onTokens?.(scanner.cursor, token)
          return scanner.stop()
        }
        open.push({ stats: this.enter(inner ? inner.stats : this.top, 'children', token), place, text: '' })
      } else if (holdsFields && options.skipsDamage && tape.isUnfinished(token)) break
      else if (kind === Kind.Close) this.leave(window.toEditedOffset(tape.end(token)))
      else if (kind === Kind.Attribute && !tape.isDeclaration(token)) {
        const stats = this.enter(inner?.stats, 'attributes', token)
        if (this.wantsValue(stats)) stats?.noteValue(tape.value(token))
      } else if (inner?.stats && tape.isText(token)) {
        inner.stats.hasText ||= !tape.isBlank(token)
        const isWanted = this.wantsValue(inner.stats) && inner.text.length < SAMPLE_LENGTH
        if (isWanted && (inner.text !== '' || !tape.isBlank(token))) inner.text += this.beginningOf(token)
      }
    }
    options.onTokens?.(scanner.cursor, token)
    scanner.cursor = token
    if (window.toEditedOffset(window.position) <= options.stopAt) return
    if (token < ready) this.onTokens(false)
    scanner.stop()
  }

  onFault(fault: Fault): void {
    const { scanner } = this
    const { tape, window, inTag, mode, ready, lastToken } = scanner
    const isSkippable = this.options.skipsDamage && !FINAL_FAULTS.test(fault.code)
    // A section can be scanned again only if none of it has been read.
    const token = isInSection(mode) ? lastToken : ready
    const start = inTag || token < ready ? tape.outerStart(token) : window.position
    if (!isSkippable || window.byte(start) !== Byte.Less || (token < ready && (token < 0 || tape.isContinued(token)))) {
      this.onTokens(false)
      throw scanner.locator.error(fault)
    }
    this.isDamaged = true
    scanner.rewind(token, scanner.depth)
    window.replace(start, 1, '&lt;', true)
    window.position = start
  }

  onEnd(): void {
    this.isComplete = true
  }

  /** Counts the elements that are still open as ending where reading stopped. */
  closeOpenElements(): void {
    const { window } = this.scanner
    while (this.open.length > 0) this.leave(Math.min(window.toEditedOffset(window.position), this.options.stopAt))
  }

  private beginningOf(token: number): string {
    const { tape } = this.scanner
    if (tape.end(token) - tape.start(token) < 4 * SAMPLE_LENGTH) return tape.value(token)
    for (const piece of tape.valuePieces(token)) if (!isBlank(piece)) return piece.trimStart()
    return ''
  }

  private wantsValue(stats: PathStats | undefined): boolean {
    return stats !== undefined && (this.options.readsValues || stats.parent === this.top) && stats.type !== 'string'
  }

  private enter(parent: PathStats | undefined, kind: 'children' | 'attributes', token: number): PathStats | undefined {
    const name = this.scanner.tape.name(token).qualified
    let stats = parent?.[kind].get(name)
    if (parent && !stats && this.paths++ < this.options.maxPaths)
      parent[kind].set(name, (stats = new PathStats(name, parent)))
    if (stats) stats.occur()
    else this.unlisted++
    return stats
  }

  private leave(end: number): void {
    const { stats, place, text } = this.open.pop() as (typeof this.open)[number]
    if (stats === undefined) return
    stats.bytes += end - place
    if (text !== '') stats.noteValue(text)
  }
}

function mergeInto(target: PathStats, source: PathStats): void {
  target.count += source.count
  target.parents += source.parents
  target.bytes += source.bytes
  target.repeats ||= source.repeats
  target.hasText ||= source.hasText
  target.sample ??= source.sample
  for (const kind of ['children', 'attributes'] as const)
    for (const [name, inner] of source[kind])
      mergeInto(
        getOrMake(target[kind], name, () => new PathStats(name, target)),
        inner,
      )
}

/** A step that selects the elements of a numbered list, and stands for their name. */
const NUMBERED = /^\*(?:\[|$)/

/** Whether some elements are those that `joinNumbered` has joined. */
export const isNumbered = ({ name }: PathStats): boolean => NUMBERED.test(name)

/** Makes one path of each list such as `item0`, `item1`, and so on. */
export function joinNumbered(parent: PathStats): void {
  const { children } = parent
  const lists = new Map<string, PathStats[]>()
  for (const child of children.values()) getOrMake(lists, stemOf(child.name) ?? '', () => []).push(child)
  for (const [stem, members] of lists) {
    const isAlone = members.length === children.size
    const haveFields = members[0].children.size + members[0].attributes.size > 0
    if (stem === '' || !isNumberedList(stem, members.length, haveFields) || (!isAlone && stem.includes(':'))) continue
    const list = new PathStats(isAlone ? '*' : `*[starts-with(name(),'${stem}')]`, parent)
    for (const member of members) {
      mergeInto(list, member)
      children.delete(member.name)
    }
    // Those beyond the limit on paths have not been measured.
    list.bytes = [...children.values()].reduce((rest, { bytes }) => rest - bytes, parent.bytes)
    children.set(list.name, Object.assign(list, { repeats: true, parents: parent.count }))
  }
  for (const child of children.values()) joinNumbered(child)
}

/** Adds up the paths of several documents, apart for each name of a root. */
export function mergeByRoot(tops: readonly PathStats[]): PathStats[] {
  const merged = new Map<string, PathStats>()
  for (const [name, root] of tops.flatMap(({ children }) => [...children])) {
    const top = getOrMake(merged, name, () => new PathStats('', undefined))
    mergeInto(
      getOrMake(top.children, name, () => new PathStats(name, top)),
      root,
    )
  }
  return [...merged.values()]
}
