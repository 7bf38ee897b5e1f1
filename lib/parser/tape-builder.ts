import { XmlError } from '../core/errors.js'
import { Byte } from '../text/ascii.js'
import { firstInvalidChar } from '../text/characters.js'
import { escapeContent, escapeXml } from '../text/escaping.js'
import { isQualifiedName } from '../text/names.js'
import { hex, truncate } from '../text/printable.js'
import { Kind } from './enums.js'
import { Head, Size, Word } from './memory-layout.js'
import { nextToken, Tape } from './tape.js'

/** Builds a tape from names and values, for an element that was made or changed by hand. */
export class TapeBuilder {
  private readonly pieces: Buffer[] = []
  private readonly tokens: number[] = []
  private size = 0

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
      const head = this.head(Kind.Attribute, key) | Head.Encoded | declares
      const start = this.size + 1
      const valueStart = this.append(` ${key}="`)
      this.tokens.push(head, start, this.append(escapeXml(this.checked(value, key))), valueStart - start)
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
    const [start, end] = [tape.start(token), tape.end(token)]
    const shift = this.size - start
    for (let next = token, content = tape.content(token); next < content; next = nextToken(next))
      this.tokens.push(
        tape.tokens[next],
        tape.start(next) + shift,
        tape.end(next) + shift,
        tape.tokens[next + Word.Extra],
      )
    this.tokens[open + Word.End] = 0
    this.append(tape.bytes.subarray(start, end - (tape.bytes[end - 2] === Byte.Slash ? '/>' : '>').length))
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
    if (value !== '')
      this.tokens.push(Kind.Text | Head.Encoded, start, this.append(escapeContent(this.checked(value, owner))), 0)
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
    this.append(tape.bytes.subarray(start, tape.outerEnd(to - Word.Count)))
  }

  build(): Tape {
    return new Tape(Buffer.concat(this.pieces, this.size), Int32Array.from(this.tokens))
  }

  private append(piece: string | Buffer): number {
    const bytes = typeof piece === 'string' ? Buffer.from(piece) : piece
    this.pieces.push(bytes)
    return (this.size += bytes.length)
  }

  private head(kind: Kind, name: string): number {
    if (typeof name !== 'string' || !isQualifiedName(name) || Buffer.byteLength(name) > Size.MaxName) {
      throw new XmlError('UNWRITABLE', `"${truncate(String(name))}" is not an XML name`)
    }
    return kind | (Buffer.byteLength(name) << Head.NameShift) | (name.includes(':') ? Head.Prefixed : 0)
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
