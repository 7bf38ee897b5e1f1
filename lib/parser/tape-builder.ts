import { ByteBuilder } from '../core/byte-builder.js'
import { XmlError } from '../core/errors.js'
import { Byte } from '../text/ascii.js'
import { firstInvalidChar } from '../text/characters.js'
import { escapeContent, escapeXml, isPlainText } from '../text/escaping.js'
import { isQualifiedName } from '../text/names.js'
import { hex, truncate } from '../text/printable.js'
import { Kind } from './enums.js'
import { Head, Size, Word } from './memory-layout.js'
import { nextToken, Tape } from './tape.js'

const SHORT_TEXT = 32
const MAX_KNOWN_NAMES = 4096
/** The name's part of a token's head, for names that have been checked. */
const nameHeads = new Map<string, number>()
/** The memory of the last builder that has finished. Allocating it took longer than building a small element. */
let spare: ByteBuilder | undefined

/** Builds a tape from names and values, for an element that was made or changed by hand. */
export class TapeBuilder {
  private readonly out = spare ?? new ByteBuilder(4096)
  private readonly tokens: number[] = []

  constructor() {
    spare = undefined
  }

  private get size(): number {
    return this.out.size
  }

  /** Adds a start tag, and returns its token for `close`. */
  open(name: string, attributes: Iterable<[string, string]>): number {
    return this.start(this.head(Kind.Open, name), name, attributes)
  }

  private start(openHead: number, name: string, attributes: Iterable<[string, string]>): number {
    const open = this.tokens.length
    this.tokens.push(openHead, this.size, 0, 0)
    this.append(`<${name}`)
    for (const [key, value] of attributes) {
      const declares = key === 'xmlns' || key.startsWith('xmlns:') ? Head.Declares : 0
      const isPlain = isPlainText(value)
      const head = this.head(Kind.Attribute, key) | (isPlain ? 0 : Head.Encoded) | declares
      const start = this.size + 1
      const valueStart = this.append(` ${key}="`)
      this.tokens.push(
        head,
        start,
        this.append(isPlain ? value : escapeXml(this.checked(value, key))),
        valueStart - start,
      )
      this.append('"')
      this.tokens[open] |= declares
    }
    return open
  }

  /** Adds a start tag with the attributes of another, and with its name unless one is given. That may be any text. */
  openLike(tape: Tape, token: number, name = tape.name(token).qualified): number {
    const attributes: [string, string][] = []
    for (let next = nextToken(token); tape.kind(next) === Kind.Attribute; next = nextToken(next))
      attributes.push([tape.name(next).qualified, tape.value(next)])
    return this.start(
      Kind.Open |
        (Buffer.byteLength(name) << Head.NameShift) |
        (name === tape.name(token).qualified && tape.isPrefixed(token) ? Head.Prefixed : 0),
      name,
      attributes,
    )
  }

  /** Adds a start tag as another tape spells it, and returns its token for `close`. */
  copyStartTag(tape: Tape, token: number): number {
    const open = this.tokens.length
    const start = tape.start(token)
    const end = tape.end(token)
    const shift = this.size - start
    for (let next = token, content = tape.content(token); next < content; next = nextToken(next))
      this.tokens.push(
        tape.tokens[next],
        tape.start(next) + shift,
        tape.end(next) + shift,
        tape.tokens[next + Word.Extra],
      )
    this.tokens[open + Word.End] = 0
    this.out.addRange(tape.bytes, start, end - (tape.bytes[end - 2] === Byte.Slash ? '/>' : '>').length)
    return open
  }

  /** Ends the start tag of an element that has content. */
  enter(open: number): void {
    this.tokens[open + Word.End] = this.append('>')
  }

  close(open: number, name: string): void {
    const isEmpty = this.tokens[open + Word.End] === 0
    if (isEmpty) this.tokens[open + Word.End] = this.append('/>')
    this.tokens[open + Word.Extra] = this.tokens.length - open
    const start = this.size
    this.tokens.push(Kind.Close, start, isEmpty ? start : this.append(`</${name}>`), 0)
  }

  text(value: string, owner: string): void {
    const start = this.size
    if (value === '') return
    const text = isPlainText(value) ? value : escapeContent(this.checked(value, owner))
    this.tokens.push(Kind.Text | (text === value ? 0 : Head.Encoded), start, this.append(text), 0)
  }

  /** Copies the tokens from `from` up to `to` of another tape. */
  copy(tape: Tape, from: number, to: number): void {
    if (from >= to) return
    const start = tape.outerStart(from)
    const shift = this.size - start
    for (let token = from; token < to; token += Word.Count) {
      const extra = tape.tokens[token + Word.Extra]
      this.tokens.push(tape.tokens[token], tape.start(token) + shift, tape.end(token) + shift, extra)
    }
    this.out.addRange(tape.bytes, start, tape.outerEnd(to - Word.Count))
  }

  /** Gives the tape. The builder cannot be used afterwards. */
  build(): Tape {
    const { out, tokens } = this
    const tape = Tape.allocate(out.size, tokens.length)
    out.bytes.copy(tape.bytes, 0, 0, out.size)
    tape.tokens.set(tokens)
    out.clear(64 * 1024)
    spare = out
    return tape
  }

  /** Short ASCII is copied in a loop, which beats a call into the runtime. */
  private append(text: string): number {
    const { out } = this
    let index = 0
    if (text.length <= SHORT_TEXT) {
      const bytes = out.reserve(text.length)
      for (let code; index < text.length && (code = text.charCodeAt(index)) < 0x80; index++) bytes[out.size++] = code
    }
    if (index < text.length) out.addText(text.slice(index))
    return out.size
  }

  private head(kind: Kind, name: string): number {
    let head = nameHeads.get(name)
    if (head !== undefined) return kind | head
    if (typeof name !== 'string' || !isQualifiedName(name) || Buffer.byteLength(name) > Size.MaxName)
      throw new XmlError('UNWRITABLE', `"${truncate(String(name))}" is not an XML name`)
    head = (Buffer.byteLength(name) << Head.NameShift) | (name.includes(':') ? Head.Prefixed : 0)
    if (nameHeads.size < MAX_KNOWN_NAMES && name.length <= SHORT_TEXT) nameHeads.set(name, head)
    return kind | head
  }

  private checked(value: string, owner: string): string {
    const code = firstInvalidChar(value)
    if (code === undefined) return value
    throw new XmlError(
      'UNWRITABLE',
      `The value of ${truncate(owner)} contains U+${hex(code, 4)}, which XML does not allow`,
    )
  }
}

/** An element without the given tokens, which stand for whole elements or texts. The bytes are shared. */
export function filterTape(tape: Tape, open: number, dropped: ReadonlySet<number>): Tape {
  const end = tape.nextSibling(open)
  const tokens = new Int32Array(end - open)
  const parents: number[] = []
  let length = 0
  for (let token = open; token < end; token = dropped.has(token) ? tape.nextSibling(token) : token + Word.Count) {
    if (dropped.has(token)) continue
    if (tape.kind(token) === Kind.Open) parents.push(length)
    else if (tape.kind(token) === Kind.Close) {
      const parent = parents.pop() as number
      tokens[parent + Word.Extra] = length - parent
    }
    for (let word = 0; word < Word.Count; word++) tokens[length++] = tape.tokens[token + word]
  }
  return new Tape(tape.bytes, tokens.subarray(0, length))
}
