import { ByteBuilder } from '../../core/byte-builder.js'
import { EventHead, EventKind, Kind, nextToken, type Name, type Tape } from '../../parser/index.js'

/** The 32-bit words of one event. */
export const EVENT_WORDS = 2

const FIRST_WORDS = 1024
const RETAINED_WORDS = 1024 * 1024
/** Events are passed on in batches of about this size. */
export const BATCH_SIZE = 256 * 1024

/** Events and their bytes, as they wait in a spool or are passed on. */
export interface EventBatch {
  words: Int32Array
  bytes: Buffer
}

/** Whether an attribute with a name declares a namespace. */
export function isDeclaration({ prefix, qualified }: Name): boolean {
  return prefix === 'xmlns' || qualified === 'xmlns'
}

/** The kind of an event, given its first word. */
export function kindOf(head: number): EventKind {
  return head & EventHead.KindMask
}

/** Whether an event starts an element. */
export function isOpen(kind: EventKind): boolean {
  return kind === EventKind.Open || kind === EventKind.OpenRecord || kind === EventKind.OpenAncestor
}

/** Whether an event ends an element. */
export function isClose(kind: EventKind): boolean {
  return kind === EventKind.Close || kind >= EventKind.CloseNil
}

/** Where the bytes of the event at an index start. */
export function startOf(words: Int32Array, at: number): number {
  return at === 0 ? 0 : words[at - 1]
}

/** The size of the events before an index, given where their bytes end. Sizes add up the same wherever batches end. */
export function sizeUpTo(at: number, byteCount: number): number {
  return Int32Array.BYTES_PER_ELEMENT * at + byteCount
}

/**
 * Elements as a flat list of events, with their text decoded. Every record and table that the kernel does not write
 * itself is made from these.
 *
 * An event is two words: its kind with an id, and the end of its bytes, which start where the previous event's end. The
 * bytes of an attribute are its value, and those of any other event are the text before that tag. The id is first that
 * of a name, and `PathResolver` replaces it with that of a path.
 */
export class EventBuffer {
  words = new Int32Array(FIRST_WORDS)
  /** How many words are in use. */
  length = 0
  /** The size of all earlier batches. */
  position = 0
  readonly text = new ByteBuilder()
  /** Whether the text since the last event is white space. */
  isBlank = true
  readonly names: Name[] = []
  /** For each name: whether an attribute with it declares a namespace. */
  readonly declares: boolean[] = []
  private readonly ids = new Map<string, number>()

  /** The events so far. The views last until the next change. */
  get batch(): EventBatch {
    const { words, length, text } = this
    return { words: words.subarray(0, length), bytes: text.bytes.subarray(0, startOf(words, length)) }
  }

  /** About how many bytes it holds. */
  get size(): number {
    return sizeUpTo(this.length, this.text.size)
  }

  idOf(name: Name): number {
    let id = this.ids.get(name.qualified)
    if (id !== undefined) return id
    this.ids.set(name.qualified, (id = this.names.push(name) - 1))
    this.declares[id] = isDeclaration(name)
    return id
  }

  /** Makes room for `count` more words. */
  reserve(count: number): Int32Array {
    if (this.length + count <= this.words.length) return this.words
    const larger = new Int32Array(Math.max(this.length + count, 2 * this.words.length))
    larger.set(this.words)
    return (this.words = larger)
  }

  /** Adds an event, whose bytes are those added to `text` since the last one. */
  add(kind: EventKind, id = 0): void {
    const words = this.reserve(EVENT_WORDS)
    words[this.length++] = (id << EventHead.IdShift) | (this.isBlank ? EventHead.Blank : 0) | kind
    words[this.length++] = this.text.size
    this.isBlank = true
  }

  /** Adds the events for a range of tokens. The range must not split a start tag. */
  addTokens(tape: Tape, from: number, to: number): void {
    for (let token = from; token < to; token = nextToken(token)) {
      const kind = tape.kind(token)
      if (kind === Kind.Open) this.add(EventKind.Open, this.idOf(tape.name(token)))
      else if (kind === Kind.Close) this.add(EventKind.Close)
      else if (kind === Kind.Attribute) {
        tape.copyValue(token, this.text)
        this.isBlank = false
        this.add(EventKind.Attribute, this.idOf(tape.name(token)))
      } else if (kind === Kind.Text || kind === Kind.Cdata) {
        tape.copyValue(token, this.text)
        this.isBlank &&= tape.isBlank(token)
      }
    }
  }

  /** Adds events that are resolved already, and the white space after them. */
  addResolved({ words: added, bytes }: EventBatch): void {
    const { length, text } = this
    const words = this.reserve(added.length)
    words.set(added, length)
    this.length += added.length
    if (text.size > 0) for (let at = length + 1; at < this.length; at += EVENT_WORDS) words[at] += text.size
    text.addBytes(bytes)
  }

  /** Marks the outermost elements from an index on as selected, or as lying outside the records. */
  markOutermost(from: number, mark: EventKind.OpenRecord | EventKind.OpenAncestor): void {
    const { words } = this
    for (let at = from, depth = 0; at < this.length; at += EVENT_WORDS) {
      const kind = kindOf(words[at])
      if (kind === EventKind.Open && depth++ === 0) words[at] += mark - EventKind.Open
      else if (isClose(kind)) depth--
    }
  }

  /** Forgets the names. No event may still have the id of one. */
  forgetNames(): void {
    this.names.length = 0
    this.ids.clear()
  }

  /** Forgets everything, and keeps its memory. */
  reset(): this {
    this.forgetNames()
    this.length = this.position = this.text.size = 0
    this.isBlank = true
    return this
  }

  /** Forgets the events. It keeps the names, and the text after the last event. */
  clear(): void {
    const { text } = this
    const taken = startOf(this.words, this.length)
    const pending = taken < text.size ? text.bytes.subarray(taken, text.size) : undefined
    this.position += sizeUpTo(this.length, taken)
    this.length = 0
    text.clear()
    if (pending) text.addBytes(pending)
    if (this.words.length > RETAINED_WORDS) this.words = new Int32Array(FIRST_WORDS)
  }
}
