import { XmlError } from '../../core/errors.js'
import { DEFAULT_MAX_COLUMNS, resolveLimits, type Limits } from '../../core/limits.js'
import { ownText, wholeText } from '../../elements/readable-text.js'
import { Kind, nextToken, Tape, toName, type Scope } from '../../parser/index.js'
import { chainOf, labelOf } from '../../paths/element-path.js'
import { withCommas } from '../../text/printable.js'
import type { RecordOptions } from '../record.js'
import { EVENT_WORDS, EventBuffer, EventHead, EventKind, isClose, kindOf } from './event-buffer.js'
import { PathResolver, type RecordNode } from './path-resolver.js'
import type { ValueShaper } from './value-shaper.js'

/** What a path within the records means for their keys. */
export interface RecordPath {
  /** The key in a flat record; `''` for the record itself. */
  key: string
  /** The last step of that key. */
  label: string
  /** How many steps the key has. */
  depth: number
  /** Whether the `arrays` option names it. */
  isArray: boolean
  parent: RecordPath | undefined
}

/** The key of a child or an attribute, given the key of its parent; `''` for the record. */
export function keyBelow(parent: string, name: string): string {
  return parent === '' ? name : `${parent}/${name}`
}

const RETAINED_CLOSES = 256 * 1024
/** Every record has this name, so that all share one tree of paths. */
const RECORD_NAME = toName('record')

/** The resolved events of one element at a time, for making records. An event is known by its index. */
export class ElementEvents<Path extends RecordPath> {
  private events!: EventBuffer
  private closes = new Int32Array(0)
  private resolver!: PathResolver
  private paths!: Path[]
  private tape!: Tape
  private firstToken = 0
  /** The token of each event, once mixed content has needed one. */
  private eventTokens: number[] | undefined
  /** The whole text of the mixed content within mixed content, by its token, so that each token is read once. */
  private innerTexts: Map<number, string> | undefined
  private repeatedText = 0
  private readonly strings = new Tape(Buffer.alloc(0), new Int32Array(0))

  /** `extend` adds a builder's own state to a new path. */
  constructor(
    private readonly options: RecordOptions,
    private readonly shaper: ValueShaper,
    private readonly extend: (path: RecordPath) => Path,
  ) {
    this.forgetPaths()
  }

  /** Reads an element, whose Open is then event 0. `outer` is the scope around it. */
  read(tape: Tape, open: number, outer: Scope): void {
    // Paths are remembered only to save work, so names that never stop varying cost no memory.
    if (this.resolver.nodes.length + this.events.names.length > 2 * DEFAULT_MAX_COLUMNS) this.forgetPaths()
    const { events, resolver, strings } = this
    events.read(tape, open, RECORD_NAME)
    this.tape = tape
    this.firstToken = open
    this.eventTokens = this.innerTexts = undefined
    this.repeatedText = 0
    if (this.closes.length < events.length / EVENT_WORDS || this.closes.length > RETAINED_CLOSES)
      this.closes = new Int32Array(events.length / EVENT_WORDS + 64)
    resolver.resolve(outer, this.closes)
    for (let id = this.paths.length; id < resolver.nodes.length; id++) this.addPath(resolver.nodes[id])
    strings.bytes = events.text.view
    strings.forget()
  }

  /** Lets go of the element's events. */
  release(): void {
    this.events.clear()
    this.closes = new Int32Array(0)
  }

  kind(at: number): EventKind {
    return kindOf(this.events.words[at])
  }

  path(at: number): Path {
    return this.paths[this.events.words[at] >>> EventHead.IdShift]
  }

  /** The Close of an element. */
  close(open: number): number {
    return isClose(this.kind(open + EVENT_WORDS)) ? open + EVENT_WORDS : this.closes[open / EVENT_WORDS]
  }

  /** Whether an element has both children and text. */
  isMixed(open: number): boolean {
    return this.kind(this.close(open)) === EventKind.CloseMixed
  }

  /** The event after this one, or after this element. */
  next(at: number): number {
    return (this.kind(at) === EventKind.Open ? this.close(at) : at) + EVENT_WORDS
  }

  /** The bytes of an event: an attribute's value, or the text before a tag. */
  value(at: number): string {
    const { words } = this.events
    return this.strings.string(words[at - 1], words[at + 1])
  }

  /**
   * The value of an element: null if it is nil, and undefined if it has only attributes or only children. With `own`, it
   * leaves out the text inside children.
   */
  text(open: number, own: boolean): string | null | undefined {
    const close = this.close(open)
    const kind = this.kind(close)
    if (kind === EventKind.Close) return this.value(close)
    if (kind !== EventKind.CloseMixed) return kind === EventKind.CloseNil ? null : undefined
    const token = this.tokenOf(open)
    if (own) return ownText(this.tape, token)
    const inner = (this.innerTexts ??= new Map<number, string>())
    return (
      inner.get(token) ??
      this.counted(wholeText(this.tape, token, (child, text) => inner.set(child, this.counted(text))))
    )
  }

  private tokenOf(event: number): number {
    const { tape, firstToken } = this
    if (this.eventTokens === undefined) {
      this.eventTokens = []
      for (let token = firstToken; token <= tape.close(firstToken); token = nextToken(token)) {
        const kind = tape.kind(token)
        if (kind === Kind.Open || kind === Kind.Attribute || kind === Kind.Close) this.eventTokens.push(token)
      }
    }
    return this.eventTokens[event / EVENT_WORDS]
  }

  /** Mixed content repeats the text within it, so deep nesting could make a record many times its size. */
  private counted(text: string): string {
    const { maxRecordSize } = resolveLimits(this.options as Limits)
    if ((this.repeatedText += text.length) <= maxRecordSize + this.events.text.size) return text
    throw new XmlError(
      'RECORD_TOO_LARGE',
      `A record's nested texts add up to more than ${withCommas(maxRecordSize)} characters`,
    )
  }

  private addPath(node: RecordNode): void {
    const [record, ...steps] = chainOf(node)
    const parent = node === record ? undefined : this.paths[node.parent?.id ?? 0]
    const label = labelOf(node.step)
    const barePath = steps.map(({ name, step }) => (step.isAttribute ? '@' : '') + name.local).join('/')
    const key = parent ? keyBelow(parent.key, label) : ''
    const isArray = parent !== undefined && this.shaper.isArray(barePath)
    this.paths.push(this.extend({ key, label, depth: steps.length, isArray, parent }))
  }

  private forgetPaths(): void {
    const { stripPrefixes, nested, maxColumns = DEFAULT_MAX_COLUMNS } = this.options
    const maxPaths = nested ? Infinity : 2 * DEFAULT_MAX_COLUMNS + 4 * maxColumns + 1
    this.events = new EventBuffer()
    this.resolver = new PathResolver(this.events, { stripPrefixes, maxColumns, maxPaths })
    this.paths = []
    this.addPath(this.resolver.nodes[0])
  }
}
