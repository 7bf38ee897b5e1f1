import { ByteBuilder } from '../../core/byte-builder.js'
import { Kind, nextToken, type Name, type Tape } from '../../parser/index.js'

/** The kind of an event. `PathResolver` tells the kinds after `Close` from the first three. */
export const enum EventKind {
  Open,
  Attribute,
  /** The end of an element without children. Its bytes are the element's value. */
  Close,
  /** An attribute that is not a field: `xmlns` or `xsi:nil`. */
  Ignored,
  CloseNil,
  /** The end of an element that has attributes and no content. */
  CloseEmpty,
  /** The end of an element that has both children and text. */
  CloseMixed,
  /** The end of an element that has children, and only white space between them. */
  CloseParent,
}

/** The parts of an event's first word. */
export const enum EventHead {
  KindMask = 7,
  /** The event's bytes are white space, or it has none. */
  Blank = 8,
  IdShift = 4,
}

/** The 32-bit words of one event. */
export const EVENT_WORDS = 2

const FIRST_WORDS = 1024
const RETAINED_WORDS = 1024 * 1024

/** Whether an attribute with a name declares a namespace. */
export function isDeclaration({ prefix, qualified }: Name): boolean {
  return prefix === 'xmlns' || qualified === 'xmlns'
}

/** The kind of an event, given its first word. */
export function kindOf(head: number): EventKind {
  return head & EventHead.KindMask
}

/** Whether an event ends an element. */
export function isClose(kind: EventKind): boolean {
  return kind !== EventKind.Open && kind !== EventKind.Attribute && kind !== EventKind.Ignored
}

/**
 * An element as a flat list of events, with its text decoded. Every record that the kernel does not write is made from these.
 *
 * An event is two words: its kind with an id, and the end of its bytes, which start where the previous event's end. The
 * bytes of an attribute are its value, and those of any other event are the text before that tag. The id is first that
 * of a name, and `PathResolver` replaces it with that of a path.
 */
export class EventBuffer {
  words = new Int32Array(FIRST_WORDS)
  /** How many words are in use. */
  length = 0
  readonly text = new ByteBuilder()
  readonly names: Name[] = []
  /** For each name: whether an attribute with it declares a namespace. */
  readonly declares: boolean[] = []
  /** Whether the text since the last event is white space. */
  private isBlank = true
  private readonly ids = new Map<string, number>()

  /** Replaces the events with those of an element, which gets another name. */
  read(tape: Tape, open: number, name: Name): void {
    const end = tape.nextSibling(open)
    this.clear()
    // Room for a token's event costs nothing until it is used, where growing would copy a large record's.
    const room = ((end - open) / nextToken(0)) * EVENT_WORDS
    if (room > this.words.length) this.words = new Int32Array(Math.max(room, 2 * this.words.length))
    this.add(EventKind.Open, this.idOf(name))
    for (let token = nextToken(open); token < end; token = nextToken(token)) {
      const kind = tape.kind(token)
      if (kind === Kind.Open) this.add(EventKind.Open, this.idOf(tape.name(token)))
      else if (kind === Kind.Close) this.add(EventKind.Close, 0)
      else if (kind === Kind.Attribute) {
        tape.copyValue(token, this.text)
        this.add(EventKind.Attribute, this.idOf(tape.name(token)))
      } else if (kind === Kind.Text || kind === Kind.Cdata) {
        tape.copyValue(token, this.text)
        this.isBlank &&= tape.isBlank(token)
      }
    }
  }

  /** Forgets the events, and keeps the names. */
  clear(): void {
    this.length = 0
    this.isBlank = true
    this.text.clear()
    if (this.words.length > RETAINED_WORDS) this.words = new Int32Array(FIRST_WORDS)
  }

  private idOf(name: Name): number {
    let id = this.ids.get(name.qualified)
    if (id !== undefined) return id
    this.ids.set(name.qualified, (id = this.names.push(name) - 1))
    this.declares[id] = isDeclaration(name)
    return id
  }

  private add(kind: EventKind, id: number): void {
    this.words[this.length++] = (id << EventHead.IdShift) | (this.isBlank ? EventHead.Blank : 0) | kind
    this.words[this.length++] = this.text.size
    this.isBlank = true
  }
}
