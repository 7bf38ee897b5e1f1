import type { ByteBuilder } from '../core/byte-builder.js'
import { Byte } from '../text/ascii.js'
import { isBlank, isSpace } from '../text/characters.js'
import { Kind } from './enums.js'
import { Head, Word } from './memory-layout.js'
import { readName, type Name } from './names.js'
import { collapseSpaces, decodeValue, pieceEnd, readUtf8 } from './values.js'

// V8 copies a substring shorter than this, and lets a longer one keep its parent alive.
const SHORTEST_SLICE = 13
const INDENTS = Array.from({ length: 33 }, (_, width) => '\n'.padEnd(width + 1))
const PAGE_LENGTH = 2048

/** The lengths of the delimiters before and after the content of each kind of token. */
const DELIMITERS: Partial<Record<Kind, [number, number]>> = {
  [Kind.Cdata]: ['<![CDATA['.length, ']]>'.length],
  [Kind.Comment]: ['<!--'.length, '-->'.length],
  [Kind.Instruction]: ['<?'.length, '?>'.length],
}

/** The token that follows in document order, or the one that lies `count` tokens away. */
export function nextToken(token: number, count = 1): number {
  return token + count * Word.Count
}

/** Well-formed XML as bytes and tokens. A token is known by the index of its first word; `memory-layout.ts` has the layout. */
export class Tape {
  private page = ''
  private pageStart = 0

  constructor(
    public bytes: Buffer,
    public tokens: Int32Array,
  ) {}

  /** A tape that is yet to be filled. One allocation from Node's pool, whose slices are aligned, holds its bytes and its tokens. */
  static allocate(byteCount: number, wordCount: number): Tape {
    const tokensAt = (byteCount + 3) & ~3
    const bytes = Buffer.allocUnsafe(tokensAt + wordCount * 4)
    return new Tape(bytes, new Int32Array(bytes.buffer, bytes.byteOffset + tokensAt, wordCount))
  }

  /** The token after the last. It means nothing on a scanner's own tape, which has room to spare. */
  get length(): number {
    return this.tokens.length
  }

  kind(token: number): Kind {
    return this.tokens[token] & Head.KindMask
  }

  has(token: number, flag: Head): boolean {
    return (this.tokens[token] & flag) !== 0
  }

  /** Whether the name of an element or an attribute has a prefix. */
  isPrefixed(token: number): boolean {
    return (this.tokens[token] & Head.Prefixed) !== 0
  }

  /** Whether an attribute is an `xmlns` declaration. */
  isDeclaration(token: number): boolean {
    return (this.tokens[token] & Head.Declares) !== 0
  }

  /** Whether a section continues in the next token. */
  isUnfinished(token: number): boolean {
    return this.has(token, Head.Unfinished)
  }

  /** Whether a section began in the previous token. */
  isContinued(token: number): boolean {
    return this.has(token, Head.Continued)
  }

  /** The address of the first byte of an attribute's value. */
  valueStart(token: number): number {
    return this.start(token) + this.tokens[token + Word.Extra]
  }

  /** The first token in a range whose address satisfies `isPast`, by binary search. */
  search(low: number, high: number, isPast: (address: number) => boolean): number {
    while (low < high) {
      const middle = low + Math.floor((high - low) / Word.Count / 2) * Word.Count
      if (isPast(this.start(middle))) high = middle
      else low = middle + Word.Count
    }
    return high
  }

  start(token: number): number {
    return this.tokens[token + Word.Start]
  }

  end(token: number): number {
    return this.tokens[token + Word.End]
  }

  /** Where a token's markup begins, delimiter included. */
  outerStart(token: number): number {
    return this.start(token) - (this.has(token, Head.Continued) ? 0 : (DELIMITERS[this.kind(token)]?.[0] ?? 0))
  }

  outerEnd(token: number): number {
    return this.end(token) + (this.has(token, Head.Unfinished) ? 0 : (DELIMITERS[this.kind(token)]?.[1] ?? 0))
  }

  nameLength(token: number): number {
    return this.tokens[token] >>> Head.NameShift
  }

  name(token: number): Name {
    const start = this.start(token) + (this.kind(token) === Kind.Open ? 1 : 0)
    return readName(this.bytes, start, this.nameLength(token))
  }

  /** The Close of an element, or the element's own token while it is still open. */
  close(open: number): number {
    return open + this.tokens[open + Word.Extra]
  }

  /** The token after this one, or after this element. */
  nextSibling(token: number): number {
    return (this.kind(token) === Kind.Open ? this.close(token) : token) + Word.Count
  }

  /** The token after an element's attributes. `limit` bounds the search in an element that is still open. */
  content(open: number, limit = this.tokens.length): number {
    let token = open + Word.Count
    while (token < limit && this.kind(token) === Kind.Attribute) token += Word.Count
    return token
  }

  isText(token: number): boolean {
    const kind = this.kind(token)
    return kind === Kind.Text || kind === Kind.Cdata
  }

  /** The value of an attribute, or the content of a text, a section or a comment. */
  value(token: number): string {
    const head = this.tokens[token]
    const start = this.valueStart(token)
    const end = this.end(token)
    const value =
      head & Head.Encoded ? decodeValue(this.bytes, start, end, head & Head.KindMask) : this.string(start, end)
    return head & Head.Collapse ? collapseSpaces(value) : value
  }

  /** Appends what `value` gives, without making a string unless it needs decoding. */
  copyValue(token: number, out: ByteBuilder): void {
    if (this.has(token, Head.Encoded | Head.Collapse)) out.addText(this.value(token))
    else out.addRange(this.bytes, this.valueStart(token), this.end(token))
  }

  /** The value of a text that is a line feed and some spaces, from a table and without a new string. */
  indentation(token: number): string | undefined {
    const { bytes } = this
    const start = this.start(token)
    const end = this.end(token)
    if (bytes[start] !== Byte.Lf || end - start > INDENTS.length) return undefined
    for (let at = start + 1; at < end; at++) if (bytes[at] !== Byte.Space) return undefined
    return INDENTS[end - start - 1]
  }

  /** The value of a text or a section in pieces of bounded size. */
  *valuePieces(token: number): Generator<string> {
    const end = this.end(token)
    for (let start = this.start(token), next; start < end; start = next) {
      next = pieceEnd(this.bytes, start, end, this.kind(token))
      yield this.has(token, Head.Encoded)
        ? decodeValue(this.bytes, start, next, this.kind(token))
        : readUtf8(this.bytes, start, next)
    }
  }

  /** All the text inside an element, or with `own` only that outside its children. */
  text(open: number, own = false): string {
    let text = ''
    const close = this.close(open)
    for (let token = open + Word.Count; token < close; token = own ? this.nextSibling(token) : token + Word.Count) {
      if (this.isText(token)) text += this.value(token)
    }
    return text
  }

  /** Whether a text token is white space alone. */
  isBlank(token: number): boolean {
    const end = this.end(token)
    let at = this.start(token)
    while (at < end && isSpace(this.bytes[at])) at++
    return (
      at === end || (this.has(token, Head.Encoded) && this.bytes[at + 1] === Byte.Hash && isBlank(this.value(token)))
    )
  }

  /** What an element holds: no child elements, children with only indentation between them, or children and text. */
  shape(open: number): 'leaf' | 'parent' | 'mixed' {
    let hasChildren = false
    const close = this.close(open)
    for (let token = open + Word.Count; token < close && !hasChildren; token += Word.Count) {
      hasChildren = this.kind(token) === Kind.Open
    }
    if (!hasChildren) return 'leaf'
    for (let token = open + Word.Count; token < close; token = this.nextSibling(token)) {
      if (this.isText(token) && !this.isBlank(token)) return 'mixed'
    }
    return 'parent'
  }

  /** The markup of the tokens from `from` up to `to`. */
  markup(from: number, to: number): string {
    let markup = ''
    let start = 0
    let end = 0
    for (let token = from; token < to; token += Word.Count) {
      if (this.kind(token) === Kind.Attribute) continue
      if (this.outerStart(token) !== end) {
        markup += this.bytes.toString('utf8', start, end)
        start = this.outerStart(token)
      }
      end = this.outerEnd(token)
    }
    return markup + this.bytes.toString('utf8', start, end)
  }

  /** The markup between an element's tags. */
  innerMarkup(open: number): string {
    return this.markup(this.content(open), this.close(open))
  }

  /** A tape of its own for a whole element, which then starts at token 0. */
  copy(open: number): Tape {
    return this.copySiblings(open, open)
  }

  /** A tape of its own for the elements from `first` to `last`, and what lies between them. */
  copySiblings(first: number, last: number): Tape {
    return this.copyRange(first, this.nextSibling(last), this.end(this.close(last)), 0)
  }

  /** A tape of its own for a range of tokens. */
  copyTokens(from: number, to: number): Tape {
    if (from === to) return new Tape(Buffer.alloc(0), new Int32Array(0))
    return this.copyRange(from, to, this.outerEnd(to - Word.Count), 0)
  }

  /** A tape of its own for a start tag, as an element without content. */
  copyTag(open: number, limit: number): Tape {
    const content = this.content(open, limit)
    const tape = this.copyRange(open, content, this.end(open), Word.Count)
    tape.tokens[Word.Extra] = content - open
    tape.tokens.set([Kind.Close, tape.end(0), tape.end(0), 0], content - open)
    return tape
  }

  /** Must be called when the bytes change. */
  forget(): void {
    this.page = ''
  }

  private copyRange(from: number, to: number, end: number, spareWords: number): Tape {
    const start = this.outerStart(from)
    const tape = Tape.allocate(end - start, to - from + spareWords)
    const { bytes, tokens } = tape
    this.bytes.copy(bytes, 0, start, end)
    tokens.set(this.tokens.subarray(from, to))
    for (let token = 0; token < to - from; token += Word.Count) {
      tokens[token + Word.Start] -= start
      tokens[token + Word.End] -= start
    }
    return tape
  }

  /** Decodes a range of bytes. A call into the runtime costs several substrings, so short values are cut from one page. */
  string(start: number, end: number): string {
    const { bytes } = this
    if (end - start >= SHORTEST_SLICE) return readUtf8(bytes, start, end)
    for (let at = start; at < end; at++) if (bytes[at] >= 0x80) return readUtf8(bytes, start, end)
    if (start < this.pageStart || end > this.pageStart + this.page.length) {
      this.pageStart = start
      this.page = bytes.toString('latin1', start, start + PAGE_LENGTH)
    }
    return this.page.slice(start - this.pageStart, end - this.pageStart)
  }
}
